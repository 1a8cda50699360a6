"""A legal gate that takes only the mask tables from the firmware. The other ports vary it."""

import math

from host_tests.tools.conform.ports.meters import HOUR, SECOND, Bucket, Sliding
from host_tests.tools.conform.ports.parser import Parser
from uwbgate import profiles

# MHz, MHz, threshold, quiet time.
LBT = [
    (1215, 1400, 8, 12 * SECOND),
    (1400, 1730, -43, 40_000),
    (2500, 2690, -50, 40_000),
    (2700, 3400, -7, 12 * SECOND),
]
# MHz, MHz, threshold, check, lapse, level earned.
DAA = [
    (3100, 3400, -38, 14 * SECOND, 150 * SECOND, -41.3),
    (3400, 3800, -38, 5_100_000, 2 * SECOND, -65),
    (3400, 3800, -61, 5_100_000, 2 * SECOND, -41.3),
    (3800, 4800, -38, 5_100_000, 2 * SECOND, -65),
    (3800, 4800, -61, 5_100_000, 2 * SECOND, -41.3),
    (8500, 9000, -61, 14 * SECOND, 150 * SECOND, -41.3),
]


class Ear:
    def __init__(self, lo, hi, threshold, quiet, life, now, earns=None):
        self.lo, self.hi, self.threshold, self.quiet, self.life = lo, hi, threshold, quiet, life
        self.earns = earns  # None for LBT.
        self.since = self.last = now


