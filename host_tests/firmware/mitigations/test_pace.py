"""The paced hour alone, with a bucket of 1,000 us."""

import pytest

from host_tests.firmware.metering import check_ready_at, check_whole
from uwbgate.mitigations.pace import Pace


def dripping(per_128_ms=64):
    """An "hour" of 127 ms is rounded up to 128, in which all but the bucket's depth drips in."""
    return Pace(1_000 + per_128_ms, 127, 1_000)


@pytest.mark.parametrize(
    ("now_us", "left_us"),
    [(0, 0), (1_999, 0), (2_000, 1), (1_999_999, 999), (2_000_000, 1_000), (9_000_000, 1_000)],
)
def test_it_starts_empty_and_fills_to_its_depth(now_us, left_us):
    assert dripping().charge(now_us, 0) == left_us


def test_parts_of_a_microsecond_are_kept_but_not_given():
    pace = dripping(127)
    left_us = [pace.charge(now_ms * 1000, 0) for now_ms in range(129)]
    assert left_us == [0, *range(128)]
    check_whole(*left_us)


def test_what_spills_is_lost_before_a_frame_is_paid_for():
    pace = dripping()
    assert pace.charge(9_000_000, 300) == 700
    assert pace.charge(9_002_000, 900) == -199


@pytest.mark.parametrize("hour_ms", [3_601_362, 1_000, 1_003])
def test_a_bucketful_and_an_hour_of_drips_stay_just_within_the_limit(hour_ms):
    limit_us, depth_us = 5 * hour_ms, hour_ms // 36
    pace = Pace(limit_us, hour_ms, depth_us)
    pace.charge(0, limit_us)
    dripped_us = limit_us + pace.charge(hour_ms * 1000, 0)
    assert 0.99 * limit_us < depth_us + dripped_us <= limit_us


@pytest.mark.parametrize(
    ("per_128_ms", "on_us", "ready_ms"), [(64, 500, 1_000), (127, 1, 2), (127, 127, 128)]
)
def test_a_wait_ends_with_the_drip_that_makes_room(per_128_ms, on_us, ready_ms):
    pace = dripping(per_128_ms)
    assert pace.wait_steps(0, on_us) == ready_ms * 10
    check_ready_at(ready_ms * 1000, lambda now_us: pace.wait_steps(now_us, on_us))


def test_a_frame_that_just_fits_does_not_wait():
    assert dripping().wait_steps(2_500, 1) == 0


@pytest.mark.parametrize(
    ("by_ms", "left_us"), [(100, -10), (102, -9), (2_119, 999), (2_120, 1_000)]
)
def test_moving_the_origin_earns_the_time_moved(by_ms, left_us):
    pace = dripping()
    pace.charge(100_000, 60)
    pace.age(by_ms)
    assert pace.charge(0, 0) == left_us


@pytest.mark.parametrize("spent_us", [0, 1, 700, 5_000])
def test_a_long_sleep_fills_the_bucket_whatever_was_owed(spent_us):
    pace = dripping(127)
    pace.charge(0, spent_us)
    pace.age(86_400_000)
    assert pace.charge(0, 0) == 1_000
