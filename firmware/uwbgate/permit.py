"""Composes the machines that wait for events, not for time: may a frame go, and at what level?

The answer is worked out when a report arrives, and kept until something lapses, so that a grant
only compares a few integers. A gate with none of these machines never loads this file.
"""

from uwbgate.units import FAR_AHEAD, LONG_AGO

TYPE_CHECKING = False
if TYPE_CHECKING:
    from uwbgate.listener import Listener
    from uwbgate.mitigations.height import Height
    from uwbgate.mitigations.tpc import Tpc
    from uwbgate.mitigations.trigger import Trigger
    from uwbgate.settings import Settings
    from uwbgate.timeline import Timeline
    from uwbgate.tuning import Tuning

_LONGEST_SPAN_US = 400_000_000  # Longer than any check, and shorter than LONG_AGO is old.
_FOREVER_MS = 2_000_000


class Band:
    """A band that the gate is ready to use, and what has been heard in it."""

    def __init__(self, tuning: "Tuning", settings: "Settings", timeline: "Timeline") -> None:
        self.channel = tuning.channel
        self.top_tenths = tuning.top_tenths
        self.ground_tenths = tuning.mask.limits(tuning.lo_khz, tuning.hi_khz, tuning.without)[0]
        self.listener: Listener | None = None
        if "lbt" in tuning.mask.use or "daa" in tuning.mask.use:
            from uwbgate import listener

            candidate = listener.Listener(tuning, settings, timeline)
            self.listener = candidate if candidate.watches else None


