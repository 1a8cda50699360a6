"""The gate: may I send this now, and at what power?

Two kinds of rule stand behind the answer. The *meter* (LDC, a per-second share) holds budgets,
which time alone refills. The *permit* (trigger, contact, height, LBT, DAA, TPC) waits for events.

A budget only grows while the radio is silent. So `release` works out the longest frame that would
fit, and `acquire` compares one integer, going to the meter only when that fails.

Two habits are for speed on MicroPython: `is None`, since testing an object's truth costs two calls,
and no properties, since one would slow every assignment to the class's attributes sevenfold.
"""

from array import array

from uwbgate.controls import Controls
from uwbgate.errors import check_range
from uwbgate.units import LONG_AGO, STEP_US, aged, const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence

    from uwbgate.interfaces import Clock, Store

REASONS = (
    "burst", "second", "mean_off", "hour", "boot", "busy", "clock", "ledger", "closed",
    "trigger", "contact", "height", "lbt", "daa",
)  # fmt: skip
_LONGEST_US = const(10_000_000)  # Any airtime above this is a mistake.
_LONGEST_DELAY_US = const(500_000)
_LATEST_START_US = const(1_000_000)  # A grant that is never released is used within this.
_COUNT_MASK = const(0x1FFF_FFFF)  # Counters wrap, to stay small integers.


