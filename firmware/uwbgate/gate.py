"""The gate: may I send this now, and at what power? `docs/architecture.md` is the map.

`_decide` is the whole answer. It asks the *budgets*, which time refills, and the *permits*, which
wait for events. The rest of this file keeps the one grant, and keeps interrupts out.

    IDLE --acquire--> GRANTED --release--> IDLE
                      GRANTED --another request--> UNRELEASED --release or a yes--> IDLE

One short cut. A budget only grows while the radio is silent, so `_look_ahead` keeps the longest
frame that surely fits, and `acquire` asks no budget about such a frame.

One rule for interrupts. A call that arrives in the middle of another may only take permission
away. It sets `_pending`, stops the frame if it must, and returns. The call that it interrupted
then catches up. Each call lies between `_enter` and `_leave`, or else was `_cut_short`.
"""

from uwbgate.errors import SetupError, check_range
from uwbgate.mitigations.cost import Cost
from uwbgate.units import FAR_AHEAD, LONG_AGO, NEVER, aged, const, steps_until

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from uwbgate.events.band import Band
    from uwbgate.interfaces import Clock, Store

REASONS = (
    "burst", "second", "mean_off", "hour", "boot", "busy", "clock", "ledger", "closed",
    "trigger", "contact", "height", "lbt", "daa",
)  # fmt: skip
_LONGEST_US = const(10_000_000)  # Any airtime above this is a mistake.
_LONGEST_DELAY_US = const(500_000)
_LATEST_START_US = const(1_000_000)  # A grant that is never released is used within this.
_COUNT_MASK = const(0x1FFF_FFFF)  # Counters wrap, to stay small integers.
_LONGEST_OVERRUN_US = const(120_000_000)  # An exchange is given up this long after its span.
# Two more waits, just short of NEVER.
_BLOCKED = const(0x3FFF_FFFD)  # Only an event can end it.
_LEASE_FIRST = const(0x3FFF_FFFE)  # A write to the ledger would end it.

_type, _int = type, int  # MicroPython finds these three times as fast as the builtins.

_IDLE = const(0)
_GRANTED = const(1)  # It is yet to be booked.
_UNRELEASED = const(2)  # It was booked without its release, and may still be in the air.


class _Grant:
    def __init__(self, tenths: int) -> None:
        self.state = _IDLE
        self.ticks_us = 0  # When it was given.
        self.airtime_us = 0
        self.earliest_us = self.latest_us = 0  # From then to its start.
        self.adrift = False  # Time that the ticks missed has passed since.
        self.band: Band | None = None  # With permits: where it may be sent, and how loudly.
        self.tenths = tenths
        self.due_us = LONG_AGO  # Once it is booked: its end, if it started on time.
        self.end_us = LONG_AGO  # And its end at the very latest.
        self.count = 0  # Of those that have been booked.
        self.released = False  # An interrupt has called `release`.


class _Exchange:
    """What is left of the frames that `begin_exchange` has promised."""

    def __init__(self) -> None:
        self.frames = self.air_us = 0
        self.urgent = False
        self.until_us = LONG_AGO  # Frames that end by then are known to fit in their burst.
        self.given_up_us = LONG_AGO

    def is_open(self, now_us: int) -> bool:
        return self.frames > 0 and now_us <= self.given_up_us


def _checked_sum_us(airtimes_us: "Sequence[int]", span_us: int) -> int:
    check_range("the number of frames", len(airtimes_us), 1, 100)
    check_range("span_us", span_us, 0, _LONGEST_US)
    for airtime_us in airtimes_us:
        check_range("airtime_us", airtime_us, 1, _LONGEST_US)
    return sum(airtimes_us)


