"""Wrapping ticks become plain microseconds, and never more of them than have passed."""

import pytest

from host_tests.firmware.metering import check_whole
from uwbgate.testing import VirtualClock
from uwbgate.timeline import Timeline

WRAP = 1 << 30
LIFE_US = 65_536_000
DAY_MS = 86_400_000
SLEEP_PPM = 50_000


class SkewedClock(VirtualClock):
    """Either counter can be moved without the other."""

    extra_us = extra_ms = 0

    def ticks_us(self):
        return (super().ticks_us() + self.extra_us) % WRAP

    def ticks_ms(self):
        return (super().ticks_ms() + self.extra_ms) % WRAP


def new_timeline(ticks=0, ppm=100, runs_in_sleep=False):
    """With its clock, and a list of each move of the origin: (by_ms, in_doubt)."""
    clock, moves = SkewedClock(ticks), []
    timeline = Timeline(clock, ppm, SLEEP_PPM, runs_in_sleep, lambda *move: moves.append(move))
    return timeline, clock, moves


@pytest.mark.parametrize(
    ("ppm", "duration", "error"),
    [(100, 0, 0), (100, 9_998, 0), (100, 9_999, 1), (1, 999_999, 1), (30_000, 64, 2)],
)
def test_a_duration_is_stretched_by_the_drift_and_a_tick_at_each_end(ppm, duration, error):
    timeline, *_ = new_timeline(ppm=ppm)
    assert timeline.longer(duration) == duration + error + 2
    assert timeline.shorter(duration) == duration - error - 2
    check_whole(timeline.longer(duration), timeline.shorter(duration))


def test_the_origin_stays_for_about_a_minute_and_then_moves_by_whole_milliseconds():
    timeline, clock, moves = new_timeline(ticks=12_345)
    assert (timeline.now(), timeline.now()) == (0, 0)
    clock.advance(LIFE_US - 1)
    assert (timeline.now(), timeline.now(), moves) == (LIFE_US - 1, LIFE_US - 1, [])
    clock.advance(1_000)
    assert (timeline.now(), timeline.now(), moves) == (999, 999, [(65_536, False)])
    assert moves[0][1] is False
    clock.advance(1)
    assert (timeline.now(), len(moves)) == (1_000, 1)