class Gate(Controls):
    """One radio's gate. `docs/api.md` describes each argument, attribute and method."""

    def __init__(
        self,
        profile: str,
        *,
        channel: int | None = None,
        band: tuple[float, float] | None = None,
        use: "Sequence[str]" = (),
        psd: float = -41.3,
        min_psd: float | None = None,
        channels: "Sequence[int]" = (),
        store: "Store | None" = None,
        snapshot: "Store | None" = None,
        slept_ms: int = 0,
        clock: "Clock | None" = None,
        **settings: object,
    ) -> None:
        # The longest frame that surely fits: the first for a gate with no permit, the second with.
        self._allowance_us = self._budget_us = 0
        # The grant that stands, if any: its airtime, and `ticks_us` at its earliest start.
        self._granted_us = self._granted_tick = 0
        # A grant charged without its release: its airtime, and its earliest and latest end.
        self._unreleased_us = 0
        self._busy_until_us = self._booked_until_us = LONG_AGO
        self._exchange_frames = self._grants = 0
        self._refusals = array("i", [0] * len(REASONS))
        self._closed = self.verdict = self.reason = self.wait_ms = self.on_abort = None
        self.aborted = False

        from uwbgate import assembly

        assembly.assemble(
            self, profile, channel, band, use, psd, min_psd, channels, store, snapshot, slept_ms,
            clock, settings,
        )  # fmt: skip
        assembly.unload()
        self._ticks_us, self._now = self._timeline.ticks_us, self._timeline.now
        self._refresh(self._now())

    def acquire(self, airtime_us: int, urgent: bool = False) -> bool:
        """Ask to send one frame now. If True, send it at `psd_tenths`, then call `release`."""
        try:
            # `| 0` rejects a float faster than `type` would. 1 may be True: the long way checks.
            if airtime_us | 0 <= self._allowance_us and airtime_us > 1:
                self._allowance_us = 0
                self._granted_tick = self._ticks_us()
                self._granted_us = airtime_us
                return True
            if airtime_us <= self._budget_us and airtime_us > 1 and self._permit.grant(airtime_us):  # type: ignore[union-attr]
                return True
        except TypeError:
            pass
        return self.acquire_delayed(airtime_us, 0, urgent)

    def release(self, sent: bool = True) -> None:
        """The frame has left the air. Calling this late or twice is safe."""
        now_us = self._now()
        if not self._granted_us:
            self._release_late(now_us)
            return
        start_us = self._granted_tick - self._timeline.origin_tick
        if start_us < 0 or start_us > now_us:
            start_us = self._start_us(now_us)
        end_us = start_us + self._granted_us
        if end_us < now_us:
            end_us = now_us
        left_us = self._meter.charge(now_us, start_us, end_us, self._granted_us)
        self._granted_us = 0  # Only now, so that after an exception it is charged again.
        self._grants = (self._grants + 1) & _COUNT_MASK
        if self._ledger is not None:
            if self._exchange_frames:
                self._exchange_frames -= 1
            if self._ledger.due and not self._exchange_frames:
                self._ledger.tend(now_us, False)
            if self._ledger.lease_us < left_us:
                left_us = self._ledger.lease_us
        if self._closed:
            pass
        elif self._permit is None:
            self._allowance_us = left_us
        else:
            self._budget_us = left_us

    def acquire_delayed(
        self, airtime_us: int, delay_us: int, urgent: bool = False, or_sooner: bool = False
    ) -> bool:
        """Like `acquire`, for a frame that the radio will start `delay_us` from now."""
        if or_sooner:
            granted = Gate.acquire_delayed(self, airtime_us, delay_us, urgent)
            if granted:
                self._granted_tick = self._timeline.clock.ticks_add(self._granted_tick, -delay_us)
            return granted
        try:
            if (
                1 < airtime_us | 0 <= self._allowance_us + self._budget_us
                and 0 <= delay_us | 0 <= _LONGEST_DELAY_US
                and self._grant(airtime_us, delay_us)
            ):
                return True
        except TypeError:
            pass
        check_range("airtime_us", airtime_us, 1, _LONGEST_US)
        check_range("delay_us", delay_us, 0, _LONGEST_DELAY_US)
        reach_us = delay_us + airtime_us
        return (
            self._possible(airtime_us, airtime_us, 1, 0, reach_us, urgent)
            and self._admit(airtime_us, 1, 0, reach_us, urgent)
            # This asks the permit again, since a ledger write may have outlasted its answer.
            and (self._grant(airtime_us, delay_us) or self._refuse("blocked", self._permit.reason))  # type: ignore[union-attr]
        )

    def begin_exchange(
        self, airtimes_us: "Sequence[int]", span_us: int = 0, urgent: bool = False
    ) -> bool:
        """Ask whether all of these frames fit. If True, no budget refuses their `acquire`s.

        `span_us` is the time from now to the end of the last. Until that frame is released, or
        `end_exchange` is called, nothing is written to the ledger.
        """
        if not self._exchange_possible(airtimes_us, span_us, urgent):
            return False
        total_us, frames = sum(airtimes_us), len(airtimes_us)
        self._exchange_frames = 0
        if not self._admit(total_us, frames, span_us, airtimes_us[0], urgent):
            return False
        if self._permit is not None and not self._permit.lasts(max(span_us, total_us)):
            return self._refuse("blocked", "trigger")
        self._exchange_frames = frames
        self._refresh(self._now())
        return True

    def end_exchange(self) -> None:
        """Give up the frames of an exchange that are still unsent. They cost nothing."""
        self._exchange_frames = 0

    def poll(self) -> None:
        """Do the slow work at a moment that suits the application. It may write the ledger."""
        now_us = self._now()
        if not self._granted_us:
            self._tend(now_us, True)
        self._refresh(now_us)

    # The decision, the long way.

    def _exchange_possible(self, airtimes_us: "Sequence[int]", span_us: int, urgent: bool) -> bool:
        check_range("the number of frames", len(airtimes_us), 1, 100)
        check_range("span_us", span_us, 0, _LONGEST_US)
        for airtime_us in airtimes_us:
            check_range("airtime_us", airtime_us, 1, _LONGEST_US)
        longest_us = max(airtimes_us)
        return self._possible(
            longest_us, sum(airtimes_us), len(airtimes_us), span_us, longest_us, urgent
        )

    def _possible(
        self, longest_us: int, total_us: int, frames: int, span_us: int, reach_us: int, urgent: bool
    ) -> bool:
        """Could these frames ever be sent? One grant would reach `reach_us` ahead."""
        reason = self._meter.never(longest_us, total_us, frames, span_us, urgent)
        if not reason and self._permit is not None:
            reason = self._permit.never(reach_us, max(reach_us, span_us, total_us))
        return not reason or self._refuse("never", reason)

    def _admit(self, total_us: int, frames: int, span_us: int, reach_us: int, urgent: bool) -> bool:
        """Can they be sent now? The first would end `reach_us` from now."""
        now_us = self._now()
        self._settle(now_us)
        steps, reason = 0, "clock"
        if self._closed == "clock":
            steps, self._closed = 1, None
        elif self._closed:
            return self._refuse("blocked", "closed")
        if self._unreleased_us and now_us <= self._busy_until_us:
            steps, reason = (self._busy_until_us - now_us) // STEP_US + 1, "busy"
        meter_steps = self._meter.wait_steps(now_us, total_us, frames, span_us, urgent)
        if meter_steps > steps:
            steps, reason = meter_steps, self._meter.reason

        # Refusals tend the ledger, or a device that reboots as it waits would starve for ever.
        if self._permit is not None and not self._permit.review(now_us, now_us + reach_us):
            self._tend(now_us, False)
            return self._refuse("blocked", self._permit.reason)
        if steps:
            self._tend(now_us, False)
            # The last term covers the milliseconds that the timeline loses over a long silence.
            steps = self._timeline.longer(steps) - 1 + (steps >> 16)
            return self._refuse("wait", reason, (steps - 1) // (1000 // STEP_US) + 1)
        ledger, on_us = self._ledger, total_us + (frames - 1) * self._disregard_us
        if ledger is not None and ledger.lease_us < on_us and not ledger.renew(now_us, on_us):
            return self._refuse("blocked", "ledger")
        self._unreleased_us = 0
        return True

    def _grant(self, airtime_us: int, delay_us: int) -> bool:
        self._allowance_us = 0
        tick = self._timeline.clock.ticks_add(self._ticks_us(), delay_us)
        if self._permit is not None and not self._permit.grant(airtime_us, delay_us):
            return False
        self._granted_tick, self._granted_us = tick, airtime_us
        return True

    def _refuse(self, verdict: str, reason: str, wait_ms: int | None = None) -> bool:
        self.verdict, self.reason, self.wait_ms = verdict, reason, wait_ms
        index = REASONS.index(reason)
        self._refusals[index] = (self._refusals[index] + 1) & _COUNT_MASK
        return False

    def _abort(self) -> None:
        if self._granted_us or self._unreleased_us:
            self.aborted = True
            if self.on_abort is not None:
                self.on_abort()

    # The books.

    def _start_us(self, now_us: int) -> int:
        """The grant's earliest start, where that is before the origin or still to come."""
        start_us = self._timeline.clock.ticks_diff(self._granted_tick, self._timeline.origin_tick)
        # Further ahead than any delay, it is really so old that its tick has wrapped.
        return start_us if start_us <= now_us + _LONGEST_DELAY_US else LONG_AGO

    def _settle(self, now_us: int) -> None:
        """Drop the allowance, and charge any grant that stands: it may never be released."""
        self._allowance_us = self._budget_us = 0
        airtime_us = self._granted_us
        if airtime_us:
            start_us = self._start_us(now_us)
            latest_us = max(start_us, min(now_us, start_us + _LATEST_START_US))
            end_us = max(now_us, latest_us + self._timeline.longer(airtime_us))
            self._busy_until_us = start_us + self._timeline.longer(airtime_us)
            self._booked_until_us = end_us
            self._unreleased_us = airtime_us
            self._meter.charge(now_us, start_us, end_us, airtime_us)
            self._granted_us = 0
            self._grants = (self._grants + 1) & _COUNT_MASK

    def _release_late(self, now_us: int) -> None:
        airtime_us = self._unreleased_us
        if airtime_us and now_us > self._booked_until_us:
            # It ended later than was booked, so the books of the last second are wrong.
            self._meter.assume_worst(now_us)
            self._meter.charge(now_us, now_us, now_us, airtime_us)
        self._unreleased_us = 0

    def _tend(self, now_us: int, early: bool) -> None:
        if self._ledger is not None and not (self._exchange_frames or self._closed):
            self._allowance_us = self._budget_us = 0  # The lease may shrink.
            self._ledger.tend(now_us, early)

    def _refresh(self, now_us: int) -> None:
        if not (self._granted_us or self._unreleased_us or self._closed):
            left_us = self._meter.charge(now_us, now_us, now_us, 0)
            if self._ledger is not None:
                left_us = min(left_us, self._ledger.lease_us)
            if self._permit is None:
                self._allowance_us = left_us
            else:
                self._budget_us = left_us

    def _age(self, by_ms: int, in_doubt: bool) -> None:
        if self._permit is not None:
            self._permit.age(by_ms, in_doubt)
        if in_doubt:
            self._allowance_us = self._budget_us = 0
            self._closed = self._closed or "clock"
            self._booked_until_us = LONG_AGO  # Its release, if one comes, counts as late.
        self._meter.age(by_ms, in_doubt)
        self._busy_until_us = aged(self._busy_until_us, by_ms)
        self._booked_until_us = aged(self._booked_until_us, by_ms)
