"""What has been heard in each protected range, read both generously and strictly.

A grant is a fault only if the generous reading forbids it, and a refusal only if the strict one
allows the frame. Between the two a port may do as it likes.
"""

from typing import NamedTuple

from uwbgate.law.settings import Settings
from uwbgate.mitigations import daa, lbt
from uwbgate_tools.conform.dialogue import Boot, Sense
from uwbgate_tools.conform.law import overlap

SHUT_DOWN_US = 10_000
# What a cautious port may ask beyond the law before it calls a range clear.
_SURE_QUIET_TIMES = 2
_SURE_BELOW_TENTHS = 60
_SURE_LBT_STEP_US = 8_000


class Protected(NamedTuple):
    """One threshold of one range."""

    technique: str
    range_khz: tuple[int, int]
    threshold_tenths: int
    quiet_us: int
    life_us: int  # How long a report is good for.
    earns_tenths: int = 0  # The level that a DAA check earns.


def protected_ranges(technique: str, settings: Settings) -> list[Protected]:
    if technique == "lbt":
        return [
            Protected("lbt", (lo_khz, hi_khz), threshold, quiet_us, SHUT_DOWN_US)
            for lo_khz, hi_khz, threshold, quiet_us in lbt.RANGES
        ]
    return [
        Protected("daa", (lo_khz, hi_khz), threshold, check_ms * 1000, lapse_ms * 1000, level)
        for lo_khz, hi_khz, check_ms, lapse_ms, steps in settings.daa_table or daa.TABLE
        for threshold, level in steps
    ]


class Heard:
    """The generous reading, for one threshold of one range."""

    def __init__(self, protected: Protected, part_khz: tuple[int, int], booted_us: int) -> None:
        self.protected = protected
        self.part_khz = part_khz  # Where the band overlaps the range.
        self.last_us = booted_us
        self._since_us = self._floor_us = booted_us  # No span counts from before the floor.

    @property
    def quiet_us(self) -> int:
        return self.last_us - self._since_us

    def hear(self, at_us: int, report: Sense) -> bool:
        """True for a detection."""
        if report.level_tenths >= self.protected.threshold_tenths:
            if not overlap(report.range_khz, self.protected.range_khz):
                return False
            self.last_us = self._since_us = self._floor_us = at_us
            return True
        if overlap(report.range_khz, self.part_khz) == self.part_khz:
            from_us = max(at_us - report.span_us, self._floor_us)
            self._since_us = from_us if from_us > self.last_us else min(from_us, self._since_us)
            self.last_us = at_us
        return False


class Listening:
    def __init__(self, boot: Boot, booted_us: int, settings: Settings) -> None:
        self._boot = boot
        self.ranges: list[Heard] = []
        # The strict reading wants reports this often, for this long, below this level.
        self.sure_step_us, self.sure_quiet_us, self.sure_below_tenths = 1 << 60, 0, 1 << 60
        for technique in ("lbt", "daa"):
            table = protected_ranges(technique, settings) if technique in boot.use else []
            for protected in table:
                if part_khz := overlap(protected.range_khz, boot.band_khz):
                    self.ranges.append(Heard(protected, part_khz, booted_us))
                    self._be_as_strict_as(table)
        self.last_us = self._sure_since_us = booted_us
        self.has_slept = False  # Since the last report. A port may then start again at the next.

    def _be_as_strict_as(self, table: list[Protected]) -> None:
        for protected in table:
            step_us = _SURE_LBT_STEP_US if protected.technique == "lbt" else protected.life_us // 2
            self.sure_step_us = min(self.sure_step_us, step_us)
            self.sure_quiet_us = max(self.sure_quiet_us, _SURE_QUIET_TIMES * protected.quiet_us)
            self.sure_below_tenths = min(
                self.sure_below_tenths, protected.threshold_tenths - _SURE_BELOW_TENTHS
            )

    def hear(self, at_us: int, report: Sense) -> list[Protected]:
        """Take a report, and return what it is a detection for."""
        step_us = at_us - self.last_us
        # On a clock that drifts, a span that only just reaches back may seem not to.
        needed_us = step_us + (step_us // 1000 + 2 if self._boot.ppm else 0)
        if (
            self.has_slept
            or step_us > self.sure_step_us
            or report.span_us < needed_us
            or report.level_tenths >= self.sure_below_tenths
            or overlap(report.range_khz, self._boot.band_khz) != self._boot.band_khz
        ):
            self._sure_since_us = at_us
        self.last_us, self.has_slept = at_us, False
        return [heard.protected for heard in self.ranges if heard.hear(at_us, report)]

    def is_surely_clear(self, technique: str, until_us: int) -> bool:
        if not any(heard.protected.technique == technique for heard in self.ranges):
            return True
        return (
            not self.has_slept
            and self.last_us - self._sure_since_us >= self.sure_quiet_us
            and until_us <= self.last_us + self.sure_step_us // 3
        )
