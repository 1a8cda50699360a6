"""The LDC machine alone, to the microsecond. `../test_ldc.py` has the law's own numbers.

Here a burst may last 500 us, and a window of 10,000 us may hold 2,000 us. Each burst owes it
1,000 us of silence. On the clock, the window lasts 10,010 us.
"""

import pytest

from host_tests.firmware.metering import FullQueue, StubHour, check_ready_at
from uwbgate.mitigations.ldc import Ldc

SPAN_US = 10_010


def new_ldc(*frames, hour_us=1_000_000, reserve_us=0):
    """Each frame is (start, airtime), released as it ends."""
    ldc = Ldc(500, 2_000, 1_000, 10_000, SPAN_US, 13, StubHour(hour_us), reserve_us)
    for start_us, on_us in frames:
        ldc.charge(start_us + on_us, start_us, start_us + on_us, on_us)
    return ldc


def spaced(count, on_us):
    return new_ldc(*((1_000 * index, on_us) for index in range(count)))


def left_us(ldc, now_us):
    return ldc.charge(now_us, now_us, now_us, 0)


def check_wait(ldc, total_us, ready_us, reason, frames=1, gaps_us=0):
    check_ready_at(
        ready_us, lambda now_us: ldc.wait_steps(now_us, total_us, frames, 0, False, gaps_us)
    )
    assert ldc.reason == reason


def test_a_frame_that_touches_the_last_has_only_the_rest_of_its_burst():
    ldc = new_ldc((0, 200), (200, 150))
    assert (left_us(ldc, 350), left_us(ldc, 351)) == (150, 500)
    assert [ldc.wait_steps(350, on_us, 1, 0, False) for on_us in (150, 151)] == [0, 1]


def test_frames_booked_early_queue_up():
    ldc = new_ldc()
    assert ldc.charge(0, 0, 200, 200) == 300
    assert ldc.charge(0, 0, 299, 100) == 200
    check_wait(ldc, 201, 301, "burst")


def test_a_frame_that_was_held_up_ends_where_it_was_released():
    ldc = new_ldc((0, 200))
    assert ldc.charge(200, 200, 900, 100) == 200
    check_wait(ldc, 201, 901, "burst")


def test_a_burst_counts_until_the_whole_window_has_passed_its_end():
    ldc = spaced(4, 450)
    assert [left_us(ldc, now_us) for now_us in (449 + SPAN_US, 450 + SPAN_US)] == [200, 500]


def test_mean_off_leaves_what_the_next_burst_and_its_silence_do_not_need():
    assert left_us(spaced(8, 100), 9_000) == 10_000 - 9 * 1_000 - 800


def test_the_hour_is_charged_and_its_reserve_kept():
    ldc = new_ldc((0, 100), hour_us=600, reserve_us=200)
    assert (left_us(ldc, 700), ldc.hour.now_us) == (300, 700)
    for urgent, most_us in ((False, 300), (True, 500)):
        assert ldc.wait_steps(700, most_us, 1, 0, urgent) == 0
        assert (ldc.wait_steps(700, most_us + 1, 1, 0, urgent), ldc.reason) == (7, "hour")
    assert ldc.wait_steps(800, 200, 2, 0, False, 101) == 7
    assert ldc.hour.now_us == 800


