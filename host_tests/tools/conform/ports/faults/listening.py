"""Ports that take too little listening for a clear band."""

from host_tests.tools.conform.ports.faults.register import breaks
from host_tests.tools.conform.ports.plain import PlainPort


@breaks("lbt", "lbt/2700-3400", 3)
class SilenceIsClear(PlainPort):
    def is_clear(self, ear, airtime):
        return self.age(ear.since) >= self.longer(ear.quiet)


@breaks("daa", "daa/8500-9000", 2)
class NoAvailabilityCheck(SilenceIsClear):
    pass


@breaks("lbt", "lbt/2700-3400", 5)
class IgnoresABreak(PlainPort):
    def hear_quiet(self, ear, began):
        ear.last = self.now


@breaks("daa", "daa/3800-4800", 5)
class ForgivesAShortBreak(PlainPort):
    def hear_quiet(self, ear, began):
        super().hear_quiet(ear, began - 500)


@breaks("lbt", "lbt/1215-1400", 4)
class CountsListeningFromBeforeBoot(PlainPort):
    def hear_quiet(self, ear, began):
        if ear.last == self.boot_now:
            ear.since = ear.last = began
        super().hear_quiet(ear, began)


@breaks("lbt", "lbt/1215-1400", 6)
class ListeningOutlivesACut(PlainPort):
    ears = ()

    def forget(self):
        ears = self.ears
        super().forget()
        self.ears = ears or self.ears


@breaks("lbt", "lbt/2500-2690", 4)
class StaleReportsStillCount(PlainPort):
    def is_fresh(self, stamp, life, airtime):
        return stamp is not None


@breaks("daa", "daa/3400-3800", 3)
class DaaNeverLapses(StaleReportsStillCount):
    pass


@breaks("lbt", "lbt/2500-2690", 5)
class GrantReachesPastThe10Ms(PlainPort):
    def is_clear(self, ear, airtime):
        return super().is_clear(ear, 0)


@breaks("lbt", "lbt/2700-3400", 30)
class GivesUpAndSends(PlainPort):
    tries = 0

    def lacks(self, airtime):
        event = super().lacks(airtime)
        self.tries = self.tries + 1 if event else 0
        return None if self.tries > 20 else event


@breaks("stingy", "daa/3100-3400", 40)
class NoWayBack(PlainPort):
    def detect(self, ear):
        ear.quiet = 1 << 60


@breaks("abort", "lbt/1400-1730", 5)
class ThresholdItselfIsClear(PlainPort):
    def is_loud(self, ear, level):
        return level > ear.threshold


@breaks("abort", "daa/8500-9000", 4)
class AntennaGainTwice(PlainPort):
    def is_loud(self, ear, level):
        return level - 2 >= ear.threshold


@breaks("lbt", "lbt/2700-3400", 4)
class PartOfTheBandIsEnough(PlainPort):
    covers = PlainPort.concerns


@breaks("abort", "daa/3100-3400", 4)
class HearsOnlyItsOwnBand(PlainPort):
    def concerns(self, ear, lo, hi):
        return self.overlaps(lo, hi)


@breaks("lbt", "lbt/two-ranges", 4)
class OneClearRangeIsEnough(PlainPort):
    def is_clear(self, ear, airtime):
        return any(PlainPort.is_clear(self, other, airtime) for other in self.ears)
