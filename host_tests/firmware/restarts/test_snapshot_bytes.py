"""A snapshot field by field, and snapshots with a good checksum that make no sense."""

import pytest

from host_tests.firmware.bench import SECOND_US, at_least_us, grant_tenths, new_gate
from host_tests.firmware.restarts.records import (
    LDC,
    SHARE,
    SPAN_US,
    burst,
    ledger,
    pace,
    sealed,
    snapshot,
    window,
    woken,
)
from uwbgate.testing import MemoryStore

QUIET = {"burst": burst(9_000_000), "second": window(LDC)}
PACED = QUIET | {"pace": pace(128_000)}
DAMAGED, OTHER = "dropped: damaged", "dropped: from a gate with other limits"


def send(gate, clock, *frames):
    for start_us, airtime_us in frames:
        clock.true_us = start_us
        assert gate.acquire(airtime_us)
        clock.advance(airtime_us)
        gate.release()


def test_a_paced_gate_writes_its_last_second_and_its_credit():
    gate, clock, store = woken()
    send(gate, clock, (2_000_000, 100), (3_000_000, 200), (3_100_000, 300))
    clock.true_us = 3_200_000
    gate.suspend()
    second, credit = window(LDC, (199_800, 200), (99_700, 300)), 3_200 * 636 - 600 * 128
    assert store.slots == [snapshot(burst=burst(99_700), second=second, pace=pace(credit)), b""]


def test_a_gate_with_a_ledger_writes_its_lease_and_its_hour():
    gate, clock, store = woken(store=MemoryStore())
    send(gate, clock, (0, 200))
    clock.true_us = 19_000_000
    gate.suspend()
    books = ledger(1, 1_800, 3_600, -18_000, 19_000, True, 200, 1_008)
    assert store.slots[0] == snapshot(burst=burst(18_999_800), second=window(LDC), ledger=books)


def test_a_share_writes_a_frame_that_is_still_to_come():
    gate, clock, store = woken(profile="vehicle-other")
    clock.advance(2 * SECOND_US)
    assert gate.acquire_delayed(200, 1_000)
    gate.suspend()
    end_us = at_least_us(1_000 + 200)
    assert store.slots[0] == snapshot(share=window(SHARE, (-end_us, 200)))


@pytest.mark.parametrize(
    ("sections", "options"),
    [
        (QUIET | {"second": window(LDC, (7_000, 0), (-500, 40)), "pace": pace(-129)}, {}),
        (PACED | {"second": window(LDC, unknown_us=70)}, {}),
        ({"share": window(SHARE, (7_000, 30), (5, 40), (-500, 50))}, {"profile": "vehicle-other"}),
        ({}, {"use": ()}),
        (QUIET | {"ledger": ledger(0, -7, 8, 900, 70, False, 55, 66)}, {"store": MemoryStore()}),
        (QUIET | {"ledger": ledger(0, 405_000, 405_000, 9, 9, True)}, {"store": MemoryStore()}),
    ],
    ids=["paced", "unknown", "share", "no budget", "overdrawn", "full lease"],
)
def test_what_is_read_is_written_again_unchanged(sections, options):
    gate, _, store = woken(snapshot(**sections), **options)
    assert (store.slots, gate.status()["snapshot"]) == ([b"", b""], "resumed")
    gate.suspend()
    assert store.slots[0] == snapshot(**sections)


def test_the_last_burst_may_be_full_so_no_frame_may_touch_it():
    gate, clock, _ = woken(snapshot(**PACED | {"burst": burst(-50)}))
    clock.advance(50)
    assert grant_tenths(gate, 1) == "wait burst"
    clock.advance(1)
    assert grant_tenths(gate, 1) == -413


@pytest.mark.parametrize(
    "sections",
    [
        {"second": window(LDC), "pace": pace(128_000)},
        PACED | {"tpc": b""},
        PACED | {"share": b""},
        PACED | {"share": window(SHARE)},
    ],
    ids=["no burst", "tpc", "empty share", "share"],
)
def test_a_section_that_no_budget_rests_on_may_come_and_go(sections):
    gate, *_ = woken(snapshot(**sections))
    assert (gate.status()["snapshot"], grant_tenths(gate)) == ("resumed", -413)


