"""For testing one machine alone, to the microsecond."""

from collections import deque

from uwbgate.testing import VirtualClock
from uwbgate.units import STEP_US


def check_ready_at(ready_us, wait_steps):
    """`wait_steps(now_us)` must count down to this very microsecond, rounding up."""
    early_us = (STEP_US + 1, STEP_US, 1, 0, -STEP_US - 1)
    waits = [wait_steps(ready_us - each_us) for each_us in early_us]
    assert waits == [2, 1, 1, 0, 0]
    check_whole(*waits)


def check_whole(*numbers):
    """A float would be allocated on a board, and rounded."""
    assert {type(number) for number in numbers} == {int}


class FullQueue(deque):
    """Stands for an exception, such as Ctrl-C, in the middle of booking a frame."""

    def append(self, value):
        raise MemoryError


class StubHour:
    """An hour that never refills, and asks for a set wait when a frame does not fit."""

    def __init__(self, most_us=1_000_000, steps=7):
        self.most_us = self.left_us = most_us
        self.steps = steps
        self.now_us = self.aged_ms = 0

    def charge(self, now_us, on_us):
        self.now_us = now_us
        self.left_us -= on_us
        return self.left_us

    def wait_steps(self, now_us, on_us):
        return self.steps if on_us > self.charge(now_us, 0) else 0

    def age(self, by_ms):
        self.aged_ms += by_ms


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
