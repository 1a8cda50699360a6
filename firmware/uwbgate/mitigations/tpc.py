"""Transmit power control (TPC): the lowest level that keeps the link's margin.

Up is at once: by the shortfall on a poor margin, by 3 dB on a missed frame. Down is careful: after
four reports in a row with a dead band or more to spare, by the least that any of them had. So the
level rests on the worst of a fading link, and ignores any ripple within the dead band.

High power needs evidence. At boot, and after 60 s without feedback, the level is 12 dB below the
top, or lower. No text that we found sets a step or a speed; these are engineering choices.
"""

from uwbgate.units import LONG_AGO, aged

EVIDENCE_US = 60_000_000
_REST_TENTHS = 120
_MISS_TENTHS = 30
_REPORTS_TO_LOWER = 4


class Tpc:
    def __init__(self, margin_tenths: int, deadband_tenths: int, evidence_us: int) -> None:
        self._margin_tenths = margin_tenths
        self._deadband_tenths = deadband_tenths
        self._evidence_us = evidence_us
        self.set_range(0, 0)

    def set_range(self, lowest_tenths: int, top_tenths: int) -> None:
        """Start afresh, as on a new channel."""
        self.until_us = LONG_AGO  # The evidence lasts until then.
        self._lowest_tenths = lowest_tenths
        self._top_tenths = top_tenths
        self._level_tenths = self._rest_tenths = max(lowest_tenths, top_tenths - _REST_TENTHS)
        self._spare_reports = 0
        self._most_needed_tenths = 0  # Among those reports.

    def level_tenths(self, until_us: int) -> int:
        if until_us > self.until_us and self._level_tenths > self._rest_tenths:
            return self._rest_tenths
        return self._level_tenths

    def on_margin(self, now_us: int, sent_tenths: int, margin_tenths: int) -> None:
        level = self.level_tenths(now_us)
        needed = sent_tenths + self._margin_tenths - margin_tenths
        if needed > level - self._deadband_tenths:
            self._spare_reports = 0
            level = max(level, needed)
        else:
            if not self._spare_reports or needed > self._most_needed_tenths:
                self._most_needed_tenths = needed
            self._spare_reports += 1
            if self._spare_reports == _REPORTS_TO_LOWER:
                self._spare_reports = 0
                level = min(level, self._most_needed_tenths)
        self._settle(now_us, level)

    def on_miss(self, now_us: int) -> None:
        self._spare_reports = 0
        self._settle(now_us, self.level_tenths(now_us) + _MISS_TENTHS)

    def _settle(self, now_us: int, level_tenths: int) -> None:
        self._level_tenths = max(self._lowest_tenths, min(self._top_tenths, level_tenths))
        self.until_us = now_us + self._evidence_us

    def age(self, by_ms: int) -> None:
        self.until_us = aged(self.until_us, by_ms)
