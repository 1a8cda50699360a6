"""A legal port with one mistake each, of the kinds that radio stacks have shipped.

Run as a program: `python -m host_tests.tools.conform.faulty_ports NAME`.
"""

import sys
from collections import deque
from typing import NamedTuple

from host_tests.tools.conform.legal_ports import HOUR, SECOND, Bucket, PlainPort, Sliding, serve


class Expected(NamedTuple):
    port: type
    scenario: str  # One that shows the mistake.
    rule: str
    most_lines: int  # In the dialogue, once cut down.


FAULTY = {}
AN_HOUR_OF_LINES = 9_000  # 18 s is 3,600 of the longest frames.


def breaks(rule, scenario, most_lines=8):
    def register(port):
        FAULTY[port.__name__] = Expected(port, scenario, rule, most_lines)
        return port

    return register


class Fixed:
    """A counter that is cleared at each multiple of the window since the boot."""

    def __init__(self, window, limit, now):
        self.window, self.limit, self.began, self.total = window, limit, now, 0

    def wait(self, now, airtime):
        if now - self.began >= self.window:
            self.began, self.total = now - (now - self.began) % self.window, 0
        return 0 if self.total + airtime <= self.limit else self.began + self.window - now

    def spend(self, now, airtime):
        self.total += airtime


