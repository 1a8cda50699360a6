"""What `interfaces.Budget` promises, and the gate's short cut and its snapshot rest on."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.firmware.metering import book, cost_of, left_us
from uwbgate.mitigations.burst import Burst
from uwbgate.mitigations.disregard import Disregard
from uwbgate.mitigations.hour import Hour
from uwbgate.mitigations.pace import Pace
from uwbgate.mitigations.window import Window
from uwbgate.units import STEP_US

BUDGETS = {
    "burst": lambda: Burst(500),
    "disregard": lambda: Disregard(500, 100, int),
    "second": lambda: Window("second", 10_000, 10_010, 2_000, 1_000, 13),
    "share": lambda: Window("share", 32_000, 32_031, 1_000),
    "pace": lambda: Pace(7_000, 40, 1_500, 300),
    "hour": lambda: Hour(3_000, 39, 4, 300),
}
each_budget = pytest.mark.parametrize("name", BUDGETS)
pauses_us = st.integers(0, 300) | st.integers(0, 12_000) | st.integers(0, 60_000)
traffic = st.lists(st.tuples(pauses_us, st.integers(1, 500)), max_size=12)
silence = st.lists(pauses_us, min_size=2, max_size=6)


def after(name, frames):
    """A budget whose sender has waited as it was told, and the time at which it stopped."""
    budget, now_us = BUDGETS[name](), 0
    for pause_us, air_us in frames:
        now_us += pause_us
        now_us += STEP_US * budget.wait_steps(now_us, cost_of(air_us))
        assert budget.wait_steps(now_us, cost_of(air_us)) == 0
        now_us += air_us
        book(budget, (now_us, air_us))
    return budget, now_us


@each_budget
@given(traffic, silence)
def test_no_budget_shrinks_in_silence_and_what_is_left_fits(name, frames, pauses_us):
    budget, now_us = after(name, frames)
    sure_us = budget.left_us(now_us)
    for index, pause_us in enumerate(pauses_us):
        now_us += pause_us
        if index % 2:
            by_ms, now_us = divmod(now_us, 1000)
            budget.age(by_ms)
        assert budget.left_us(now_us) >= sure_us
        sure_us = budget.left_us(now_us)
        cost = cost_of(sure_us)
        if name == "disregard":  # The gate keeps room for a gap.
            cost = cost_of(sure_us - 100)
            budget.quote(now_us, cost, 0)
        assert cost.air_us <= 0 or budget.wait_steps(now_us, cost) == 0


@each_budget
@given(traffic, silence)
def test_a_budget_that_is_loaded_goes_on_as_the_saved_one_does(name, frames, pauses_us):
    saved, now_us = after(name, frames)
    now_us += -now_us % 1000  # The hour counts whole milliseconds.
    loaded = BUDGETS[name]()
    assert loaded.load(0, saved.save(now_us))
    if name in ("burst", "disregard"):
        saved.distrust(now_us)  # A burst is loaded as full.
    times_us = sorted(pauses_us)
    assert left_us(loaded, *times_us) == left_us(saved, *(now_us + each for each in times_us))
