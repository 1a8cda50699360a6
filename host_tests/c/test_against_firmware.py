"""The port gives the firmware's verdicts, levels and ledger, on seeded random dialogues.

Waits may differ by 1 ms, since the firmware counts them in steps of 0.1 ms. A silence of over
400 s adds up to 2 ms to that, since the firmware then counts whole milliseconds.
"""

import contextlib
import ctypes
from collections import Counter
from random import Random

import pytest

from host_tests.c.build import compile_c, library, needs_compiler
from host_tests.proofs.test_stored_formats import fixture
from host_tests.tools.commands.test_drive import LIVELY, random_boot
from uwbgate.mitigations.tpc import Tpc
from uwbgate.restarts.record import LEDGER, seal
from uwbgate.stores import FileStore
from uwbgate_tools.conform.port import ProcessPort
from uwbgate_tools.device.line_protocol import Device

pytestmark = [needs_compiler, pytest.mark.xdist_group("c")]

LDC = "boot profile=generic channel=2 use=ldc store=yes"
SETUPS = (
    *LIVELY,
    "profile=vehicle-other channel=9",
    "profile=vehicle-access channel=9 use=trigger,tpc min_psd=-70",
    "profile=material-contact band=3000-3900 use=lbt,daa,ldc min_psd=-80",
    "profile=generic channel=5 psd=-41.35",
    "profile=generic channel=5 psd=-41.25",
)
SILENCE_US = 400_000_000


class Parted(Exception):
    """One waits for no longer than the rounding, and the other goes ahead."""


class Pair:
    def __init__(self, port, folder):
        self.folder = folder
        self.firmware = Device(FileStore(str(folder / "python")))
        self.port = ProcessPort([port, folder / "c"], 60)
        self.now_us, self.rounding_ms, self.seen = 0, 1, Counter()

    def pause(self, duration_us):
        if duration_us > SILENCE_US:  # The firmware's ticks would lose track of a grant.
            self.say("release")
        self.now_us += duration_us
        self.rounding_ms += 2 * (duration_us > SILENCE_US)

    def say(self, request):
        """Returns the longer of the two waits, in us."""
        line = f"{self.now_us} {request}"
        ours, theirs = self.firmware.reply(line).split(), self.port.ask(line).split()
        waits_ms = [int(reply[1]) if reply[0] == "wait" else 0 for reply in (ours, theirs)]
        assert abs(waits_ms[0] - waits_ms[1]) <= self.rounding_ms, (line, ours, theirs)
        if (ours[0] == "wait") != (theirs[0] == "wait") and self.rounding_ms > 1:
            raise Parted
        words = 1 if ours[0] in ("wait", "error") or request.startswith("boot") else 2
        assert ours[:words] == theirs[:words], line
        self.seen[f"wait {ours[2]}" if waits_ms[0] else " ".join(ours[:words])] += 1
        return 1000 * max(waits_ms)

    def slots(self, name):
        return [FileStore(str(self.folder / name)).read(slot) for slot in (0, 1)]

    def close(self):
        self.port.close()


@pytest.fixture(autouse=True)
def no_fsync(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)


def random_request(rng):
    airtime_us = rng.choice(
        (1, 200, 2000, 5000, 5000, rng.randint(1, 5000), rng.randint(1, 120_000))
    )
    clear = f"sense 1000-10000 -90 {rng.choice((10_000, 15_000_000, 2**40))}"
    airtimes = ",".join([str(airtime_us)] * rng.choice((1, 3, 9, 27)))
    rare = (
        f"sense {rng.randint(1000, 4000)}-9000.5 {rng.uniform(-90, 20):.2f} 5000",
        f"acquire {airtime_us}",
        "release",
        f"delayed {airtime_us} {rng.choice((1, 3000, rng.randint(0, 500_000)))}",
        f"exchange {airtimes} {rng.choice((0, 50_000, 9_000_000))}",
        "ack",
        "trigger",
        f"contact {int(rng.random() < 0.8)}",
        f"height {rng.uniform(0, 40_000):.1f}",
        f"margin {rng.uniform(-10, 30):.2f}",
        "miss",
        f"tear {rng.randrange(500)}" if rng.random() < 0.05 else "tx soon",
    )
    return rng.choice((f"tx {airtime_us}",) * 3 + (clear,) + (rng.choice(rare),) * 3)


def converse(pair, rng, longest_pause):
    for _ in range(6):
        keys = f"store={rng.choice(('yes', 'no'))} ppm={rng.choice((-100, 0, 100, 20_000))}"
        pair.say(rng.choice((random_boot(rng), f"boot {rng.choice(SETUPS)} {keys}")))
        for _ in range(150):
            pair.pause(int(10 ** rng.uniform(-1, rng.choice((3, 4, 4, 5, 7, longest_pause)))))
            if rng.random() < 0.01:
                # Each takes the longest gap between its own readings off a sleep. So start anew.
                pair.say("sleep 0 1")
                span_ms = rng.choice((0, 700, 30_000, 300_000))
                pair.now_us += 1000 * span_ms
                pair.say(f"sleep {1000 * span_ms} {span_ms}")
            wait_us = pair.say(request := random_request(rng))
            if 0 < wait_us < SILENCE_US // 2 and rng.random() < 0.5:
                pair.pause(wait_us)
                pair.say(request)


