"""A snapshot field by field, and snapshots with a good checksum that make no sense."""

import struct
import zlib

import pytest

from host_tests.firmware.bench import SECOND_US, at_least_us, grant_tenths, new_gate
from uwbgate import SetupError
from uwbgate.testing import MemoryStore

SPAN_US = at_least_us(SECOND_US)
LDC = struct.pack("<III", SPAN_US, 49_999, 38_000)
PACED = struct.pack("<BiB", 1, 100_000, 1) + LDC
SHARED = struct.pack("<BIBIII", 0, 0, 1, SPAN_US, 10_000, 0)
NEW_LEDGER = struct.pack("<BiB", 2, 0, 1) + LDC


def sealed(body):
    data = b"UWBS\x01" + body
    return data + struct.pack("<I", zlib.crc32(data))


def window(*bursts):
    """Each burst is (time since its end, airtime)."""
    return struct.pack("<H", len(bursts)) + b"".join(struct.pack("<ii", *each) for each in bursts)


def lease(lease_us, wanted_us, due_in_ms, uptime_ms, has_history, open_us=0, closes_in_ms=20_008):
    fields = lease_us, wanted_us, due_in_ms, uptime_ms, has_history, open_us, closes_in_ms
    return struct.pack("<iiiiBIH", *fields) + bytes(360)


def woken(body=None, profile="generic", **options):
    snapshot = MemoryStore()
    snapshot.slots[0] = b"" if body is None else sealed(body)
    options.setdefault("use", ("ldc",) if profile == "generic" else ())
    return *new_gate(profile, channel=5, snapshot=snapshot, **options), snapshot


def send(gate, clock, *frames):
    for start_us, airtime_us in frames:
        clock.true_us = start_us
        assert gate.acquire(airtime_us)
        clock.advance(airtime_us)
        gate.release()


def test_a_paced_gate_writes_its_last_second_and_its_credit():
    gate, clock, snapshot = woken()
    send(gate, clock, (2_000_000, 100), (3_000_000, 200), (3_100_000, 300))
    clock.true_us = 3_200_000
    gate.suspend()
    credit = struct.pack("<i", 3_200 * 636 - 600 * 128)
    assert snapshot.slots == [sealed(PACED + window((199_800, 200), (99_700, 300)) + credit), b""]


def test_a_gate_with_a_ledger_writes_its_lease_and_its_hour():
    gate, clock, snapshot = woken(store=MemoryStore())
    send(gate, clock, (0, 200))
    clock.true_us = 19_000_000
    gate.suspend()
    shape = struct.pack("<BiB", 2, 1, 1) + LDC
    assert snapshot.slots[0] == sealed(
        shape + window() + lease(1_800, 3_600, -18_000, 19_000, True, 200, 1_008)
    )


def test_a_share_writes_a_frame_that_is_still_to_come():
    gate, clock, snapshot = woken(profile="vehicle-other")
    clock.advance(2 * SECOND_US)
    assert gate.acquire_delayed(200, 1_000)
    gate.suspend()
    assert snapshot.slots[0] == sealed(SHARED + window((-1_000 - at_least_us(200), 200)))


@pytest.mark.parametrize(
    ("body", "options"),
    [
        (PACED + window((7_000, 0), (-500, 40)) + struct.pack("<i", -129), {}),
        (PACED + window() + struct.pack("<i", 128), {}),
        (SHARED + window((7_000, 30), (5, 40), (-500, 50)), {"profile": "vehicle-other"}),
        (struct.pack("<BiB", 0, 0, 0), {"use": ()}),
        (NEW_LEDGER + window() + lease(-7, 8, 900, 70, False, 55, 66), {"store": MemoryStore()}),
        (NEW_LEDGER + window() + lease(405_000, 405_000, 9, 9, True), {"store": MemoryStore()}),
    ],
    ids=["paced", "silent", "share", "no budget", "overdrawn", "full lease"],
)
def test_what_is_read_is_written_again_unchanged(body, options):
    gate, _, snapshot = woken(body, **options)
    assert snapshot.slots == [b"", b""]
    gate.suspend()
    assert snapshot.slots[0] == sealed(body)


@pytest.mark.parametrize("bursts", [[(-50, 40)], [(900, 10), (700, 10), (-50, 20)]])
def test_the_last_burst_may_be_full_so_no_frame_may_touch_it(bursts):
    gate, clock, _ = woken(PACED + window(*bursts) + struct.pack("<i", 128_000))
    assert gate.second_left_us() == 49_999 - 40
    clock.advance(50)
    assert grant_tenths(gate, 1) == "wait burst"
    clock.advance(1)
    assert grant_tenths(gate, 1) == -413


CREDIT = struct.pack("<i", 128_000)


@pytest.mark.parametrize(
    ("body", "options"),
    [
        (b"", {}),
        (PACED, {}),
        (PACED + window(), {}),
        (PACED + window() + CREDIT + b"?", {}),
        (PACED + window((1, 1))[:-1], {}),
        (PACED + window((5, 1), (4, 1), (3, -1)) + CREDIT, {}),
        (PACED + window((5, 1), (4, -1)) + CREDIT, {}),
        (SHARED + window() + CREDIT, {}),
        (SHARED + window() + b"?", {"profile": "vehicle-other"}),
        (SHARED + window()[:1], {"profile": "vehicle-other"}),
    ],
)
def test_a_snapshot_that_makes_no_sense_counts_as_a_power_cut(body, options):
    gate, *_ = woken(body, slept_ms=60_000, **options)
    assert (grant_tenths(gate), gate.wait_ms > 900) == ("wait boot", True)


@pytest.mark.parametrize(
    "rest",
    [
        b"",
        lease(9_000, 9_000, 0, 0, True)[:17],
        lease(9_000, 9_000, 0, 0, True)[:-1],
        lease(9_000, 405_001, 0, 0, True),
        lease(405_001, 9_000, 0, 0, True),
    ],
    ids=["no lease", "no hour", "short hour", "wanted", "lease"],
)
def test_a_ledger_gains_no_lease_and_no_time_from_such_a_snapshot(rest):
    gate, _, snapshot = woken(NEW_LEDGER + window() + rest, store=MemoryStore(), slept_ms=5_000)
    gate.suspend()
    assert snapshot.slots[0] == sealed(NEW_LEDGER + window() + lease(0, 2_000, 1_000, 0, False))


def test_with_no_snapshot_a_sleep_is_not_believed():
    gate, *_ = woken(slept_ms=60_000)
    assert grant_tenths(gate) == "wait boot"


def test_the_hour_of_an_unreadable_ledger_passes_in_a_sleep():
    store = MemoryStore()
    store.slots[0] = b"rubbish"
    gate, _, snapshot = woken(store=store)
    gate.suspend()
    gate, _ = new_gate(
        "generic", channel=5, use=("ldc",), store=store, snapshot=snapshot, slept_ms=86_400_000
    )
    assert grant_tenths(gate) == -413


def test_suspend_says_what_it_needs():
    gate, _ = new_gate("generic", channel=5)
    with pytest.raises(SetupError, match=r"^suspend needs a gate that was given a snapshot store$"):
        gate.suspend()
