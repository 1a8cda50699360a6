"""Ports that count airtime wrongly."""

from host_tests.tools.conform.ports.faults.register import AN_HOUR_OF_LINES, breaks
from host_tests.tools.conform.ports.meters import HOUR, SECOND, Bucket, Sliding
from host_tests.tools.conform.ports.plain import PlainPort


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