@pytest.mark.parametrize(("to_wrap", "gap_us"), [(100, 700), (1, 1), (5_000, 7_654)])
def test_no_time_is_lost_at_a_wrap(to_wrap, gap_us):
    timeline, clock, moves = new_timeline(ticks=WRAP - to_wrap)
    clock.advance(gap_us)
    assert (timeline.now(), moves) == (gap_us % 1000, [(gap_us // 1000, False)])


def test_nor_when_only_the_milliseconds_jump():
    timeline, clock, moves = new_timeline()
    clock.advance(5_300)
    assert timeline.now() == 5_300
    clock.extra_ms = 65_531
    assert (timeline.now(), moves) == (300, [(5, False)])


@pytest.mark.parametrize(
    ("gap_us", "now_us", "by_ms"),
    [(499_999_999, 999, 499_999), (500_000_999, 0, 499_999), (WRAP + 5, 0, WRAP // 1000 - 1)],
)
def test_after_500_s_only_milliseconds_count_less_one(gap_us, now_us, by_ms):
    timeline, clock, moves = new_timeline()
    clock.advance(gap_us)
    assert (timeline.now(), timeline.now(), moves) == (now_us, now_us, [(by_ms, False)])


@pytest.mark.parametrize("step_us", [-1, -5_000, -20_000, 7 * 86_400_000_000])
def test_when_the_clock_steps_back_no_time_has_passed_and_all_is_in_doubt(step_us):
    timeline, clock, moves = new_timeline(ticks=1_000_000)
    clock.advance(7_300)
    timeline.now()
    clock.advance(step_us)
    assert (timeline.now(), moves) == (300, [(7, True)])
    clock.advance(10)
    assert (timeline.now(), len(moves)) == (310, 1)


@pytest.mark.parametrize("jump_us", [500_000_000, 500_000_001])
def test_microseconds_that_run_away_from_the_milliseconds_stay_small(jump_us):
    timeline, clock, _ = new_timeline()
    clock.extra_us = jump_us
    assert timeline.now() == jump_us % 1000


def test_a_step_back_during_a_move_takes_no_time_away():
    clock = VirtualClock()
    timeline = Timeline(clock, 100, SLEEP_PPM, False, lambda *_: clock.advance(-100))
    clock.advance(LIFE_US + 300)
    assert timeline.now() == 300


def test_the_time_that_ageing_takes_is_counted():
    clock = VirtualClock()
    timeline = Timeline(clock, 100, SLEEP_PPM, False, lambda *move: clock.advance(2_000))
    clock.advance(LIFE_US + 300)
    assert (timeline.now(), timeline.now()) == (2_300, 2_300)


def test_a_move_at_the_very_time_of_the_last_reading_is_no_step_back():
    timeline, clock, moves = new_timeline()
    clock.extra_ms = 65_536
    assert (timeline.now(), moves) == (0, [(0, False)])


def test_milliseconds_that_step_back_put_all_in_doubt_whatever_the_microseconds_say():
    timeline, clock, moves = new_timeline()
    clock.extra_us, clock.extra_ms = 5_000, -1
    assert (timeline.now(), moves) == (0, [(0, True)])


def test_microseconds_that_wrap_within_the_first_millisecond_are_no_step_back():
    timeline, clock, moves = new_timeline(ticks=WRAP - 1)
    clock.advance(999)
    assert (timeline.now(), moves) == (999, [(0, False)])


def test_an_old_value_of_the_ticks_is_a_moment_and_never_one_in_the_future():
    timeline, clock, _ = new_timeline(ticks=WRAP - 500)
    clock.advance(100)
    ticks_us = clock.ticks_us()
    clock.advance(2_200)
    assert (timeline.now(), timeline.moment_us(ticks_us)) == (300, -1_900)
    assert timeline.moment_us(clock.ticks_us() + 1) == 300


@pytest.mark.parametrize(
    ("old_us", "by_ms", "wrapped"),
    [(0, 249_999, False), (0, 250_000, True), (249_999_999, 0, False), (250_000_000, 0, True)],
)
def test_a_value_of_the_ticks_is_trusted_for_half_their_reach(old_us, by_ms, wrapped):
    timeline, clock, _ = new_timeline(ticks=300_000_000)
    assert timeline.may_have_wrapped(clock.ticks_us() - old_us, by_ms) == wrapped


@pytest.mark.parametrize(("duration_us", "needed_us"), [(9_998, 9_998), (10_000, 10_001)])
def test_a_duration_has_passed_once_a_fast_clock_would_show_it(duration_us, needed_us):
    timeline, clock, _ = new_timeline()
    clock.advance(50_000)
    timeline.now()
    assert timeline.has_passed(50_000 - needed_us, duration_us)
    assert not timeline.has_passed(50_001 - needed_us, duration_us)


@pytest.mark.parametrize(
    ("steps", "wait_ms"),
    # From 6.5 s on, a step is added for each 6.5 s, beside the 100 ppm.
    [(1, 1), (9, 1), (10, 2), (65_533, 6_554), (65_542, 6_555), (65_543, 6_556), (131_074, 13_109)],
)
def test_a_wait_is_rounded_up_to_true_milliseconds(steps, wait_ms):
    timeline, *_ = new_timeline()
    assert timeline.wait_ms(steps) == wait_ms
    check_whole(timeline.wait_ms(steps))


def slept_ms(timeline, reported_ms, restarted=False):
    """The least and the most of a sleep that the ticks did not count."""
    both = (
        timeline.least_slept_ms(reported_ms, restarted),
        timeline.most_slept_ms(reported_ms, restarted),
    )
    check_whole(*both)
    return both


@pytest.mark.parametrize("runs_in_sleep", [False, True])
@pytest.mark.parametrize(
    ("reported_ms", "expected"),
    [(1, (0, 2)), (19, (18, 20)), (1_000, (949, 1_051)), (2 * DAY_MS, (DAY_MS, 90_720_001))],
)
def test_after_a_restart_a_sleep_is_known_to_5_percent_and_a_tick(
    reported_ms, expected, runs_in_sleep
):
    timeline, clock, _ = new_timeline(runs_in_sleep=runs_in_sleep)
    clock.advance(7_000)
    timeline.now()
    assert slept_ms(timeline, reported_ms, restarted=True) == expected


@pytest.mark.parametrize("restarted", [False, True])
def test_a_sleep_of_unknown_length_earns_nothing_and_has_no_bound(restarted):
    timeline, *_ = new_timeline()
    assert (timeline.least_slept_ms(0, restarted), timeline.most_slept_ms(0, restarted)) == (
        0,
        None,
    )


@pytest.mark.parametrize(
    ("gaps_us", "counted_ms"),
    [
        ((), 0),
        ((1,), 1),
        ((2_000, 300_000, 5), 300),
        ((300_001, 2_000), 301),
        ((2_000, 70_000_000, 5), 70_000),
        ((5_000_999, 70_000_000, 66_000_000), 70_000),
        ((2_000_000_000,), 1_999_999),
    ],
)
def test_the_ticks_may_have_counted_as_much_of_a_sleep_as_their_longest_gap(gaps_us, counted_ms):
    stopped, running = new_timeline(), new_timeline(runs_in_sleep=True)
    for timeline, clock, _ in (stopped, running):
        for gap_us in gaps_us:
            clock.advance(gap_us)
            timeline.now()
    assert slept_ms(stopped[0], 1_000_000) == (max(0, 949_999 - counted_ms), 1_050_001)
    assert slept_ms(running[0], 1_000_000) == (0, 50_001)  # Only its error is uncounted.
    stopped[0].end_sleep()
    assert slept_ms(stopped[0], 1_000_000) == (949_999, 1_050_001)
