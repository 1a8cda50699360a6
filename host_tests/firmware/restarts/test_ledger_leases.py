"""The ledger alone: what it writes, when, and how much it leases. Its hour has six buckets."""

import struct

import pytest

from host_tests.firmware.restarts.records import sealed
from host_tests.proofs.stores import FaultyStore
from uwbgate.mitigations.hour import Hour
from uwbgate.restarts.ledger import Ledger

FIRST_US, FULL_US = 2_000, 405_000
FAILS = "atomic", 0, "error"


def new_ledger(limit_us=18_000_000, reserve_us=0):
    store, hour = FaultyStore(), Hour(limit_us, 119_999, 6, reserve_us)
    ledger = Ledger(store, hour)
    ledger.store, ledger.hour = store, hour
    return ledger


def spend(budget, now_us, on_us):
    budget.book(now_us, now_us, now_us, on_us, 1)


def leased(spent_us=1, now_us=0, **options):
    """It has spent so much since boot, and has just written."""
    ledger = new_ledger(**options)
    if spent_us:
        spend(ledger, 0, spent_us)
    assert ledger.renew(now_us, 0)
    return ledger


def writes_on_tending(ledger, now_us, early=False):
    before = ledger.store.writes
    if early or ledger.is_due(now_us):
        ledger.tend(now_us, early)
    return ledger.store.writes > before


def check_next_write(ledger, due_ms, early=False):
    assert not writes_on_tending(ledger, due_ms * 1000 - 1, early)
    assert writes_on_tending(ledger, due_ms * 1000, early)


def test_a_new_ledger_has_no_lease_and_nothing_to_tell():
    ledger = new_ledger()
    assert (ledger.lease_us, ledger.next_number, ledger.failed_writes) == (0, 1, 0)
    assert (ledger.error, ledger.pause_ms, ledger.left_us(0)) == (None, 0, 0)


def test_what_is_left_is_within_both_the_lease_and_the_hour():
    ledger = new_ledger(limit_us=3_200)
    ledger.renew(0, 3_199)
    assert (ledger.left_us(0), ledger.unspent_us(0)) == (3_199, 3_200)
    ledger.renew(0, 3_201)
    assert ledger.left_us(0) == 3_200


def test_records_go_to_the_two_slots_by_turns():
    ledger = new_ledger()
    spend(ledger, 0, 33)
    ledger.renew(5_000, 0)
    ledger.renew(25_000_000, 0)
    bodies = (
        struct.pack("<IIIH6H", 2, FIRST_US + 8 * 33, 0, 15_000, 0, 0, 0, 0, 0, 2),
        struct.pack("<IIIH6H", 1, FIRST_US + 8 * 33, 33, 19_995, 0, 0, 0, 0, 0, 0),
    )
    assert ledger.store.slots == [sealed(b"UWBL\x01" + body) for body in bodies]


@pytest.mark.parametrize(
    ("spent_us", "lease_us"),
    [(0, FIRST_US), (1, FIRST_US + 8), (50_374, FULL_US - 8), (50_376, FULL_US)],
)
def test_the_lease_grows_by_eight_times_what_is_spent(spent_us, lease_us):
    assert leased(spent_us).lease_us == lease_us


@pytest.mark.parametrize(
    ("uptime_ms", "interval_ms"), [(0, 1_000), (501, 1_002), (29_999, 59_998), (30_001, 60_000)]
)
@pytest.mark.parametrize("moved", [False, True])
def test_the_interval_is_twice_the_uptime(moved, uptime_ms, interval_ms):
    ledger, now_ms = leased(60_000), 0 if moved else uptime_ms
    ledger.age(uptime_ms - now_ms)
    ledger.renew(now_ms * 1000 + 999, 0)
    check_next_write(ledger, now_ms + interval_ms)


def test_a_device_that_has_spent_nothing_does_not_write_again():
    assert not writes_on_tending(leased(0), 60_000_000)