@pytest.mark.parametrize("seeds", [range(16), pytest.param(range(16, 400), marks=pytest.mark.slow)])
def test_random_dialogues(port, tmp_path, seeds):
    seen, parted = Counter(), 0
    for seed in seeds:
        (folder := tmp_path / str(seed)).mkdir()
        with contextlib.closing(Pair(port, folder)) as pair:
            try:
                converse(pair, Random(seed), longest_pause=11.6 if seed % 4 == 0 else 8)
            except Parted:
                parted += 1
        assert pair.rounding_ms > 1 or pair.slots("c") == pair.slots("python"), seed
        seen += pair.seen
    assert parted <= len(seeds) // 16
    # The comparison is worth only as much as the dialogues reach.
    wanted = [f"wait {reason}" for reason in ("burst", "second", "hour", "boot", "busy")]
    wanted += [f"blocked {reason}" for reason in ("trigger", "contact", "height", "lbt", "daa")]
    assert [reply for reply in (*wanted, "abort", "never burst") if not seen[reply]] == []


def test_a_full_hour_with_power_cuts_leaves_the_same_ledger(port, tmp_path):
    rng = Random(1)
    with contextlib.closing(Pair(port, tmp_path)) as pair:
        for _ in range(5):
            pair.say(f"{LDC} ppm=100")
            for _ in range(1600):
                wait_us = pair.say(f"tx {rng.choice((5000, 5000, rng.randint(1, 5000)))}")
                pair.pause(min(wait_us, SILENCE_US // 2) or rng.randint(5001, 150_000))
            assert pair.slots("c") == pair.slots("python")
    assert pair.seen["wait hour"] and pair.seen["wait mean_off"] + pair.seen["wait second"]


def record(number, lease_us=1000, open_us=17_000_000):
    fields = (number, 4), (lease_us, 4), (open_us, 4), (20_000, 2), (0, 360)
    return seal(LEDGER, b"".join(value.to_bytes(size, "little") for value, size in fields))


RELEASED = [fixture(f"ledger-v1.{slot}") for slot in (0, 1)]
STORES = {
    "of the first release": RELEASED,
    "first damaged": [RELEASED[0][:-1] + b"?", RELEASED[1]],
    "second cut short": [RELEASED[0], RELEASED[1][:100]],
    "both damaged": [b"\xff" * 383, b"x"],
    "only record 1": [b"", record(1)],
    "only a later record": [b"", record(3)],
    "after an unreadable store": [record(0), record(7)],
    "the first two records": [record(2), record(1)],
    "past 16 bits of writes": [record(1 << 16), record((1 << 16) - 1, lease_us=9)],
    "an absurd lease": [record(0, lease_us=1 << 28, open_us=0), b""],
    "an absurd bucket": [record(2, open_us=1 << 28), record(1)],
    "an absurd number": [record(1 << 28), record(1)],
    "another version": [seal(b"UWBL\x02", record(2)[5:-4]), b""],
}


@pytest.mark.parametrize("slots", STORES.values(), ids=STORES)
def test_a_ledger_is_read_alike(port, tmp_path, slots):
    for name in ("c", "python"):
        for slot, data in enumerate(slots):
            (tmp_path / f"{name}.{slot}").write_bytes(data)
    with contextlib.closing(Pair(port, tmp_path)) as pair:
        pair.say(LDC)
        for _ in range(4):
            pair.pause(2_000_000)
            pair.say("tx 200")
    assert pair.slots("c") == pair.slots("python") != slots


def test_tpc_serves_many_peers_alike(tmp_path):
    """The line protocol has only one peer."""
    port = ctypes.CDLL(compile_c(tmp_path / "port.so", library(), "-shared", "-fPIC"))
    rng, now_us, levels = Random(1), 0, set()
    ours, theirs = Tpc(-750, -413, 60, 10, 1_000_000), (ctypes.c_int64 * 512)()
    port.ug_tpc_init(theirs, -750, -413, ctypes.c_int64(1_000_000))
    for step in range(6000):
        now_us += rng.choice((1_000, 30_000, 30_000, 1_000_001 if step % 20 == 0 else 0))
        now, sent = ctypes.c_int64(now_us), ours.allows_tenths(now_us)
        assert port.ug_tpc_allows_tenths(theirs, now) == sent, step
        levels.add(sent)
        peer = rng.randrange((1, 3, 12)[step // 2000])
        if rng.random() < (0.9 if step % 400 > 300 else 0.1):
            ours.on_miss(now_us, sent, peer)
            port.ug_tpc_on_miss(theirs, now, sent, peer)
        else:
            margin = sent + 700 - 15 * peer + rng.randrange(-40, 40)
            ours.on_margin(now_us, sent, margin, peer)
            port.ug_tpc_on_margin(theirs, now, sent, margin, peer)
    assert len(levels) > 100 and -413 in levels
