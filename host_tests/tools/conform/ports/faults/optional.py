"""Ports that know the optional requests, and get one of them wrong."""

from host_tests.tools.conform.ports.complete import CompletePort
from host_tests.tools.conform.ports.faults.register import AN_HOUR_OF_LINES, breaks


@breaks("trigger", "ack/window", 4)
class AckOpensTheWindow(CompletePort):
    def ack(self):
        self.trigger()


@breaks("trigger", "ack/window", 4)
class AckReopensTheWindow(CompletePort):
    def ack(self):
        if self.triggered is not None:
            self.trigger()


@breaks("stingy", "ack/window", 16)
class IgnoresAcks(CompletePort):
    def ack(self):
        pass


@breaks("second", "release/late-ldc", 16)
class BooksAtTheGrant(CompletePort):
    def released_late(self):
        pass


@breaks("second", "release/missing-ldc", 14)
class BooksOnlyAtTheRelease(CompletePort):
    def acquire(self, airtime):
        meters, self.meters = self.meters, {}
        reply = super().acquire(airtime)
        self.meters = meters
        return reply


@breaks("share", "delayed/share", 24)
class BooksWithoutTheDelay(CompletePort):
    def spend(self, airtime):
        for meter in self.meters.values():
            meter.spend(self.now, airtime)


@breaks("delayed", "delayed/ldc", 3)
class IsFreeWhileAFrameWaits(CompletePort):
    def delayed(self, airtime, delay):
        reply = super().delayed(airtime, delay)
        self.air_until = self.t - 1 if delay > airtime else self.air_until
        return reply


@breaks("lbt", "delayed/lbt", 6)
class ListensWithoutTheDelay(CompletePort):
    def is_fresh(self, stamp, life, airtime):
        return super().is_fresh(stamp, life, airtime - self.delay)


@breaks("exchange", "exchange/ldc", 40)
class PromisesForTheFirstFrame(CompletePort):
    def wait_for_exchange(self, airtimes, costs):
        return max(self.waits(airtimes[0]).values())


@breaks("exchange", "exchange/trigger", 5)
class PromisesPastTheWindow(CompletePort):
    def lacks_for_exchange(self, airtimes, length):
        return self.lacks(airtimes[0])


@breaks("second", "sleep/ldc", 30)
class TrustsTheSlowClock(CompletePort):
    SLEEP_PART = 1


@breaks("trigger", "sleep/trigger", 4)
class TriggerOutlivesASleep(CompletePort):
    def lapse(self):
        pass


@breaks("hour", "tear/hour", AN_HOUR_OF_LINES)
class TakesATornRecordForANewStore(CompletePort):
    def tear(self):
        self.flash = None
        return super().tear()
