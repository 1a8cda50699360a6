"""The ledger alone: what it writes, when, and how much it leases. Its hour has six buckets."""

import struct
import zlib

import pytest

from host_tests.firmware.metering import check_whole
from uwbgate.ledger import Ledger
from uwbgate.mitigations.hour import Hour
from uwbgate.testing import MemoryStore

NINTH_US = 45_000


class FailingStore(MemoryStore):
    def write(self, slot, data):
        raise OSError(28)


def new_ledger(limit_us=18_000_000, store=None):
    return Ledger(store or MemoryStore(), Hour(limit_us, 119_999, 6))


def leased(writes=1, limit_us=18_000_000):
    """It has spent a microsecond, and written so many times, all at time 0."""
    ledger = new_ledger(limit_us)
    ledger.charge(0, 1)
    for _ in range(writes):
        assert ledger.renew(0, 0)
    return ledger


def writes_on_tending(ledger, now_us, early=False):
    before = ledger.store.writes
    ledger.tend(now_us, early)
    return ledger.store.writes > before


def test_a_new_ledger_has_no_lease_and_nothing_to_tell():
    ledger = new_ledger()
    assert (ledger.lease_us, ledger.sequence, ledger.failures) == (0, 0, 0)
    assert ledger.spent is ledger.has_history is ledger.due is False
    assert ledger.due_ms == 6_000
    check_whole(ledger.due_ms)


def test_records_go_to_the_two_slots_by_turns():
    ledger = new_ledger()
    ledger.charge(0, 33)
    ledger.renew(5_000, 0)
    ledger.renew(25_000_000, 0)
    bodies = (
        struct.pack("<IIIH6H", 2, 3 * NINTH_US, 0, 15_000, 0, 0, 0, 0, 0, 2),
        struct.pack("<IIIH6H", 1, NINTH_US, 33, 19_995, 0, 0, 0, 0, 0, 0),
    )
    for record, body in zip(ledger.store.slots, bodies, strict=True):
        assert record == b"UWBL\x01" + body + struct.pack("<I", zlib.crc32(record[:-4]))


@pytest.mark.parametrize(
    ("writes", "ninths", "due_ms"), [(1, 1, 18_000), (2, 3, 54_000), (3, 9, 54_000), (4, 9, 54_000)]
)
def test_lease_and_interval_triple_up_to_their_full_size(writes, ninths, due_ms):
    ledger = leased(writes)
    assert (ledger.lease_us, ledger.due_ms) == (ninths * NINTH_US, due_ms)
    check_whole(ledger.lease_us, ledger.due_ms)


def test_a_device_that_has_spent_nothing_keeps_to_a_ninth_and_does_not_write_again():
    ledger = new_ledger()
    for _ in range(3):
        ledger.charge(0, 0)
        ledger.renew(0, 0)
    assert ledger.lease_us == NINTH_US
    assert not writes_on_tending(ledger, 60_000_000)


def test_a_lease_covers_the_frame_that_asks_for_it():
    ledger = new_ledger()
    assert ledger.renew(0, NINTH_US + 1)
    assert ledger.lease_us == NINTH_US + 1


@pytest.mark.parametrize(
    ("now_s", "lease_us"), [(79, 1_000), (80, 1_320), (100, 1_960), (140, 1_960)]
)
def test_a_lease_is_what_the_hour_has_and_will_free_within_three_buckets(now_s, lease_us):
    ledger = new_ledger(limit_us=1_960)
    ledger.charge(0, 320)
    ledger.charge(20_000_000, 640)
    ledger.renew(now_s * 1_000_000, 0)
    assert ledger.lease_us == lease_us


def test_an_overspent_hour_gives_no_lease():
    ledger = new_ledger(limit_us=100)
    ledger.charge(0, 200)
    assert writes_on_tending(ledger, 6_000_000)
    assert ledger.lease_us == 0


@pytest.mark.parametrize(("early", "low_us"), [(False, 15_000), (True, 30_000)])
def test_a_lease_that_runs_low_is_renewed(early, low_us):
    ledger = leased()
    ledger.charge(0, NINTH_US - low_us)
    assert not ledger.due
    assert not writes_on_tending(ledger, 0, early)
    ledger.charge(0, 1)
    assert ledger.due == (not early)
    assert writes_on_tending(ledger, 0, early)
    assert ledger.lease_us == 3 * NINTH_US


@pytest.mark.parametrize(("gain_us", "writes"), [(14_999, False), (15_000, True)])
def test_but_not_for_a_small_gain(gain_us, writes):
    ledger = leased(limit_us=1 + NINTH_US + gain_us)
    ledger.charge(0, NINTH_US - 100)
    assert writes_on_tending(ledger, 0) == writes


@pytest.mark.parametrize(
    ("writes", "early", "due_ms"), [(1, False, 18_000), (1, True, 16_000), (2, True, 48_000)]
)
def test_a_record_with_airtime_in_it_is_written_again_as_it_ages(writes, early, due_ms):
    ledger = leased(writes)
    assert not writes_on_tending(ledger, due_ms * 1000 - 1, early)
    assert writes_on_tending(ledger, due_ms * 1000 + (writes - 1) * 999, early)
    assert ledger.due_ms == due_ms + 54_000


@pytest.mark.parametrize(("now_us", "due"), [(17_999_999, False), (18_000_000, True)])
def test_a_charge_says_when_that_is_due(now_us, due):
    ledger = leased()
    ledger.charge(now_us, 1)
    assert ledger.due == due


def test_once_its_airtime_has_expired_it_is_written_one_last_time():
    ledger = leased()
    assert writes_on_tending(ledger, 140_000_000)
    assert not writes_on_tending(ledger, 300_000_000)


@pytest.mark.parametrize(("by_ms", "due_ms"), [(17_999, 1), (18_000, 0), (1 << 29, 0)])
def test_moving_the_origin_brings_the_next_write_nearer(by_ms, due_ms):
    ledger = leased()
    ledger.age(by_ms)
    assert (ledger.due_ms, ledger.hour.closes_ms) == (due_ms, 20_000 - by_ms % 20_000)


def test_a_failed_write_is_counted_and_leases_nothing():
    ledger = new_ledger(store=FailingStore())
    assert ledger.renew(0, 200) is ledger.renew(0, 200) is False
    assert (ledger.lease_us, ledger.sequence, ledger.failures) == (0, 0, 2)


def test_a_failed_write_may_have_landed_so_the_smaller_lease_holds():
    ledger = new_ledger()
    ledger.renew(0, 2 * NINTH_US)
    ledger.store = FailingStore()
    ledger.renew(0, 0)
    assert ledger.lease_us == NINTH_US
