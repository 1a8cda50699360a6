"""What a device has stored outlives an update, so each format is pinned to the byte.

A new version of a format gets new files in `host_tests/fixtures/`. The old ones never change.
"""

import struct
from pathlib import Path

import pytest

from host_tests.micropython import run_micropython
from uwbgate import Gate
from uwbgate.testing import MemoryStore, VirtualClock

FIXTURES = Path(__file__).parents[1] / "fixtures"
WRITTEN = (
    "ledger-v1.0",
    "ledger-v1.1",
    "snapshot-v2-ledger",
    "snapshot-v2-paced",
    "snapshot-v2-tpc",
)
# The releases before version 2 wrote these.
ONLY_READ = tuple(
    f"snapshot-v1-{name}" for name in ("ledger", "paced", "share", "three-windows", "unknown")
)
LDC = {"profile": "generic", "channel": 2, "use": ("ldc",)}
TPC = {"profile": "vehicle-other", "channel": 5, "use": ("tpc",), "min_psd": -60}
# Seconds after boot, and airtime. They fall into three buckets, and end in one second.
FRAMES = ((2.0, 5_000), (10.0, 1_000), (25.0, 4_000), (45.0, 300), (45.5, 2_000))
WRITE_THEM = f"""
from binascii import hexlify
from uwbgate import Gate
from uwbgate.testing import MemoryStore, VirtualClock

for ledger, setup in ((MemoryStore(), {LDC}), (None, {LDC}), (None, {TPC})):
    clock, snapshot = VirtualClock(), MemoryStore()
    gate = Gate(store=ledger, snapshot=snapshot, clock=clock, **setup)
    for start_s, airtime_us in {FRAMES}:
        clock.true_us = int(start_s * 10) * 100_000
        assert gate.acquire(airtime_us)
        clock.advance(airtime_us)
        gate.release()
    gate.report_margin(0)
    gate.report_margin(30, 7)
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


def open_gate(**options):
    gate = Gate(clock=VirtualClock(), **LDC | options)
    assert gate.status()["snapshot"] in (None, "resumed")
    return gate


def test_every_fixture_is_tested():
    assert sorted(path.stem for path in FIXTURES.glob("*.hex")) == sorted(WRITTEN + ONLY_READ)


def test_the_gate_writes_these_very_bytes(capsys):
    exec(WRITE_THEM, {})
    assert capsys.readouterr().out.split() == [fixture(name).hex() for name in WRITTEN]


def test_and_so_it_does_on_micropython():
    assert run_micropython(WRITE_THEM).split() == [fixture(name).hex() for name in WRITTEN]


def test_a_ledger_of_version_1_opens_whole():
    gate = open_gate(store=store_of("ledger-v1.0", "ledger-v1.1"))
    assert gate.status()["machines"]["ledger"]["found"] == "whole"
    # Two closed buckets rounded up to 32 us, the open one, and the lease.
    assert gate.hour_left_us() == 17_999_999 - 6_016 - 4_000 - 300 - 84_400


@pytest.mark.parametrize("version", [1, 2])
def test_a_snapshot_opens_whole_with_its_ledger(version):
    gate = open_gate(
        store=store_of("ledger-v1.0", "ledger-v1.1"),
        snapshot=store_of(f"snapshot-v{version}-ledger"),
    )
    assert gate.second_left_us() == 49_999 - 2_300
    assert gate.hour_left_us() == 17_999_999 - 6_016 - 4_000 - 2_300
    assert gate.status()["machines"]["ledger"]["lease_us"] == 84_400 - 2_000


@pytest.mark.parametrize("version", [1, 2])
def test_a_paced_snapshot_opens_whole(version):
    gate = open_gate(snapshot=store_of(f"snapshot-v{version}-paced"))
    assert (gate.second_left_us(), gate.hour_left_us()) == (49_999 - 2_300, 100_000 - 2_000)


def test_a_share_of_version_1_opens_whole():
    share = store_of("snapshot-v1-share")
    gate = open_gate(profile="vehicle-other", channel=5, use=(), snapshot=share)
    assert gate.second_left_us() == 10_000 - 2_300


def test_three_windows_of_version_1_open_whole():
    store = store_of("snapshot-v1-three-windows")
    setup = {"profile": "indoor-enhanced", "channel": 5, "mean_off_window_us": 2_000_000}
    open_gate(snapshot=store, **setup).suspend()
    bursts = struct.pack("<5i", 0, 501_700, 300, 0, 2_000)
    for shape in ((1_000_102, 49_999, 0), (2_000_202, 2_000_000, 38_000), (1_000_102, 50_000, 0)):
        assert struct.pack("<3I", *shape) + bursts in store.slots[0]


def test_a_second_that_was_unknown_in_version_1_stays_so_for_the_rest_of_it():
    gate = open_gate(snapshot=store_of("snapshot-v1-unknown"))
    assert (gate.acquire(200), gate.reason, gate.wait_ms) == (False, "boot", 601)
    assert gate.hour_left_us() == 254_400 // 128


def test_tpcs_peers_open_whole():
    gate = open_gate(snapshot=store_of("snapshot-v2-tpc"), slept_ms=2_000, **TPC)
    assert (gate.acquire(200), gate.psd_tenths) == (True, -473)
    gate.release()
    for _ in range(4):  # The unnamed peer needs less now, and number 7 still needs its level.
        gate.report_margin(300)
    assert gate.status()["machines"]["tpc"]["psd_tenths"] == -503
