"""Hands listening reports to the LBT and DAA watches of one band.

Nearly every report says the same: all of it was quiet, with no break. Such a report only moves
one shared stamp, and the watches catch up when something else happens.
"""

from uwbgate.units import LONG_AGO

TYPE_CHECKING = False
if TYPE_CHECKING:
    from uwbgate.law.tuning import Tuning
    from uwbgate.mitigations.daa import Daa, Table
    from uwbgate.mitigations.lbt import Lbt
    from uwbgate.mitigations.watch import Watch
    from uwbgate.timeline import Timeline


class Listener:
    def __init__(self, tuning: "Tuning", daa_table: "Table | None", timeline: "Timeline") -> None:
        band_khz, mask = (tuning.lo_khz, tuning.hi_khz), tuning.mask
        self._timeline = timeline
        self.lbt: Lbt | None = None
        self.daa: Daa | None = None
        self.watches: list[Watch] = []
        if "lbt" in mask.use:
            from uwbgate.mitigations import lbt

            self.lbt = lbt.Lbt(band_khz, timeline)
            self.watches += self.lbt.watches
        if "daa" in mask.use:
            from uwbgate.mitigations import daa

            def plain_tenths(lo_khz: int, hi_khz: int) -> int:
                return mask.limits(lo_khz, hi_khz, tuning.without + ("daa",))[0]

            self.daa = daa.Daa(daa_table or daa.TABLE, band_khz, timeline, plain_tenths)
            self.watches += self.daa.watches

        self._lo_khz = self._threshold_tenths = self._fresh_us = -LONG_AGO
        self._hi_khz = 0
        for watch in self.watches:
            self._lo_khz = min(self._lo_khz, max(watch.lo_khz, tuning.lo_khz))
            self._hi_khz = max(self._hi_khz, min(watch.hi_khz, tuning.hi_khz))
            self._threshold_tenths = min(self._threshold_tenths, watch.threshold_tenths)
            self._fresh_us = min(self._fresh_us, watch.fresh_us)
        self._heard_us = LONG_AGO  # Every watch has heard up to here.
        self._matures_us = LONG_AGO  # No watch turns CLEAR before this.
        self.fresh_until_us = LONG_AGO  # No watch turns DEAF before this.
        self.restart(timeline.now())

    def extend(self, lo_khz: int, hi_khz: int, level_tenths: int, span_us: int) -> bool:
        """Take a report if it is sane, and changes nothing but `fresh_until_us`."""
        try:
            # `|` takes only whole numbers, and its result is negative if any of them is.
            if level_tenths + 9999 | lo_khz | hi_khz | span_us < 0:
                return False
        except TypeError:
            return False
        if level_tenths >= self._threshold_tenths or lo_khz > self._lo_khz or hi_khz < self._hi_khz:
            return False
        now_us = self._timeline.now()
        if now_us - span_us > self._heard_us or now_us >= self._matures_us:
            return False
        self._heard_us = now_us
        self.fresh_until_us = now_us + self._fresh_us
        return True

    def hear(self, now_us: int, lo_khz: int, hi_khz: int, level_tenths: int, span_us: int) -> bool:
        """Take any report. True if it may have changed more than `fresh_until_us`."""
        self.catch_up()
        changed = now_us >= self._matures_us
        for watch in self.watches:
            changed |= watch.hear(now_us, lo_khz, hi_khz, level_tenths, span_us)
        self._sum_up()
        return changed

    def restart(self, now_us: int) -> None:
        for watch in self.watches:
            watch.restart(now_us)
        self._sum_up()

    def catch_up(self) -> None:
        """Call before reading the watches."""
        for watch in self.watches:
            if watch.heard_us < self._heard_us:
                watch.heard_us = self._heard_us

    def age(self, by_ms: int) -> None:
        self.catch_up()
        for watch in self.watches:
            watch.age(by_ms)
        self._sum_up()

    def _sum_up(self) -> None:
        heard_us = matures_us = fresh_until_us = -LONG_AGO
        for watch in self.watches:
            heard_us = min(heard_us, watch.heard_us)
            fresh_until_us = min(fresh_until_us, watch.heard_us + watch.fresh_us)
            clear_us = watch.quiet_since_us + watch.quiet_us
            if watch.heard_us < clear_us < matures_us:
                matures_us = clear_us
        self._heard_us, self._matures_us, self.fresh_until_us = heard_us, matures_us, fresh_until_us
