"""The ring of buckets alone: an "hour" of 39 ms, in four buckets of 10 ms."""

import struct

import pytest

from host_tests.firmware.metering import book, check_ready_at, check_whole, cost_of, left_us
from uwbgate.mitigations.hour import SANE, Hour
from uwbgate.units import NEVER

LIMIT_US = 10_000_000
BUCKET_US = 0xFFFF * 32  # The most that a closed bucket holds.


def new_hour(*frames, **reserve):
    """One that a new ledger has found unspent."""
    hour = Hour(LIMIT_US, 39, 4, **reserve)
    hour.open_us = 0
    return book(hour, *frames)


def spent_us(hour, *times_us):
    spent = [LIMIT_US - hour.unspent_us(now_us) for now_us in times_us]
    check_whole(*spent)
    return spent


def five_buckets():
    """The ring has turned once. 32, 64, 128 and 256 us are closed, and 512 us open until 70 ms."""
    return new_hour((0, 9), *((20_000 + 10_000 * index, 32 << index) for index in range(5)))


def test_it_starts_spent():
    hour = Hour(3_200, 39, 4)
    assert left_us(hour, 0, 49_999, 50_000) == [0, 0, 3_200]


@pytest.mark.parametrize(("on_us", "closed_us"), [(1, 32), (32, 32), (33, 64)])
@pytest.mark.parametrize("sent_us", [0, 9_999])
def test_airtime_is_rounded_up_as_its_bucket_closes_and_counts_an_hour(sent_us, on_us, closed_us):
    hour = new_hour((sent_us, on_us))
    assert spent_us(hour, 9_999, 10_000, 49_999, 50_000) == [on_us, closed_us, closed_us, 0]


def test_charges_add_up():
    assert spent_us(new_hour((0, 100), (10_000, 7), (10_001, 20)), 10_001) == [128 + 27]


@pytest.mark.parametrize(("on_us", "closed_us"), [(1, 32), (32, 32), (33, 64)])
def test_what_is_left_allows_for_that_rounding_at_once(on_us, closed_us):
    assert left_us(new_hour((0, on_us)), 0, 10_000) == [LIMIT_US - closed_us] * 2


def test_buckets_expire_oldest_first():
    times_us = range(60_000, 120_000, 10_000)
    assert spent_us(five_buckets(), *times_us) == [992, 960, 896, 768, 512, 0]
    assert [five_buckets().freed_us(count) for count in range(5)] == [0, 32, 96, 224, 480]


def test_what_a_bucket_cannot_hold_is_remembered_for_longer():
    hour = new_hour((0, BUCKET_US + 1))
    assert spent_us(hour, 10_000, 49_999, 50_000, 60_000) == [BUCKET_US + 1, BUCKET_US + 32, 32, 0]


def test_a_device_that_never_sent_has_the_whole_hour_and_buckets_of_the_full_size():
    hour = five_buckets()
    hour.assume_silence()
    assert spent_us(hour, 60_000) == [0]
    assert spent_us(book(hour, (60_000, BUCKET_US)), 70_000, 110_000) == [BUCKET_US, 0]


@pytest.mark.parametrize(
    ("short_us", "ready_ms"),
    [(1, 70), (32, 70), (33, 80), (96, 80), (97, 90), (480, 100), (481, 110), (992, 110)],
)
def test_a_wait_ends_as_enough_has_expired(short_us, ready_ms):
    hour, cost = five_buckets(), cost_of(LIMIT_US - 992 + short_us)
    assert hour.wait_steps(60_000, cost) == (ready_ms - 60) * 10
    check_ready_at(ready_ms * 1000, lambda now_us: hour.wait_steps(now_us, cost))


@pytest.mark.parametrize(("short_us", "ready_ms"), [(0, 0), (BUCKET_US, 50), (BUCKET_US + 1, 60)])
def test_an_overfull_bucket_comes_back_a_bucketful_at_a_time(short_us, ready_ms):
    assert new_hour((0, LIMIT_US)).wait_steps(0, cost_of(short_us)) == ready_ms * 10


@pytest.mark.parametrize("by_ms", [0, 9, 10, 11, 49, 50, 51, 1 << 29])
@pytest.mark.parametrize("on_us", [0, 100])
def test_moving_the_origin_is_the_same_as_time_passing(on_us, by_ms):
    hour = new_hour((0, on_us))
    hour.age(by_ms)
    assert struct.unpack_from("<IH", hour.save(0))[1] == 10 - by_ms % 10
    assert spent_us(hour, 0) == spent_us(new_hour((0, on_us)), min(by_ms, 99) * 1000)


@pytest.mark.parametrize(
    ("urgent", "frames", "most_us"),
    [(False, 1, LIMIT_US - 300), (True, 1, LIMIT_US), (True, 3, LIMIT_US - 2 * 32)],
)
def test_the_reserve_is_for_urgent_frames_and_each_but_the_last_may_be_rounded_up(
    urgent, frames, most_us
):
    hour = new_hour((0, 64), reserve_us=300)
    assert (hour.left_us(0), hour.unspent_us(0)) == (LIMIT_US - 364, LIMIT_US - 64)
    costs = [cost_of(most_us + more_us, frames, urgent) for more_us in (-64, -63, 0, 1)]
    assert [hour.wait_steps(0, cost) for cost in costs] == [0, 500, 500, NEVER]


def test_distrust_changes_nothing_in_books_that_are_whole():
    hour = five_buckets()
    hour.distrust(60_000)
    assert spent_us(hour, 60_000) == [992]


def test_it_saves_the_open_bucket_the_time_until_that_closes_and_the_rest_oldest_first():
    hour = five_buckets()
    assert struct.unpack("<IH4H", hour.save(63_999)) == (512, 7, 1, 2, 4, 8)
    assert struct.unpack("<IH4H", hour.save(70_000)) == (0, 10, 2, 4, 8, 16)
    # As if the origin had moved, and an exception had kept it from hearing of that.
    assert struct.unpack("<IH4H", hour.save(0)) == (0, 10, 2, 4, 8, 16)


def test_it_goes_on_as_the_saved_hour_would_have():
    hour = five_buckets()
    assert hour.load(2_999, struct.pack("<IH4H", 500, 7, 0xFFFF, 2, 4, 8)) is True
    times_us = (8_999, 9_000, 19_000, 29_000, 39_000, 49_000)
    assert spent_us(hour, *times_us) == [BUCKET_US + 948, 960, 896, 768, 512, 0]


@pytest.mark.parametrize(
    "data", [b"", bytes(13), bytes(15), struct.pack("<I10x", SANE), b"\xff" * 14]
)
def test_bytes_of_another_ring_or_that_make_no_sense_change_nothing(data):
    hour = five_buckets()
    assert hour.load(60_000, data) is False
    assert hour.save(60_000) == five_buckets().save(60_000)
