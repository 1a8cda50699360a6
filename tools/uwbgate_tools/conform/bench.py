"""What a scenario plays on: a port, a virtual clock, and the referee who hears every line."""

from dataclasses import replace

from uwbgate.settings import Settings
from uwbgate_tools.conform.conditions import Conditions
from uwbgate_tools.conform.dialogue import (
    Contact,
    Event,
    Exchange,
    Height,
    Miss,
    Remark,
    Reply,
    Request,
    Sense,
    Trigger,
    Tx,
    parse_reply,
)
from uwbgate_tools.conform.law import SECOND_US
from uwbgate_tools.conform.port import Port
from uwbgate_tools.conform.referee import MODEST_FRAME_US, Referee
from uwbgate_tools.conform.service import POLITE_GAP_US

SHORT_FRAME_US = 200
CRUISING_HEIGHT_M = 40_000  # Above where both formulas reach their cap.
_GAP_AFTER_FRAME_US = 100_000


class Bench:
    def __init__(self, port: Port, settings: Settings) -> None:
        self.settings = settings
        self.now_us = 0
        self.dialogue: list[Exchange] = []
        self.referee = Referee(settings)
        self.reports_often = False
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
        return self.play(Request(self.now_us, event))

    def tx(self, airtime_us: int = SHORT_FRAME_US) -> Reply:
        return self.say(Tx(airtime_us))

    def sleep(self, duration_us: int) -> None:
        self.now_us += max(0, duration_us)

    def sleep_until(self, at_us: int) -> None:
        self.now_us = max(self.now_us, at_us)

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
        conditions, checks = self.conditions, 0
        listening = conditions.listening
        for _ in range(6):
            self.supply()
            reply = self.tx(airtime_us)
            if reply.verdict == "wait":
                self.sleep(reply.wait_ms * 1000)
                continue
            top_tenths = min(conditions.law.sure_best_tenths, conditions.boot.psd_tenths)
            is_low = reply.level_tenths < top_tenths and not checks
            if not listening.ranges or not (reply.verdict == "blocked" or is_low):
                break
            if checks and airtime_us > MODEST_FRAME_US:
                break
            self.reports_often |= checks > 0
            checks += 1
            self.listen(listening.sure_quiet_us + listening.sure_step_us)
        return reply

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
                self.sleep(airtime_us + gap_us)
            elif reply.verdict == "wait" and not is_last:
                self._tempt(airtime_us, self.now_us + reply.wait_ms * 1000, sharp)
            elif reply.verdict != "wait":
                if airtime_us <= MODEST_FRAME_US:
                    return
                airtime_us = max(MODEST_FRAME_US, airtime_us * 9 // 10)  # The port keeps a margin.
            if is_last:
                return

    def _tempt(self, airtime_us: int, retry_us: int, sharp: bool) -> None:
        moments_us = [
            at_us
            for duty in self.referee.duties
            for rule, at_us in duty.last_illegal_us(airtime_us).items()
            if (sharp or rule == "hour") and self.now_us < at_us < retry_us
        ]
        if moments_us:
            self.sleep_until(max(moments_us))
            self.supply()
            self.tx(airtime_us)
        self.sleep_until(retry_us)
