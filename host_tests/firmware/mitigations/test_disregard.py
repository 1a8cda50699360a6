"""The disregard time alone: gaps under 100 us, known to within 2 us, are part of a burst.

Behind it is a small LDC: 1,000 us a burst, 3,000 us a window, and 1,000 us of silence a burst.
"""

import pytest

from host_tests.firmware.metering import StubHour, check_ready_at
from uwbgate.mitigations.disregard import Disregard
from uwbgate.mitigations.ldc import Ldc

HOUR_US = 100_000
SPAN_US = 10_010


def joining(*frames, hour_us=HOUR_US, reserve_us=0):
    """The meter and its LDC. Each frame is (grant, release, airtime)."""
    ldc = Ldc(1_000, 3_000, 1_000, 10_000, SPAN_US, 13, StubHour(hour_us), reserve_us)
    meter = Disregard(ldc, 100, 2)
    for start_us, end_us, on_us in frames:
        meter.charge(end_us, start_us, end_us, on_us)
    return meter, ldc


def bursts(ldc):
    """(end, on-time) of each."""
    assert ldc.on_us == sum(ldc.lengths)
    return list(zip(ldc.ends, ldc.lengths, strict=True))


def left_us(meter, now_us):
    return meter.charge(now_us, now_us, now_us, 0)


@pytest.mark.parametrize(
    ("frame", "expected", "room_us"),
    [
        pytest.param((301, 351, 50), [(353, 253)], 747, id="joined, at once"),
        pytest.param((397, 447, 50), [(449, 349)], 651, id="joined, just"),
        pytest.param((398, 448, 50), [(300, 200), (450, 150)], 650, id="either, just"),
        pytest.param((402, 452, 50), [(300, 200), (452, 150)], 650, id="either, still"),
        pytest.param((310, 900, 50), [(300, 200), (900, 150)], 650, id="either, held up"),
        pytest.param((300, 350, 50), [(300, 200), (352, 52)], 748, id="either, touching"),
        pytest.param((200, 250, 50), [(300, 200), (352, 52)], 748, id="either, queued"),
        pytest.param((403, 453, 50), [(300, 200), (453, 50)], 950, id="apart"),
    ],
)
def test_the_three_kinds_of_frame(frame, expected, room_us):
    _, ldc = joining((100, 300, 200), frame)
    assert (bursts(ldc), ldc.room_us) == (expected, room_us)
    assert HOUR_US - ldc.hour.left_us == ldc.on_us


def test_a_gap_runs_from_the_earliest_end_of_the_frame_before():
    meter, ldc = joining((100, 340, 200))
    left_us(meter, 345)
    meter.charge(400, 350, 400, 50)
    assert bursts(ldc) == [(442, 302)]


def test_only_the_newest_burst_grows():
    _, ldc = joining((0, 10, 10), (1_000, 1_020, 20), (2_000, 2_030, 30), (2_040, 2_080, 40))
    assert bursts(ldc) == [(10, 10), (1_020, 20), (2_082, 82)]


def test_a_frame_released_after_its_burst_has_left_the_window_stands_alone():
    meter, ldc = joining((100, 300, 200))
    meter.charge(300 + SPAN_US, 310, 360, 50)
    assert bursts(ldc) == [(362, 62)]


def test_an_exception_in_a_merge_leaves_the_sum_right_or_the_books_plainly_broken():
    class Stuck(list):
        def pop(self):
            raise MemoryError

    meter, ldc = joining((100, 300, 200))
    ldc.ends = Stuck(ldc.ends)
    with pytest.raises(MemoryError):
        meter.charge(360, 310, 360, 50)
    assert bursts(ldc) == [(362, 262), (362, 0)]


def test_while_a_frame_may_join_room_is_kept_for_a_whole_gap():
    meter, _ = joining()
    assert meter.charge(300, 100, 300, 200) == 700
    assert (left_us(meter, 402), left_us(meter, 403)) == (700, 1_000)


