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

    def quote(self, now_us: int, cost: "Cost", span_us: int) -> None:
        """Add the gaps that frames may come to have: between them, and before them."""
        if cost.bursts > 1:
            cost.on_us += (cost.bursts - 1) * self.disregard_us
            # An exchange must fit in one burst, by those gaps or by its span. That is stretched
            # once for the frames to keep to it, and once to be sure of it in true time.
            reach_us = self._longer(self._longer(max(span_us, cost.air_us)))
            cost.growth_us = min(cost.on_us, reach_us) if span_us else cost.on_us
            cost.longest_us = max(cost.longest_us, cost.growth_us)
        if now_us <= self.end_us + self.gap_us:
            cost.joins = True
            cost.on_us += self.disregard_us
            if cost.growth_us:
                cost.growth_us += self.disregard_us

    def part(self, cost: "Cost") -> bool:
        """Take off the gap before them, if any: they will wait until the last burst is over."""
        joined, cost.joins = cost.joins, False
        cost.on_us -= self.disregard_us if joined else 0
        return joined

    def gap_before(self, start_us: int, end_us: int, air_us: int) -> int:
        """The longest gap that may join a frame to the last burst."""
        if start_us > self.end_us + self.gap_us:
            return 0
        both_us = self._longer(end_us - self._sent_from_us)
        return max(0, min(both_us - self._sent_us - air_us, self.disregard_us))

    def surely_joins(self, start_us: int, gap_us: int) -> bool:
        return self.end_us < start_us <= self.end_us + self.gap_us and gap_us < self.disregard_us

    def on_sent(self, now_us: int, start_us: int, air_us: int) -> None:
        """A frame that is released before its end may never be sent, and so bridges no gap."""
        held_us = now_us - start_us
        if self._longer(held_us) >= air_us and 2 * held_us >= air_us:
            self._sent_from_us, self._sent_us = start_us, air_us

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
