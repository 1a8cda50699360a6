"""No false pass: readings that cannot be true, or that are in doubt."""

import json
import struct

import pytest

from host_tests.tools.logs.test_analogue import TRACES
from host_tests.tools.logs.test_clocks import plain
from host_tests.tools.logs.test_sniffers import pcap, tap

MS = 10**6
EPOCH_NS = 1_772_445_600 * 10**9
PHY = ("--rate", 6800)


def figures(result):
    status, text = result
    found = json.loads(text)
    return status, found["frames"], found["rules"]["second"]["worst_us"]


def test_a_wrap_hides_nothing(run):
    text = plain((n * 25_000 - 500_000) % 2**32 for n in range(40))
    assert figures(run(text, "--json")) == (1, 40, 8000)


def test_a_restart_or_rows_out_of_order(run, tmp_path):
    text = plain([*range(100_000, 1_100_000, 50_000), *range(125_000, 1_100_000, 50_000)])
    for flags, command in (((), "audit"), (("--out", tmp_path / "sent.csv"), "replay")):
        status, message = run(text, *flags, command=command)
        assert (status, "--restarts" in message, "--sort" in message) == (2, True, True)
    assert figures(run(text, "--json", "--sort")) == (1, 40, 8000)
    assert figures(run(text, "--json", "--restarts")) == (0, 40, 4200)
    status, words = run(plain([*range(0, 10**6, 200_000), *range(5000, 10**6, 200_000)]))
    assert (status, "the same either way" in words) == (0, True)


@pytest.mark.parametrize("boots", [2, 5])
def test_runs_with_the_same_times_are_no_dead_clock(run, boots):
    text = plain(list(range(100_000, 1_100_000, 50_000)) * boots)
    assert "--restarts" in run(text)[1]
    assert run(text, "--restarts")[0] == 0


SECONDS = "Time,Range\n" + "".join(f"{n * 0.025:.3f},1.5\n" for n in range(80))


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (SECONDS, ("--airtime", 2000, "--time", "Time:us")),
        (SECONDS, ("--airtime", 2000, "--time", "Time:ms")),
        (SECONDS, ("--airtime", 200, "--time", "Time:ns")),
        (SECONDS, ("--airtime", 200_000, "--time", "Time:s")),
        (pcap([(EPOCH_NS, b"\x02\0\0\0\0")] * 20), ("--airtime", 200)),
        (plain([*range(1, 10**7, 100_003), *[10**7 + 1] * 40]), ()),
    ],
    ids=["us", "ms", "ns", "airtime", "a dead clock", "a clock that died"],
)
def test_frames_that_pile_up(run, content, flags):
    status, message = run(content, *flags)
    assert (status, "overlap" in message) == (2, True)


def test_following_the_hint_for_a_unit(run):
    assert "add --time Time:s if" in run(SECONDS, "--airtime", 2000)[1]
    assert figures(run(SECONDS, "--airtime", 2000, "--time", "Time:s", "--json")) == (1, 80, 80_000)


def test_a_given_airtime_does_not_hide_a_longer_pulse(run):
    trace, *threshold = TRACES["Keysight"]
    status, message = run(trace, *threshold, "--airtime", 200)
    assert (status, "lasts 8 ms" in message, "leave out --airtime" in message) == (2, True, True)
    assert run(trace, *threshold)[0] == 1
    status, words = run("Time [s],LED\n0,0\n1,1\n1.008,0\n", "--airtime", 200)
    assert (status, "a pulse lasts 8 ms" in words) == (0, True)


@pytest.mark.parametrize("airtime", ["0.008", "0.2"])
def test_frames_too_short_to_be_true(run, airtime):
    status, message = run(f"start_us,airtime_us\n0,{airtime}\n500000,{airtime}\n")
    assert (status, "too short to be true" in message) == (2, True)


