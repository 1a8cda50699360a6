"""pcap and pcapng, built here from their specifications; and logs from a serial port."""

import struct

import pytest

from host_tests.tools.logs.views import ns, said, us
from uwbgate_tools.logs.forms.wpan import source_address

POLL = bytes.fromhex("4188 00 cade 5741 5645 e0 0000")  # 12 bytes from 0x4556: 179 us.
RESPONSE = bytes.fromhex("4188 00 cade 5645 5741 e1") + bytes(10)  # 20 from 0x4157: 187 us.
EPOCH_NS = 1_734_501_485_317_590_607
PHY = ("--preamble", 128)


def pcap(packets, link_type=195, order="<", nano=True, snap=999):
    content = struct.pack(
        order + "IHHiIII", 0xA1B23C4D if nano else 0xA1B2C3D4, 2, 4, 0, 0, snap, link_type
    )
    for time_ns, data in packets:
        seconds, fraction = divmod(time_ns, 10**9)
        fraction //= 1 if nano else 1000
        content += struct.pack(order + "IIII", seconds, fraction, len(data[:snap]), len(data))
        content += data[:snap]
    return content


def pcapng(packets, order="<"):
    """The packets come in turn from an interface that counts in ns and one that counts in us."""

    def block(kind, body):
        body += bytes(-len(body) % 4)
        size = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + size + body + size

    content = block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1))
    content += block(1, struct.pack(order + "HHIHHB3xI", 195, 0, 999, 9, 1, 9, 0))
    content += block(1, struct.pack(order + "HHI", 195, 0, 999)) + block(0xBAD, b"custom")
    for index, (time_ns, data) in enumerate(packets):
        high, low = divmod(time_ns // 1000 ** (index % 2), 2**32)
        content += block(
            6, struct.pack(order + "5I", index % 2, high, low, len(data), len(data)) + data
        )
    return content


def tap(frame, **fields):
    codes = {"fcs": (0, "B3x"), "start": (5, "Q"), "end": (6, "Q")}
    body = b"".join(
        struct.pack("<HH" + codes[name][1], codes[name][0], 1 if name == "fcs" else 8, value)
        for name, value in fields.items()
    )
    return struct.pack("<BBH", 0, 0, len(body) + 4) + body + frame


def by_device(log):
    return {name: ns(frames) for name, frames in log.devices.items()}


EXCHANGE = [(EPOCH_NS, POLL), (EPOCH_NS + 1_000_393, RESPONSE)]
CAPTURES = {
    "pcap": pcap(EXCHANGE),
    "big-endian": pcap(EXCHANGE, order=">"),
    "cut by the snap length": pcap(EXCHANGE, snap=9),
    "no FCS": pcap([(time, data[:-2]) for time, data in EXCHANGE], 230),
    "TAP": pcap([(time, tap(data, fcs=1)) for time, data in EXCHANGE], 283),
    "TAP, no FCS": pcap([(0, tap(data[:-2], start=time)) for time, data in EXCHANGE], 283),
    "with a PHY header": pcap([(time, b"\0\0\0\0\xa7\x0c" + data) for time, data in EXCHANGE], 215),
    "pcapng": pcapng(EXCHANGE),
    "pcapng, two sections": pcapng(EXCHANGE[:1], ">") + pcapng(EXCHANGE[1:]),
}


@pytest.mark.parametrize("name", CAPTURES)
def test_each_sender_gets_its_frames_to_the_nanosecond(name, read):
    assert by_device(read(CAPTURES[name], *PHY)) == {
        "0x4556": [(EPOCH_NS, 179_000)],
        "0x4157": [(EPOCH_NS + 1_000_393, 187_000)],
    }


def test_microsecond_pcap_and_a_constant_airtime(read):
    log = read(pcap(EXCHANGE, nano=False), "--airtime", 200, "--device", "none")
    assert ns(log.frames) == [(EPOCH_NS - 607, 200_000), (EPOCH_NS + 1_000_393, 200_000)]


def test_tap_start_and_end_need_no_flag(read):
    log = read(pcap([(0, tap(POLL, fcs=1, start=1000, end=178_501))], 283))
    assert by_device(log) == {"0x4556": [(1000, 177_501)]}


def test_one_zero_byte_is_an_sp3_frame_with_no_sender(read):
    log = read(pcap([(0, POLL), (10**6, b"\0")]), "--preamble", 64, "--sts", "sp1")
    assert us(log.devices["(unnamed)"]) == [(1000, 141)]
    assert "--device none" in said(log)


@pytest.mark.parametrize(
    ("frame", "address"),
    [
        ("41cc 00 cfbc ffffffffffffffff 070000000000cfbc", "bc:cf:00:00:00:00:00:07"),
        ("0188 00 cade ffff efbe 3412", "0x1234"),  # Two PAN ids.
        ("0080 00 cade 3412", "0x1234"),  # A beacon.
        ("41a9 cade ffff 3412", "0x1234"),  # 2015, no sequence number.
        ("41ec 00 ffffffffffffffff 0102030405060708", "08:07:06:05:04:03:02:01"),  # 2015, no PAN.
        ("c5 00 0102030405060708", "08:07:06:05:04:03:02:01"),  # A blink.
        ("0200 07", ""),  # An acknowledgement.
        ("492b ffff 00", ""),  # FiRa leaves the source out.
        ("4188 00 cade 5741 56", ""),
    ],
)
def test_source_address(frame, address):
    assert source_address(bytes.fromhex(frame)) == address


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        (pcap(EXCHANGE), (), "add the radio's settings"),
        (pcap(EXCHANGE)[:-1], PHY, "packet 2: the file is cut short"),
        (pcapng(EXCHANGE)[:-1], PHY, "packet 2: the file is cut short"),
        (pcap(EXCHANGE, link_type=1), PHY, "link type 1 is not IEEE 802.15.4"),
        (pcap([(0, bytes(2000))], snap=2000), PHY, "packet 1: a frame has from 2 to 1023 bytes"),
        (pcap([(0, tap(POLL, start=9, end=5))], 283), (), "packet 1: its times give a negative"),
        (pcap([(0, b"\0\0\xff\0")], 283), PHY, "packet 1: its TAP header is damaged"),
        (pcap([]), PHY, "no frames"),
        (pcap(EXCHANGE), ("--time", "1:s"), "--time does not apply"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_capture_is_refused_with_its_cause(content, flags, cause, refusal):
    assert cause in refusal(content, *flags)


PAYLOAD = "22" * 57  # With the header and the FCS, 80 bytes: 255 us.
TICKS = [2**40 - 63_897_600, 0, 63_897_600]  # A millisecond apart, across the wrap.


@pytest.mark.parametrize(
    "line",
    [
        "From {1:02x} to ff @{0:010x}: {2}\r\n",
        "\x1b[32mFrom\xa0{1:02x} to ff @{0:010x}: {2}\x1b[0m\n",
        "0x{0:010x}, {1}, 255, {2}\n",
        "@{0:010x} from {1} to 255: {2}\n",
    ],
)
def test_bitcraze(line, read, refusal):
    text = "".join(
        line.format(t, sender, PAYLOAD) for t, sender in zip(TICKS, (7, 16, 7), strict=True)
    )
    log = read("SYSTEM\t: Node started\n" + text)
    first_ns = TICKS[0] * 10**6 // 63_897_600
    assert by_device(log) == {
        "7": [(first_ns, 255_000), (first_ns + 2_000_000, 255_000)],
        "16": [(first_ns + 1_000_000, 255_000)],
    }
    assert "1 line before the first frame" in said(log)
    assert "line 4" in refusal(text + line.format(0, 7, "2"))
    assert read(text + "Out of sync!\n").lost == 1
    assert "line 1" in refusal("to ff @50c1e6c9a7: 22\n" + text)


@pytest.mark.parametrize(
    "stamp",
    ["00:00:0{} -> ", "[00:00:0{}] ", "[1970-01-01 00:00:0{}] ", "00:00:0{} > ", "00:00:0{} "],
)
@pytest.mark.parametrize(
    "message", ["DIST: 1.23 m", "from: 1782\t Range: 1.2 m\t RX power: -80 dBm"]
)
def test_a_terminal_log(stamp, message, read):
    text = "".join(stamp.format(time) + message + "\n" for time in ("1.250", "2.500"))
    assert us(read(text, "--airtime", 178).frames) == [(1_250_000, 178), (2_500_000, 178)]


def test_a_terminal_log_with_several_kinds_of_line(read, refusal):
    text = "[10:00:01.0] Transmission # : 1\n[10:00:01.1] Reception # : 1\n"
    text += "[10:00:02.0] Transmission # : 2\n"
    assert "('Transmission #', 'Reception #'); add --match" in refusal(text, "--airtime", 178)
    log = read(text, "--airtime", 178, "--match", "transmission")
    assert len(log.frames) == 2
    assert "1 other line" in said(log)
    flags = ("--airtime", 178, "--match", "Transmission")
    assert "line 4: 'Transmission # : 3' has no time" in refusal(
        text + "Transmission # : 3", *flags
    )
    assert "--airtime" in refusal(text, "--match", "Transmission")


@pytest.mark.parametrize("line", ["DIST: 1.23 m\n", "Transmission # : 12\n"])
def test_a_firmware_s_output_without_times_is_told_how_to_get_them(line, refusal):
    assert "have the terminal add timestamps" in refusal(line * 3, "--airtime", 178)
