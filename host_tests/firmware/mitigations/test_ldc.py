"""LDC alone, with no gate and no clock. `../test_ldc.py` has it behind a gate."""

import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.firmware.metering import book, check_ready_at, cost_of
from uwbgate.mitigations.ldc import ldc_budgets
from uwbgate.units import NEVER, STEP_US

SECOND_US, HOUR_US = 1_000_000, 3_600_000_000
# A run of frames: the pause before it, how many, their airtime, and the gap after each.
runs = st.tuples(
    st.sampled_from([0, 1, 37_000, SECOND_US - 1, 70 * SECOND_US, HOUR_US]),
    st.integers(1, 30),
    st.integers(1, 5_000) | st.sampled_from([1, 2_500, 5_000]),
    st.sampled_from([0, 1, 20_000]),
)


def on_time_us(frames, from_us, to_us):
    return sum(max(0, min(end, to_us) - max(start, from_us)) for start, end in frames)


@given(st.sampled_from([0, 80_000]), st.lists(runs, min_size=4, max_size=10))
def test_a_sender_that_waits_as_it_is_told_keeps_all_four_rules(pace_depth_us, runs):
    # 200 ms an hour, so that a few runs use it up.
    budgets = ldc_budgets(5_000, 50_000, 200_000, 38_000, SECOND_US, pace_depth_us)
    assert all(budget.wait_steps(0, cost_of(1)) for budget in budgets[1:]), "it starts closed"

    frames, origin_us, now_us = [], 0, 0
    for pause_us, count, air_us, gap_us in runs:
        now_us += pause_us
        for _ in range(count):
            now_us += STEP_US * max(each.wait_steps(now_us, cost_of(air_us)) for each in budgets)
            by_ms, now_us = divmod(now_us, 1000)  # The origin moves, so that moments stay small.
            origin_us += by_ms * 1000
            for budget in budgets:
                budget.age(by_ms)
                assert budget.wait_steps(now_us, cost_of(air_us)) == 0
                book(budget, (now_us + air_us, air_us))
            frames.append((origin_us + now_us, origin_us + now_us + air_us))
            now_us += air_us + gap_us

    assert frames[0][0] >= SECOND_US
    for _, end_us in frames:
        in_second = [frame for frame in frames if end_us - SECOND_US < frame[1] <= end_us]
        assert on_time_us(frames, end_us - 5_001, end_us) <= 5_000
        assert on_time_us(frames, end_us - SECOND_US, end_us) < 50_000
        assert on_time_us(frames, end_us - HOUR_US, end_us) < 200_000
        assert 38_000 * len(in_second) + on_time_us(in_second, 0, end_us) <= SECOND_US


def by_name(**changes):
    """The law's own numbers, on a clock that may be 1 % fast."""
    numbers = {
        "burst_us": 5_000,
        "second_us": 50_000,
        "hour_us": 18_000_000,
        "mean_off_us": 38_000,
        "mean_off_window_us": SECOND_US,
        "pace_depth_us": 100_000,
        "longer": lambda duration: duration + duration // 100,
    }
    return {budget.name: budget for budget in ldc_budgets(**numbers | changes)}


@pytest.mark.parametrize(
    ("changes", "names"),
    [
        ({}, "burst second pace"),
        ({"pace_depth_us": 0}, "burst second hour"),
        ({"mean_off_window_us": 2 * SECOND_US}, "burst second mean_off pace"),
        ({"mean_off_window_us": 2 * SECOND_US, "mean_off_us": 0}, "burst second pace"),
        ({"mean_off_us": 0, "second_us": 0, "hour_us": 0}, "burst"),
        ({"mean_off_us": 0, "burst_us": 0, "hour_us": 0}, "second"),
        ({"mean_off_us": 0, "burst_us": 0, "second_us": 0}, "pace"),
    ],
)
def test_each_limit_that_is_given_has_its_budget(changes, names):
    assert list(by_name(**changes)) == names.split()


