"""The gate: may I send this now, and at what power? `docs/architecture.md` is the map.

`_decide` is the whole answer. It asks the *budgets*, which time refills, and the *permits*, which
wait for events. The rest of this file keeps the one grant, and keeps interrupts out:

    IDLE --acquire--> GRANTED --release--> IDLE
                         `--another request--> UNRELEASED --release, or a new grant--> ...

One short cut. A budget only grows while the radio is silent, so `_look_ahead` keeps the longest
frame that surely fits, and `acquire` asks no budget about such a frame.

One rule for interrupts. A call that arrives in the middle of another may only take permission
away. It sets `_pending`, stops the frame if it must, and returns. The call that it interrupted
then catches up.

There are no properties here, since on MicroPython one would slow every assignment sevenfold.
"""

from array import array

from uwbgate.errors import SetupError, check_range
from uwbgate.mitigations.cost import Cost
from uwbgate.timeline import TICKS_US
from uwbgate.units import FAR_AHEAD, LONG_AGO, NEVER, aged, const, steps_until

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from uwbgate.events.band import Band
    from uwbgate.events.reports import Reports
    from uwbgate.interfaces import Clock, Store
    from uwbgate.law.rules import Rules
    from uwbgate.law.tuning import Tuning
    from uwbgate.mitigations.disregard import Disregard
    from uwbgate.restarts.ledger import Ledger

REASONS = (
    "burst", "second", "mean_off", "hour", "boot", "busy", "clock", "ledger", "closed",
    "trigger", "contact", "height", "lbt", "daa",
)  # fmt: skip
_LONGEST_US = const(10_000_000)  # Any airtime above this is a mistake.
_LONGEST_DELAY_US = const(500_000)
_LATEST_START_US = const(1_000_000)  # A grant that is never released is used within this.
_COUNT_MASK = const(0x1FFF_FFFF)  # Counters wrap, to stay small integers.

_IDLE = const(0)
_GRANTED = const(1)  # It is yet to be booked.
_UNRELEASED = const(2)  # It was booked without its release, and may still be in the air.


class _Grant:
    def __init__(self) -> None:
        self.state = _IDLE
        self.ticks_us = self.ticks_ms = 0  # When it was given.
        self.airtime_us = self.delay_us = 0
        self.or_sooner = False  # It may start before its delay is over.
        self.adrift = False  # Time that the ticks missed has passed since.
        self.band: Band | None = None  # With permits: where it may be sent, and how loudly.
        self.tenths = 0
        # Once it is booked: its earliest and latest end. The latest outlives it.
        self.busy_until_us = self.end_us = LONG_AGO


class _Exchange:
    """What is left of the frames that `begin_exchange` has promised."""

    def __init__(self) -> None:
        self.frames = self.air_us = 0
        self.urgent = False
        self.until_us = LONG_AGO  # Frames that end by then are known to fit in their burst.


class _Answer:
    def __init__(self) -> None:
        self.verdict: str | None = None  # None is yes.
        self.reason = "busy"
        self.steps = self.tenths = 0

    def no(self, verdict: str, reason: str) -> None:
        self.verdict, self.reason = verdict, reason


