"""What a device has stored outlives an update, so each format is pinned to the byte.

A new version of a format gets new files in `host_tests/fixtures/`. The old ones never change.
"""

from pathlib import Path

from host_tests.micropython import run_micropython
from uwbgate import Gate
from uwbgate.testing import MemoryStore, VirtualClock

FIXTURES = Path(__file__).parents[1] / "fixtures"
NAMES = ("ledger-v1.0", "ledger-v1.1", "snapshot-v1-ledger", "snapshot-v1-paced")
# Seconds after boot, and airtime. They fall into three buckets, and end in one second.
FRAMES = ((2.0, 5_000), (10.0, 1_000), (25.0, 4_000), (45.0, 300), (45.5, 2_000))
WRITE_THEM = f"""
from binascii import hexlify
from uwbgate import Gate
from uwbgate.testing import MemoryStore, VirtualClock

for ledger in (MemoryStore(), None):
    clock, snapshot = VirtualClock(), MemoryStore()
    gate = Gate("generic", channel=2, use=("ldc",), store=ledger, snapshot=snapshot, clock=clock)
    for start_s, airtime_us in {FRAMES}:
        clock.true_us = int(start_s * 10) * 100_000
        assert gate.acquire(airtime_us)
        clock.advance(airtime_us)
        gate.release()
    gate.suspend()
    for data in (ledger.slots if ledger else []) + snapshot.slots[:1]:
        print(hexlify(data).decode())
"""


def fixture(name):
    lines = (FIXTURES / f"{name}.hex").read_text(encoding="ascii").splitlines()
    return bytes.fromhex("".join(line.partition("#")[0] for line in lines))


def store_of(*names):
    store = MemoryStore()
    store.slots[: len(names)] = map(fixture, names)
    return store


def open_gate(**stores):
    return Gate("generic", channel=2, use=("ldc",), clock=VirtualClock(), **stores)


def test_every_fixture_is_tested():
    assert sorted(path.stem for path in FIXTURES.glob("*.hex")) == sorted(NAMES)


def test_the_gate_writes_these_very_bytes(capsys):
    exec(WRITE_THEM, {})
    assert capsys.readouterr().out.split() == [fixture(name).hex() for name in NAMES]


def test_and_so_it_does_on_micropython():
    assert run_micropython(WRITE_THEM).split() == [fixture(name).hex() for name in NAMES]


def test_a_ledger_of_version_1_opens_whole():
    gate = open_gate(store=store_of("ledger-v1.0", "ledger-v1.1"))
    assert gate.status()["machines"]["ledger"]["found"] == "whole"
    # Two closed buckets rounded up to 32 us, the open one, and the lease.
    assert gate.hour_left_us() == 17_999_999 - 6_016 - 4_000 - 300 - 84_400


def test_a_snapshot_of_version_1_opens_whole_with_its_ledger():
    gate = open_gate(
        store=store_of("ledger-v1.0", "ledger-v1.1"), snapshot=store_of("snapshot-v1-ledger")
    )
    assert gate.second_left_us() == 49_999 - 2_300
    assert gate.hour_left_us() == 17_999_999 - 6_016 - 4_000 - 2_300
    assert gate.status()["machines"]["ledger"]["lease_us"] == 84_400 - 2_000


def test_a_paced_snapshot_of_version_1_opens_whole():
    gate = open_gate(snapshot=store_of("snapshot-v1-paced"))
    assert (gate.second_left_us(), gate.hour_left_us()) == (49_999 - 2_300, 100_000 - 2_000)
