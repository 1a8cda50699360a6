"""Has one protected range been heard quiet for long enough? LBT and DAA both ask this.

    DEAF --clear report--> LISTENING --quiet for `quiet_us`--> CLEAR

A detection or a break in listening goes back to the start of LISTENING. No report for `fresh_us`
goes back to DEAF. Only reported time counts, and none from before the watch began.
"""

from uwbgate.units import LONG_AGO, aged

DEAF = 0
LISTENING = 1
CLEAR = 2


class Watch:
    def __init__(
        self,
        range_khz: tuple[int, int],
        band_khz: tuple[int, int],
        threshold_tenths: int,
        quiet_us: int,
        fresh_us: int,
    ) -> None:
        self.lo_khz, self.hi_khz = range_khz
        self._band_khz = band_khz
        self.threshold_tenths = threshold_tenths
        self.quiet_us = quiet_us
        self.fresh_us = fresh_us
        self.quiet_since_us = self.heard_us = LONG_AGO

    def restart(self, now_us: int) -> None:
        self.quiet_since_us = now_us
        self.heard_us = now_us

    def hear(self, now_us: int, lo_khz: int, hi_khz: int, level_tenths: int, span_us: int) -> bool:
        """Take a report. True if the quiet time started again."""
        if level_tenths >= self.threshold_tenths:
            if lo_khz < self.hi_khz and self.lo_khz < hi_khz:
                self.restart(now_us)
                return True
        elif self._covers(lo_khz, hi_khz):
            broken = now_us - span_us > self.heard_us
            if broken:
                self.quiet_since_us = now_us - span_us
            self.heard_us = now_us
            return broken
        return False

    def state(self, until_us: int) -> int:
        """The state that holds from now to `until_us`, if nothing more is heard."""
        if until_us > self.heard_us + self.fresh_us:
            return DEAF
        return CLEAR if self.heard_us - self.quiet_since_us >= self.quiet_us else LISTENING

    def age(self, by_ms: int) -> None:
        self.heard_us = aged(self.heard_us, by_ms)
        self.quiet_since_us = aged(self.quiet_since_us, by_ms)

    def _covers(self, lo_khz: int, hi_khz: int) -> bool:
        """Quiet counts only if it was heard over all of the range that lies in the band."""
        band_lo_khz, band_hi_khz = self._band_khz
        return (lo_khz <= self.lo_khz or lo_khz <= band_lo_khz) and (
            hi_khz >= self.hi_khz or hi_khz >= band_hi_khz
        )