TWO_CHANNELS = "Time [s],Channel 0,Channel 1\n0,0,0\n0.1,1,0\n0.10001,0,0\n0.2,0,1\n0.208,0,0\n"
ALIASES = """$timescale 1 us $end $scope module top $end
$var wire 1 ! tx_b $end
$scope module b $end
$var wire 1 ! tx $end
$upscope $end $scope module a $end
$var wire 1 " tx $end
$upscope $end $upscope $end $enddefinitions $end
#0 0! 0" #1000 1! 1" #1200 0" #9000 0! #10000
"""


@pytest.mark.parametrize(
    ("content", "statuses"),
    [
        (TWO_CHANNELS, {"1": 2, "Channel 0": 0, "channel 1": 1, "2": 1, "0": 0}),
        (TWO_CHANNELS.replace("208", "201"), {"1": 0}),
        (TWO_CHANNELS.replace("0.2,0,1", "0.2,0,0"), {"1": 2}),
        (ALIASES, {"tx": 2, "tx_b": 1, "b.tx": 1, "top.b.tx": 1, "top.a.tx": 0, "a.tx": 0}),
    ],
    ids=["place or name", "both pass", "one is silent", "aliases"],
)
def test_which_signal(run, content, statuses):
    assert {name: run(content, "--signal", name)[0] for name in statuses} == statuses


@pytest.mark.parametrize(
    "names", [("0x0001", "01:02:03:04:05:06:07:08"), ("0x0012", "18"), ("tag", "")]
)
def test_two_addresses_that_may_be_one_radio(run, names):
    def log(step_us):
        rows = (f"{n * step_us},200,{names[n % 2]}\n" for n in range(40))
        return "start_us,airtime_us,source\n" + "".join(rows)

    status, words = run(log(25_000))
    assert (status, words.endswith("may be one radio, which would break mean_off.")) == (0, True)
    assert "may be one radio, which would pass too" in run(log(50_000))[1]
    assert "one radio" not in run(log(25_000).replace(f",{names[1]}\n", ",0x0002\n"))[1]


def frame(number, source=1):
    """With the FCS of IEEE 802.15.4, worked out a bit at a time."""
    data, crc = struct.pack("<HBHHHB", 0x8841, number, 0x1234, 0xFFFF, source, 0x78), 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8408 if crc & 1 else 0)
    return data + struct.pack("<H", crc)


def block(kind, body):
    size = struct.pack("<I", len(body) + 12)
    return struct.pack("<I", kind) + size + body + size


def option(code, value):
    return struct.pack("<HH", code, len(value)) + value


