"""A gate with permits, its radio, and the truth about all that the gate has been told.

The device is held to what is legal only: after a fault, its gate may refuse what it could grant.
Each method makes one public call, and can be run in the middle of any other.
"""

from functools import partial
from math import inf
from typing import NamedTuple

from host_tests.proofs.interrupts import InjectedError
from uwbgate import Gate
from uwbgate.testing import MemoryStore, VirtualClock

SECOND_US = 1_000_000
EVERYWHERE_KHZ = (0, 11_000_000)
SILENCE, TOP = -10_000, -413
QUIET, LOUD = -900, 0
HEIGHTS = {500: -713, 10_000: -513, 40_000: TOP}  # Annex section 4, note 2.


class Setup(NamedTuple):
    rules: str
    options: dict
    top_tenths: int = TOP
    second_us: float = inf  # The most on-time in any second.


class Heard:
    """How long the air has truly been reported below one threshold."""

    def __init__(self, threshold, quiet_us, life_us):
        self._rule = threshold, quiet_us, life_us
        self.restart(0)

    def restart(self, now_us):
        self._since_us = self._until_us = now_us

    def hear(self, now_us, level, span_us):
        pause_us = now_us - self._until_us
        if level >= self._rule[0]:
            self._since_us = now_us
        elif pause_us > (100_000 if span_us is None else span_us):
            self._since_us = now_us - (span_us or 0)
        self._until_us = now_us

    def is_clear(self, end_us):
        _, quiet_us, life_us = self._rule
        return self._until_us - self._since_us >= quiet_us and end_us <= self._until_us + life_us


class Clock(VirtualClock):
    """It runs `on_read` when it is next read, which a gate does only in the middle of a call."""

    def __init__(self):
        super().__init__()
        self.on_read = []
        self.note = None  # Tells the truth of the report that is being made. It comes first.

    def take_note(self):
        note, self.note = self.note, None
        if note:
            note()

    def ticks_ms(self):
        self.take_note()
        while self.on_read:
            self.on_read.pop(0)()
        return super().ticks_ms()