def _check_exchange(airtimes_us: "Sequence[int]", span_us: int) -> None:
    check_range("the number of frames", len(airtimes_us), 1, 100)
    check_range("span_us", span_us, 0, _LONGEST_US)
    for airtime_us in airtimes_us:
        check_range("airtime_us", airtime_us, 1, _LONGEST_US)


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

        assembly.check_stores(store, snapshot)
        check_range("slept_ms", slept_ms, 0, 0x3FFF_FFFF)
        rules = assembly.Rules(profile, use, psd, min_psd, settings, store is not None)
        tunings = assembly.tunings(rules, channel, band, channels)
        self._setup = profile, tuple(use), psd, min_psd, settings, store is not None
        self._timeline = assembly.timeline(rules, clock, "clock_ppm" in settings, self._age)
        self._budgets = assembly.budgets(rules, self._timeline, store)
        self._reports = assembly.reports(rules, self._timeline, tunings)
        self._disregard: Disregard | None = self._budget("burst") if rules.disregard_us else None
        self._ledger: Ledger | None = self._budget("ledger")
        self._snapshot, self._resumed = snapshot, None if snapshot is None else "none"
        self._unused = rules.unused + ["slept_ms"] * (slept_ms > 0 and snapshot is None)
        self._unconfirmed = rules.unconfirmed

        self._grant, self._exchange = _Grant(), _Exchange()
        self._cost, self._answer = Cost(), _Answer()
        self._sure_us = self._grants = 0
        self._refusals = array("i", [0] * len(REASONS))
        self._closed = self._suspended = self._clock_in_doubt = False
        self._cause: object = None  # Why it is closed.
        self._abort_error: Exception | None = None
        # A call is under way; an interrupt has left work; that is an exception's, or a release.
        self._busy = self._pending = self._upset = self._release_due = False

        self.clock = self._timeline.clock
        self.band_khz: tuple[int, int] = tunings[0].band_khz
        self.verdict: str | None = None
        self.reason: str | None = None
        self.wait_ms: int | None = None
        self.aborted = False
        self.on_abort: Callable[[], object] | None = None
        self.on_air: Callable[[bool], object] | None = None
        self._adopt(0, tunings[0])
        if snapshot is not None:
            self._resume(snapshot, slept_ms)
        assembly.unload()

    # The decision.

    def _decide(
        self,
        now_us: int,
        air_us: int,
        longest_us: int,
        frames: int,
        urgent: bool,
        first_us: int,
        span_us: int,
    ) -> None:
        """Fill in `_answer` for frames that start no sooner than now. It grants and books nothing.

        The first frame ends `first_us` from now, and the last within `span_us`, if that is given.
        """
        answer, reports, disregard = self._answer, self._reports, self._disregard
        exchange, grant, ledger = self._exchange, self._grant, self._ledger

        # What do they cost? A frame of an exchange has what the exchange was promised.
        promised = exchange.frames > 0 and air_us <= exchange.air_us
        cost = self._cost.ask(air_us, longest_us, frames, urgent or (promised and exchange.urgent))
        if promised and now_us + first_us <= exchange.until_us:
            cost.growth_us = 0
        if disregard is not None:
            if frames > 1:
                disregard.quote(cost, span_us)
            disregard.join(now_us, cost)

        # How long must they wait for the budgets? If they cannot join a burst, they go apart.
        self._ask_budgets(now_us)
        if answer.steps and disregard is not None and cost.joins:
            disregard.part(cost)
            self._ask_budgets(now_us)
        if answer.steps == NEVER:
            return answer.no("never", answer.reason)

        # Could any report allow them? A whole exchange must lie inside a trigger's window.
        last_us = max(first_us, span_us, air_us)
        if reports is not None:
            for permit in reports.band.permits:
                reach_us = last_us if permit is reports.trigger else max(first_us, longest_us)
                if reach_us > permit.longest_us:
                    return answer.no("never", permit.reason)

        # Do they need an event?
        if self._closed:
            return answer.no("blocked", "closed")
        if reports is not None:
            if not self._is_permitted(reports, now_us + first_us):
                return answer.no("blocked", reports.band.reason)
            if reports.trigger is not None and now_us + last_us > reports.trigger.until_us:
                return answer.no("blocked", "trigger")
        if ledger is not None and ledger.state == "unread":
            return answer.no("blocked", "ledger")

        # Or only time? The longest wait is the one that is named.
        busy_steps = 0 if grant.state == _IDLE else steps_until(now_us, grant.busy_until_us + 1)
        if grant.state == _GRANTED or busy_steps >= max(1, answer.steps):
            answer.steps, answer.reason = max(1, busy_steps), "busy"
        elif self._clock_in_doubt and answer.steps <= 1:
            answer.steps, answer.reason = 1, "clock"
        if answer.steps:
            return answer.no("wait", answer.reason)

        # Airtime is leased in the store before it is spent.
        if ledger is not None and ledger.lease_us < cost.on_us:
            return answer.no("blocked", "ledger")
        answer.verdict = None
        return None

    def _ask_budgets(self, now_us: int) -> None:
        answer = self._answer
        answer.steps = 0
        for budget in self._budgets:
            steps = budget.wait_steps(now_us, self._cost)
            if steps > answer.steps:
                answer.steps, answer.reason = steps, budget.reason

    def _is_permitted(self, reports: "Reports", end_us: int) -> bool:
        """May the radio be on until then? The law sets the ceiling, and TPC chooses below it."""
        tenths = reports.band.ceiling_tenths(end_us)
        if tenths is None:
            return False
        if reports.tpc is not None:
            chosen_tenths = reports.tpc.allows_tenths(end_us)
            if chosen_tenths < tenths:
                tenths = chosen_tenths
        self._answer.tenths = tenths
        return True

    def _look_ahead(self, now_us: int) -> None:
        """Set the short cut. Whatever may shrink a budget ends by calling this."""
        sure_us = 0 if self._closed or self._clock_in_doubt else FAR_AHEAD
        for budget in self._budgets:
            left_us = budget.left_us(now_us)
            if left_us < sure_us:
                sure_us = left_us
        if self._disregard is not None:
            sure_us -= self._disregard.disregard_us
        self._sure_us = sure_us

    def _admit(
        self, air_us: int, longest_us: int, frames: int, urgent: bool, first_us: int, span_us: int
    ) -> bool:
        """Decide, and do what the answer calls for: a lease, or a refusal."""
        now_us, answer, ledger = self._enter(), self._answer, self._ledger
        self._settle(now_us)
        if ledger is not None:
            ledger.open(now_us)
        self._decide(now_us, air_us, longest_us, frames, urgent, first_us, span_us)
        if ledger is not None and answer.verdict and answer.reason == "ledger":
            ledger.renew(now_us, self._cost.on_us)
            self._check_ledger()
            now_us = self._enter()  # The write may have outlasted a permit.
            self._decide(now_us, air_us, longest_us, frames, urgent, first_us, span_us)
        self._clock_in_doubt = False
        if answer.verdict:
            wait_ms = self._timeline.wait_ms(answer.steps) if answer.verdict == "wait" else None
            self._refuse(answer.verdict, answer.reason, wait_ms)
            self._tend(now_us, False)  # Or a device that reboots as it waits would starve.
        else:
            self._grant.state, self._grant.adrift = _IDLE, False
        self._look_ahead(now_us)
        return not answer.verdict

    def _refuse(self, verdict: str, reason: str, wait_ms: int | None) -> bool:
        self.verdict, self.reason, self.wait_ms = verdict, reason, wait_ms
        index = REASONS.index(reason)
        self._refusals[index] = (self._refusals[index] + 1) & _COUNT_MASK
        return False

    # Sending.

    def acquire(
        self, airtime_us: int, urgent: bool = False, _delay_us: int = 0, _or_sooner: bool = False
    ) -> bool:
        """Ask to send one frame now. If True, send it at `psd_tenths`, then call `release`."""
        if self._busy:
            return self._refuse("wait", "busy", 1)
        check_range("airtime_us", airtime_us, 1, _LONGEST_US)
        try:
            self._busy = True
            grant, timeline, reports = self._grant, self._timeline, self._reports
            end_us = _delay_us + airtime_us
            granted = (
                airtime_us <= self._sure_us
                and grant.state == _IDLE
                and (reports is None or self._is_permitted(reports, timeline.now() + end_us))
                and not self._pending
            ) or self._admit(airtime_us, airtime_us, 1, urgent, end_us, 0)
            if granted:
                grant.ticks_us, grant.ticks_ms = timeline.ticks_us(), timeline.ticks_ms()
                grant.airtime_us = airtime_us
                grant.delay_us, grant.or_sooner = _delay_us, _or_sooner
                self.aborted = False
                if reports is not None:
                    grant.band = reports.band
                    self.psd_tenths = grant.tenths = self._answer.tenths
                    if self.on_air is not None:
                        self.on_air(True)
                grant.state = _GRANTED
            self._busy = False
            if self._pending:
                self._leave()
        finally:
            if self._busy:
                self._cut_short()
        return granted

    def acquire_delayed(
        self, airtime_us: int, delay_us: int, urgent: bool = False, or_sooner: bool = False
    ) -> bool:
        """Like `acquire`, for a frame that the radio will start `delay_us` from now."""
        check_range("delay_us", delay_us, 0, _LONGEST_DELAY_US)
        return self.acquire(airtime_us, urgent, delay_us, or_sooner)

    def release(self, sent: bool = True) -> None:
        """The frame has left the air. Calling this late or twice is safe."""
        if self._busy:
            self._release_due = self._pending = True
            return
        try:
            self._release(self._enter(), sent)
            self._leave()
        finally:
            if self._busy:
                self._cut_short()

    def abort(self) -> None:
        """Stop the frame that is granted, if there is one. Safe in a hard interrupt."""
        if self._grant.state != _IDLE:
            self.aborted = True
            try:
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
            return self._refuse("wait", "busy", 1)
        _check_exchange(airtimes_us, span_us)
        return bool(self._alone(Gate._begin_exchange, airtimes_us, span_us, urgent))

    def end_exchange(self) -> None:
        """Give up the frames of an exchange that are still unsent. They cost nothing."""
        self._exchange.frames = 0

    def is_possible(
        self, airtimes_us: "Sequence[int]", span_us: int = 0, urgent: bool = False
    ) -> bool:
        """Could these frames ever be sent? A grant that stands is left alone."""
        _check_exchange(airtimes_us, span_us)
        return self._busy or bool(self._alone(Gate._is_possible, airtimes_us, span_us, urgent))

    def poll(self) -> None:
        """Do the slow work at a moment that suits the application. It may write the ledger."""
        if not self._busy:
            self._alone(Gate._poll)

    def _begin_exchange(
        self, now_us: int, airtimes_us: "Sequence[int]", span_us: int, urgent: bool
    ) -> bool:
        exchange, air_us, frames = self._exchange, sum(airtimes_us), len(airtimes_us)
        self._settle(now_us)
        exchange.frames = 0
        if not self._admit(air_us, max(airtimes_us), frames, urgent, airtimes_us[0], span_us):
            return False
        by_span = self._cost.growth_us < self._cost.on_us
        until_us = self._timeline.latest_us + self._timeline.longer(span_us)
        exchange.until_us = until_us if by_span else LONG_AGO
        exchange.air_us, exchange.urgent, exchange.frames = air_us, urgent, frames
        return True

    def _is_possible(
        self, now_us: int, airtimes_us: "Sequence[int]", span_us: int, urgent: bool
    ) -> bool:
        air_us, frames = sum(airtimes_us), len(airtimes_us)
        self._decide(now_us, air_us, max(airtimes_us), frames, urgent, airtimes_us[0], span_us)
        return self._answer.verdict != "never" or self._refuse("never", self._answer.reason, None)

    def _poll(self, now_us: int, _a: object, _b: object, _c: object) -> None:
        self._tend(now_us, True)
        self._look_ahead(now_us)

    # The books.

    def _release(self, now_us: int, sent: bool) -> None:
        grant, timeline = self._grant, self._timeline
        if grant.state == _GRANTED:
            granted_us = timeline.moment_us(grant.ticks_us, grant.ticks_ms)
            least_us = grant.airtime_us + (0 if grant.or_sooner else grant.delay_us)
            end_us = now_us
            if now_us < granted_us + timeline.longer(least_us) - TICKS_US:  # It cannot be over.
                end_us = granted_us + timeline.longer(grant.delay_us + grant.airtime_us)
            self._book(now_us, granted_us, end_us, sent and not self.aborted)
        elif grant.state == _UNRELEASED and (now_us > grant.end_us or grant.adrift):
            # It ended later than was booked, so the books of the last second are wrong.
            cost = self._cost.place(now_us, now_us, grant.airtime_us)
            for budget in self._budgets:
                budget.distrust(now_us)
                budget.book(now_us, cost)
        # Only now, so that after an exception it is booked again.
        grant.state, grant.adrift = _IDLE, False
        if self._ledger is not None:
            self._tend(now_us, False)
        self._look_ahead(now_us)

    def _settle(self, now_us: int) -> None:
        """Book a grant that stands, since it may never be released. It may only be starting."""
        grant, timeline = self._grant, self._timeline
        if grant.state == _GRANTED:
            granted_us = timeline.moment_us(grant.ticks_us, grant.ticks_ms)
            due_us = granted_us + (timeline.longer(grant.delay_us) if grant.delay_us else 0)
            latest_us = max(due_us, min(now_us, due_us + _LATEST_START_US))
            airtime_us = timeline.longer(grant.airtime_us)
            grant.busy_until_us = due_us + airtime_us
            self._book(now_us, granted_us, max(now_us, latest_us + airtime_us), False)
            grant.state, grant.adrift = _UNRELEASED, False

    def _book(self, now_us: int, granted_us: int, end_us: int, sent: bool) -> None:
        grant, exchange = self._grant, self._exchange
        start_us = LONG_AGO if grant.adrift else granted_us
        if grant.delay_us > TICKS_US and not grant.or_sooner:
            start_us += self._timeline.shorter(grant.delay_us)
        if start_us <= grant.end_us:  # A radio sends one frame at a time, so it may have queued.
            end_us = max(end_us, min(grant.end_us + grant.airtime_us, now_us + FAR_AHEAD // 2))
        # A frame that is booked ahead counts from now, since a later grant may be sent before it.
        cost = self._cost.place(start_us if start_us < now_us else now_us, end_us, grant.airtime_us)
        if self._disregard is not None:
            self._disregard.price(now_us, cost, sent)
        for budget in self._budgets:
            budget.book(now_us, cost)
        if end_us > grant.end_us:
            grant.end_us = end_us
        self._grants = (self._grants + 1) & _COUNT_MASK
        if exchange.frames:
            exchange.air_us -= grant.airtime_us
            exchange.frames -= 1
        if self.on_air is not None:
            self.on_air(False)

    def _tend(self, now_us: int, early: bool) -> None:
        """A write can stall the board, so none is made with a frame in the air or to come."""
        grant = self._grant
        in_air = grant.state == _GRANTED or (grant.state == _UNRELEASED and now_us <= grant.end_us)
        if self._ledger is not None and not (in_air or self._exchange.frames or self._closed):
            self._ledger.tend(now_us, early)
            self._check_ledger()

    def _check_ledger(self) -> None:
        if self._ledger is not None and self._ledger.state == "foreign":
            self.close("another gate has written to this one's ledger")

    def _budget(self, name: str) -> "Any":
        for budget in self._budgets:
            if budget.name == name:
                return budget
        return None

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
        sent_tenths = self.psd_tenths if sent_tenths is None else sent_tenths
        self._report("margin", margin_tenths, peer, sent_tenths)

    def report_miss(self, peer: int | None = None) -> None:
        """The last frame was not answered."""
        self._report("miss", 0, peer, self.psd_tenths)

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
            raise ValueError(f"touching must be True or False, not {touching!r}")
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
            now_us = self._enter()
            reports.take(now_us, kind, a, b, c, d)
            if self._grant.state != _IDLE:
                self._review(now_us)
            self._leave()
        finally:
            if self._busy:
                self._cut_short()

    def _review(self, now_us: int) -> None:
        """Stop a frame that has lost its level, in the band that it was granted for."""
        grant = self._grant
        tenths = grant.tenths if grant.band is None else grant.band.ceiling_tenths(now_us)
        if (self._closed or tenths is None or tenths < grant.tenths) and not self.aborted:
            self.abort()

    # Interrupts and exceptions.

    def _alone(
        self, work: "Callable[..., Any]", a: object = None, b: object = None, c: object = None
    ) -> "Any":
        """Call a method of the gate with the time, and with interrupts' calls held off."""
        try:
            result = work(self, self._enter(), a, b, c)
            self._leave()
        finally:
            if self._busy:
                self._cut_short()
        return result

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

    def _catch_up(self, now_us: int) -> int:
        self._pending = False
        if self._upset:
            self._upset = False
            for budget in self._budgets:
                budget.distrust(now_us)
            self._lose_track(now_us, "break", None)
        if self._reports is not None:
            self._reports.catch_up()
        now_us = self._timeline.now()
        if self._release_due:
            self._release_due = False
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
        self._alone(Gate._wake, slept_ms, False)

    def _wake(self, now_us: int, slept_ms: int, restarted: bool, _: object = None) -> None:
        timeline = self._timeline
        most_ms = timeline.most_slept_ms(slept_ms, restarted) if slept_ms else None
        self._lose_track(now_us, "sleep", most_ms)
        self._age_books(timeline.least_slept_ms(slept_ms, restarted))
        timeline.end_sleep()
        self._look_ahead(now_us)

    def _age(self, by_ms: int, in_doubt: bool) -> None:
        """The timeline's origin has moved."""
        self._age_books(by_ms)
        if self._reports is not None:
            self._reports.age(by_ms)
        if in_doubt:
            self._clock_in_doubt = self._pending = True
            self._lose_track(self._timeline.latest_us, "break", None)

    def _age_books(self, by_ms: int) -> None:
        for budget in self._budgets:
            budget.age(by_ms)
        grant, exchange = self._grant, self._exchange
        grant.busy_until_us = aged(grant.busy_until_us, by_ms)
        grant.end_us = aged(grant.end_us, by_ms)
        exchange.until_us = aged(exchange.until_us, by_ms)

    def _lose_track(self, now_us: int, cause: str, most_ms: int | None) -> None:
        """Time has passed that the ticks may have missed: at most `most_ms`, if that is known."""
        grant, reports = self._grant, self._reports
        if grant.state != _IDLE:
            grant.adrift = True
            grant.ticks_us, grant.ticks_ms = self._timeline.ticks_us(), self._timeline.ticks_ms()
        self._exchange.until_us = LONG_AGO
        if self._disregard is not None:
            self._disregard.lose_track()
        if reports is not None:
            reports.lapse(now_us, cause)
            if reports.tpc is not None and most_ms is not None:
                reports.tpc.age(most_ms)
            elif reports.tpc is not None:
                reports.tpc.lapse(now_us, cause)

    # The band, the end, and what the gate tells.

    def usable_channel(self) -> int | None:
        """The channel in use if its level allows sending now, else one of `channels` that does."""
        if self._reports is None or self._busy:
            return self.channel if self._reports is None else None
        return self._alone(Gate._usable_channel)  # type: ignore[no-any-return]

    def tune(self, channel: int | None = None, *, band: tuple[float, float] | None = None) -> None:
        """Change band, keeping every budget. If the band can never be legal, nothing changes."""
        if self._busy:
            self.close("tune was called in the middle of another call")
            return
        from uwbgate import assembly

        rules = assembly.Rules(*self._setup)
        self._alone(Gate._tune, rules, rules.tuning(channel, band))

    def close(self, why: object) -> None:
        """Refuse everything from now on, as after a fault in the radio."""
        self._cause = why
        self._closed = self._pending = True
        self.abort()

    def suspend(self) -> None:
        """Before deep sleep: close the gate, and write its snapshot for the next one."""
        if self._busy:
            self.close("suspend was called in the middle of another call")
        elif self._snapshot is None:
            raise SetupError("suspend needs a gate that was given a snapshot store")
        elif not self._suspended:  # Once written, its snapshot may have been used.
            self.close("suspended")
            self._snapshot.write(0, self._alone(Gate._pack))
            self._suspended = True

    def second_left_us(self) -> int | None:
        """The on-time left in the sliding second; None where no rule limits it."""
        return self._left_us("second", "share")

    def hour_left_us(self) -> int | None:
        """The on-time left in the sliding hour, or the credit if paced; None without a limit."""
        return self._left_us("pace", "ledger")

    def status(self) -> dict[str, object]:
        """Everything worth logging: each machine's state, what is left, and the counts."""
        from uwbgate.diagnostics import status

        closed_by = "busy" if self._busy else self._alone(Gate._closed_by)
        machines = status.machines(self._timeline.latest_us, self._budgets, self._reports)
        return {
            "profile": self._setup[0],
            "channel": self.channel,
            "band_khz": self.band_khz,
            "closed_by": closed_by,
            "psd_tenths": self.psd_tenths,
            "second_left_us": self.second_left_us(),
            "hour_left_us": self.hour_left_us(),
            "machines": machines,
            "grants": self._grants + (self._grant.state == _GRANTED),
            "refusals": {name: count for name, count in zip(REASONS, self._refusals) if count},
            "clock_ppm": self._timeline.ppm,
            "snapshot": self._resumed,
            "unused": list(self._unused),
            "unconfirmed": list(self._unconfirmed),
        }

    def explain(self) -> str:
        """One sentence on the latest refusal: its cause and its cure."""
        from uwbgate.diagnostics.explain import explain

        status, now_us = self.status(), self._timeline.latest_us
        return explain(self.verdict, self.reason, self.wait_ms, status, now_us, self._reports)

    def _usable_channel(self, now_us: int, _a: object, _b: object, _c: object) -> int | None:
        return self._reports and self._reports.usable_channel(now_us)  # type: ignore[return-value]

    def _tune(self, now_us: int, rules: "Rules", tuning: "Tuning", _: object) -> None:
        from uwbgate import assembly

        reports, grant = self._reports, self._grant
        if reports is not None and tuning.band_khz != self.band_khz:
            fresh = assembly.band(rules, self._timeline, reports, tuning, now_us)
            reports.tune(now_us, fresh, None if grant.state == _IDLE else grant.band)
        if tuning.band_khz != self.band_khz:
            self._adopt(now_us, tuning)
        self.channel = tuning.channel

    def _adopt(self, now_us: int, tuning: "Tuning") -> None:
        self._keep_share(now_us, tuning.share_us)
        self.channel, self.band_khz = tuning.channel, tuning.band_khz
        reports = self._reports
        self.psd_tenths = tuning.top_tenths if reports is None else reports.level_tenths(now_us)
        self._look_ahead(now_us)

    def _keep_share(self, now_us: int, share_us: int) -> None:
        """Once a band has needed the share it stays, or a change of band would refill it."""
        from uwbgate import assembly

        if share_us and self._budget("share") is None:
            self._budgets.append(assembly.share(share_us, self._timeline, now_us))

    def _pack(self, now_us: int, *_: object) -> bytes:
        from uwbgate.restarts import snapshot

        self._settle(now_us)
        return snapshot.pack(now_us, self._budgets, self._reports)

    def _resume(self, store: "Store", slept_ms: int) -> None:
        from uwbgate.restarts import snapshot

        sections, self._resumed = snapshot.take(store)
        if sections is not None:
            self._keep_share(0, snapshot.share_us(sections))
            self._resumed = snapshot.resume(sections, self._budgets, self._reports)
        if self._resumed == snapshot.RESUMED:
            self._wake(0, slept_ms, True)
        self._look_ahead(0)

    def _left_us(self, name: str, other_name: str) -> int | None:
        if self._budget(name) is None and self._budget(other_name) is None:
            return None
        return 0 if self._busy else int(self._alone(Gate._unspent_us, name, other_name))

    def _unspent_us(self, now_us: int, name: str, other_name: str, _: object) -> int:
        least_us = FAR_AHEAD
        for budget in self._budgets:
            if budget.name == name or budget.name == other_name:
                least_us = min(least_us, budget.unspent_us(now_us))
        return max(0, least_us - (self._grant.airtime_us if self._grant.state == _GRANTED else 0))

    def _closed_by(self, now_us: int, *_: object) -> str | None:
        """What would refuse the shortest ordinary frame now, if anything."""
        if self._closed:
            error = "" if self._abort_error is None else ": " + repr(self._abort_error)
            return "closed: " + str(self._cause) + error
        self._decide(now_us, 1, 1, 1, False, 1, 0)
        answer, ledger = self._answer, self._ledger
        if ledger and answer.reason == "ledger" and ledger.state == "ready" and not ledger.pause_ms:
            return None  # `acquire` would write a lease.
        return answer.verdict and answer.reason
