"""LDC's disregard time: frames closer than this are one burst, and their gaps are on-time.

A frame's exact place between its grant and its release is unknown, so it is one of three kinds:

apart    Surely a burst of its own.
joined   Surely part of the last burst. It pays for its gap, and is not counted as a burst.
either   It pays for a whole gap, lengthens the last burst, and is counted as a burst too.

Before it is sent, a frame that may join must have room to be `either`, since it may be held up.
"""

from uwbgate.units import LONG_AGO, STEP_US, aged, const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.mitigations.ldc import Ldc


class Disregard:
    """Stands in front of an `Ldc`, and takes over its burst rule."""

    def __init__(self, ldc: "Ldc", gap_us: int, slack_us: int) -> None:
        """The clock knows a gap to within `slack_us`."""
        self.reason = "burst"
        self._ldc = ldc
        self._gap_us = gap_us
        self._slack_us = slack_us
        self._earliest_end_us = LONG_AGO

    def charge(self, now_us: int, start_us: int, end_us: int, on_us: int) -> int:
        ldc, longest_gap_us = self._ldc, self._gap_us
        if not self._may_join(start_us):
            left_us = ldc.charge(now_us, start_us, end_us, on_us)
        elif on_us:
            gap_us = max(0, end_us - on_us - self._earliest_end_us) + self._slack_us
            joined = gap_us < longest_gap_us and start_us > ldc.end_us
            charged_us = on_us + min(gap_us, longest_gap_us)
            left_us = ldc.charge(now_us, ldc.end_us, end_us, charged_us)
            if joined and len(ldc.ends) == len(ldc.lengths) > 1:
                self._merge_newest()
        else:
            left_us = ldc.charge(now_us, ldc.end_us, now_us, 0)
        # A frame that is released before its end may never be sent, and so bridges no gap.
        if on_us and end_us - now_us <= min(self._slack_us, on_us // 2):
            self._earliest_end_us = start_us + on_us
        return left_us - longest_gap_us if self._may_join(now_us) else left_us

    def never(
        self, longest_us: int, total_us: int, frames: int, span_us: int, urgent: bool
    ) -> str | None:
        on_us = total_us + (frames - 1) * self._gap_us
        return self._ldc.never(self._burst_us(on_us, span_us), on_us, frames, span_us, urgent)

    def wait_steps(
        self, now_us: int, total_us: int, frames: int, span_us: int, urgent: bool
    ) -> int:
        ldc, gaps_us = self._ldc, (frames - 1) * self._gap_us
        steps = 0
        if self._may_join(now_us):
            # Now, if there is room to join the last burst. Else once that is surely over.
            fits = self._gap_us + self._burst_us(total_us + gaps_us, span_us) <= ldc.room_us
            if fits and not ldc.wait_steps(
                now_us, total_us, frames, span_us, urgent, gaps_us + self._gap_us
            ):
                return 0
            steps = (ldc.end_us + self._gap_us + self._slack_us - now_us) // STEP_US + 1
            self.reason = ldc.reason if fits else "burst"
        apart_steps = ldc.wait_steps(now_us, total_us, frames, span_us, urgent, gaps_us)
        if apart_steps > steps:
            steps, self.reason = apart_steps, ldc.reason
        return steps

    def assume_worst(self, now_us: int) -> None:
        self._ldc.assume_worst(now_us)

    def age(self, by_ms: int, in_doubt: bool = False) -> None:
        self._earliest_end_us = LONG_AGO if in_doubt else aged(self._earliest_end_us, by_ms)
        self._ldc.age(by_ms)

    def _may_join(self, start_us: int) -> bool:
        return start_us <= self._ldc.end_us + self._gap_us + self._slack_us

    def _burst_us(self, on_us: int, span_us: int) -> int:
        """The room that an exchange needs as one burst, with its last frame held up."""
        return min(on_us, span_us + self._gap_us + self._slack_us) if span_us else on_us

    def _merge_newest(self) -> None:
        ends, lengths = self._ldc.ends, self._ldc.lengths
        ends[-2] = ends[-1]
        lengths[-2], lengths[-1] = lengths[-2] + lengths[-1], 0
        ends.pop()
        lengths.pop()
