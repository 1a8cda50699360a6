"""Low duty cycle (LDC): four rules, over windows that slide.

burst     No burst is longer than 5 ms. Frames that touch are one burst.
second    On-time in any second is below 50 ms. A burst on the edge counts by the part inside.
mean_off  In any second, 38 ms x bursts + on-time is at most 1 s. A burst counts whole until all
          of it has left the second.
hour      On-time in any hour is below 18 s. A `Pace` or a `Ledger` keeps this one.

The second is kept exactly, as the end and length of each burst in it: mean_off allows only 26.
A frame lies somewhere between its grant and its release. Each rule assumes the place that is worst
for it: the budgets the latest, and the burst rule the earliest start and the latest end.
"""

from collections import deque

from uwbgate.units import LONG_AGO, STEP_US, aged, const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.interfaces import HourMeter, Queue

_len = len  # Found four times as fast as the builtin.


class Ldc:
    def __init__(
        self,
        burst_us: int,
        second_us: int,
        mean_off_us: int,
        window_us: int,
        span_us: int,
        size: int,
        hour: "HourMeter",
        reserve_us: int,
    ) -> None:
        """`span_us` is `window_us` by a clock that may be fast. `size` bursts fit in it at most."""
        self.burst_us = burst_us
        self.second_us = second_us
        self.mean_off_us = mean_off_us
        self.window_us = window_us
        self.span_us = span_us
        self.hour = hour
        self.reserve_us = reserve_us
        self.reason = "burst"  # What the last wait was for.
        # The bursts in the window, oldest first, and their sum.
        self.ends: Queue = deque((), size)  # type: ignore[assignment]
        self.lengths: Queue = deque((), size)  # type: ignore[assignment]
        self.on_us = 0
        # The latest burst: its end, and how much longer it may grow.
        self.end_us = LONG_AGO
        self.room_us = 0

    def charge(self, now_us: int, start_us: int, end_us: int, on_us: int) -> int:
        """Book a frame granted at `start_us` and over by `end_us`; with `on_us` 0, book nothing.

        Return the longest ordinary frame that fits now, and so at any later time.
        """
        if start_us > self.end_us:
            room_us = self.burst_us - on_us
        else:
            room_us = self.room_us - on_us
            if end_us < self.end_us + on_us:
                end_us = self.end_us + on_us  # A radio sends one frame at a time.
        # In this order, an exception at any point leaves too much on the books, never too little.
        ends = self.ends
        if on_us:
            self.on_us += on_us
            self.lengths.append(on_us)
            ends.append(end_us)
            self.room_us = room_us
            self.end_us = end_us
        start_us = now_us - self.span_us  # From here on, that of the window.
        while ends and ends[0] <= start_us:
            ends.popleft()
            self.on_us -= self.lengths.popleft()

        # The least of what the four rules leave. `min` is slow on MicroPython.
        on_us = self.hour.charge(now_us, on_us) - self.reserve_us
        if on_us < room_us:
            room_us = on_us
        on_us = self.window_us - (_len(ends) + 1) * self.mean_off_us
        on_us = (on_us if on_us < self.second_us else self.second_us) - self.on_us
        return on_us if on_us < room_us else room_us

    def never(
        self, longest_us: int, total_us: int, frames: int, span_us: int, urgent: bool
    ) -> str | None:
        """The rule that these frames break however long they wait, if any."""
        if longest_us > self.burst_us:
            return "burst"
        if total_us > self.second_us:
            return "second"
        if total_us + frames * self.mean_off_us > self.window_us:
            return "mean_off"
        return "hour" if total_us + (0 if urgent else self.reserve_us) > self.hour.most_us else None

    def wait_steps(
        self, now_us: int, total_us: int, frames: int, span_us: int, urgent: bool, gaps_us: int = 0
    ) -> int:
        """How long until the frames fit, with `gaps_us` of silence charged as on-time too."""
        if len(self.ends) != len(self.lengths) or sum(self.lengths) != self.on_us:
            self.assume_worst(now_us)  # An exception cut a charge short.
        self.charge(now_us, now_us, now_us, 0)
        count = len(self.ends)
        ready_us = now_us
        if now_us <= self.end_us and total_us > self.room_us:
            ready_us, self.reason = self.end_us + 1, "burst"

        # Let the oldest bursts leave, until neither rule of the second is exceeded.
        on_us = total_us + gaps_us
        over_second_us = self.on_us + on_us - self.second_us
        over_mean_us = self.on_us + on_us + (count + frames) * self.mean_off_us - self.window_us
        for index in range(count):
            length_us, gone_us = self.lengths[index], self.ends[index] + self.span_us
            if over_mean_us > 0:
                reason = "mean_off"
            elif over_second_us > 0:
                # Part of it may stay. The fullest window ends as the new frame does.
                reason = "second"
                gone_us -= max(0, length_us - over_second_us) + total_us
            else:
                break
            if gone_us > ready_us:
                ready_us, self.reason = gone_us, "boot" if length_us >= self.span_us else reason
            over_second_us -= length_us
            over_mean_us -= length_us + self.mean_off_us

        steps = (ready_us - now_us + STEP_US - 1) // STEP_US
        hour_steps = self.hour.wait_steps(now_us, on_us + (0 if urgent else self.reserve_us))
        if hour_steps > steps:
            steps, self.reason = hour_steps, "hour"
        return steps

    def assume_worst(self, now_us: int) -> None:
        """The last second is unknown, so take it that the radio was on for all of it."""
        self.on_us += self.span_us
        self.lengths.append(self.span_us)
        self.ends.append(max(now_us, self.end_us))
        while len(self.ends) > 1:
            self.ends.popleft()
        while len(self.lengths) > 1:
            self.lengths.popleft()
        self.on_us = self.span_us

    def age(self, by_ms: int, in_doubt: bool = False) -> None:
        """The origin has moved. `in_doubt`: more time may have passed, which a budget can bear."""
        self.end_us = aged(self.end_us, by_ms)
        for index in range(len(self.ends)):
            self.ends[index] = aged(self.ends[index], by_ms)
        self.hour.age(by_ms)
