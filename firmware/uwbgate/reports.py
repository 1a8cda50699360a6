"""Checks the application's reports, and hands each to its machine in the permit.

A report that makes no sense raises ValueError and changes nothing. One that takes away the level
of a frame in the air aborts that frame.
"""

from uwbgate.errors import check_range
from uwbgate.permit import Permit
from uwbgate.units import LONG_AGO, const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.gate import Gate
    from uwbgate.law.settings import Settings
    from uwbgate.law.tuning import Tuning

_LARGEST = const(0x3FFF_FFFF)
_LONGEST_SPAN_US = const(400_000_000)  # Longer than any check, and shorter than LONG_AGO is old.


class Reports(Permit):
    def __init__(self, gate: "Gate", tunings: list["Tuning"], settings: "Settings") -> None:
        self._gate = gate
        super().__init__(tunings, settings, gate._timeline)

    def grant(self, airtime_us: int, delay_us: int = 0) -> bool:
        """Grant a frame that the budgets allow, if the permit does too."""
        gate = self._gate
        gate._budget_us = 0
        gate.aborted = False
        gate._granted_tick = gate._ticks_us()
        # The grant stands before the permit is asked. So an interrupt either comes early enough
        # for the permit to see it, or late enough to find a grant to abort.
        gate._granted_us = airtime_us
        now_us = gate._now()
        end_us, listener = now_us + delay_us + airtime_us, self.band.listener
        # The last yes holds until something lapses or interrupts.
        if (
            end_us <= self.until_us
            and not self.interrupted
            and (listener is None or end_us <= listener.fresh_until_us)
        ) or self.review(now_us, end_us):
            gate.psd_tenths = self.psd_tenths
            return True
        gate._granted_us = 0
        return False

    def report_listening(self, lo_khz: int, hi_khz: int, level_tenths: int, span_us: int) -> None:
        if (
            self.only_listener is None
            or self.interrupted
            or not self.only_listener.extend(lo_khz, hi_khz, level_tenths, span_us)
        ):
            self._hear(lo_khz, hi_khz, level_tenths, span_us)

    def alarm(self) -> None:
        self.alarms = (self.alarms + 1) & (_LARGEST >> 1)
        self.interrupted = True
        if self.band.listener is not None:
            self._gate._abort()

    def report_contact(self, touching: bool) -> None:
        if touching not in (False, True):
            raise ValueError(f"touching must be True or False, not {touching!r}")
        if self.needs_contact:
            self.lacks_contact = not touching
            if not touching:
                self.interrupted = True
                self._gate._abort()

    def report_trigger(self, triggered: bool) -> None:
        if self.trigger is not None:
            self.until_us = LONG_AGO
            if triggered:
                self.trigger.open(self._timeline.now())
            else:
                self.trigger.close()
            self._reconsider()

    def report_height(self, height_m: int) -> None:
        check_range("height_m", height_m, 0, 100_000)
        if self.height is not None:
            self.until_us = LONG_AGO
            self.height.on_report(self._timeline.now(), height_m)
            self._reconsider()

    def report_margin(self, margin_tenths: int) -> None:
        check_range("margin_tenths", margin_tenths, -2000, 2000)
        if self.tpc is not None:
            self.tpc.on_margin(self._timeline.now(), self._gate.psd_tenths, margin_tenths)
            self._reconsider()

    def report_miss(self) -> None:
        if self.tpc is not None:
            self.tpc.on_miss(self._timeline.now())
            self._reconsider()

    def _hear(self, lo_khz: int, hi_khz: int, level_tenths: int, span_us: int) -> None:
        check_range("lo_khz", lo_khz, 0, _LARGEST - 1)
        check_range("hi_khz", hi_khz, lo_khz + 1, _LARGEST)
        check_range("level_tenths", level_tenths, -9999, 9999)
        check_range("span_us", span_us, 0, _LARGEST)
        span_us = min(span_us, _LONGEST_SPAN_US)
        alarms = self.alarms  # Read before the clock, so that none is dated too early.
        now_us = self._timeline.now()
        changed = self.interrupted or alarms != self.alarms_heard
        self.settle_alarms(now_us)
        # Until every watch has had this report, an exception must leave it counted as an alarm.
        until_us, self.until_us, self.alarms_heard = self.until_us, LONG_AGO, -1
        for band in self.bands:
            if band.listener is not None:
                changed |= band.listener.hear(now_us, lo_khz, hi_khz, level_tenths, span_us)
        self.alarms_heard = alarms
        if changed:
            self._reconsider()
        else:
            self.until_us = until_us

    def _reconsider(self) -> None:
        """Have the answer ready for the next grant, and stop a frame that has lost its level."""
        now_us = self._timeline.now()
        if not self.review(now_us, now_us) or self.ceiling_tenths < self._gate.psd_tenths:
            self._gate._abort()
