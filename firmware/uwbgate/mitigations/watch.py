"""Has one protected range been heard quiet for long enough? LBT and DAA both ask this.

    LISTENING --quiet and unbroken for `quiet_us`--> CLEAR

A power-up, a detection, a break in listening, a sleep and a new band each restart LISTENING. Only
reported time counts. In either state the watch is DEAF once `life_us` have passed with no report.
"""

from uwbgate.units import FAR_AHEAD, LONG_AGO, aged

LISTENING, CLEAR, DEAF = "listening", "clear", "deaf"
LONGEST_PAUSE_US = 100_000  # A report with no span follows on from one at most this long before.


class Watch:
    def __init__(
        self,
        now_us: int,
        range_khz: tuple[int, int],
        band_khz: tuple[int, int],
        threshold_tenths: int,
        quiet_us: int,
        life_us: int,
    ) -> None:
        self.range_khz = range_khz
        # Quiet counts only if it was heard over all of the range that lies in the band.
        self.lo_khz = max(range_khz[0], band_khz[0])
        self.hi_khz = min(range_khz[1], band_khz[1])
        self.threshold_tenths = threshold_tenths
        self.quiet_us = quiet_us
        self.life_us = life_us
        self.quiet_since_us = self.heard_us = now_us
        self._deaf_until_us = LONG_AGO
        self.hole_lo_khz = self.hole_hi_khz = 0  # What the latest report on it left out, if any.
        self.restart(now_us, "power-up")

    def restart(self, now_us: int, cause: str) -> None:
        self.state = LISTENING
        self.restarted_by = cause
        self.has_report = False  # Whether one has covered the range since.
        # For `explain`, if a report is the cause: its level, or its span and what that left out.
        self.detected_tenths: int | None = None
        self.short_span_us: int | None = None
        self.missed_us = 0
        self.quiet_since_us = self.heard_us = max(self.heard_us, now_us)

    def detects(self, lo_khz: int, hi_khz: int, level_tenths: int) -> bool:
        touches = lo_khz < self.range_khz[1] and self.range_khz[0] < hi_khz
        return touches and level_tenths >= self.threshold_tenths

    def hear(
        self, now_us: int, lo_khz: int, hi_khz: int, level_tenths: int, span_us: int | None
    ) -> None:
        covers = lo_khz <= self.lo_khz and self.hi_khz <= hi_khz
        if self.detects(lo_khz, hi_khz, level_tenths):
            self.restart(now_us, "detection")
            self.has_report, self.detected_tenths = covers, level_tenths
        elif covers:
            self._hear_quiet(now_us, span_us)
        elif self.lo_khz < lo_khz < self.hi_khz:
            self.hole_lo_khz, self.hole_hi_khz = self.lo_khz, lo_khz
        elif self.lo_khz < hi_khz < self.hi_khz:
            self.hole_lo_khz, self.hole_hi_khz = hi_khz, self.hi_khz

    def discount(self, now_us: int, deaf_us: int) -> None:
        """So much of the listening up to now does not count, though it is no break."""
        self._deaf_until_us = now_us
        if self.state == LISTENING:
            self.quiet_since_us = min(self.quiet_since_us + deaf_us, FAR_AHEAD)

    def age(self, by_ms: int) -> None:
        self.heard_us = aged(self.heard_us, by_ms)
        self.quiet_since_us = aged(self.quiet_since_us, by_ms)
        self._deaf_until_us = aged(self._deaf_until_us, by_ms)

    def _hear_quiet(self, now_us: int, span_us: int | None) -> None:
        pause_us = now_us - self.heard_us
        if span_us is not None:
            missed_us = pause_us - span_us
        else:
            missed_us = 0 if self.has_report and pause_us <= LONGEST_PAUSE_US else pause_us
        if missed_us > 0:
            began_us = max(self.heard_us + missed_us, self._deaf_until_us)
            if self.has_report:
                self.restart(began_us, "break")
                self.short_span_us, self.missed_us = span_us, missed_us
            else:  # There was no listening yet to break, so the cause stays.
                self.quiet_since_us = began_us
        self.has_report = True
        self.hole_lo_khz = self.hole_hi_khz = 0
        self.heard_us = max(self.heard_us, now_us)
        if self.heard_us - self.quiet_since_us >= self.quiet_us:
            self.state = CLEAR
