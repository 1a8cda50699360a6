"""LDC's disregard time: frames closer than this are one burst, and their gaps are on-time.

This is the burst rule, with the gaps added to the cost. A frame's exact place between its grant
and its release is unknown, so it is one of three kinds:

apart    Surely a burst of its own.
joined   Surely part of the last burst. It pays for its gap, and is not counted as a burst.
either   It pays for a whole gap, lengthens the last burst, and is counted as a burst too.

Before it is sent, a frame that may join must have room to be `either`, since it may be held up.
"""

from uwbgate.mitigations.burst import Burst
from uwbgate.units import LONG_AGO, NEVER, aged, const, steps_until

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from uwbgate.mitigations.cost import Cost


class Disregard(Burst):
    def __init__(self, limit_us: int, disregard_us: int, longer: "Callable[[int], int]") -> None:
        """`longer` stretches a duration by the clock's error."""
        super().__init__(limit_us, longer(disregard_us))
        self.disregard_us = disregard_us
        self._longer = longer
        # The last frame that was surely sent: its earliest start, and its airtime.
        self._sent_from_us, self._sent_us = LONG_AGO, 0

    def quote(self, cost: "Cost", span_us: int) -> None:
        """Add the gaps within an exchange. It must fit in one burst, by them or by its span."""
        cost.on_us += (cost.bursts - 1) * self.disregard_us
        # Stretched once for the frames to keep to it, and once to be sure of that in true time.
        reach_us = self._longer(self._longer(span_us))
        cost.growth_us = min(cost.on_us, reach_us) if span_us else cost.on_us
        cost.longest_us = max(cost.longest_us, cost.growth_us)

    def join(self, now_us: int, cost: "Cost") -> None:
        """Add the gap before the frames, if they may join the last burst."""
        if now_us <= self.end_us + self.gap_us:
            cost.joins = True
            cost.on_us += self.disregard_us
            if cost.growth_us:
                cost.growth_us += self.disregard_us

    def part(self, cost: "Cost") -> None:
        """Take that gap off again: they will wait until the last burst is surely over."""
        cost.joins = False
        cost.on_us -= self.disregard_us

    def price(self, now_us: int, cost: "Cost", sent: bool) -> None:
        """Add the gap before a frame that has been placed."""
        airtime_us = cost.on_us
        if cost.start_us <= self.end_us + self.gap_us:
            both_us = self._longer(cost.end_us - self._sent_from_us)
            gap_us = max(0, both_us - self._sent_us - airtime_us)
            cost.on_us += min(gap_us, self.disregard_us)
            if gap_us < self.disregard_us and cost.start_us > self.end_us:
                cost.bursts = 0
        # A frame that is released before its end may never be sent, and so bridges no gap.
        held_us = now_us - cost.start_us
        if sent and self._longer(held_us) >= airtime_us and 2 * held_us >= airtime_us:
            self._sent_from_us, self._sent_us = cost.start_us, airtime_us

    def wait_steps(self, now_us: int, cost: "Cost") -> int:
        steps = super().wait_steps(now_us, cost)
        if cost.joins or steps == NEVER:
            return steps
        return steps_until(now_us, self.end_us + self.gap_us + 1)

    def lose_track(self) -> None:
        """An unknown time has passed, so the next gap may be of any length."""
        self._sent_from_us = LONG_AGO

    def age(self, by_ms: int) -> None:
        super().age(by_ms)
        self._sent_from_us = aged(self._sent_from_us, by_ms)