@pytest.mark.parametrize(
    ("changes", "name", "most_us", "urgent_us"),
    [
        ({}, "burst", 5_000, 5_000),
        ({"disregard_us": 100}, "burst", 5_000, 5_000),
        ({}, "second", 49_999, 49_999),
        ({"mean_off_window_us": 100_000}, "mean_off", 62_000, 62_000),
        ({}, "pace", 100_000, 100_000),
        ({"reserve_us": 7}, "pace", 100_000, 100_007),
        ({"pace_depth_us": 0}, "hour", 17_999_999, 17_999_999),
        ({"pace_depth_us": 0, "reserve_us": 7}, "hour", 17_999_992, 17_999_999),
    ],
)
def test_each_limit_to_the_microsecond(changes, name, most_us, urgent_us):
    budget = by_name(**changes)[name]
    for urgent, air_us in ((False, most_us), (True, urgent_us)):
        assert budget.wait_steps(0, cost_of(air_us, urgent=urgent)) < NEVER
        assert budget.wait_steps(0, cost_of(air_us + 1, urgent=urgent)) == NEVER


@pytest.mark.parametrize(
    ("changes", "name", "ready_us"),
    [
        ({}, "second", 1_010_000),
        ({"mean_off_window_us": 100_000}, "mean_off", 101_000),
        # 180 closed buckets of 20,206 ms, after the one that is open.
        ({"pace_depth_us": 0}, "hour", 181 * 20_206_000),
    ],
)
def test_it_stays_closed_for_a_window_stretched_by_the_clocks_error(changes, name, ready_us):
    budget = by_name(**changes)[name]
    check_ready_at(ready_us, lambda now_us: budget.wait_steps(now_us, cost_of(1)))


@pytest.mark.parametrize(("hour_us", "rate"), [(17_938_736, 629), (17_938_737, 630)])
def test_a_paced_hour_drips_all_that_stays_below_its_limit(hour_us, rate):
    # (hour_us - 1 - depth) in 3,637,012 ms, as whole 128ths of a microsecond a millisecond.
    assert by_name(hour_us=hour_us, pace_depth_us=37_817)["pace"].left_us(128_000) == rate


def test_a_disregard_time_is_stretched_too():
    burst = book(by_name(disregard_us=200)["burst"], (5_000, 5_000))
    check_ready_at(5_203, lambda now_us: burst.wait_steps(now_us, cost_of(1)))


@pytest.mark.parametrize(
    ("window_us", "most"), [(SECOND_US, 26), (100_000, 2), (300_000, 7), (4 * SECOND_US, 105)]
)
def test_the_mean_off_time_counts_every_burst_in_its_own_window(window_us, most):
    budgets = by_name(mean_off_window_us=window_us)
    window = budgets.get("mean_off", budgets["second"])
    window.assume_silence()
    book(window, *((10 * index, 1) for index in range(most - 1)))
    assert window.wait_steps(10 * most, cost_of(1)) == 0
    book(window, (10 * most, 1))
    assert window.wait_steps(10 * most, cost_of(1)) > 0
    assert window.reason == "mean_off"


@pytest.mark.parametrize(
    ("window_us", "entries"),
    [(SECOND_US, 29), (100_000, 50), (300_000, 40), (SECOND_US - 1, 58), (2 * SECOND_US, 55)],
)
def test_the_second_has_room_for_each_burst_that_the_mean_off_time_allows(window_us, entries):
    second = book(by_name(mean_off_window_us=window_us)["second"], *((n, 1) for n in range(99)))
    assert len(second.save(99)) == 16 + 8 * entries


def test_where_the_mean_off_time_has_its_own_window_the_second_asks_for_no_silence():
    second = by_name(mean_off_window_us=100_000)["second"]
    assert struct.unpack("<III", second.save(0)[:12]) == (1_010_000, 49_999, 0)


def test_without_a_mean_off_time_close_bursts_share_an_entry():
    second = book(by_name(mean_off_us=0)["second"], (1, 1), (3, 1), (40_000, 1))
    assert len(second.save(40_000)) == 16 + 8 * 2
