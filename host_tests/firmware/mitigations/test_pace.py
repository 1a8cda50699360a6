"""The paced hour alone, with a bucket of 1,000 us."""

import struct

import pytest

from host_tests.firmware.metering import book, check_ready_at, cost_of, left_us
from uwbgate.mitigations.pace import Pace
from uwbgate.units import NEVER


def dripping(per_128_ms=64, **reserve):
    """An "hour" of 127 ms is rounded up to 128, in which all but the bucket's depth drips in."""
    return Pace(1_000 + per_128_ms, 127, 1_000, **reserve)


def test_it_starts_empty_and_fills_to_its_depth():
    times_us = (0, 1_999, 2_000, 1_999_999, 2_000_000, 9_000_000)
    assert left_us(dripping(), *times_us) == [0, 0, 1, 999, 1_000, 1_000]


def test_parts_of_a_microsecond_are_kept_but_not_given():
    assert left_us(dripping(127), *range(0, 129_000, 1_000)) == [0, *range(128)]


def test_what_spills_is_lost_before_a_frame_is_paid_for():
    pace = dripping()
    assert left_us(book(pace, (9_000_000, 300)), 9_000_000) == [700]
    assert left_us(book(pace, (9_002_000, 900)), 9_002_000) == [-199]


@pytest.mark.parametrize("hour_ms", [3_601_362, 1_000, 1_003])
def test_a_bucketful_and_an_hour_of_drips_stay_just_within_the_limit(hour_ms):
    limit_us, depth_us = 5 * hour_ms, hour_ms // 36
    pace = book(Pace(limit_us, hour_ms, depth_us), (0, limit_us))
    dripped_us = limit_us + pace.left_us(hour_ms * 1000)
    assert 0.99 * limit_us < depth_us + dripped_us <= limit_us


@pytest.mark.parametrize(
    ("per_128_ms", "on_us", "ready_ms"), [(64, 500, 1_000), (127, 1, 2), (127, 127, 128)]
)
def test_a_wait_ends_with_the_drip_that_makes_room(per_128_ms, on_us, ready_ms):
    pace = dripping(per_128_ms)
    assert pace.wait_steps(0, cost_of(on_us)) == ready_ms * 10
    check_ready_at(ready_ms * 1000, lambda now_us: pace.wait_steps(now_us, cost_of(on_us)))


def test_a_frame_that_just_fits_does_not_wait():
    assert dripping().wait_steps(2_500, cost_of(1)) == 0


@pytest.mark.parametrize(("urgent", "now_us", "most_us"), [(False, 200, 700), (True, 500, 1_000)])
def test_only_an_urgent_frame_may_use_the_reserve(urgent, now_us, most_us):
    pace = dripping(reserve_us=300)
    assert (pace.left_us(1_000_000), pace.unspent_us(1_000_000)) == (200, 500)
    costs = [
        cost_of(air_us, urgent=urgent) for air_us in (now_us, now_us + 1, most_us, most_us + 1)
    ]
    assert [pace.wait_steps(1_000_000, cost) for cost in costs] == [0, 20, 10_000, NEVER]


@pytest.mark.parametrize(("by_ms", "left"), [(100, -10), (102, -9), (2_119, 999), (2_120, 1_000)])
def test_moving_the_origin_earns_the_time_moved(by_ms, left):
    pace = book(dripping(), (100_000, 60))
    pace.age(by_ms)
    assert left_us(pace, 0) == [left]


@pytest.mark.parametrize("spent_us", [0, 1, 700, 5_000])
def test_a_long_sleep_fills_the_bucket_whatever_was_owed(spent_us):
    pace = book(dripping(127), (0, spent_us))
    pace.age(86_400_000)
    assert left_us(pace, 0) == [1_000]


@pytest.mark.parametrize(("now_us", "left"), [(4_999, [50, 51]), (200_000, [100, 101])])
def test_distrust_takes_no_credit_and_a_move_of_the_origin_that_it_missed_adds_none(now_us, left):
    pace = dripping()
    assert left_us(pace, 100_000) == [50]
    pace.distrust(now_us)
    assert left_us(pace, now_us, now_us + 2_000) == left


def test_nor_does_distrust_earn_any_time_twice():
    pace = book(dripping(), (60_000_000, 1_000))
    pace.distrust(60_000_000)
    assert left_us(pace, 60_001_999, 60_002_000) == [0, 1]


def test_it_saves_its_depth_and_its_credit_in_128ths():
    assert dripping().save(3_999) == struct.pack("<ii", 1_000, 3 * 64)


@pytest.mark.parametrize(
    ("credit", "left"), [(3 * 64, [1, 2]), (256_000, [1_000, 1_000]), (-256_000, [-2_000, -2_000])]
)
def test_it_goes_on_from_the_saved_credit_and_never_from_more_than_a_bucketful(credit, left):
    pace = dripping()
    assert pace.load(7_000_999, struct.pack("<ii", 1_000, credit)) is True
    assert left_us(pace, 7_000_999, 7_001_000) == left


@pytest.mark.parametrize(
    "fields", [(), (1_000,), (1_000, 0, 0), (999, 0), (1_000, 256_001), (1_000, -256_001)]
)
def test_bytes_of_another_bucket_or_that_make_no_sense_change_nothing(fields):
    pace = dripping()
    assert pace.load(0, struct.pack(f"<{len(fields)}i", *fields)) is False
    assert left_us(pace, 2_000) == [1]


def test_even_the_shallowest_bucket_is_not_loaded_from_nothing():
    assert Pace(65, 127, 1).load(0, b"") is False