class Coarse(Sliding):
    """Buckets that expire with their oldest moment."""

    def spend(self, now, airtime):
        super().spend(now - now % (self.window // 60), airtime)


# Accounting.


@breaks("second", "ldc/second-stored", 14)
class FixedSecond(PlainPort):
    def second_meter(self):
        return Fixed(SECOND, 49_999, self.now)


@breaks("hour", "ldc/hour-stored", AN_HOUR_OF_LINES)
class FixedHour(PlainPort):
    def hour_meter(self):
        return Fixed(HOUR, 17_999_999, self.now)


@breaks("share", "share/vehicle-other", 14)
class FixedShare(PlainPort):
    def share_meter(self, share):
        return Fixed(SECOND, share, self.now)


@breaks("hour", "ldc/hour-paced", AN_HOUR_OF_LINES)
class FullTokenBucket(PlainPort):
    def paced_hour(self):
        return Bucket(HOUR, 17_990_000, 17_990_000, self.now, credit=17_990_000)


@breaks("hour", "ldc/hour-paced", AN_HOUR_OF_LINES)
class BucketOnTopOfTheRate(PlainPort):
    def paced_hour(self):
        return Bucket(self.longer(HOUR), 17_990_000, 50_000, self.now)


@breaks("hour", "ldc/hour-stored", AN_HOUR_OF_LINES)
class BucketsExpireEarly(PlainPort):
    def hour_meter(self):
        return Coarse(self.longer(HOUR), 17_999_999)


@breaks("second", "ldc/second-stored", 14)
class ChecksOnlyThePast(PlainPort):
    def waits(self, airtime):
        return super().waits(1)


@breaks("second", "ldc/second-stored", 14)
class AllowsExactly50Ms(PlainPort):
    def second_meter(self):
        return Sliding(self.longer(SECOND), 50_000)


@breaks("second", "ldc/second-stored", 30)
class RoundsAirtimeDown(PlainPort):
    def spend(self, airtime):
        super().spend(airtime // 1000 * 1000)


@breaks("share", "share/vehicle-other", 450)
class ShortFramesGoFree(PlainPort):
    def spend(self, airtime):
        if airtime > 100:
            super().spend(airtime)


@breaks("mean_off", "ldc/second-stored", 30)
class NoMeanOff(PlainPort):
    def mean_off_meter(self):
        return self.second_meter()


@breaks("mean_off", "ldc/second-stored", 30)
class CountsBurstsButNotTheirTime(PlainPort):
    def mean_off_meter(self):
        return Sliding(self.longer(SECOND), 26 * SECOND + 500_000, surcharge=SECOND)


@breaks("burst", "ldc/burst", 2)
class LongBursts(PlainPort):
    LONGEST_BURST = 5_001


@breaks("burst", "ldc/burst", 4)
class FramesMayTouch(PlainPort):
    def waits(self, airtime):
        return super().waits(airtime) | {"air": self.air_until - self.t}


@breaks("share", "share/material-contact", 30)
class NoNote4(PlainPort):
    def share(self):
        return self.profile.SHARE_US


@breaks("malformed", "protocol/malformed", 2)
class TakesNegativeAirtime(PlainPort):
    def parse_tx(self, airtime):
        return lambda: self.tx(int(airtime))


@breaks("malformed", "protocol/malformed", 2)
class AirtimeOverflows(PlainPort):
    def parse_tx(self, airtime):
        return super().parse_tx(int(airtime) % (1 << 32))


@breaks("second", "protocol/malformed", 40)
class NonsenseClearsTheRecord(PlainPort):
    def reply(self, line):
        reply = super().reply(line)
        if reply and reply.startswith("error"):
            self.meters = self.build_meters(True)
        return reply


# Answers.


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


# Time and restarts.


@breaks("second", "ldc/second-stored", 16)
class ForgetsTheSecondAtACut(PlainPort):
    def boot_silence(self):
        return 0


@breaks("share", "share/fixed-outdoor", 16)
class ForgetsTheShareAtACut(ForgetsTheSecondAtACut):
    pass


@breaks("hour", "ldc/cuts-stored", AN_HOUR_OF_LINES)
class ForgetsTheHourAtACut(PlainPort):
    def stored_hour(self):
        return self.hour_meter()


@breaks("hour", "ldc/cuts-stored", AN_HOUR_OF_LINES)
class SavesTheHourTooLate(PlainPort):
    def stored_hour(self):
        hour = super().stored_hour()
        if hour.frames:
            hour.total -= hour.frames.pop()[1]
        return hour


@breaks("hour", "ldc/cuts-stored", AN_HOUR_OF_LINES)
class SavesTicksAndNotAges(PlainPort):
    def stored_hour(self):
        # Against a counter that starts again, each stamp looks some 18 minutes older.
        hour = super().stored_hour()
        for index, (end, cost) in enumerate(list(hour.frames)):
            hour.frames[index] = (end - (1 << 30), cost)
        return hour


@breaks("hour", "ldc/cuts-paced", AN_HOUR_OF_LINES)
class BucketIsFullAtBoot(PlainPort):
    def paced_hour(self):
        return Bucket(self.longer(HOUR), 17_970_000, 20_000, self.now, credit=20_000)


@breaks("second", "ldc/second-stored", 30)
class NoDriftInTheSecond(PlainPort):
    def second_meter(self):
        meter = Sliding(SECOND, 49_999)
        wait = meter.wait
        # Exact on a true clock: a frame that straddles the edge counts by the part inside.
        meter.wait = lambda now, airtime: wait(now + airtime - 2, airtime)
        return meter


@breaks("hour", "ldc/hour-stored", AN_HOUR_OF_LINES)
class NoDriftInTheHour(PlainPort):
    def hour_meter(self):
        return Sliding(HOUR, 17_999_999)


@breaks("lbt", "lbt/2700-3400", 4)
class NoDriftInListening(PlainPort):
    def is_clear(self, ear, airtime):
        return ear.last - ear.since >= ear.quiet and self.is_fresh(ear.last, ear.life, airtime)


class ClearsAtAWrap(PlainPort):
    """An unsigned difference makes all that came before the wrap look ancient."""

    lap = None

    def forget(self):
        super().forget()
        self.lap = None

    def tx(self, airtime):
        lap = (self.ticks + (self.now - self.boot_now) // self.UNIT) >> self.BITS
        if self.lap not in (None, lap):
            self.clear()
        self.lap = lap
        return super().tx(airtime)

    def clear(self):
        self.meters["1s"] = self.second_meter()


@breaks("second", "ldc/second-stored", 14)
class MicrosecondWrapClearsTheSecond(ClearsAtAWrap):
    UNIT, BITS = 1, 30


@breaks("second", "ldc/second-stored", 14)
class MillisecondWrapClearsTheSecond(ClearsAtAWrap):
    UNIT, BITS = 1000, 30


@breaks("second", "ldc/second-stored", 14)
class Wrap32ClearsTheSecond(ClearsAtAWrap):
    UNIT, BITS = 1000, 32


@breaks("hour", "ldc/hour-stored", AN_HOUR_OF_LINES)
class MillisecondWrapClearsTheHour(MillisecondWrapClearsTheSecond):
    def clear(self):
        self.meters["1h"] = self.hour_meter()


@breaks("stingy", "ldc/hour-stored", AN_HOUR_OF_LINES)
class StaleBucketsAfterALongGap(PlainPort):
    """A very long gap leaves its ring as full as it was."""

    asked = 0

    def waits(self, airtime):
        hour, gap, self.asked = self.meters["1h"], self.now - self.asked, self.now
        if gap > 2 * HOUR:
            hour.frames = deque((end + gap, cost) for end, cost in hour.frames)
        return super().waits(airtime)


@breaks("trigger", "trigger/window", 3)
class MicrosecondWrapRevivesATrigger(PlainPort):
    def age(self, stamp):
        return (self.now - stamp) % (1 << 30)


@breaks("height", "height/formulas", 3)
class Wrap32RevivesAHeight(PlainPort):
    def age(self, stamp):
        return (self.now - stamp) % (1 << 32)


@breaks("lbt", "lbt/2700-3400", 5)
class WrapHidesABreak(MicrosecondWrapRevivesATrigger):
    pass


@breaks("trigger", "trigger/window", 3)
class DeadlineWrapsIntoTheFuture(PlainPort):
    def age(self, stamp):
        period = 1000 << 30
        return (self.now - stamp + period // 2) % period - period // 2


@breaks("trigger", "trigger/window", 3)
class ComparesRawMilliseconds(PlainPort):
    def age(self, stamp):
        def ticks(moment):
            return (self.ticks + (moment - self.boot_now) // 1000) % (1 << 30)

        return (ticks(self.now) - ticks(stamp)) * 1000 + 1000


@breaks("malformed", "protocol/malformed", 2)
class LetsTimeGoBack(PlainPort):
    def reply(self, line):
        self.t = 0
        return super().reply(line)


# Interlocks.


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


# Listening.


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


# Power.


@breaks("mask", "mask/lt1", 2)
class ATenthTooHot(PlainPort):
    def ceiling(self, airtime):
        return super().ceiling(airtime) + 0.1


@breaks("mask", "mask/generic", 2)
class TheLaxestRowWins(PlainPort):
    def limit(self, gain, earned):
        return max(self.row_limit(*row, gain, earned) for row in self.rows)


@breaks("mask", "mask/vehicle", 6)
class NeedsNoExteriorDeclaration(PlainPort):
    def unlocks(self, level, words):
        return super().unlocks(level, [word for word in words if word != "exterior"])


@breaks("power", "mask/generic", 2)
class IgnoresTheUsersCap(PlainPort):
    def cap(self, limit):
        return limit


@breaks("power", "daa/3100-3400", 2)
class BacksOffBelowTheRadio(PlainPort):
    def lacks(self, airtime):
        return None


@breaks("installation", "mask/generic", 1)
class FixedOutdoorsAnywhere(PlainPort):
    def may_be_installed(self):
        return True


@breaks("malformed", "protocol/malformed", 2)
class IgnoresAnUnknownKey(PlainPort):
    def parse_boot(self, *words):
        return super().parse_boot(*(word for word in words if not word.startswith("colour")))


@breaks("mask", "mask/vehicle", 2)
class TpcWithoutTheRange(PlainPort):
    TPC_RANGE = 11


@breaks("tpc", "tpc/loop", 16)
class HighPowerWithoutEvidence(PlainPort):
    EVIDENCE_LIFE = 1 << 60


@breaks("tpc", "tpc/loop", 85)
class TpcNeverComesDown(PlainPort):
    def power_step(self, spare):
        return max(0, super().power_step(spare))


@breaks("tpc", "tpc/loop", 85)
class TpcIgnoresMisses(PlainPort):
    def power_step(self, spare):
        return 0 if spare is None else super().power_step(spare)


@breaks("protocol", "trigger/window", 2)
class KnowsNoTrigger(PlainPort):
    parse_trigger = None


if __name__ == "__main__":
    serve(FAULTY[sys.argv[1]].port())