def test_a_lease_covers_the_frame_that_asks_for_it():
    ledger = new_ledger()
    assert ledger.renew(0, FIRST_US + 1)
    assert ledger.lease_us == FIRST_US + 1


@pytest.mark.parametrize(
    ("now_s", "lease_us"), [(79, 1_000), (80, 1_320), (100, 1_960), (140, 1_960)]
)
def test_a_lease_is_what_the_hour_has_and_will_free_within_three_buckets(now_s, lease_us):
    ledger = new_ledger(limit_us=1_960)
    spend(ledger, 0, 320)
    spend(ledger, 20_000_000, 640)
    ledger.renew(now_s * 1_000_000, 0)
    assert ledger.lease_us == lease_us


@pytest.mark.parametrize(("spent_us", "lease_us"), [(0, 1_000), (1, 1_319)])
@pytest.mark.parametrize("now_us", [80_000_000, 120_000_000])
def test_a_boot_that_has_only_waited_leases_nothing_that_is_yet_to_come_free(
    now_us, spent_us, lease_us
):
    ledger = new_ledger(limit_us=1_320)
    spend(ledger.hour, 0, 320)
    spend(ledger, now_us, spent_us)
    ledger.renew(now_us, 0)
    assert ledger.lease_us == lease_us


@pytest.mark.parametrize(("reserve_us", "lease_us"), [(700, 303), (752, 251), (754, 250)])
def test_the_reserve_is_leased_only_a_quarter_at_a_time(reserve_us, lease_us):
    assert leased(0, limit_us=1_003, reserve_us=reserve_us).lease_us == lease_us


def test_an_overspent_hour_gives_no_lease():
    ledger = new_ledger(limit_us=100)
    spend(ledger, 0, 200)
    assert not writes_on_tending(ledger, 999_999)
    assert writes_on_tending(ledger, 1_000_000)
    assert ledger.lease_us == 0


@pytest.mark.parametrize(("early", "low_us"), [(False, 15_000), (True, 30_000)])
def test_a_lease_that_runs_low_is_renewed(early, low_us):
    ledger = leased(60_000)
    spend(ledger, 0, FULL_US - low_us)
    assert not ledger.is_due(0)
    assert not writes_on_tending(ledger, 0, early)
    spend(ledger, 0, 1)
    assert ledger.is_due(0) == (not early)
    assert writes_on_tending(ledger, 0, early)
    assert ledger.lease_us == FULL_US


@pytest.mark.parametrize(("lease_us", "writes"), [(502, False), (501, True)])
def test_a_small_lease_is_low_below_a_quarter_of_the_next(lease_us, writes):
    ledger = leased()
    ledger.lease_us = lease_us
    assert writes_on_tending(ledger, 0) == writes


@pytest.mark.parametrize(("gain_us", "writes"), [(14_999, False), (15_000, True)])
def test_nothing_is_written_for_a_small_gain(gain_us, writes):
    ledger = leased(60_000, limit_us=60_000 + FULL_US + gain_us)
    spend(ledger, 0, FULL_US - 100)
    assert writes_on_tending(ledger, 0) == writes


@pytest.mark.parametrize(("early", "due_ms"), [(False, 90_000), (True, 83_334)])
def test_a_record_with_airtime_in_it_is_written_again_as_it_ages(early, due_ms):
    ledger = leased(now_us=30_000_000)
    check_next_write(ledger, due_ms, early)
    check_next_write(ledger, due_ms + 60_000)


def test_a_boot_writes_after_a_second_only_if_the_hour_holds_airtime():
    for spent_us in (0, 1):
        store = leased(spent_us, limit_us=0).store
        ledger = Ledger(store, Hour(3, 119_999, 6, reserve_us=3))
        ledger.store = store
        assert not writes_on_tending(ledger, 999_999)
        assert writes_on_tending(ledger, 1_000_000) == bool(spent_us)