class Permit:
    def __init__(self, tunings: list["Tuning"], settings: "Settings", timeline: "Timeline") -> None:
        """`tunings` are the bands to listen for, and the first is the one in use."""
        mask = tunings[0].mask
        self._settings = settings
        self._timeline = timeline
        self._lowest_tenths = tunings[0].power_tenths[0]
        self.needs_contact = "contact" in mask.profile.IMPOSES
        self.lacks_contact = self.needs_contact
        self.trigger: Trigger | None = None
        self.height: Height | None = None
        self.tpc: Tpc | None = None
        if "trigger" in mask.use:
            from uwbgate.mitigations import trigger

            self.trigger = trigger.Trigger(timeline.shorter(settings.trigger_window_ms * 1000))
        if "height" in mask.profile.IMPOSES:
            from uwbgate.mitigations import height

            self.height = height.Height(timeline.shorter(settings.height_life_ms * 1000))
        if "tpc" in mask.use:
            from uwbgate.mitigations import tpc

            evidence_us = timeline.shorter(tpc.EVIDENCE_US)
            self.tpc = tpc.Tpc(
                settings.tpc_margin_tenths, settings.tpc_deadband_tenths, evidence_us
            )

        # An interrupt only ever counts `alarms` up; the main program counts `_alarms_heard`.
        self.alarms = self._alarms_heard = 0
        self.reason = "contact"  # Why the last answer was no.
        self.bands = [Band(tuning, settings, timeline) for tuning in tunings]
        self._listed = len(tunings)
        self._use(self.bands[0])

    def tune(self, tuning: "Tuning") -> None:
        """Change band. One that was not listed starts with nothing heard."""
        for band in self.bands:
            if band.channel == tuning.channel and band.channel is not None:
                break
        else:
            band = Band(tuning, self._settings, self._timeline)
            self.bands[self._listed :] = [band]
        self._use(band)

    def _use(self, band: Band) -> None:
        self.until_us = LONG_AGO  # The last answer was yes, and holds until then.
        self.band = band
        self.ceiling_tenths = self.psd_tenths = band.top_tenths
        if self.tpc:
            self.tpc.set_range(self._lowest_tenths, band.top_tenths)
            self.psd_tenths = self.tpc.level_tenths(0)

    def never(self, longest_us: int, span_us: int) -> str | None:
        if self.trigger and span_us > self.trigger.window_us:
            return "trigger"
        listener = self.band.listener
        if listener and listener.lbt:
            for watch in listener.lbt.watches:
                if longest_us > watch.fresh_us:
                    return "lbt"
        return None

    def allows(self, now_us: int, end_us: int) -> bool:
        """May the radio be on from now to `end_us`? Sets `psd_tenths` if so, else `reason`."""
        if end_us <= self.until_us and self.alarms == self._alarms_heard and not self.lacks_contact:
            listener = self.band.listener
            if not listener or end_us <= listener.fresh_until_us:
                return True
        return self.review(now_us, end_us)

    def review(self, now_us: int, end_us: int) -> bool:
        """The same answer, from the machines themselves."""
        self.until_us = LONG_AGO
        if self.lacks_contact:
            self.reason = "contact"
            return False
        if self.trigger and end_us > self.trigger.until_us:
            self.reason = "trigger"
            return False
        level = self._ceiling_tenths(self.band, now_us, end_us)
        if level < self._lowest_tenths:
            return False

        self.ceiling_tenths = level
        until_us = self.trigger.until_us if self.trigger else FAR_AHEAD
        if self.height and end_us <= self.height.until_us:
            until_us = min(until_us, self.height.until_us)
        if self.tpc:
            level = min(level, self.tpc.level_tenths(end_us))
            if end_us <= self.tpc.until_us:
                until_us = min(until_us, self.tpc.until_us)
        self.psd_tenths = level
        # A level that is low for want of a report must not outlast the next one.
        if not self.band.listener or end_us <= self.band.listener.fresh_until_us:
            self.until_us = until_us
        return True

    def hear(self, lo_khz: int, hi_khz: int, level_tenths: int, span_us: int) -> bool:
        """Take a listening report. True if the answer needs a review."""
        alarms = self.alarms  # Read before the clock, so that none is dated too early.
        now_us = self._timeline.now()
        # Until every watch has had this report, an exception must leave it counted as an alarm.
        alarms_heard, self._alarms_heard = self._alarms_heard, -1
        changed = alarms != alarms_heard
        if changed:
            self._restart_listening(now_us)
        if span_us > _LONGEST_SPAN_US:
            span_us = _LONGEST_SPAN_US
        for band in self.bands:
            if band.listener and band.listener.hear(now_us, lo_khz, hi_khz, level_tenths, span_us):
                changed = True
                self.until_us = LONG_AGO
        self._alarms_heard = alarms
        return changed

    def usable_channel(self, now_us: int) -> int | None:
        if self._ceiling_tenths(self.band, now_us, now_us) >= self._lowest_tenths:
            return self.band.channel
        for band in self.bands:
            if self._ceiling_tenths(band, now_us, now_us) >= self._lowest_tenths:
                return band.channel
        return None

    def age(self, by_ms: int, in_doubt: bool) -> None:
        """`in_doubt`: an unknown time has passed, so nothing reported is fresh any more."""
        self.until_us = LONG_AGO
        if in_doubt:
            by_ms = _FOREVER_MS
            self._alarms_heard = -1
        if self.trigger:
            self.trigger.age(by_ms)
        if self.height:
            self.height.age(by_ms)
        if self.tpc:
            self.tpc.age(by_ms)
        for band in self.bands:
            if band.listener:
                band.listener.age(by_ms)

    def settle_alarms(self, now_us: int) -> None:
        """Close the watches if an alarm is pending. It stays pending until `hear` dates it."""
        if self.alarms != self._alarms_heard:
            self._restart_listening(now_us)

    def _restart_listening(self, now_us: int) -> None:
        self.until_us = LONG_AGO
        for band in self.bands:
            if band.listener:
                band.listener.restart(now_us)

    def _ceiling_tenths(self, band: Band, now_us: int, end_us: int) -> int:
        """The highest legal level in a band until `end_us`. Sets `reason` to what keeps it down."""
        level = band.top_tenths
        if self.height:
            level = min(level, band.ground_tenths + self.height.gain_tenths(end_us))
            self.reason = "height"
        listener = band.listener
        if listener and level >= self._lowest_tenths:
            self.settle_alarms(now_us)
            listener.catch_up()
            if listener.lbt and not listener.lbt.is_clear(end_us):
                self.reason = "lbt"
                return self._lowest_tenths - 1
            if listener.daa:
                level = listener.daa.ceiling_tenths(end_us, level)
                self.reason = "daa"
        return level