class Gate:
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
        from uwbgate import assembly

        self._parts = parts = assembly.assemble(
            profile, channel, band, use, psd, min_psd, channels, store, snapshot, slept_ms, clock,
            settings, self._age,
        )  # fmt: skip
        assembly.unload()
        self._timeline, self._budgets, self._reports = parts.timeline, parts.budgets, parts.reports
        self._ledger, self._disregard = parts.ledger, parts.disregard
        self._ticks_us = parts.timeline.ticks_us
        if parts.disregard is not None:  # Its gaps need each grant's place, even after a silence.
            self._ticks_us = parts.timeline.placed_ticks_us
        self._grant, self._exchange = _Grant(parts.tenths), _Exchange()
        self._cost = Cost()
        self._why = "busy"  # The rule behind the latest decision. A tuple would allocate.
        self._sure_us = 0
        self._refusals = [0] * len(REASONS)
        self._closed = self._suspended = self._clock_in_doubt = False
        self._cause: object = None  # Why it is closed.
        self._abort_error: Exception | None = None
        # A call is under way. An interrupt has left work. An exception has.
        self._busy = self._pending = self._upset = False

        self.clock = parts.timeline.clock
        self.channel, self.band_khz, self.psd_tenths = parts.channel, parts.band_khz, parts.tenths
        self.verdict: str | None = None
        self.reason: str | None = None
        self.wait_ms: int | None = None
        self.aborted = False
        self.on_abort: Callable[[], object] | None = None
        self.on_air: Callable[[bool], object] | None = None
        self._look_ahead(0)

    # The decision.

    def _decide(self, now_us: int, cost: Cost, first_us: int, span_us: int) -> int:
        """How long these frames must wait: 0, some steps, _BLOCKED, _LEASE_FIRST or NEVER.

        The first ends `first_us` from now, and the last within `span_us`, if that is given.
        `_why` names the rule. Nothing is granted or booked here.
        """
        reports, disregard = self._reports, self._disregard
        ledger = self._ledger
        exchange, grant = self._exchange, self._grant
        longest_us, last_us = max(first_us, cost.longest_us), max(first_us, span_us, cost.air_us)

        # What do they cost? A frame of an exchange has what the exchange was promised.
        if exchange.is_open(now_us) and cost.air_us <= exchange.air_us:
            cost.urgent = cost.urgent or exchange.urgent
            if max(now_us, grant.end_us) + first_us <= exchange.until_us:
                cost.growth_us = 0
        if disregard is not None:
            disregard.quote(now_us, cost, span_us)

        # How long do the budgets need? Frames that cannot afford to join a burst wait to go apart.
        steps = self._ask_budgets(now_us, cost)
        if steps and disregard is not None and disregard.part(cost):
            steps = self._ask_budgets(now_us, cost)
        if steps == NEVER:
            return NEVER

        # Could any report allow them? A whole exchange must lie inside a trigger's window.
        if reports is not None:
            for permit in reports.band.permits:
                if (last_us if permit is reports.trigger else longest_us) > permit.longest_us:
                    return self._no(NEVER, permit.reason)

        # Do they need an event?
        if self._closed:
            return self._no(_BLOCKED, "closed")
        if reports is not None:
            if not reports.band.allows(now_us + first_us):
                return self._no(_BLOCKED, reports.band.reason)
            if reports.trigger is not None and now_us + last_us > reports.trigger.until_us:
                return self._no(_BLOCKED, "trigger")
        if ledger is not None and ledger.state == "unread":
            return self._no(_BLOCKED, "ledger")

        # Or only time? The longest wait is the one that is named.
        if grant.state == _GRANTED:  # `_admit` then books that grant, and asks again.
            return self._no(1, "busy")
        busy_steps = steps_until(now_us, grant.due_us + 1) if grant.state == _UNRELEASED else 0
        if busy_steps and busy_steps >= steps:
            return self._no(busy_steps, "busy")
        if self._clock_in_doubt and steps <= 1:
            return self._no(1, "clock")

        # Airtime is leased in the store before it is spent.
        if not steps and ledger is not None and ledger.lease_us < cost.on_us:
            return self._no(_BLOCKED if ledger.pause_ms else _LEASE_FIRST, "ledger")
        return steps

    def _no(self, steps: int, why: str) -> int:
        self._why = why
        return steps

    def _ask_budgets(self, now_us: int, cost: Cost) -> int:
        most_steps = 0
        for budget in self._budgets:
            steps = budget.wait_steps(now_us, cost)
            if steps > most_steps:
                most_steps, self._why = steps, budget.reason
        return most_steps

    def _look_ahead(self, now_us: int) -> None:
        """Set the short cut. Whatever may shrink a budget ends by calling this."""
        sure_us = 0 if self._closed or self._clock_in_doubt else _LONGEST_US
        for budget in self._budgets:
            left_us = budget.left_us(now_us)
            if left_us < sure_us:
                sure_us = left_us
        self._sure_us = (
            sure_us if self._disregard is None else sure_us - self._disregard.disregard_us
        )

    def _admit(
        self, air_us: int, longest_us: int, frames: int, urgent: bool, first_us: int, span_us: int
    ) -> bool:
        """Decide, and act on the answer. A request that can never fit changes nothing."""
        while True:
            now_us = self._enter()  # Each time, since a write may outlast a permit.
            cost = self._cost.ask(air_us, longest_us, frames, urgent)
            steps = self._decide(now_us, cost, first_us, span_us)
            if steps == NEVER:
                return self._refuse(NEVER, self._why)
            if not (steps and self._cure(now_us, cost)):
                break
        self._clock_in_doubt = False
        if steps:
            self._refuse(steps, self._why)
            self._tend(now_us, False)  # Or a device that reboots as it waits would starve.
        else:
            self._grant.state, self._grant.adrift = _IDLE, False
            self._grant.released = False  # That was for the grant before.
        self._look_ahead(now_us)
        return not steps

    def _cure(self, now_us: int, cost: Cost) -> bool:
        """Remove a cause of refusal that is the gate's own. True if it is worth asking again."""
        ledger = self._ledger
        if self._grant.state == _GRANTED:
            self._settle(now_us)
            return True
        if ledger is None or self._why != "ledger":
            return False
        if ledger.state == "unread":
            ledger.open(now_us)
            return ledger.state != "unread"
        renewed = ledger.renew(now_us, cost.on_us)
        self._check_ledger(ledger.state)
        return renewed or self._closed

    def _refuse(self, steps: int, reason: str) -> bool:
        self.reason = reason
        self.wait_ms = self._timeline.wait_ms(steps) if steps < _BLOCKED else None
        # Last, so that an interrupt's own refusal never leaves a "wait" with no length.
        self.verdict = "never" if steps == NEVER else "blocked" if steps >= _BLOCKED else "wait"
        index = REASONS.index(reason)
        self._refusals[index] = (self._refusals[index] + 1) & _COUNT_MASK
        return False

    # Sending.

    def acquire(
        self, airtime_us: int, urgent: bool = False, _earliest_us: int = 0, _latest_us: int = 0
    ) -> bool:
        """Ask to send one frame now. If True, send it at `psd_tenths`, then call `release`."""
        if self._busy:
            return self._refuse(1, "busy")
        if _type(airtime_us) is not _int or airtime_us < 1 or airtime_us > _LONGEST_US:
            check_range("airtime_us", airtime_us, 1, _LONGEST_US)
        try:
            self._busy = True
            grant, reports = self._grant, self._reports
            if (
                airtime_us <= self._sure_us
                and grant.state == _IDLE
                and (
                    reports is None
                    or reports.band.allows(self._timeline.now() + _latest_us + airtime_us)
                )
                and not self._pending
            ):
                granted = True
            else:
                granted = self._admit(airtime_us, airtime_us, 1, urgent, _latest_us + airtime_us, 0)
            if granted:
                grant.ticks_us, grant.airtime_us = self._ticks_us(), airtime_us
                if _latest_us:
                    grant.earliest_us, grant.latest_us = _earliest_us, _latest_us
                if reports is not None:
                    grant.band = band = reports.band
                    self.psd_tenths = grant.tenths = band.tenths
                    if self.on_air is not None:
                        self.on_air(True)
                self.aborted = False
                grant.state = _GRANTED
            self._busy = False
            if self._pending:
                self._leave()
            return granted
        except BaseException as error:
            if self._busy:
                self._cut_short()
            raise error  # Machine code has no bare `raise`.

    def acquire_delayed(
        self, airtime_us: int, delay_us: int, urgent: bool = False, or_sooner: bool = False
    ) -> bool:
        """Like `acquire`, for a frame that the radio will start `delay_us` from now."""
        check_range("delay_us", delay_us, 0, _LONGEST_DELAY_US)
        return self.acquire(airtime_us, urgent, 0 if or_sooner else delay_us, delay_us)

    def release(self, sent: bool = True) -> None:
        """The frame has left the air. Calling this late or twice is safe."""
        if self._busy:
            if self._grant.state != _IDLE:
                self._grant.released = self._pending = True
            return
        try:
            self._busy = True
            now_us = self._enter() if self._pending else self._timeline.now()
            if self._grant.state != _IDLE:
                self._release(now_us, sent)
                if self._ledger is not None and self._ledger.is_due(now_us):
                    self._tend(now_us, False)
            self._look_ahead(now_us)
            self._busy = False
            if self._pending:
                self._leave()
        finally:
            if self._busy:
                self._cut_short()

    def abort(self) -> None:
        """Stop the frame that is granted, if there is one. Safe in a hard interrupt."""
        if self._grant.state != _IDLE:
            try:
                self.aborted = True
                if self.on_abort is not None:
                    self.on_abort()
            except Exception as error:  # MicroPython would remove a hard handler that raised.
                self._cause, self._abort_error = "on_abort failed", error
                self._closed = self._pending = True

    def begin_exchange(
        self, airtimes_us: "Sequence[int]", span_us: int = 0, urgent: bool = False
    ) -> bool:
        """Ask whether all of these frames fit. If True, no budget refuses their `acquire`s.

        `span_us` is the time from now to the end of the last. Until that frame is released, or
        `end_exchange` is called, nothing is written to the ledger.
        """
        if self._busy:
            return self._refuse(1, "busy")
        air_us, frames = _checked_sum_us(airtimes_us, span_us), len(airtimes_us)
        try:
            self._busy = True
            exchange, timeline = self._exchange, self._timeline
            cost = self._cost
            exchange.frames = 0
            granted = self._admit(air_us, max(airtimes_us), frames, urgent, airtimes_us[0], span_us)
            if granted:
                now_us, exchange.until_us = timeline.latest_us, LONG_AGO
                if cost.growth_us < cost.on_us:  # It fits in one burst by its span.
                    exchange.until_us = now_us + timeline.longer(max(span_us, air_us))
                exchange.given_up_us = now_us + span_us + _LONGEST_OVERRUN_US
                exchange.air_us, exchange.urgent = air_us, urgent
                exchange.frames = frames
            self._leave()
            return granted
        finally:
            if self._busy:
                self._cut_short()

    def end_exchange(self) -> None:
        """Give up the frames of an exchange that are still unsent. They cost nothing."""
        self._exchange.frames = 0

    def is_possible(
        self, airtimes_us: "Sequence[int]", span_us: int = 0, urgent: bool = False
    ) -> bool:
        """Could these frames ever be sent? A grant that stands is left alone."""
        air_us = _checked_sum_us(airtimes_us, span_us)
        if self._busy:
            return True
        cost = Cost().ask(air_us, max(airtimes_us), len(airtimes_us), urgent)
        steps = self._would_wait(cost, airtimes_us[0], span_us)
        return steps != NEVER or self._refuse(NEVER, self._why)

    def poll(self) -> None:
        """Do the slow work at a moment that suits the application. It may write the ledger."""
        if not self._busy:
            self._alone(Gate._tend, self, True)

    # The books.

    def _release(self, now_us: int, sent: bool) -> None:
        grant, timeline = self._grant, self._timeline
        if grant.state == _GRANTED:
            granted_us, end_us = timeline.moment_us(grant.ticks_us), now_us
            if not timeline.has_passed(granted_us, grant.earliest_us + grant.airtime_us):
                end_us = granted_us + timeline.longer(grant.latest_us + grant.airtime_us)
            self._book(now_us, granted_us, end_us, sent)
        elif grant.state == _UNRELEASED and (now_us > grant.end_us or grant.adrift):
            # It ended later than was booked, so the last second is unknown.
            for budget in self._budgets:
                budget.distrust(now_us)
                budget.book(now_us, now_us, now_us, grant.airtime_us, 1)
        # Only now, so that after an exception it is booked again.
        grant.state, grant.adrift = _IDLE, False

    def _settle(self, now_us: int, _: object = None) -> None:
        """Book a grant that stands, since it may never be released. It may only be starting."""
        grant, timeline = self._grant, self._timeline
        if grant.state == _GRANTED:
            granted_us = timeline.moment_us(grant.ticks_us)
            grant.due_us = granted_us + timeline.longer(grant.latest_us + grant.airtime_us)
            held_us = max(0, min(now_us - granted_us - grant.latest_us, _LATEST_START_US))
            self._book(now_us, granted_us, max(now_us, grant.due_us + held_us), False)
            grant.state, grant.adrift = _UNRELEASED, False

    def _book(self, now_us: int, granted_us: int, end_us: int, sent: bool) -> None:
        """Book the grant from its earliest start to its latest end, in every budget."""
        grant, exchange = self._grant, self._exchange
        disregard = self._disregard
        start_us = LONG_AGO if grant.adrift else granted_us
        air_us = grant.airtime_us
        gap_us, bursts = 0, 1
        if grant.earliest_us:
            start_us += max(0, self._timeline.shorter(grant.earliest_us))
        if start_us <= grant.end_us:  # A radio sends one frame at a time, so it may have queued.
            end_us = max(end_us, min(grant.end_us + air_us, FAR_AHEAD))
        if start_us > now_us:  # It counts from now, since a later grant may be sent before it.
            start_us = now_us
        if disregard is not None:
            gap_us = disregard.gap_before(start_us, end_us, air_us)
            if sent and not self.aborted:
                disregard.on_sent(now_us, start_us, air_us)
            bursts = 0 if disregard.surely_joins(start_us, gap_us) else 1
        for budget in self._budgets:
            on_us = air_us + gap_us if gap_us and budget.counts_gaps else air_us
            budget.book(now_us, start_us, end_us, on_us, bursts)

        if end_us > grant.end_us:
            grant.end_us = end_us
        grant.count = (grant.count + 1) & _COUNT_MASK
        grant.earliest_us = grant.latest_us = 0
        if exchange.frames:
            exchange.air_us -= air_us
            exchange.frames -= 1
        if self.on_air is not None:
            self.on_air(False)

    def _tend(self, now_us: int, early: bool) -> None:
        """A write can stall the board, so none is made with a frame in the air or to come."""
        grant, ledger = self._grant, self._ledger
        in_air = grant.state == _GRANTED or (grant.state == _UNRELEASED and now_us <= grant.end_us)
        if ledger is not None and not (in_air or self._exchange.is_open(now_us) or self._closed):
            ledger.tend(now_us, early)
            self._check_ledger(ledger.state)

    def _check_ledger(self, state: str) -> None:
        if state == "foreign":
            self.close("another gate has written to its ledger")

    # Reports.

    def trigger(self) -> None:
        """The user or the vehicle has triggered."""
        self._report("trigger")

    def report_ack(self) -> None:
        """The peer has acknowledged. It restarts an open window, and never opens a closed one."""
        self._report("ack")

    def end_trigger(self) -> None:
        """Close the trigger's window early."""
        self._report("end_trigger")

    def report_listening(
        self, lo_khz: int, hi_khz: int, level_tenths: int, span_us: int | None = None
    ) -> None:
        """Over this range the peak was this level, in the span that ends now or since last time."""
        self._report("listening", lo_khz, hi_khz, level_tenths, span_us)

    def report_deaf(self, deaf_us: int) -> None:
        """So much of the next listening report was the device's own frames, and was not heard."""
        self._report("deaf", deaf_us)

    def report_height(self, height_m: int) -> None:
        """The aircraft's height above ground, rounded down."""
        self._report("height", height_m)

    def report_margin(
        self, margin_tenths: int, peer: int | None = None, sent_tenths: int | None = None
    ) -> None:
        """The peer heard a frame with this much to spare: by default, the latest."""
        sent_tenths = self._grant.tenths if sent_tenths is None else sent_tenths
        self._report("margin", margin_tenths, peer, sent_tenths)

    def report_miss(self, peer: int | None = None) -> None:
        """The last frame was not answered."""
        self._report("miss", 0, peer, self._grant.tenths)

    # These two only set a flag, so they are quick, and safe in another thread too.

    def alarm(self) -> None:
        """A detection in every protected range."""
        if self._reports is not None:
            self._reports.alarmed = self._pending = True
            if self._grant.band is not None and self._grant.band.listeners:
                self.abort()

    def report_contact(self, touching: bool) -> None:
        """The sensor is on the material (or near it and aimed), or off it."""
        if self._reports is not None and touching not in (False, True) and not self._busy:
            raise ValueError("touching must be True or False, not {!r}".format(touching))
        if self._reports is not None and self._reports.contact is not None:
            self._reports.contact.on_report(touching == 1)
            if touching != 1:
                self._pending = True
                self.abort()

    def _report(
        self, kind: str, a: object = None, b: object = None, c: object = None, d: object = None
    ) -> None:
        reports = self._reports
        if reports is None:
            return
        if self._busy:
            self._pending = True
            if reports.postpone(self._grant.band, kind, a, b, c, d):
                self.abort()
            return
        reports.check(kind, a, b, c, d)
        try:
            self._busy = True
            now_us = self._enter() if self._pending else self._timeline.now()
            reports.take(now_us, kind, a, b, c, d)
            if self._grant.state != _IDLE:
                self._review(now_us)
            self._busy = False
            if self._pending:
                self._leave()
        finally:
            if self._busy:
                self._cut_short()

    def _review(self, now_us: int) -> None:
        """Stop a frame that has lost its level, in the band that it was granted for."""
        band = self._grant.band
        lost = band is not None and not band.is_legal(now_us, self._grant.tenths)
        if (lost or self._closed) and not self.aborted:
            self.abort()

    # Interrupts and exceptions.

    def _enter(self) -> int:
        self._busy = True
        now_us = self._timeline.now()
        return self._catch_up(now_us) if self._pending else now_us

    def _leave(self) -> None:
        self._busy = False
        if self._pending:
            self._enter()
            self._busy = False

    def _cut_short(self) -> None:
        """An exception may have left any machine half changed, so the next call trusts none."""
        self._upset = self._pending = True
        self._busy = False
        self.abort()

    def _alone(
        self, work: "Callable[[Any, int, Any], Any]", owner: object, a: object = None
    ) -> "Any":
        """Make `work(owner, now_us, a)` one whole call. A bound method would allocate."""
        try:
            result = work(owner, self._enter(), a)
            self._look_ahead(self._timeline.latest_us)
            self._leave()
            return result
        finally:
            if self._busy:
                self._cut_short()

    def _catch_up(self, now_us: int) -> int:
        self._pending = False
        if self._upset:
            self._upset = False
            for budget in self._budgets:
                budget.distrust(now_us)
            self._lose_track("break", None)
        if self._reports is not None:
            self._reports.catch_up()
        now_us = self._timeline.now()
        if self._grant.released:
            self._grant.released = False
            self._release(now_us, False)
        self._review(now_us)
        self._look_ahead(now_us)
        return self._timeline.now()

    # Time.

    def report_sleep(self, slept_ms: int) -> None:
        """The processor has slept for this long; 0 if that is not known. Report each sleep."""
        if self._busy:
            self._upset = self._pending = True
            return
        check_range("slept_ms", slept_ms, 0, 0x3FFF_FFFF)
        self._alone(Gate._wake, self, slept_ms)

    def _wake(self, now_us: int, slept_ms: int) -> None:
        self._lose_track("sleep", self._timeline.most_slept_ms(slept_ms, False))
        self._age_books(self._timeline.least_slept_ms(slept_ms, False))
        self._timeline.end_sleep()

    def _age(self, by_ms: int, in_doubt: bool) -> None:
        """The timeline's origin has moved."""
        self._age_books(by_ms)
        grant = self._grant
        # So old a grant can touch no further frame, but may still owe a gap.
        may_owe = grant.state == _GRANTED and self._disregard is not None
        if may_owe and self._timeline.may_have_wrapped(grant.ticks_us, by_ms):
            grant.adrift = True
        if self._reports is not None:
            self._reports.age(by_ms)
        if in_doubt:
            self._clock_in_doubt = self._pending = True
            self._lose_track("break", None)

    def _age_books(self, by_ms: int) -> None:
        for budget in self._budgets:
            budget.age(by_ms)
        grant, exchange = self._grant, self._exchange
        grant.due_us, grant.end_us = aged(grant.due_us, by_ms), aged(grant.end_us, by_ms)
        exchange.until_us = aged(exchange.until_us, by_ms)
        exchange.given_up_us = aged(exchange.given_up_us, by_ms)

    def _lose_track(self, cause: str, most_ms: int | None) -> None:
        """Time has passed that the ticks may have missed: at most `most_ms`, if that is known."""
        grant, timeline = self._grant, self._timeline
        if grant.state != _IDLE:
            grant.adrift = True
            grant.ticks_us = timeline.ticks_us()
        else:
            grant.earliest_us = grant.latest_us = 0  # An exception may have cut a grant short.
        self._exchange.until_us = LONG_AGO
        if self._disregard is not None:
            self._disregard.lose_track()
        if self._reports is not None:
            self._reports.lapse(timeline.latest_us, cause, most_ms)

    # The band, and the end.

    def usable_channel(self) -> int | None:
        """The channel in use if its level allows sending now, else one of `channels` that does."""
        reports = self._reports
        if reports is None or self._busy:
            return self.channel if reports is None else None
        channel: int | None = self._glance(type(reports).usable_channel, reports, self.channel)
        return channel

    def tune(self, channel: int | None = None, *, band: tuple[float, float] | None = None) -> None:
        """Change band, keeping every budget. If the band can never be legal, nothing changes."""
        if self._busy:
            self.close("tune was called in the middle of another call")
            return
        from uwbgate import assembly

        parts, granted = self._parts, None if self._grant.state == _IDLE else self._grant.band
        tuning = assembly.tuning(parts, channel, band)
        try:
            if tuning.band_khz != self.band_khz:
                self._alone(assembly.tune, parts, (tuning, granted))
                self.band_khz, self.psd_tenths = parts.band_khz, parts.tenths
            self.channel = channel
        except BaseException:  # The gate may now be in one band, and the radio in the other.
            self.close("tune was cut short")
            raise

    def close(self, why: object) -> None:
        """Refuse everything from now on, as after a fault in the radio."""
        self._cause = why
        self._closed = self._pending = True
        if not self.aborted:  # `on_abort` may be what is calling.
            self.abort()

    def suspend(self) -> None:
        """Before deep sleep: close the gate, and write its snapshot for the next one."""
        if self._busy:
            self.close("suspend was called in the middle of another call")
        elif self._parts.snapshot is None:
            raise SetupError("suspend needs a gate that was given a snapshot store")
        elif not self._suspended:  # Once written, its snapshot may have been used.
            from uwbgate.restarts.snapshot import pack

            self.close("suspended")
            self._alone(Gate._settle, self)
            self._parts.snapshot.write(0, self._alone(pack, self._parts))
            self._suspended = True

    # What it tells. None of this changes an answer.

    def second_left_us(self) -> int | None:
        """The on-time left in the sliding second; None where no rule limits it."""
        return self._left_us(("second", "share"))

    def hour_left_us(self) -> int | None:
        """The on-time left in the sliding hour, or the credit if paced; None without a limit."""
        return self._left_us(("pace", "ledger"))

    def status(self) -> dict[str, object]:
        """Everything worth logging: each machine's state, what is left, and the counts."""
        from uwbgate.diagnostics import status

        closed_by = "busy"
        if self._closed:
            closed_by = status.closure(self._cause, self._abort_error)
        elif not self._busy:
            steps = self._would_wait(Cost().ask(1, 1, 1, False), 1, 0)
            closed_by = "" if steps in (0, _LEASE_FIRST) else self._why
        return status.describe(
            self._parts, self.channel, self.psd_tenths, closed_by,
            (self.second_left_us(), self.hour_left_us()),
            self._grant.count + (self._grant.state == _GRANTED), zip(REASONS, self._refusals),
        )  # fmt: skip

    def explain(self) -> str:
        """One sentence on the latest refusal: its cause and its cure."""
        from uwbgate.diagnostics.explain import explain

        status, now_us = self.status(), self._timeline.latest_us
        return explain(self.verdict, self.reason, self.wait_ms, status, now_us, self._reports)

    def _would_wait(self, cost: Cost, first_us: int, span_us: int) -> int:
        steps: int = self._glance(
            lambda gate, now_us, _: self._decide(now_us, cost, first_us, span_us), self, None
        )
        return steps

    def _glance(self, work: "Callable[[Any, int, Any], Any]", owner: object, a: object) -> "Any":
        """As `_alone`, for a question. It ends no gap, or a sleep would be credited with more."""
        timeline = self._timeline
        times_gaps, timeline.times_gaps = timeline.times_gaps, False
        try:
            return self._alone(work, owner, a)
        finally:
            timeline.times_gaps = times_gaps

    def _left_us(self, names: tuple[str, str]) -> int | None:
        import uwbgate.diagnostics.remaining as remaining  # `from` would allocate a tuple.

        if not remaining.is_limited(self._parts, names):
            return None
        unspent_us: int = 0 if self._busy else self._glance(remaining.least_us, self._parts, names)
        return max(0, unspent_us - (self._grant.airtime_us if self._grant.state == _GRANTED else 0))
