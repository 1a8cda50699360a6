"""The gate: may I send this now, and at what power?

Two kinds of rule stand behind the answer. *Meters* (LDC, a per-second share) hold budgets, which
time alone refills. The *permit* (trigger, contact, height, LBT, DAA, TPC) waits for events.

A budget only grows while the radio is silent. So `release` works out the longest frame that would
fit, and `acquire` compares one integer, going to the meters only when that fails.

Only `alarm` and `report_contact(False)` may be called from an interrupt, hard or soft.
"""

import time
from array import array

from uwbgate.errors import SetupError
from uwbgate.mask import Mask
from uwbgate.settings import Settings
from uwbgate.timeline import Timeline
from uwbgate.tuning import Tuning, power_range
from uwbgate.units import LONG_AGO, STEP_US, STEPS_PER_MS, aged

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from uwbgate.interfaces import Clock, Meter, Store
    from uwbgate.ledger import Ledger
    from uwbgate.permit import Permit

REASONS = (
    "burst", "second", "mean_off", "hour", "boot", "busy", "clock", "ledger", "closed",
    "trigger", "contact", "height", "lbt", "daa",
)  # fmt: skip
_LONGEST_US = 10_000_000  # Any airtime above this is a mistake.
_LONGEST_DELAY_US = 500_000
_LATEST_START_US = 1_000_000  # A grant that is never released is taken to be used within this.
_COUNT_MASK = 0x1FFF_FFFF  # Counters wrap, to stay small integers.


def _check(name: str, value: int, lowest: int, highest: int) -> None:
    try:
        if lowest <= value | 0 <= highest and value is not True and value is not False:
            return
    except TypeError:
        pass
    raise ValueError(f"{name} must be a whole number from {lowest} to {highest}, not {value!r}")