@pytest.mark.parametrize(("end_us", "reason"), [(599, "hour"), (600, "burst"), (700, "burst")])
def test_the_longer_wait_is_named(end_us, reason):
    ldc = new_ldc(hour_us=500)
    ldc.charge(0, 0, end_us, 500)
    assert (ldc.wait_steps(0, 1, 1, 0, False), ldc.reason) == (max(7, end_us // 100 + 1), reason)


@pytest.mark.parametrize(
    ("fits", "too_much", "reason"),
    [
        ((500, 500, 1, 0, False), (501, 501, 1, 0, False), "burst"),
        ((500, 2_000, 4, 0, True), (500, 2_001, 5, 0, True), "second"),
        ((200, 1_000, 9, 0, False), (200, 1_001, 9, 0, False), "mean_off"),
        ((500, 1_500, 3, 0, False), (500, 1_501, 4, 0, False), "hour"),
    ],
)
def test_what_no_wait_would_admit(fits, too_much, reason):
    ldc = new_ldc(hour_us=2_000, reserve_us=500)
    assert (ldc.never(*fits), ldc.never(*too_much)) == (None, reason)


def test_a_second_that_would_be_exactly_full_needs_no_wait():
    assert spaced(4, 450).wait_steps(5_000, 200, 1, 0, False) == 0


@pytest.mark.parametrize(
    ("total_us", "gaps_us", "cut_us"),
    # The window that ends with the new frames must start this far into the traffic.
    [(201, 0, 1), (200, 1, 1), (500, 0, 300), (650, 0, 450), (651, 0, 1_001), (1_101, 0, 2_001)],
)
def test_only_as_much_must_leave_the_second_as_is_over(total_us, gaps_us, cut_us):
    ready_us = cut_us + SPAN_US - total_us
    check_wait(spaced(4, 450), total_us, ready_us, "second", gaps_us=gaps_us)


@pytest.mark.parametrize(
    ("total_us", "frames", "gone"), [(201, 1, 1), (300, 2, 1), (301, 2, 2), (401, 3, 3)]
)
def test_for_mean_off_whole_bursts_must_leave(total_us, frames, gone):
    ready_us = (gone - 1) * 1_000 + 100 + SPAN_US
    assert spaced(8, 100).wait_steps(8_000, total_us, frames, 0, False) == (ready_us - 7_901) // 100
    check_wait(spaced(8, 100), total_us, ready_us, "mean_off", frames)


def test_of_equal_waits_the_burst_is_named():
    ldc = new_ldc((0, 450), (1_000, 450), (2_000, 450))
    ldc.charge(9_000, 9_000, 9_859, 500)
    # At one microsecond, the last burst is over and 151 us of the first are out of the way.
    check_wait(ldc, 301, 9_860, "burst")


def test_mean_off_may_be_met_exactly():
    assert spaced(8, 100).wait_steps(8_000, 200, 1, 0, False) == 0


@pytest.mark.parametrize(("now_us", "from_us"), [(2_000, 2_450), (3_000, 3_000)])
def test_an_unknown_second_is_full_up_to_now_or_the_last_end(now_us, from_us):
    ldc = spaced(3, 450)
    ldc.assume_worst(now_us)
    assert ldc.on_us == SPAN_US
    check_wait(ldc, 1, from_us + SPAN_US, "boot")
    assert left_us(ldc, from_us + 2 * SPAN_US) == 500


@pytest.mark.parametrize("queue", ["lengths", "ends"])
@pytest.mark.parametrize(
    "book", [lambda ldc: ldc.charge(2_000, 1_900, 2_000, 100), lambda ldc: ldc.assume_worst(2_000)]
)
def test_an_exception_while_booking_leaves_too_much_and_then_costs_a_silent_second(queue, book):
    ldc = spaced(2, 450)
    sound = getattr(ldc, queue)
    setattr(ldc, queue, FullQueue(sound))
    with pytest.raises(MemoryError):
        book(ldc)
    setattr(ldc, queue, sound)
    assert ldc.on_us >= max(1_000, sum(ldc.lengths))
    ldc.wait_steps(3_000, 1, 1, 0, False)
    check_wait(ldc, 1, 3_000 + SPAN_US, "boot")


def test_moving_the_origin_changes_nothing():
    ldc = spaced(4, 450)
    ldc.age(3)
    assert (left_us(ldc, 450), left_us(ldc, 451), ldc.hour.aged_ms) == (50, 200, 3)
    check_wait(ldc, 651, 1_001 + SPAN_US - 651 - 3_000, "second")


def test_its_queues_have_the_bound_that_a_board_demands():
    ldc = new_ldc()
    assert ldc.ends.maxlen == ldc.lengths.maxlen == 13
