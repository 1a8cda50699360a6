"""Ports that a wrap, a drifting clock or a power cut leads astray."""

from collections import deque

from host_tests.tools.conform.ports.faults.register import AN_HOUR_OF_LINES, breaks
from host_tests.tools.conform.ports.meters import HOUR, SECOND, Bucket, Sliding
from host_tests.tools.conform.ports.plain import PlainPort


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
