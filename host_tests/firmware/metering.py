"""For testing one machine alone, to the microsecond."""

from uwbgate.mitigations.cost import Cost
from uwbgate.testing import VirtualClock
from uwbgate.units import STEP_US


def cost_of(air_us, frames=1, urgent=False, gaps_us=0):
    """Frames of one length, with `air_us` in all."""
    cost = Cost().ask(air_us, air_us // frames, frames, urgent)
    cost.on_us += gaps_us
    return cost


def book(budget, *frames):
    """Each frame is (end, airtime), and is booked as it ends."""
    for end_us, on_us in frames:
        budget.book(end_us, end_us - on_us, end_us, on_us, 1)
    return budget


def left_us(budget, *times_us):
    left = [budget.left_us(now_us) for now_us in times_us]
    check_whole(*left)
    return left


def check_ready_at(ready_us, wait_steps):
    """`wait_steps(now_us)` must count down to this very microsecond, rounding up."""
    early_us = (STEP_US + 1, STEP_US, 1, 0, -STEP_US - 1)
    waits = [wait_steps(ready_us - each_us) for each_us in early_us]
    assert waits == [2, 1, 1, 0, 0]
    check_whole(*waits)


def check_whole(*numbers):
    """A float would be allocated on a board, and rounded."""
    assert {type(number) for number in numbers} == {int}


class CountingClock(VirtualClock):
    """Shows which way a call went: the long one asks for the time more often."""

    readings = 0

    def ticks_ms(self):
        self.readings += 1
        return super().ticks_ms()

    def count(self, action):
        """What `action` returns, and how often it asked for the time."""
        self.readings = 0
        return action(), self.readings
