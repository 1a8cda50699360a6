"""Composes the machines that wait for events, not for time: may a frame go, and at what level?

The answer is worked out when a report arrives, and kept until something lapses, so that a grant
only compares a few integers. A gate with none of these machines never loads this file.
"""

from uwbgate.units import LONG_AGO

TYPE_CHECKING = False
if TYPE_CHECKING:
    from uwbgate.law.settings import Settings
    from uwbgate.law.tuning import Tuning
    from uwbgate.listener import Listener
    from uwbgate.mitigations.height import Height
    from uwbgate.mitigations.tpc import Tpc
    from uwbgate.mitigations.trigger import Trigger
    from uwbgate.timeline import Timeline

_FOREVER_MS = 2_000_000


class Band:
    """A band that the gate is ready to use, and what has been heard in it."""

    def __init__(self, tuning: "Tuning", permit: "Permit") -> None:
        self.channel = tuning.channel
        self.top_tenths = tuning.top_tenths
        self.ground_tenths = tuning.mask.limits(tuning.lo_khz, tuning.hi_khz, tuning.without)[0]
        self.listener: Listener | None = None
        if "lbt" in tuning.mask.use or "daa" in tuning.mask.use:
            from uwbgate import listener

            candidate = listener.Listener(tuning, permit.daa_table, permit._timeline)
            self.listener = candidate if candidate.watches else None

        # A frame may not outlast a report that it cannot do without: (longest frame, reason).
        lowest_tenths, limits = tuning.power_tenths[0], [(-LONG_AGO, "")]
        if permit.height is not None and self.ground_tenths < lowest_tenths:
            limits.append((permit.height.life_us, "height"))
        if self.listener is not None and self.listener.lbt is not None:
            limits += [(watch.fresh_us, "lbt") for watch in self.listener.lbt.watches]
        if self.listener is not None and self.listener.daa is not None:
            limits += [(watch.fresh_us, "daa") for watch in self.listener.daa.needed(lowest_tenths)]
        self.longest_us, self.longest_reason = min(limits)


class Permit:
    def __init__(self, tunings: list["Tuning"], settings: "Settings", timeline: "Timeline") -> None:
        """`tunings` are the bands to listen for, and the first is the one in use."""
        mask = tunings[0].mask
        self.daa_table = settings.daa_table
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

        # An interrupt only ever counts `alarms` up; the main program counts `alarms_heard`.
        self.alarms = self.alarms_heard = 0
        self.interrupted = False  # An interrupt may have overtaken the last answer.
        self.reason = "contact"  # Why the last answer was no.
        self.bands = [Band(tuning, self) for tuning in tunings]
        self._listed = len(tunings)
        self._use(self.bands[0])

    def tune(self, tuning: "Tuning") -> None:
        """Change band. One that was not listed starts with nothing heard."""
        for band in self.bands:
            if band.channel == tuning.channel and band.channel is not None:
                break
        else:
            band = Band(tuning, self)
            self.bands[self._listed :] = [band]
        self._use(band)

    def _use(self, band: Band) -> None:
        self.until_us = LONG_AGO  # The last answer was yes, and holds until then.
        self.band = band
        listeners = [band.listener for band in self.bands if band.listener is not None]
        self.only_listener = listeners[0] if len(listeners) == 1 else None
        self.ceiling_tenths = self._lowest_tenths
        if self.tpc is not None:
            self.tpc.set_range(self._lowest_tenths, band.top_tenths)
        # Until the first grant, show the level that holds as things stand.
        now_us = self._timeline.now()
        self.settle_alarms(now_us)
        level = self._ceiling_tenths(band, now_us)
        if self.tpc is not None:
            level = min(level, self.tpc.level_tenths(now_us))
        self.psd_tenths = max(level, self._lowest_tenths)

    def never(self, longest_us: int, span_us: int) -> str | None:
        if self.trigger is not None and span_us > self.trigger.window_us:
            return "trigger"
        return self.band.longest_reason if longest_us > self.band.longest_us else None

    def lasts(self, span_us: int) -> bool:
        """Will the trigger's window, if there is one, stay open that long?"""
        return self.trigger is None or self._timeline.now() + span_us <= self.trigger.until_us

    def review(self, now_us: int, end_us: int) -> bool:
        """May the radio be on from now to `end_us`? Sets `psd_tenths` if so, else `reason`."""
        self.until_us = LONG_AGO
        self.interrupted = False
        self.settle_alarms(now_us)
        if self.lacks_contact:
            self.reason = "contact"
            return False
        if self.trigger is not None and end_us > self.trigger.until_us:
            self.reason = "trigger"
            return False
        level = self._ceiling_tenths(self.band, end_us)
        if level < self._lowest_tenths:
            return False

        self.ceiling_tenths = level
        until_us = self.trigger.until_us if self.trigger is not None else -LONG_AGO
        if self.height is not None and end_us <= self.height.until_us:
            until_us = min(until_us, self.height.until_us)
        if self.tpc is not None:
            level = min(level, self.tpc.level_tenths(end_us))
            if end_us <= self.tpc.until_us:
                until_us = min(until_us, self.tpc.until_us)
        self.psd_tenths = level
        # A level that is low for want of a report must not outlast the next one.
        if self.band.listener is None or end_us <= self.band.listener.fresh_until_us:
            self.until_us = until_us
        return True

    def usable_channel(self) -> int | None:
        now_us = self._timeline.now()
        self.settle_alarms(now_us)
        if self._ceiling_tenths(self.band, now_us) >= self._lowest_tenths:
            return self.band.channel
        for band in self.bands:
            if self._ceiling_tenths(band, now_us) >= self._lowest_tenths:
                return band.channel
        return None

    def age(self, by_ms: int, in_doubt: bool) -> None:
        """`in_doubt`: an unknown time has passed, so nothing reported is fresh any more."""
        self.until_us = LONG_AGO
        if in_doubt:
            by_ms = _FOREVER_MS
            self.alarms_heard, self.interrupted = -1, True
        if self.trigger is not None:
            self.trigger.age(by_ms)
        if self.height is not None:
            self.height.age(by_ms)
        if self.tpc is not None:
            self.tpc.age(by_ms)
        for band in self.bands:
            if band.listener is not None:
                band.listener.age(by_ms)

    def settle_alarms(self, now_us: int) -> None:
        """Close the watches if an alarm is pending. It stays so until the next report dates it."""
        if self.alarms != self.alarms_heard:
            self.until_us = LONG_AGO
            for band in self.bands:
                if band.listener is not None:
                    self.interrupted = True
                    band.listener.restart(now_us)

    def _ceiling_tenths(self, band: Band, end_us: int) -> int:
        """The highest legal level in a band until `end_us`. Sets `reason` to what keeps it down."""
        level = band.top_tenths
        if self.height is not None:
            level = min(level, band.ground_tenths + self.height.gain_tenths(end_us))
            self.reason = "height"
        listener = band.listener
        if listener is not None and level >= self._lowest_tenths:
            listener.catch_up()
            if listener.lbt is not None and not listener.lbt.is_clear(end_us):
                self.reason = "lbt"
                return self._lowest_tenths - 1
            if listener.daa is not None:
                level = listener.daa.ceiling_tenths(end_us, level)
                self.reason = "daa"
        return level