@pytest.mark.parametrize(
    ("fits", "too_much", "reason"),
    [
        ((1_000, 1_000, 1, 0), (1_001, 1_001, 1, 0), "burst"),
        ((300, 800, 3, 0), (300, 801, 3, 0), "burst"),
        ((300, 801, 3, 898), (300, 801, 3, 899), "burst"),
        ((300, 800, 3, 5_000), (300, 801, 3, 5_000), "burst"),
        ((100, 200, 9, 500), (100, 201, 9, 500), "mean_off"),
    ],
)
def test_an_exchange_must_fit_as_one_burst_with_all_its_gaps(fits, too_much, reason):
    meter, _ = joining()
    assert (meter.never(*fits, False), meter.never(*too_much, False)) == (None, reason)


@pytest.mark.parametrize(
    ("total_us", "frames", "span_us"), [(701, 1, 0), (501, 3, 0), (501, 3, 599)]
)
def test_what_cannot_join_waits_until_the_burst_is_surely_over(total_us, frames, span_us):
    meter, _ = joining((100, 300, 200))
    check_ready_at(403, lambda now_us: meter.wait_steps(now_us, total_us, frames, span_us, False))
    assert meter.reason == "burst"


@pytest.mark.parametrize(
    ("total_us", "frames", "span_us"), [(700, 1, 0), (500, 3, 0), (501, 3, 598)]
)
def test_what_can_join_goes_at_once(total_us, frames, span_us):
    meter, _ = joining((100, 300, 200))
    assert meter.wait_steps(310, total_us, frames, span_us, False) == 0


@pytest.mark.parametrize(("urgent", "most_us"), [(False, 100), (True, 400)])
def test_the_hour_must_hold_every_gap_too(urgent, most_us):
    meter, _ = joining((100, 300, 200), hour_us=800, reserve_us=300)
    assert meter.wait_steps(310, most_us, 2, 0, urgent) == 0
    # With no room for the gap before it, it can still go apart.
    assert (meter.wait_steps(310, most_us + 100, 2, 0, urgent), meter.reason) == (1, "hour")
    assert meter.wait_steps(310, most_us + 1, 2, 0, urgent) == 1
    assert (meter.wait_steps(310, most_us + 101, 2, 0, urgent), meter.reason) == (7, "hour")
    assert meter.wait_steps(403, most_us + 100, 2, 0, urgent) == 0
    assert meter.never(1, most_us + 300, 2, 0, urgent) is None
    assert meter.never(1, most_us + 301, 2, 0, urgent) == "hour"


def test_of_equal_waits_the_burst_is_named():
    meter, ldc = joining((100, 1_000, 900), hour_us=900)
    ldc.hour.steps = 1
    assert (meter.wait_steps(1_010, 1, 1, 0, False), meter.reason) == (1, "burst")


def test_a_frame_too_long_to_join_blames_the_burst_and_not_an_earlier_refusal():
    meter, _ = joining((100, 300, 200), hour_us=1_000)
    assert (meter.wait_steps(310, 801, 1, 0, False), meter.reason) == (7, "hour")
    assert (meter.wait_steps(310, 800, 1, 0, False), meter.reason) == (1, "burst")


def test_an_unknown_second_is_full():
    meter, _ = joining()
    meter.assume_worst(500)
    check_ready_at(500 + SPAN_US, lambda now_us: meter.wait_steps(now_us, 1, 1, 0, False))
    assert meter.reason == "boot"


def test_moving_the_origin_changes_nothing():
    meter, ldc = joining((5_100, 5_300, 200))
    meter.age(5)
    meter.charge(447, 397, 447, 50)
    assert bursts(ldc) == [(449, 349)]


def test_after_an_unknown_time_a_frame_that_may_join_pays_for_a_whole_gap():
    meter, ldc = joining((100, 300, 200))
    meter.age(0, True)
    meter.charge(360, 310, 360, 50)
    assert bursts(ldc) == [(300, 200), (450, 150)]


@pytest.mark.parametrize(
    ("on_us", "early_us", "gap_us"),
    [(200, 2, 12), (200, 3, 100), (3, 1, 12), (3, 2, 100), (4, 2, 12)],
)
def test_a_frame_released_before_its_end_may_never_be_sent_and_bridges_no_gap(
    on_us, early_us, gap_us
):
    meter, ldc = joining()
    meter.charge(300 - early_us, 300 - on_us, 300, on_us)
    meter.charge(360, 310, 360, 50)
    assert ldc.on_us == on_us + gap_us + 50
