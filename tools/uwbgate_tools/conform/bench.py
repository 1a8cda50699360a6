"""What a scenario plays on: a port, a virtual clock, and the referee who hears every line."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from uwbgate.law.settings import Settings
from uwbgate_tools.conform.conditions import Conditions
from uwbgate_tools.conform.dialogue import (
    Contact,
    Event,
    Exchange,
    Height,
    Malformed,
    Miss,
    Remark,
    Reply,
    Request,
    Sense,
    Sleep,
    Trigger,
    Tx,
    parse_reply,
    verb,
)
from uwbgate_tools.conform.law import SECOND_US
from uwbgate_tools.conform.port import Port
from uwbgate_tools.conform.referee import MODEST_FRAME_US, Referee
from uwbgate_tools.conform.service import POLITE_GAP_US

SHORT_FRAME_US = 200
CRUISING_HEIGHT_M = 40_000  # Above where both formulas reach their cap.
_GAP_AFTER_FRAME_US = 100_000
_LONGEST_OVERTIME_US = 60 * SECOND_US


class LeftOut(Exception):
    """The port does not know an optional request, so the scenario cannot go on."""


class Bench:
    def __init__(self, port: Port, settings: Settings) -> None:
        self.settings = settings
        self.now_us = 0
        self.dialogue: list[Exchange] = []
        self.referee = Referee(settings)
        self.reports_often = False
        self.frame: Callable[[int], Tx] = Tx  # The request by which `tx` asks for an airtime.
        self._port = port

    @property
    def conditions(self) -> Conditions:
        return self.referee.conditions

    # Single lines.

    def play(self, request: Request) -> Reply:
        self.dialogue.append(Exchange(request, None))
        if isinstance(request.event, Remark):
            self._port.tell(str(request))
            return Reply("")
        line = self._port.ask(str(request))
        self.dialogue[-1] = Exchange(request, line)
        reply = parse_reply(line)
        self.referee.judge(request, reply)
        return reply

    def say(self, event: Event) -> Reply:
        reply = self.play(Request(self.now_us, event))
        if reply.verdict == "error" and not isinstance(event, Malformed):
            raise LeftOut(verb(event))
        return reply

    def tx(self, airtime_us: int = SHORT_FRAME_US) -> Reply:
        return self.say(self.frame(airtime_us))

    def sleep(self, duration_us: int) -> None:
        self.now_us += max(0, duration_us)

    def sleep_until(self, at_us: int) -> None:
        self.now_us = max(self.now_us, at_us)

    def doze(self, duration_us: int, error: int = 0) -> None:
        """Sleep with the counters stopped. With an `error` of 1 or -1 the port is told of the
        longest or the shortest sleep that its slow clock could have measured."""
        self.sleep(duration_us)
        true_us_in_a_ms = 1000 - error * self.settings.sleep_ppm / 1000
        rounded = math.ceil if error < 0 else math.floor
        self.say(Sleep(duration_us, rounded(duration_us / true_us_in_a_ms)))

    def cut_power(self) -> None:
        self.say(self.conditions.boot)

    # Listening.

    def quiet_report(self, span_us: int) -> Sense:
        level_tenths = min(-1000, self.conditions.listening.sure_below_tenths - 1)
        return Sense(self.conditions.boot.band_khz, level_tenths, span_us)

    def listen(self, duration_us: int, like: Sense | None = None) -> None:
        """Report without a break from now on: all quiet, or else as in `like`."""
        listening = self.conditions.listening
        step_us = listening.sure_step_us
        # Listening for LBT in steps of a few milliseconds is dear, and few ports need it.
        if "lbt" in self.conditions.boot.use and not self.reports_often:
            step_us = duration_us
        until_us, like = self.now_us + duration_us, like or self.quiet_report(0)
        overlap_us = 0
        while self.now_us < until_us:
            span_us = min(step_us, until_us - self.now_us)
            self.sleep(span_us)
            self.say(replace(like, span_us=span_us + overlap_us))
            overlap_us = span_us // 100 if self.conditions.boot.ppm else 0

    # Getting a port to send.

    def supply(self) -> None:
        """Report whatever the set-up needs, as of now."""
        conditions = self.conditions
        if conditions.law.needs_contact and not conditions.touching:
            self.say(Contact(True))
        if conditions.law.rises_with_height:
            self.say(Height(CRUISING_HEIGHT_M))
        if "trigger" in conditions.boot.use:
            self.say(Trigger())
        unheard_us = self.now_us - conditions.listening.last_us
        if conditions.listening.ranges and unheard_us:
            self.say(self.quiet_report(min(unheard_us * 101 // 100 + 2, 300 * SECOND_US)))

    def coax(self, airtime_us: int = SHORT_FRAME_US) -> Reply:
        """Do all that it takes to have a frame granted. It is then in the air."""
        listening, checks = self.conditions.listening, self._checks()
        top_tenths = min(self.conditions.law.sure_best_tenths, self.conditions.boot.psd_tenths)
        has_listened = False
        for _ in range(8):
            self.supply()
            reply = self.tx(airtime_us)
            if reply.verdict == "wait":
                self.sleep(reply.wait_ms * 1000)
                continue
            if has_listened:
                falls_short = reply.verdict == "blocked" and airtime_us <= MODEST_FRAME_US
            else:
                is_low = reply.verdict == "grant" and reply.level_tenths < top_tenths
                is_low = is_low and not listening.is_surely_clear("daa", self.now_us)
                falls_short = reply.verdict == "blocked" or is_low
            if not (listening.ranges and falls_short and (check_us := next(checks, 0))):
                break
            self.listen(check_us)
            has_listened = True
        return reply

    def _checks(self) -> Iterator[int]:
        """Ever more thorough listening. After the last, no port may still call for more."""
        listening = self.conditions.listening
        sure_us = listening.sure_quiet_us + 2 * listening.sure_step_us
        if not self.reports_often or "lbt" not in self.conditions.boot.use:
            yield sure_us
        self.reports_often = "lbt" in self.conditions.boot.use
        yield max(heard.protected.quiet_us for heard in listening.ranges) * 21 // 20 + 20_000
        yield sure_us

    def coax_to_full_power(self) -> None:
        """Like `coax`, and then miss frames until a TPC loop has climbed as far as it will."""
        boot, law = self.conditions.boot, self.conditions.law
        reply = self.coax()
        if "tpc" not in boot.use:
            return
        for _ in range(60):
            if reply.level_tenths >= min(law.best_tenths, boot.psd_tenths):
                break
            self.sleep(POLITE_GAP_US)
            self.say(Miss())
            self.sleep(_GAP_AFTER_FRAME_US)
            reply = self.coax()
        self.say(Miss())

    def press(
        self, airtime_us: int, duration_us: int, gap_us: int = POLITE_GAP_US, sharp: bool = True
    ) -> None:
        """Send greedily, and obey each wait. But first ask just before the law would allow it.

        To save requests, only the hour gets that extra question unless `sharp`.
        """
        until_us = self.now_us + duration_us
        while True:
            self.supply()
            reply, is_last = self.tx(airtime_us), self.now_us >= until_us
            if reply.verdict == "blocked":
                reply = self.coax(airtime_us)
            if reply.verdict == "grant":
                self.sleep(self.frame(airtime_us).delay_us + airtime_us + gap_us)
            elif reply.verdict == "wait":
                retry_us = self.now_us + reply.wait_ms * 1000
                if is_last or retry_us > until_us + _LONGEST_OVERTIME_US:
                    return
                self._tempt(airtime_us, retry_us, sharp)
            elif airtime_us > MODEST_FRAME_US:
                airtime_us = max(MODEST_FRAME_US, airtime_us * 9 // 10)  # The port keeps a margin.
            else:
                return
            if is_last:
                return

    def _tempt(self, airtime_us: int, retry_us: int, sharp: bool) -> None:
        delay_us = self.frame(airtime_us).delay_us
        moments_us = [
            at_us - delay_us
            for duty in self.referee.duties
            for rule, at_us in duty.last_illegal_us(airtime_us).items()
            if (sharp or rule == "hour") and self.now_us < at_us - delay_us < retry_us
        ]
        if moments_us:
            self.sleep_until(max(moments_us))
            self.supply()
            self.tx(airtime_us)
        self.sleep_until(retry_us)
