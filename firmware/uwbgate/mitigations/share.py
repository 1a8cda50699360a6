"""A per-second share: at most so much on-time in any second, in frames of any size and number.

Note 4 sets 10 % for some ranges of material sensors. The 2024 profiles set 5 % or 1 %.

Nothing bounds the number of frames, so those that end within a 32nd of a second share an entry.
It stands for one solid burst at the latest of their ends, which can only cost airtime.
"""

from collections import deque

from uwbgate.units import LONG_AGO, STEP_US, aged, const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.interfaces import Queue

_GRAINS = const(32)


class Share:
    def __init__(self, second_us: int, span_us: int) -> None:
        """`span_us` is a second by a clock that may be fast."""
        self.second_us = second_us
        self.span_us = span_us
        self.reason = "second"
        # The entries in the window, oldest first, and their sum.
        self.ends: Queue = deque((), _GRAINS + 4)  # type: ignore[assignment]
        self.lengths: Queue = deque((), _GRAINS + 4)  # type: ignore[assignment]
        self.on_us = 0
        self._shared_until_us = LONG_AGO

    def charge(self, now_us: int, start_us: int, end_us: int, on_us: int) -> int:
        """Book a frame that is over by `end_us`, or with `on_us` 0 nothing. Return what is left."""
        # In this order, an exception at any point leaves too much on the books, never too little.
        ends = self.ends
        while ends and ends[0] <= now_us - self.span_us:
            ends.popleft()
            self.on_us -= self.lengths.popleft()
        if on_us:
            self.on_us += on_us
            if ends and (end_us < self._shared_until_us or len(ends) > _GRAINS + 1):
                if ends[-1] < end_us:
                    ends[-1] = end_us
                self.lengths[-1] += on_us
            else:
                self.lengths.append(on_us)
                ends.append(end_us)
                self._shared_until_us = end_us + self.span_us // _GRAINS
        return self.second_us - self.on_us

    def never(
        self, longest_us: int, total_us: int, frames: int, span_us: int, urgent: bool
    ) -> str | None:
        return "second" if total_us > self.second_us else None

    def wait_steps(
        self, now_us: int, total_us: int, frames: int, span_us: int, urgent: bool
    ) -> int:
        if len(self.ends) != len(self.lengths) or sum(self.lengths) != self.on_us:
            self.assume_worst(now_us)  # An exception cut a charge short.
        over_us = total_us - self.charge(now_us, now_us, now_us, 0)
        ready_us = now_us
        for index in range(len(self.ends)):
            if over_us <= 0:
                break
            # Part of it may stay. The fullest window ends as the new frame does.
            length_us = self.lengths[index]
            gone_us = self.ends[index] + self.span_us - max(0, length_us - over_us) - total_us
            if gone_us > ready_us:
                ready_us, self.reason = gone_us, "boot" if length_us >= self.span_us else "second"
            over_us -= length_us
        return (ready_us - now_us + STEP_US - 1) // STEP_US

    def assume_worst(self, now_us: int) -> None:
        """The last second is unknown, so take it that the radio was on for all of it."""
        self._shared_until_us = LONG_AGO
        self.on_us += self.span_us
        self.lengths.append(self.span_us)
        self.ends.append(max(now_us, self.ends[-1]) if self.ends else now_us)
        while len(self.ends) > 1:
            self.ends.popleft()
        while len(self.lengths) > 1:
            self.lengths.popleft()
        self.on_us = self.span_us

    def age(self, by_ms: int, in_doubt: bool = False) -> None:
        self._shared_until_us = aged(self._shared_until_us, by_ms)
        for index in range(len(self.ends)):
            self.ends[index] = aged(self.ends[index], by_ms)