class Device:
    def __init__(self, setup):
        self.setup, self.rules = setup, setup.rules.split()
        self.clock, self.now_us = Clock(), 0
        stores = {"store": MemoryStore(), "snapshot": MemoryStore()}
        self.gate = Gate(clock=self.clock, **stores, **setup.options)
        self.gate.on_abort, self.gate.on_air = self._on_abort, self._on_air
        self.channels = [self.gate.channel]  # While it tunes, there are two.
        self.radar = Heard(-70, 12 * SECOND_US, 10_000)
        self.zones = [
            (Heard(at, 5_100_000, 2 * SECOND_US), to) for at, to in ((-380, -650), (-610, TOP))
        ]
        self.reported_us = 0
        self.triggered_us = self.height_us = self.feedback_us = -inf
        self.height_m, self.touching, self.closed = 500, False, False
        self.bursts = []
        self.in_air = None  # Its level and its channels.
        self.granting = self.told_to_stop = self.given_back = self.forbidding = False

    # The truth.

    def legal_tenths(self, end_us, channels):
        rules, levels = self.rules, [self.setup.top_tenths]
        if (
            self.closed
            or ("contact" in rules and not self.touching)
            or ("trigger" in rules and end_us > self.triggered_us + 10 * SECOND_US)
            or ("lbt" in rules and not self.radar.is_clear(end_us))
        ):
            return SILENCE
        if "daa" in rules and 5 not in channels:
            plain = -700 if 3 in channels else -800
            levels += [max([plain] + [to for heard, to in self.zones if heard.is_clear(end_us)])]
        if "height" in rules:
            levels += [HEIGHTS[self.height_m if end_us <= self.height_us + 60 * SECOND_US else 500]]
        return min(levels)

    def check_air(self):
        if self.in_air and self.in_air[0] > self.legal_tenths(self.now_us, self.in_air[1]):
            assert "on_abort failed" in self.closed_by(), "an illegal frame was not stopped"

    def check_second(self):
        for _, end_us in self.bursts:
            start_us = end_us - SECOND_US
            on_us = sum(max(0, min(to, end_us) - max(at, start_us)) for at, to in self.bursts)
            assert on_us <= self.setup.second_us

    def closed_by(self):
        return self.gate.status()["closed_by"] or ""

    # Time, and the radio.

    def wait(self, duration_us):
        self.now_us += duration_us
        self.clock.advance(duration_us)

    def acquire(self, airtime_us, delay_us=0):
        gate, end_us = self.gate, self.now_us + delay_us + airtime_us
        if not (
            gate.acquire_delayed(airtime_us, delay_us) if delay_us else gate.acquire(airtime_us)
        ):
            assert gate.verdict != "wait" or gate.wait_ms, "a wait has no length"
            return False
        self.granting = False
        if gate.aborted:
            assert self.told_to_stop, "the frame was aborted, and the radio was not told"
        elif not self.given_back:
            most = self.legal_tenths(end_us, self.channels)
            if "tpc" in self.rules and end_us > self.feedback_us + 60 * SECOND_US:
                most = min(most, self.setup.top_tenths - 120)
            assert gate.psd_tenths <= most or self.forbidding, "an illegal frame was granted"
            self.bursts.append((end_us - airtime_us, end_us))
            self.in_air = gate.psd_tenths, self.channels
        return True

    def release(self):
        """One that comes once `acquire` has switched the radio on gives that grant back."""
        self.given_back = self.granting
        self._leave_the_air()
        self.gate.release()

    def finish(self):
        if self.in_air:
            self.wait(max(0, self.bursts[-1][1] - self.now_us))
        self.release()

    def offer(self, airtime_us):
        granted = self.acquire(airtime_us)
        if granted:
            self.finish()
        return granted

    def sleep(self):
        """For longer than any report lasts, with the ticks stopped. No frame waits it out."""
        self.given_back = self.granting
        self._leave_the_air()
        self.now_us += 100 * SECOND_US
        self._insist(self.gate.report_sleep, 100_000)

    def tune(self, channel):
        before = self.channels
        self.channels = [*before, channel]
        try:
            self.gate.tune(channel)
            before = [channel]
        finally:
            self.channels = before

    def close(self):
        self.closed = True
        self._insist(self.gate.close, "told to")

    def suspend(self):
        self._insist(self.gate.suspend)

    def _on_air(self, on):
        if on:
            self.granting, self.told_to_stop, self.given_back = True, False, False

    def _on_abort(self):
        self.told_to_stop = True
        self._leave_the_air()

    def _leave_the_air(self):
        if self.in_air:
            start_us, end_us = self.bursts.pop()
            self.bursts.append((start_us, min(end_us, self.now_us)))
            self.in_air = None

    # Reports.

    def hear(self, level=QUIET, with_span=True):
        """The peak since the last report."""
        span_us = min(self.now_us - self.reported_us, 20 * SECOND_US) if with_span else None
        note = partial(self._note_heard, level, span_us)
        report = self._give if level == QUIET else self._take
        report(note, self.gate.report_listening, *EVERYWHERE_KHZ, level, span_us)

    def listen(self, duration_us):
        self.wait(duration_us)
        self.hear()

    def alarm(self):
        self._take(partial(self._note_heard, LOUD, 0), self.gate.alarm)

    def deaf(self):
        self._take(partial(self.radar.restart, self.now_us), self.gate.report_deaf, 10)

    def contact(self, touching):
        report = self._give if touching else self._take
        report(partial(setattr, self, "touching", touching), self.gate.report_contact, touching)

    def trigger(self):
        self._give(partial(self._note, "triggered_us"), self.gate.trigger)

    def ack(self):
        self._give(self._note_ack, self.gate.report_ack)

    def end_trigger(self):
        self._take(partial(setattr, self, "triggered_us", -inf), self.gate.end_trigger)

    def height(self, height_m):
        """Any but the highest may take permission away, as well as give it.

        This and an interrupt at its very start may count in either order, so the higher holds.
        """
        note = partial(self._note_height, height_m)
        note_again = partial(self._note_height, height_m, or_higher=True)
        report = partial(self._give, note_again, self.gate.report_height, height_m)
        report() if height_m == max(HEIGHTS) else self._take(note, report)

    def margin(self):
        self._give(partial(self._note, "feedback_us"), self.gate.report_margin, -1000)

    def miss(self):
        self._give(partial(self._note, "feedback_us"), self.gate.report_miss)

    def oblige(self):
        """Do all that any rule could ask for."""
        self.listen(1)
        self.listen(15 * SECOND_US)
        self.trigger()
        self.contact(True)
        self.height(max(HEIGHTS))
        self.margin()

    def _give(self, note, call, *arguments):
        """A report that gives permission. An interrupt at its very start is as one just before it.

        That start lasts until the gate reads the clock, or has caught up with earlier interrupts.
        """
        if self.gate._busy or self.gate._pending:
            note()
        if self.gate._busy:
            return call(*arguments)
        catches_up = self.gate._pending
        self.clock.note = None if catches_up else note
        try:
            return call(*arguments)
        finally:
            (note if catches_up else self.clock.take_note)()

    def _take(self, note, call, *arguments):
        note()
        self._insist(call, *arguments)

    def _insist(self, call, *arguments):
        """No gate can know of a call that failed before it began, so that one is made again.

        A whole frame that comes before it has returned is as one just before it.
        """
        before, self.forbidding = self.forbidding, True
        try:
            call(*arguments)
        except InjectedError:
            if not self.gate._upset:
                call(*arguments)
            raise
        finally:
            self.forbidding = before

    def _note(self, name):
        setattr(self, name, self.now_us)

    def _note_ack(self):
        if self.now_us <= self.triggered_us + 10 * SECOND_US:
            self.triggered_us = self.now_us

    def _note_height(self, height_m, or_higher=False):
        self.height_m = max(height_m, self.height_m) if or_higher else height_m
        self.height_us = self.now_us

    def _note_heard(self, level, span_us):
        self.reported_us = self.now_us
        for heard in (self.radar, *(heard for heard, _ in self.zones)):
            heard.hear(self.now_us, level, span_us)