class Gate:
    """One radio's gate. `docs/api.md` describes each argument, attribute and method."""

    def __init__(
        self,
        profile: str,
        *,
        channel: int | None = None,
        band: tuple[float, float] | None = None,
        use: tuple[str, ...] | list[str] = (),
        psd: float = -41.3,
        min_psd: float | None = None,
        channels: "Sequence[int]" = (),
        store: "Store | None" = None,
        snapshot: "Store | None" = None,
        slept_ms: int = 0,
        clock: "Clock | None" = None,
        **overrides: object,
    ) -> None:
        self._settings = settings = Settings()
        if overrides:
            from uwbgate.overrides import override

            override(settings, overrides)
        for place in (store, snapshot):
            if place is not None and not (hasattr(place, "read") and hasattr(place, "write")):
                raise SetupError(
                    f"a store is such as uwbgate.stores.FileStore(path), not {place!r}"
                )
        if store is snapshot is not None:
            raise SetupError("the ledger and the snapshot each need a store of their own")
        _check("slept_ms", slept_ms, 0, 0x3FFF_FFFF)
        mask, power = Mask(profile, use), power_range(psd, min_psd)
        if channels and channel is None and band is None:
            channel = channels[0]
        tunings = [Tuning(mask, power, channel, band)]
        tunings += [Tuning(mask, power, other, None) for other in channels if other != channel]

        # The latest refusal.
        self.verdict: str | None = None
        self.reason: str | None = None
        self.wait_ms: int | None = None
        # The latest grant.
        self.aborted = False
        self.on_abort: Callable[[], object] | None = None
        self._granted_us = self._granted_tick = 0
        # A grant that was charged without its release: its airtime, and when it ends at the
        # earliest and at the latest.
        self._unreleased = array("i", (0, LONG_AGO, LONG_AGO))
        self._exchange_frames = self._grants = 0
        self._refusals = array("i", [0] * len(REASONS))
        self._closed: str | None = None
        # The longest frame that surely fits. Only a gate with no permit can grant on that alone.
        self._budget_us = self._allowance_us = 0

        if clock is None:
            clock = time if hasattr(time, "ticks_us") else _cpython_clock()
        self._clock: Clock = clock
        self._timeline = timeline = Timeline(self._clock, settings.clock_ppm, self._age)
        self._meters: tuple[Meter, ...] = ()
        self._ledger: Ledger | None = None
        self._permit: Permit | None = None
        self._snapshot = snapshot
        if "ldc" in mask.use:
            from uwbgate.budget import build_ldc, build_ledger

            if store is not None:
                self._ledger = build_ledger(settings, timeline, store)
            self._meters = (build_ldc(settings, timeline, self._ledger),)
        words = mask.use + mask.profile.IMPOSES
        if any(word in words for word in ("trigger", "lbt", "daa", "tpc", "contact", "height")):
            from uwbgate import permit

            self._permit = permit.Permit(tunings, settings, timeline)
        self._adopt(tunings[0])
        if snapshot is not None:
            from uwbgate.snapshot import resume

            if resume(snapshot, self._meters, self._ledger):
                self.report_sleep(slept_ms)
        self._refresh(timeline.now())

    # Sending.

    def acquire(self, airtime_us: int, urgent: bool = False) -> bool:
        """Ask to send one frame now. If True, send it at `psd_tenths`, then call `release`."""
        try:
            # `| 0` rejects a float at a fifteenth of the cost of `type`. 1 may be True: see below.
            if 1 < airtime_us | 0 <= self._allowance_us:
                self._allowance_us = 0
                self._granted_tick = self._clock.ticks_us()
                self._granted_us = airtime_us
                return True
            if 1 < airtime_us <= self._budget_us and self._permit:
                return self._grant(self._timeline.now(), airtime_us, 0)
        except TypeError:
            pass
        return self.acquire_delayed(airtime_us, 0, urgent)

    def acquire_delayed(self, airtime_us: int, delay_us: int, urgent: bool = False) -> bool:
        """Like `acquire`, for a frame that the radio will start `delay_us` from now."""
        _check("airtime_us", airtime_us, 1, _LONGEST_US)
        if delay_us:
            _check("delay_us", delay_us, 0, _LONGEST_DELAY_US)
        return self._admit(airtime_us, airtime_us, 1, 0, delay_us + airtime_us, urgent) and (
            self._grant(self._timeline.now(), airtime_us, delay_us)
        )

    def release(self) -> None:
        """The frame has left the air. Calling this late or twice is safe."""
        timeline = self._timeline
        now_us = timeline.now()
        airtime_us = self._granted_us
        if airtime_us:
            start_us = self._clock.ticks_diff(self._granted_tick, timeline.origin_tick)
            end_us = start_us + airtime_us
            if end_us < now_us or start_us > now_us + _LONGEST_DELAY_US:
                end_us = now_us
            budget_us = self._charge(now_us, start_us, end_us, airtime_us)
        else:
            self._release_late(now_us)
            return
        ledger = self._ledger
        if ledger:
            if not self._exchange_frames:
                ledger.tend(now_us, False)
            if ledger.lease_us < budget_us:
                budget_us = ledger.lease_us
        if self._closed:
            return
        if self._permit:
            self._budget_us = budget_us
        else:
            self._allowance_us = budget_us

    def begin_exchange(
        self, airtimes_us: "Sequence[int]", span_us: int = 0, urgent: bool = False
    ) -> bool:
        """Ask whether all of these frames fit. If True, no budget refuses their `acquire`s.

        `span_us` is the time from now to the end of the last. Until that frame is released, or
        `end_exchange` is called, nothing is written to the ledger.
        """
        if not self._can_ever_fit(airtimes_us, span_us, urgent):
            return False
        total_us, frames = sum(airtimes_us), len(airtimes_us)
        self._exchange_frames = 0
        if not self._admit(max(airtimes_us), total_us, frames, span_us, airtimes_us[0], urgent):
            return False
        permit = self._permit
        if permit and permit.trigger:
            end_us = self._timeline.now() + max(span_us, total_us)
            if end_us > permit.trigger.until_us:
                return self._refuse("blocked", "trigger")
        self._exchange_frames = frames
        return True

    def end_exchange(self) -> None:
        """Give up the frames of an exchange that are still unsent. They cost nothing."""
        self._exchange_frames = 0

    # Reports. Each is checked even where the set-up has no use for it.

    def trigger(self) -> None:
        """The user or the vehicle has triggered."""
        if self._permit and self._permit.trigger:
            self._permit.trigger.open(self._timeline.now())
            self._review()

    def end_trigger(self) -> None:
        """Close the trigger's window early."""
        if self._permit and self._permit.trigger:
            self._permit.until_us = LONG_AGO
            self._permit.trigger.close()
            self._review()

    def report_listening(self, lo_khz: int, hi_khz: int, level_tenths: int, span_us: int) -> None:
        """Over this range, during the span that ends now, the peak was this level."""
        try:
            sane = 0 <= lo_khz | 0 < hi_khz | 0 and span_us | 0 >= 0 <= level_tenths + 9999 | 0
        except TypeError:
            sane = False
        if not sane:
            _check("lo_khz", lo_khz, 0, 0x3FFF_FFFE)
            _check("hi_khz", hi_khz, lo_khz + 1, 0x3FFF_FFFF)
            _check("level_tenths", level_tenths, -9999, 0x3FFF_FFFF)
            _check("span_us", span_us, 0, 0x3FFF_FFFF)
        if self._permit and self._permit.hear(lo_khz, hi_khz, level_tenths, span_us):
            self._review()

    def alarm(self) -> None:
        """A detection in every protected range. Safe in a hard interrupt."""
        permit = self._permit
        if permit:
            permit.alarms = (permit.alarms + 1) & _COUNT_MASK
            if permit.band.listener:
                self._abort()

    def report_contact(self, touching: bool) -> None:
        """The sensor is on the material (or near it and aimed), or off it."""
        if touching not in (False, True):
            raise ValueError(f"touching must be True or False, not {touching!r}")
        permit = self._permit
        if permit and permit.needs_contact:
            permit.lacks_contact = not touching
            if not touching:
                self._abort()

    def report_height(self, height_m: int) -> None:
        """The aircraft's height above ground, rounded down."""
        _check("height_m", height_m, 0, 100_000)
        if self._permit and self._permit.height:
            self._permit.until_us = LONG_AGO
            self._permit.height.on_report(self._timeline.now(), height_m)
            self._review()

    def report_margin(self, margin_tenths: int) -> None:
        """The peer heard the last frame with this much to spare."""
        _check("margin_tenths", margin_tenths, -2000, 2000)
        if self._permit and self._permit.tpc:
            self._permit.tpc.on_margin(self._timeline.now(), self.psd_tenths, margin_tenths)
            self._review()

    def report_miss(self) -> None:
        """The last frame was not answered."""
        if self._permit and self._permit.tpc:
            self._permit.tpc.on_miss(self._timeline.now())
            self._review()

    def report_sleep(self, slept_ms: int) -> None:
        """The ticks stood still for this long. It ages the budgets, and all reports lapse."""
        _check("slept_ms", slept_ms, 0, 0x3FFF_FFFF)
        slept_ms = min(slept_ms, 86_400_000)
        self._age(max(0, slept_ms - slept_ms // (1_000_000 // self._settings.sleep_ppm) - 1), False)
        if self._permit:
            self._permit.age(0, True)

    # Housekeeping.

    def poll(self) -> None:
        """Do the slow work at a moment that suits the application. It may write the ledger."""
        now_us = self._timeline.now()
        if self._ledger and not (self._granted_us or self._exchange_frames or self._closed):
            self._allowance_us = self._budget_us = 0  # The lease may shrink.
            self._ledger.tend(now_us, True)
        self._refresh(now_us)

    def tune(self, channel: int | None = None, *, band: tuple[float, float] | None = None) -> None:
        """Change band, keeping every budget. If the band can never be legal, nothing changes."""
        tuning = Tuning(self._tuning.mask, self._tuning.power_tenths, channel, band)
        self._allowance_us = self._budget_us = 0
        self._charge_unreleased(self._timeline.now())
        if self._permit:
            self._permit.tune(tuning)
        self._adopt(tuning)

    @property
    def channel(self) -> int | None:
        return self._tuning.channel

    def usable_channel(self) -> int | None:
        """The channel in use if its level allows sending now, else one of `channels` that does."""
        return self._permit.usable_channel(self._timeline.now()) if self._permit else self.channel

    def close(self, why: str) -> None:
        """Refuse everything from now on, as after a fault in the radio."""
        self._closed = f"closed: {why}"
        self._allowance_us = self._budget_us = 0
        self._abort()

    def suspend(self) -> None:
        """Before deep sleep: close the gate, and write its snapshot for the next one."""
        if self._snapshot is None:
            raise SetupError("suspend needs a gate that was given a snapshot store")
        from uwbgate.snapshot import save

        self.close("suspended")
        now_us = self._timeline.now()
        self._charge_unreleased(now_us)
        save(self._snapshot, self._meters, self._ledger, now_us)

    def second_left_us(self) -> int | None:
        """The on-time left in the sliding second; None where no rule limits it."""
        from uwbgate.status import second_left_us

        return second_left_us(self)

    def hour_left_us(self) -> int | None:
        """The on-time left in the sliding hour, or the credit if paced; None without LDC."""
        from uwbgate.status import hour_left_us

        return hour_left_us(self)

    def status(self) -> dict[str, object]:
        """Everything worth logging: each machine's state, what is left, and the counts."""
        from uwbgate.status import describe

        return describe(self)

    # The decision.

    def _can_ever_fit(self, airtimes_us: "Sequence[int]", span_us: int, urgent: bool) -> bool:
        _check("the number of frames", len(airtimes_us), 1, 100)
        _check("span_us", span_us, 0, _LONGEST_US)
        for airtime_us in airtimes_us:
            _check("airtime_us", airtime_us, 1, _LONGEST_US)
        return self._possible(max(airtimes_us), sum(airtimes_us), len(airtimes_us), span_us, urgent)

    def _possible(
        self, longest_us: int, total_us: int, frames: int, span_us: int, urgent: bool
    ) -> bool:
        rule = self._permit.never(longest_us, max(span_us, total_us)) if self._permit else None
        for meter in self._meters:
            rule = meter.never(longest_us, total_us, frames, span_us, urgent) or rule
        return self._refuse("never", rule) if rule else True

    def _admit(
        self, longest_us: int, total_us: int, frames: int, span_us: int, first_us: int, urgent: bool
    ) -> bool:
        """Check every rule in full. The first frame would end `first_us` from now."""
        if not self._possible(longest_us, total_us, frames, span_us, urgent):
            return False
        rule = self._permit.never(first_us, first_us) if self._permit else None
        if rule:
            return self._refuse("never", rule)
        now_us = self._timeline.now()
        self._allowance_us = self._budget_us = 0
        self._charge_unreleased(now_us)
        if self._closed and self._closed != "clock":
            return self._refuse("blocked", "closed")

        steps, rule = 0, "clock"
        if self._closed:
            steps, self._closed = 1, None
        if self._unreleased[0] and now_us <= self._unreleased[1]:
            steps, rule = (self._unreleased[1] - now_us) // STEP_US + 1, "busy"
        for meter in self._meters:
            meter_steps = meter.wait_steps(now_us, total_us, frames, span_us, urgent)
            if meter_steps > steps:
                steps, rule = meter_steps, meter.rule
        blocked = self._permit and not self._permit.allows(now_us, now_us + first_us)

        ledger = self._ledger
        if blocked or steps:
            # Without this, a device that reboots while it waits would never see its hour pass.
            if ledger and not self._exchange_frames:
                ledger.tend(now_us, False)
            if self._permit and blocked:
                return self._refuse("blocked", self._permit.reason)
            # The last term covers the millisecond that the timeline loses over a long silence.
            steps = self._timeline.longer(steps) - 1 + (steps >> 16)
            return self._refuse("wait", rule, (steps + STEPS_PER_MS - 1) // STEPS_PER_MS)
        on_us = total_us + frames * self._settings.disregard_us
        if ledger and ledger.lease_us < on_us and not ledger.renew(now_us, on_us):
            return self._refuse("blocked", "ledger")
        return True

    def _grant(self, now_us: int, airtime_us: int, delay_us: int) -> bool:
        budget_us, self._budget_us = self._budget_us, 0
        self._granted_tick = self._clock.ticks_add(self._timeline.origin_tick, now_us + delay_us)
        self.aborted = False
        # The grant stands before the permit is asked. So an interrupt either comes early enough
        # for the permit to see it, or late enough to find a grant to abort.
        self._granted_us = airtime_us
        permit = self._permit
        if permit:
            if not permit.allows(now_us, now_us + delay_us + airtime_us):
                self._granted_us, self._budget_us = 0, budget_us
                if self._ledger and not self._exchange_frames:
                    self._budget_us = 0
                    self._ledger.tend(now_us, False)
                return self._refuse("blocked", permit.reason)
            self.psd_tenths = permit.psd_tenths
        self._unreleased[0] = 0
        return True

    def _refuse(self, verdict: str, reason: str, wait_ms: int | None = None) -> bool:
        self.verdict, self.reason, self.wait_ms = verdict, reason, wait_ms
        index = REASONS.index(reason)
        self._refusals[index] = (self._refusals[index] + 1) & _COUNT_MASK
        return False

    def _review(self) -> None:
        """After a report: have the permit's answer ready, and stop a frame that lost it."""
        permit, now_us = self._permit, self._timeline.now()
        if permit and (
            not permit.review(now_us, now_us) or permit.ceiling_tenths < self.psd_tenths
        ):
            self._abort()

    def _abort(self) -> None:
        if self._granted_us or self._unreleased[0]:
            self.aborted = True
            if self.on_abort:
                self.on_abort()

    # The books.

    def _charge(self, now_us: int, start_us: int, end_us: int, airtime_us: int) -> int:
        """Book the grant on every meter, and return the longest frame that surely fits next."""
        budget_us = _LONGEST_US
        for meter in self._meters:
            left_us = meter.charge(now_us, start_us, end_us, airtime_us)
            if left_us < budget_us:
                budget_us = left_us
        # Last, so that after an exception the grant is charged again, not forgotten.
        self._granted_us = 0
        self._grants = (self._grants + 1) & _COUNT_MASK
        if self._exchange_frames:
            self._exchange_frames -= 1
        return budget_us

    def _charge_unreleased(self, now_us: int) -> None:
        """A grant that still stands may have begun only now, and may never be released."""
        airtime_us = self._granted_us
        if airtime_us:
            start_us = self._clock.ticks_diff(self._granted_tick, self._timeline.origin_tick)
            if start_us > now_us + _LONGEST_DELAY_US:
                start_us = LONG_AGO  # So old that its tick has wrapped.
            latest_start_us = max(start_us, min(now_us, start_us + _LATEST_START_US))
            end_us = max(now_us, latest_start_us + self._timeline.longer(airtime_us))
            unreleased = self._unreleased
            unreleased[0], unreleased[1], unreleased[2] = airtime_us, start_us + airtime_us, end_us
            self._charge(now_us, start_us, end_us, airtime_us)

    def _release_late(self, now_us: int) -> None:
        airtime_us = self._unreleased[0]
        if airtime_us:
            if now_us > self._unreleased[2]:
                # It ended later than was booked, so it is booked here as well.
                for meter in self._meters:
                    meter.charge(now_us, now_us - airtime_us, now_us, airtime_us)
            self._unreleased[0] = 0

    def _refresh(self, now_us: int) -> None:
        if self._granted_us or self._unreleased[0] or self._closed:
            return
        budget_us = self._ledger.lease_us if self._ledger else _LONGEST_US
        for meter in self._meters:
            budget_us = min(budget_us, meter.allowance_us(now_us))
        if self._permit:
            self._budget_us = budget_us
        else:
            self._allowance_us = budget_us

    def _adopt(self, tuning: Tuning) -> None:
        share_us = tuning.mask.share_us(tuning.lo_khz, tuning.hi_khz)
        # Once a band has needed the share it stays, or a change of band and back would refill it.
        if share_us and len(self._meters) == ("ldc" in tuning.mask.use):
            from uwbgate.budget import build_share

            self._meters += (build_share(self._timeline, share_us),)
        self._tuning = tuning
        self.psd_tenths = self._permit.psd_tenths if self._permit else tuning.top_tenths

    def _age(self, by_ms: int, in_doubt: bool) -> None:
        if self._permit:
            self._permit.age(by_ms, in_doubt)
        if in_doubt:
            self._allowance_us = self._budget_us = 0
            self._closed = self._closed or "clock"
        for meter in self._meters:
            meter.age(by_ms)
        self._unreleased[1] = aged(self._unreleased[1], by_ms)
        self._unreleased[2] = aged(self._unreleased[2], by_ms)


def _cpython_clock() -> "Clock":
    from uwbgate import cpython_clock

    return cpython_clock
