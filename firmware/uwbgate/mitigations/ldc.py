"""Low duty cycle (LDC): four rules, over windows that slide.

burst     No burst is longer than 5 ms. Frames that touch are one burst, and so are frames closer
          than the disregard time, gaps included. This file keeps that rule.
second    On-time in any second is below 50 ms.                         `second` keeps it.
mean_off  In any second, 38 ms x bursts + on-time is at most 1 s.       So does `second`.
hour      On-time in any hour is below 18 s.                            `hour` keeps it.

A frame lies somewhere between its grant and its release. Each rule assumes the place that is worst
for it: the budgets the latest, and the burst rule the earliest start and the latest end.
"""

from uwbgate.units import LONG_AGO, STEP_US, aged

TYPE_CHECKING = False
if TYPE_CHECKING:
    from uwbgate.interfaces import HourMeter
    from uwbgate.mitigations.window import Window
    from uwbgate.settings import Settings


class Ldc:
    def __init__(
        self,
        settings: "Settings",
        slack_us: int,
        second: "Window",
        mean: "Window | None",
        hour: "HourMeter",
    ) -> None:
        """`mean` keeps mean_off if that has a window of its own. A gap is known to `slack_us`."""
        self.second = second
        self.mean = mean
        self.hour = hour
        self.rule = "burst"
        self._burst_limit_us = settings.burst_us
        self._reserve_us = settings.reserve_us
        self._gap_us = settings.disregard_us
        self._slack_us = slack_us
        self._burst_us = 0  # The length so far of the latest burst.
        self._earliest_end_us = LONG_AGO
        self._joins_until_us = LONG_AGO  # A frame that starts by then may belong to that burst.

    def charge(self, now_us: int, start_us: int, end_us: int, airtime_us: int) -> int:
        """Book a frame granted at `start_us` and over by `end_us`. Return the allowance."""
        longest_gap_us = self._gap_us
        on_us = burst_us = airtime_us
        continues = False
        if start_us <= self._joins_until_us:
            # A radio sends one frame at a time, even if the last one was released early.
            end_us = max(end_us, self._joins_until_us - longest_gap_us - self._slack_us + on_us)
            gap_us = end_us - airtime_us - self._earliest_end_us + self._slack_us
            continues = gap_us < longest_gap_us
            on_us += gap_us if continues and gap_us > 0 else longest_gap_us
            burst_us = self._burst_us + on_us

        allowance_us = self.hour.charge(now_us, on_us) - self._reserve_us
        left_us = self.second.charge(now_us, end_us, on_us, continues)
        if self.mean:
            left_us = min(left_us, self.mean.charge(now_us, end_us, on_us, continues))
        self._burst_us = burst_us
        self._earliest_end_us = start_us + airtime_us
        self._joins_until_us = end_us + longest_gap_us + self._slack_us

        if left_us < allowance_us:
            allowance_us = left_us
        left_us = self._burst_limit_us - burst_us
        return (left_us if left_us < allowance_us else allowance_us) - longest_gap_us

    def allowance_us(self, now_us: int) -> int:
        """The longest ordinary frame that fits now, and so at any later time."""
        left_us = min(self.hour.charge(now_us, 0) - self._reserve_us, self.second.left_us(now_us))
        if self.mean:
            left_us = min(left_us, self.mean.left_us(now_us))
        if now_us > self._joins_until_us:
            return min(left_us, self._burst_limit_us)
        return min(left_us, self._burst_limit_us - self._burst_us) - self._gap_us

    def never(
        self, longest_us: int, total_us: int, frames: int, span_us: int, urgent: bool
    ) -> str | None:
        """The rule that these frames break however long they wait, if any."""
        on_us = total_us + (frames - 1) * self._gap_us
        burst_us = self._as_one_burst_us(on_us, span_us) if self._gap_us else longest_us
        if burst_us > self._burst_limit_us:
            return "burst"
        if on_us + (0 if urgent else self._reserve_us) > self.hour.most_us:
            return "hour"
        return self.second.never(on_us, frames) or (
            self.mean.never(on_us, frames) if self.mean else None
        )

    def wait_steps(
        self, now_us: int, total_us: int, frames: int, span_us: int, urgent: bool
    ) -> int:
        """How long until the frames fit, however they are spaced. Sets `rule` if they must wait."""
        gaps_us = (frames - 1) * self._gap_us
        if now_us > self._joins_until_us:
            return self._budget_wait_steps(now_us, total_us, gaps_us, frames, urgent)

        # They may go now if there is room to join the latest burst; else when it is surely over.
        burst_us = (
            self._burst_us + self._gap_us + self._as_one_burst_us(total_us + gaps_us, span_us)
        )
        steps = (self._joins_until_us - now_us) // STEP_US + 1
        self.rule = "burst"
        if burst_us <= self._burst_limit_us and not self._budget_wait_steps(
            now_us, total_us, gaps_us + self._gap_us, frames, urgent
        ):
            return 0
        return max(steps, self._budget_wait_steps(now_us, total_us, gaps_us, frames, urgent))

    def _as_one_burst_us(self, on_us: int, span_us: int) -> int:
        # The last frame may be held up for a whole disregard time and still join the others.
        return min(on_us, span_us + self._gap_us + self._slack_us) if span_us else on_us

    def _budget_wait_steps(
        self, now_us: int, total_us: int, gaps_us: int, frames: int, urgent: bool
    ) -> int:
        reserve_us = 0 if urgent else self._reserve_us
        steps = self.hour.wait_steps(now_us, total_us + gaps_us + reserve_us)
        if steps:
            self.rule = "hour"
        window_steps = self.second.wait_steps(now_us, total_us, gaps_us, frames)
        if window_steps > steps:
            steps, self.rule = window_steps, self.second.rule
        if self.mean:
            window_steps = self.mean.wait_steps(now_us, total_us, gaps_us, frames)
            if window_steps > steps:
                steps, self.rule = window_steps, self.mean.rule
        return steps

    def assume_full_burst(self, end_us: int) -> None:
        """For when the latest burst's length is not known."""
        self._burst_us = self._burst_limit_us
        self._joins_until_us = end_us + self._gap_us + self._slack_us

    def windows(self) -> list["Window"]:
        return [self.second, self.mean] if self.mean else [self.second]

    def age(self, by_ms: int) -> None:
        self._earliest_end_us = aged(self._earliest_end_us, by_ms)
        self._joins_until_us = aged(self._joins_until_us, by_ms)
        self.second.age(by_ms)
        if self.mean:
            self.mean.age(by_ms)
        self.hour.age(by_ms)