def test_a_share_that_the_snapshot_lacks_is_unknown_and_the_rest_is_taken_up():
    gate, *_ = woken(snapshot(**PACED), "vehicle-other", use=("ldc",))
    assert (gate.hour_left_us(), grant_tenths(gate)) == (1_000, "wait boot")


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (sealed(b"UWBS\x03" + snapshot(**PACED)[5:-4]), DAMAGED),
        (sealed(snapshot(**PACED)[:-5]), DAMAGED),
        (sealed(snapshot(**PACED)[:-4] + bytes(1)), DAMAGED),
        (sealed(snapshot(**PACED)[:-4] + bytes(2)), DAMAGED),
        (sealed(snapshot(**PACED)[:-4] + b"\xff\x00\x00"), DAMAGED),
        (sealed(snapshot(**PACED)[:-4] + b"\xff\x01\x00"), DAMAGED),
        (sealed(snapshot(**PACED)[:-4] + bytes(3)), OTHER),
        (snapshot(), OTHER),
        (snapshot(**QUIET), OTHER),
        (snapshot(**PACED, mean_off=window(LDC)), OTHER),
        (snapshot(**QUIET, pace=pace(0) + b"?"), OTHER),
        (snapshot(**PACED | {"burst": b""}), OTHER),
        (snapshot(**PACED | {"second": window(LDC, (1, 1))[:-1]}), OTHER),
        (snapshot(**PACED | {"second": window(LDC, (5, 1), (4, -1))}), OTHER),
    ],
    ids=lambda value: "",
)
def test_a_snapshot_that_makes_no_sense_counts_as_a_power_cut(data, why):
    gate, *_ = woken(data, slept_ms=60_000)
    assert (gate.status()["snapshot"], gate.hour_left_us()) == (why, 0)
    assert (grant_tenths(gate), gate.wait_ms) == ("wait boot", 1_001)


@pytest.mark.parametrize("has_ledger", [False, True])
def test_the_hour_is_not_taken_from_a_snapshot_whose_share_is_dropped(has_ledger):
    hour = {"ledger": ledger(0, 0, 0, 0, 0, True, 64)} if has_ledger else {"pace": pace(128)}
    data = snapshot(**QUIET | hour, share=window(SHARE, (1, -1)))
    store = MemoryStore() if has_ledger else None
    gate, *_ = woken(data, "vehicle-other", use=("ldc",), store=store)
    assert (gate.status()["snapshot"], gate.hour_left_us()) == (OTHER, 17_999_999 * has_ledger)


@pytest.mark.parametrize(
    "books",
    [
        b"",
        bytes(8),
        ledger(0, 9_000, 9_000, 0, 0, True)[:21],
        ledger(0, 9_000, 9_000, 0, 0, True)[:-1],
        ledger(1, 9_000, 9_000, 0, 0, True),
        ledger(0, 9_000, 405_001, 0, 0, True),
        ledger(0, 405_001, 9_000, 0, 0, True),
        ledger(0, -405_001, 9_000, 0, 0, True),
    ],
    ids=["no lease", "unread", "no hour", "short hour", "number", "wanted", "lease", "debt"],
)
def test_a_ledger_gains_no_lease_and_no_time_from_such_a_snapshot(books):
    gate, _, store = woken(snapshot(**QUIET, ledger=books), store=MemoryStore(), slept_ms=5_000)
    assert gate.status()["snapshot"] == "dropped: it does not match the ledger"
    gate.suspend()
    untouched = {
        "second": window(LDC, unknown_us=SPAN_US),
        "ledger": ledger(0, 0, 2_000, 1_000, 0, False),
    }
    assert store.slots[0] == snapshot(**QUIET | untouched)


def test_with_no_snapshot_a_sleep_is_not_believed():
    gate, *_ = woken(slept_ms=60_000)
    assert grant_tenths(gate) == "wait boot"


def test_the_hour_of_an_unreadable_ledger_passes_in_a_sleep():
    store = MemoryStore()
    store.slots[0] = b"rubbish"
    gate, _, kept = woken(store=store)
    gate.suspend()
    gate, _ = new_gate(
        "generic", channel=5, use=("ldc",), store=store, snapshot=kept, slept_ms=86_400_000
    )
    assert grant_tenths(gate) == -413