class PlainPort(Parser):
    """Lists of frames, a 64-bit clock, and floats for levels."""

    MARGIN_PPM = 150
    LONGEST_BURST = 5_000
    TRIGGER_LIFE = 10 * SECOND
    HEIGHT_LIFE = 60 * SECOND
    EVIDENCE_LIFE = 60 * SECOND
    SHUT_DOWN = 10_000
    TPC_RANGE = 12

    def __init__(self):
        self.t = self.now = self.boot_t = self.boot_now = self.ppm = self.ticks = 0
        self.flash = None
        self.alive = False
        self.air_until = -1

    def longer(self, duration):
        return duration + duration * self.MARGIN_PPM // SECOND + 2

    def shorter(self, duration):
        return duration - duration * self.MARGIN_PPM // SECOND - 2

    def local(self, t):
        """The device's clock. It stands still through a power cut, so stored stamps stay good."""
        return self.boot_now + (t - self.boot_t) * (SECOND + self.ppm) // SECOND

    def age(self, stamp):
        return self.now - stamp

    def is_fresh(self, stamp, life, airtime):
        return stamp is not None and self.age(stamp) + airtime <= self.shorter(life)

    # Booting.

    def boot(self, keys, use, band):
        self.boot_t, self.boot_now = self.t, self.now
        self.ppm, self.ticks = int(keys.get("ppm", 0)), int(keys.get("ticks", 0))
        self.use, self.band, self.profile = use, band, profiles.load(keys["profile"])
        self.wanted = float(keys.get("psd", -41.3))
        self.lowest = float(keys.get("min_psd", self.wanted))
        tops = [row[0] / 1000 for row in self.profile.ROWS]
        self.rows = [
            (lo, hi, row)
            for lo, hi, row in zip([0, *tops], tops, self.profile.ROWS, strict=False)
            if self.overlaps(lo, hi)
        ]
        self.notes = {note for _, _, row in self.rows for note in row[4]}
        self.air_until = -1
        self.forget()
        self.meters = self.build_meters(keys.get("store") == "yes")
        self.silent_until = self.now + self.boot_silence()
        self.top = self.cap(self.limit(30, lambda lo, hi: 0))
        self.level = self.sent_level = self.resting_level()
        self.alive = self.top >= self.lowest and self.may_be_installed()
        return "ok" if self.alive else "never set-up"

    def overlaps(self, lo, hi):
        return lo < self.band[1] and self.band[0] < hi

    def may_be_installed(self):
        if "fixed-outdoor" not in self.use:
            return True
        if "contact" in self.profile.IMPOSES:
            return not ({"ldc", "daa"} & self.use or "no-fixed-outdoor" in self.notes)
        return "fixed-outdoor" in self.profile.IMPOSES

    def forget(self):
        self.touching = False
        self.triggered = self.measured = self.answered = None
        self.metres = 0
        self.ears = []
        for lo, hi, threshold, quiet in LBT if "lbt" in self.use else ():
            self.ears.append(Ear(lo, hi, threshold, quiet, self.SHUT_DOWN, self.now))
        for lo, hi, threshold, check, lapse, earns in DAA if "daa" in self.use else ():
            self.ears.append(Ear(lo, hi, threshold, check, lapse, self.now, earns))
        self.ears = [ear for ear in self.ears if self.overlaps(ear.lo, ear.hi)]

    def boot_silence(self):
        return self.longer(SECOND) if self.meters else 0

    def build_meters(self, has_store):
        meters = {}
        if "ldc" in self.use:
            meters["1s"] = self.second_meter()
            meters["toff"] = self.mean_off_meter()
            meters["1h"] = self.stored_hour() if has_store else self.paced_hour()
        if share := self.share():
            meters["share"] = self.share_meter(share)
        return meters

    def share(self):
        return 100_000 if "tenth" in self.notes else self.profile.SHARE_US

    def second_meter(self):
        return Sliding(self.longer(SECOND), 49_999)

    def mean_off_meter(self):
        return Sliding(self.longer(SECOND), SECOND, surcharge=38_000)

    def hour_meter(self):
        return Sliding(self.longer(HOUR), 18 * SECOND - 1)

    def stored_hour(self):
        self.flash = self.flash or self.hour_meter()
        return self.flash

    def paced_hour(self):
        return Bucket(self.longer(HOUR), 17_970_000, 20_000, self.now)

    def share_meter(self, share):
        return Sliding(self.longer(SECOND), share)

    # Levels.

    def cap(self, limit):
        return min(self.wanted, limit)

    def unlocks(self, level, words):
        reach = round(min(level, self.wanted) - self.lowest, 1)
        return set(words) <= self.use and ("tpc" not in words or reach >= self.TPC_RANGE)

    def row_limit(self, lo, hi, row, gain, earned):
        limit = min(-41.3, round(row[1] / 10 + gain, 1)) if "height" in row[4] else row[1] / 10
        for tenths, _, words in row[3]:
            if self.unlocks(tenths / 10, words):
                limit = max(limit, min(tenths / 10, earned(lo, hi) if "daa" in words else 0))
        return limit

    def limit(self, gain, earned):
        return min(self.row_limit(*row, gain, earned) for row in self.rows)

    def gain(self, airtime):
        if self.metres <= 1000 or not self.is_fresh(self.measured, self.HEIGHT_LIFE, airtime):
            return 0
        return math.floor(200 * math.log10(self.metres / 1000)) / 10

    def ceiling(self, airtime):
        def earned(lo, hi):
            ears = [ear for ear in self.ears if ear.earns and ear.lo < hi and lo < ear.hi]
            return max((ear.earns for ear in ears if self.is_clear(ear, airtime)), default=-200)

        return self.cap(self.limit(self.gain(airtime), earned))

    def resting_level(self):
        return max(self.lowest, round(self.top - 12, 1))

    def looped_level(self, airtime):
        if self.is_fresh(self.answered, self.EVIDENCE_LIFE, airtime):
            return self.level
        return min(self.level, self.resting_level())

    # Reports.

    def trigger(self):
        self.triggered = self.now

    def contact(self, touching):
        self.touching = touching

    def height(self, metres):
        self.measured, self.metres = self.now, metres

    def feedback(self, spare):
        level = self.looped_level(0) + self.power_step(spare)
        self.level, self.answered = min(self.top, max(self.lowest, round(level, 1))), self.now

    def power_step(self, spare):
        return 2 if spare is None or spare < 5 else -1 if spare > 8 else 0

    def sense(self, lo, hi, level, length):
        began = self.local(self.t - length)
        for ear in self.ears:
            if self.is_loud(ear, level):
                if self.concerns(ear, lo, hi):
                    self.detect(ear)
            elif self.covers(ear, lo, hi):
                self.hear_quiet(ear, began)

    def is_loud(self, ear, level):
        return level >= ear.threshold

    def concerns(self, ear, lo, hi):
        return lo < ear.hi and ear.lo < hi

    def covers(self, ear, lo, hi):
        return lo <= max(ear.lo, self.band[0]) and hi >= min(ear.hi, self.band[1])

    def detect(self, ear):
        ear.since = ear.last = self.now

    def hear_quiet(self, ear, began):
        if self.age(began) < self.age(ear.last):
            ear.since = began
        ear.last = self.now

    def is_clear(self, ear, airtime):
        long_enough = ear.last - ear.since >= self.longer(ear.quiet)
        return long_enough and self.is_fresh(ear.last, ear.life, airtime)

    # The decision.

    def lacks(self, airtime):
        if "contact" in self.profile.IMPOSES and not self.touching:
            return "off-material"
        if "trigger" in self.use and not self.is_fresh(self.triggered, self.TRIGGER_LIFE, airtime):
            return "press the button"
        if not all(self.is_clear(ear, airtime) for ear in self.ears if not ear.earns):
            return "listen"
        return "too-hot" if self.ceiling(airtime) < self.lowest else None

    def must_stop(self):
        return self.lacks(0) or self.ceiling(0) < self.sent_level

    def longest(self):
        limits = [meter.limit for meter in self.meters.values()]
        if "ldc" in self.use:
            limits.append(self.LONGEST_BURST)
        if any(not ear.earns for ear in self.ears):
            limits.append(self.shorter(self.SHUT_DOWN))
        return min(limits, default=10 * SECOND)

    def waits(self, airtime):
        waits = {name: meter.wait(self.now, airtime) for name, meter in self.meters.items()}
        return waits | {"start": self.silent_until - self.now, "air": self.air_until + 1 - self.t}

    def milliseconds(self, wait):
        return self.longer(wait) // 1000 + 1

    def spend(self, airtime):
        for meter in self.meters.values():
            meter.spend(self.now, airtime)

    def tx(self, airtime):
        if airtime > self.longest():
            return "never too-long"
        if event := self.lacks(airtime):
            return f"blocked {event}"
        name, wait = max(self.waits(airtime).items(), key=lambda item: item[1])
        if wait > 0:
            return f"wait {self.milliseconds(wait)} {name}"
        self.spend(airtime)
        self.air_until, self.sent_level = self.t + airtime, self.ceiling(airtime)
        if "tpc" in self.use:
            self.sent_level = min(self.sent_level, self.looped_level(airtime))
        return f"ok {self.sent_level:.1f}"