def stamp(time_ms):
    return struct.pack("<II", *divmod(EPOCH_NS // 1000 + time_ms * 1000, 2**32))


def packet(time_ms, data, options=b"", sniffer=0):
    head = struct.pack("<I", sniffer) + stamp(time_ms) + struct.pack("<II", len(data), len(data))
    return block(6, head + data + bytes(-len(data) % 4) + options + bytes(4) * bool(options))


def statistics(options):
    return block(5, bytes(4) + stamp(0) + options + bytes(4))


def capture(blocks, link_type=195):
    content = block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
    return content + block(1, struct.pack("<HHI", link_type, 0, 0)) * 2 + b"".join(blocks)


def test_declared_losses(run):
    def lost(count, code):
        return option(code, struct.pack("<Q", count))

    kept = [packet(n * 50, frame(n)) for n in range(20)]
    between = [packet(n * 50, frame(n), lost(4, 4)) for n in range(20)]
    for blocks in (between, [*kept, statistics(lost(80, 5))], [*between, statistics(lost(80, 7))]):
        status, message = run(capture(blocks), *PHY)
        assert (status, "lost 80 frames and kept 20" in message) == (2, True)
    assert run(capture([*kept, statistics(lost(6, 5))]), *PHY)[0] == 0  # 26 bursts may fit.
    assert run(capture([*kept, statistics(lost(7, 5))]), *PHY)[0] == 2
    assert run(capture(between), "--airtime", 6000)[0] == 1


@pytest.mark.parametrize("is_flagged", [True, False])
def test_a_damaged_frame_s_address_is_not_believed(run, is_flagged):
    def heard(n):
        if n % 6:
            return packet(n * 30, frame(n))
        if is_flagged:
            return packet(n * 30, frame(n, 9 + n), option(2, struct.pack("<I", 1 << 24)))
        return packet(n * 30, frame(n, 9 + n)[:-2] + frame(n)[-2:])

    content = capture(map(heard, range(30)))
    status, message = run(content, *PHY)
    assert (status, "5 frames with a bad checksum" in message) == (2, True)
    assert run(content, *PHY, "--only", "0x0001")[0] == 2
    assert run(content, *PHY, "--device", "none")[0] == 1


def test_stamps_from_two_clocks_are_not_mixed(run):
    starts = [{"start": (7000 + n * 25) * MS} if n % 2 else {} for n in range(40)]
    blocks = [packet(n * 25, tap(frame(n), fcs=1, **start)) for n, start in enumerate(starts)]
    assert figures(run(capture(blocks, 283), "--airtime", 200, "--json")) == (1, 40, 8000)


def test_the_channel_in_the_file(run):
    def on(*channels):
        heads = (struct.pack("<HHHHHBx", 0, 12, 3, 3, channel, 4) for channel in channels)
        return capture((packet(n * 99, head + frame(n)) for n, head in enumerate(heads)), 283)

    def status(content, *place):
        return run(content, *PHY, setup=("--profile", "generic", *place))[0]

    assert "give --channel 2" in run(on(2), *PHY, "--channel", 5)[1]
    assert [status(on(2), "--channel", n) for n in "25"] == [0, 2]
    assert [status(on(2), "--band", band) for band in ("3800-4200", "6000-8500")] == [0, 2]
    assert [status(on(5, other), "--channel", "5") for other in (9, 2)] == [0, 2]


def test_several_sniffers(run):
    def both(lag_ms):
        heard = [(n * 50 + lag_ms * k, frame(n), b"", k) for n in range(20) for k in (0, 1)]
        return capture(packet(*one) for one in heard)

    def halves(lag_ms):
        return capture(packet(n * 25 + n % 2 * lag_ms, frame(n), b"", n % 2) for n in range(40))

    flags = ("--airtime", 200, "--json")
    assert figures(run(both(1), *flags)) == (0, 20, 4000)
    assert "add --sniffer 0" in run(both(20), *flags)[1]
    assert figures(run(both(20), *flags, "--sniffer", 0)) == (0, 20, 4000)
    assert figures(run(both(20), *flags, "--sniffer", "all")) == (1, 40, 8000)
    assert figures(run(halves(0), *flags)) == (1, 40, 8000)
    assert "clocks differ" in run(halves(60_000), *flags)[1]
    assert "an interface with packets: 0, 1" in run(both(1), *flags, "--sniffer", 2)[1]


def test_a_capture_s_quiet_time_counts(run):
    pulses = "".join(f"100.00{n},1\n100.00{n}2,0\n" for n in (0, 2, 4, 6))
    text = "Time [s],TX\n0,0\n" + pulses
    all_clear = "COMPLIANT: the log breaks no rule."
    assert run(text + "7200,0\n")[1].endswith(all_clear)
    assert "an hour would use 14.4 ms" in run(text + "200,0\n")[1]
    assert "an hour would use 14.4 ms" in run(text + "200,X\n7200,X\n")[1]
    blocks = [packet(100_000 + 2 * n, frame(n)) for n in range(4)]
    span = statistics(option(2, stamp(0)) + option(3, stamp(3_600_000)))
    assert "hourly limit would be broken" in run(capture(blocks), *PHY)[1]
    assert run(capture([*blocks, span]), *PHY)[1].endswith(all_clear)
