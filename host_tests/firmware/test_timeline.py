"""Wrapping ticks become plain microseconds, and never more of them than have passed."""

import pytest

from host_tests.firmware.metering import check_whole
from uwbgate.testing import VirtualClock
from uwbgate.timeline import Timeline

WRAP = 1 << 30
LIFE_US = 65_536_000


def new_timeline(ticks=0, ppm=100):
    """With its clock, and a list of each move of the origin: (by_ms, in_doubt)."""
    clock, moves = VirtualClock(ticks), []
    return Timeline(clock, ppm, lambda *move: moves.append(move)), clock, moves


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


def test_nor_when_only_the_milliseconds_wrap():
    timeline, clock, moves = new_timeline()
    clock.advance(5_300)
    assert timeline.now() == 5_300
    clock.ticks_ms = timeline.ticks_ms = lambda: 65_536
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
    clock.ticks_us = timeline.ticks_us = lambda: jump_us
    assert timeline.now() == jump_us % 1000


@pytest.mark.parametrize(("gap_us", "move"), [(2_500, (0, True)), (600_000_000, (599_999, True))])
def test_a_move_that_an_exception_cut_short_puts_all_in_doubt(gap_us, move):
    clock, moves = VirtualClock(), []

    def fail_once(*move):
        moves.append(move)
        if len(moves) == 1:
            raise MemoryError

    timeline = Timeline(clock, 100, fail_once)
    clock.advance(LIFE_US)
    with pytest.raises(MemoryError):
        timeline.now()
    clock.advance(gap_us)
    assert (timeline.now(), moves[1:]) == (0, [move])


def test_a_step_back_during_a_move_takes_no_time_away():
    clock = VirtualClock()
    timeline = Timeline(clock, 100, lambda *_: clock.advance(-100))
    clock.advance(LIFE_US + 300)
    assert timeline.now() == 300


def test_the_time_that_ageing_takes_is_counted():
    clock = VirtualClock()
    timeline = Timeline(clock, 100, lambda *move: clock.advance(2_000))
    clock.advance(LIFE_US + 300)
    assert (timeline.now(), timeline.now()) == (2_300, 2_300)