def test_once_its_airtime_has_expired_it_is_written_one_last_time():
    ledger = leased()
    assert writes_on_tending(ledger, 140_000_000)
    assert not writes_on_tending(ledger, 300_000_000)
    spend(ledger, 300_000_000, 1)
    assert writes_on_tending(ledger, 300_000_000)


def saved_times_ms(ledger):
    """Until the next write, and since the boot."""
    return struct.unpack("<ii", ledger.save(0)[12:20])


@pytest.mark.parametrize(("by_ms", "due_ms"), [(999, 1), (1_000, 0), (1 << 29, 0)])
def test_moving_the_origin_brings_the_next_write_nearer(by_ms, due_ms):
    ledger = leased()
    ledger.age(by_ms)
    assert saved_times_ms(ledger) == (due_ms, min(by_ms, 60_000))  # They stay small integers.
    assert ledger.unspent_us(0) == 18_000_000 - (by_ms < 140_000)


@pytest.mark.parametrize(("due_in_ms", "loaded_ms"), [(70, 70), (60_001, 60_000)])
def test_its_times_are_loaded_from_the_present(due_in_ms, loaded_ms):
    ledger = new_ledger()
    data = struct.pack("<iiiiiBIH6H", 0, 0, 0, due_in_ms, 30, 0, 0, 9, *[0] * 6)
    assert ledger.load(5_000_999, data)
    assert saved_times_ms(ledger) == (5_000 + loaded_ms, 30 - 5_000)


class DeadSlot(FaultyStore):
    def read(self, slot):
        if slot == 0:
            raise OSError(5)
        return b""


@pytest.mark.parametrize(("saved_ms", "failed_ms"), [(0, 50_000), (1, 1), (60_001, 60_000)])
def test_an_unread_ledger_goes_on_from_how_long_its_slot_had_failed(saved_ms, failed_ms):
    ledger = Ledger(DeadSlot(), Hour(3, 119_999, 6))
    assert ledger.load(50_000_000, struct.pack("<ii", saved_ms, 9))
    assert ledger.save(50_000_000) == struct.pack("<ii", failed_ms, 0)


def test_a_dead_slot_that_comes_back_with_an_old_record_is_not_taken_for_another_gates():
    store = DeadSlot()
    ledger = Ledger(store, Hour(3, 119_999, 6))
    ledger.open(60_000_000)
    store.read = lambda slot: sealed(b"UWBL\x01" + bytes(26))
    assert (ledger.renew(60_000_000, 0), ledger.state) == (True, "ready")


def test_a_failed_write_is_counted_and_leases_nothing():
    ledger = new_ledger()
    ledger.store.fault = FAILS
    assert ledger.renew(0, 200) is ledger.renew(250_000, 200) is False
    assert (ledger.lease_us, ledger.next_number, ledger.failed_writes) == (0, 1, 2)


def test_a_failed_write_may_have_landed_so_the_smaller_lease_holds():
    ledger = new_ledger()
    ledger.renew(0, 2 * FIRST_US)
    ledger.store.fault = FAILS
    ledger.renew(0, 0)
    assert ledger.lease_us == FIRST_US


@pytest.mark.parametrize("moved", [False, True])
def test_the_pause_after_a_failed_write_doubles_up_to_eight_seconds(moved):
    ledger, now_ms = new_ledger(), 0
    ledger.store.fault = FAILS
    ledger.renew(0, 200)
    for failures, pause_ms in enumerate((250, 500, 1_000, 2_000, 4_000, 8_000, 8_000), 1):
        ledger.age((pause_ms - 1) * moved)
        now_ms += 1 if moved else pause_ms
        assert ledger.renew(now_ms * 1000 - 1, 200) is False
        assert ledger.failed_writes == failures
        ledger.renew(now_ms * 1000, 200)
        assert ledger.failed_writes == failures + 1
    ledger.store.fault = None
    ledger.age(1 << 29)
    assert (ledger.renew(0, 200), ledger.pause_ms) == (True, 0)
