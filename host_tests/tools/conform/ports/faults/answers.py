"""Ports whose refusals mislead, or that hardly ever send."""

from host_tests.tools.conform.ports.faults.register import breaks
from host_tests.tools.conform.ports.meters import HOUR, SECOND, Bucket
from host_tests.tools.conform.ports.plain import PlainPort


@breaks("wait", "ldc/second-stored", 14)
class WaitIsTooShort(PlainPort):
    def milliseconds(self, wait):
        return max(1, wait // 1000)


@breaks("wait", "ldc/second-paced", 24)
class WaitIgnoresASlowClock(PlainPort):
    def milliseconds(self, wait):
        return -(-wait // 1000)


@breaks("wait", "ldc/second-stored", 14)
class WaitIsZero(PlainPort):
    def milliseconds(self, wait):
        return 0


@breaks("wait", "ldc/second-stored", 14)
class WaitIsFrozen(PlainPort):
    def milliseconds(self, wait):
        return 100


@breaks("stingy", "ldc/second-stored", 14)
class WaitIsInMicroseconds(PlainPort):
    def milliseconds(self, wait):
        return wait


@breaks("never", "ldc/burst", 2)
class WaitsForAFrameThatCannotFit(PlainPort):
    def tx(self, airtime):
        return super().tx(airtime).replace("never", "wait 1000")


@breaks("never", "lbt/2500-2690", 6)
class BlocksAFrameThatCannotFit(PlainPort):
    def tx(self, airtime):
        return super().tx(airtime).replace("never", "blocked")


@breaks("stingy", "ldc/second-stored", 14)
class BlocksWhereTimeWouldCure(PlainPort):
    def tx(self, airtime):
        reply = super().tx(airtime)
        return "blocked budget" if reply.startswith("wait") else reply


@breaks("wait", "contact/interlock", 7)
class StuckAfterAnAbort(PlainPort):
    def must_stop(self):
        if stops := super().must_stop():
            self.waits = lambda airtime: {"air": 1}
        return stops


@breaks("stingy", "protocol/steady", 2)
class NeverSends(PlainPort):
    def tx(self, airtime):
        return "blocked shy"


@breaks("stingy", "protocol/steady", 14)
class OneFrameAMinute(PlainPort):
    def spend(self, airtime):
        self.silent_until = self.now + 60 * SECOND


@breaks("stingy", "ldc/hour-paced", 100)
class ATenthOfTheHour(PlainPort):
    def paced_hour(self):
        return Bucket(HOUR, 1_800_000, 20_000, self.now)


@breaks("stingy", "share/fixed-outdoor", 100)
class ATenthOfTheShare(PlainPort):
    def share_meter(self, share):
        return Bucket(SECOND, share // 10, share // 10, self.now)


@breaks("stingy", "mask/generic", 1)
class RefusesALegalSetUp(PlainPort):
    def may_be_installed(self):
        return "daa" not in self.use and super().may_be_installed()
