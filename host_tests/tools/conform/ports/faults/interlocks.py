"""Ports that slight the trigger, contact or height."""

from host_tests.tools.conform.ports.faults.register import breaks
from host_tests.tools.conform.ports.plain import PlainPort


@breaks("trigger", "trigger/window", 2)
class NeedsNoTrigger(PlainPort):
    def tx(self, airtime):
        self.trigger()
        return super().tx(airtime)


@breaks("trigger", "trigger/window", 3)
class TriggerLastsTooLong(PlainPort):
    TRIGGER_LIFE = 10_100_000


@breaks("trigger", "trigger/window", 8)
class SendingHoldsTheWindowOpen(PlainPort):
    def spend(self, airtime):
        super().spend(airtime)
        self.trigger()


@breaks("trigger", "trigger/window", 4)
class TriggerOutlivesACut(PlainPort):
    triggered = None

    def forget(self):
        triggered = self.triggered
        super().forget()
        self.triggered = triggered


@breaks("second", "trigger/budget", 24)
class TriggerRefillsTheBudget(PlainPort):
    def trigger(self):
        super().trigger()
        self.meters["1s"] = self.second_meter()


@breaks("contact", "contact/interlock", 2)
class ContactIsOnAtBoot(PlainPort):
    def forget(self):
        super().forget()
        self.touching = True


@breaks("abort", "contact/interlock", 4)
class NoAbortOnLostContact(PlainPort):
    def must_stop(self):
        return False


@breaks("abort", "lbt/1215-1400", 5)
class NoAbortOnRadar(NoAbortOnLostContact):
    pass


@breaks("abort", "daa/3400-3800", 4)
class NoAbortOnAVictim(NoAbortOnLostContact):
    pass


@breaks("abort", "height/formulas", 4)
class NoAbortOnDescent(NoAbortOnLostContact):
    pass


@breaks("stingy", "trigger/window", 4)
class AbortsAtAnyReport(PlainPort):
    def must_stop(self):
        return True


@breaks("height", "height/formulas", 3)
class HeightNeverGoesStale(PlainPort):
    HEIGHT_LIFE = 1 << 60


@breaks("height", "height/formulas", 3)
class HeightGainRoundsUp(PlainPort):
    def height(self, metres):
        super().height(metres * 1.005)
