"""Ports that obey the rules in ways of their own. Of the firmware they take only the mask tables.

Run as a program: `python -m host_tests.tools.conform.legal_ports NAME`.
"""

import math
import re
import sys
from collections import deque

from uwbgate import profiles

SECOND = 1_000_000
HOUR = 3_600 * SECOND
WORDS = {"ldc", "trigger", "daa", "lbt", "tpc", "exterior", "notch", "fixed-outdoor"}
KEYS = {"profile", "band", "channel", "use", "psd", "min_psd", "store", "ticks", "ppm"}
CENTRES_MHZ = {1: 3494.4, 2: 3993.6, 3: 4492.8, 5: 6489.6, 9: 7987.2}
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


def number(text):
    if not re.fullmatch(r"-?\d+(\.\d+)?", text):
        raise ValueError("not a number")
    return float(text)


def span(text):
    lo, hi = map(number, text.split("-"))
    if lo >= hi:
        raise ValueError("the range does not rise")
    return lo, hi


class Sliding:
    """A plain list of frames. Each counts whole until it has all left the window."""

    def __init__(self, window, limit, surcharge=0):
        self.window, self.limit, self.surcharge = window, limit, surcharge
        self.frames, self.total = deque(), 0

    def wait(self, now, airtime):
        while self.frames and self.frames[0][0] + self.window <= now:
            self.total -= self.frames.popleft()[1]
        excess, ready = self.total + airtime + self.surcharge - self.limit, now
        for end, cost in self.frames:
            if excess <= 0:
                break
            excess, ready = excess - cost, end + self.window
        return ready - now

    def spend(self, now, airtime):
        self.frames.append((now + airtime + 1, airtime + self.surcharge))
        self.total += airtime + self.surcharge


class Bucket:
    """A token bucket: `depth` at once, and `earns` in each `window`."""

    def __init__(self, window, earns, depth, now, credit=0):
        self.window, self.earns, self.limit, self.stamp = window, earns, depth, now
        self.credit = credit * window

    def wait(self, now, airtime):
        self.credit = min(self.limit * self.window, self.credit + (now - self.stamp) * self.earns)
        self.stamp = now
        return max(0, -((self.credit - airtime * self.window) // self.earns))

    def spend(self, now, airtime):
        self.credit -= airtime * self.window


class Ear:
    def __init__(self, lo, hi, threshold, quiet, life, now, earns=None):
        self.lo, self.hi, self.threshold, self.quiet, self.life = lo, hi, threshold, quiet, life
        self.earns = earns  # None for LBT.
        self.since = self.last = now


class PlainPort:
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

    # The protocol.

    def reply(self, line):
        if not line.strip() or line.startswith("#"):
            return None
        try:
            t, verb, *words = line.split()
            if int(t) < self.t:
                raise ValueError("time went back")
            act = getattr(self, f"parse_{verb}")(*words)
        except (ValueError, TypeError, KeyError, AttributeError):
            return "error no such request"
        self.t, self.now = int(t), self.local(int(t))
        return act()

    def parse_boot(self, *words):
        keys = dict(word.split("=") for word in words)
        use = set(keys["use"].split(",")) if "use" in keys else set()
        if keys.keys() - KEYS or use - WORDS or keys["profile"] not in profiles.NAMES:
            raise ValueError("unknown")
        if "band" in keys:
            band = span(keys["band"])
        else:
            centre = CENTRES_MHZ[int(keys["channel"])]
            band = (round(centre - 249.6, 1), round(centre + 249.6, 1))
        return lambda: self.boot(keys, use, band)

    def parse_tx(self, airtime):
        if not 0 < int(airtime) <= 10 * SECOND:
            raise ValueError("absurd")
        return lambda: self.tx(int(airtime)) if self.alive else "never set-up"

    def parse_sense(self, where, level, length):
        if int(length) < 0:
            raise ValueError("negative")
        return self.report(self.sense, *span(where), number(level), int(length))

    def parse_trigger(self):
        return self.report(self.trigger)

    def parse_contact(self, state):
        return self.report(self.contact, {"0": False, "1": True}[state])

    def parse_height(self, metres):
        return self.report(self.height, number(metres))

    def parse_margin(self, spare):
        return self.report(self.feedback, number(spare))

    def parse_miss(self):
        return self.report(self.feedback, None)

    def report(self, take, *values):
        def act():
            if not self.alive:
                return "ok"
            take(*values)
            if self.t <= self.air_until and self.must_stop():
                self.air_until = -1
                return "abort"
            return "ok"

        return act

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


class CautiousPort(PlainPort):
    """Token buckets at about half of each budget, wide margins, coarse waits and a slow loop."""

    MARGIN_PPM = 20_000
    LONGEST_BURST = 4_000
    TRIGGER_LIFE = 5 * SECOND
    HEIGHT_LIFE = 20 * SECOND
    EVIDENCE_LIFE = 30 * SECOND

    def second_meter(self):
        return Bucket(SECOND, 20_000, 8_000, self.now)

    def stored_hour(self):
        return self.paced_hour()

    def paced_hour(self):
        return Bucket(HOUR, 9 * SECOND, 50_000, self.now)

    def share_meter(self, share):
        return Bucket(SECOND, share // 2, share // 4, self.now)

    def boot_silence(self):
        return 3 * SECOND

    def milliseconds(self, wait):
        return (self.longer(wait) // 20_000 + 1) * 20

    def gain(self, airtime):
        return math.floor(super().gain(airtime))

    def resting_level(self):
        return self.lowest

    def power_step(self, spare):
        return 0.5 if spare is None or spare < 9 else -0.1 if spare > 12 else 0

    def is_loud(self, ear, level):
        return level >= min(ear.threshold for ear in self.ears) - 3

    def concerns(self, ear, lo, hi):
        return True

    def is_clear(self, ear, airtime):
        return super().is_clear(ear, airtime) and ear.last - ear.since >= ear.quiet * 5 // 4


class AmnesiacPort(PlainPort):
    """With no store, it takes the hour before each boot to be spent. A late report is a break."""

    def paced_hour(self):
        return self.hour_meter()

    def stored_hour(self):
        return self.hour_meter()

    def boot_silence(self):
        return self.longer(HOUR) if "ldc" in self.use else super().boot_silence()

    def hear_quiet(self, ear, began):
        if self.age(ear.last) > ear.life:
            ear.since = self.now
        super().hear_quiet(ear, max(began, ear.since))


class ChainingPort(PlainPort):
    """Where no budget applies, it grants a frame while the last is in the air, as a chain."""

    def waits(self, airtime):
        return super().waits(airtime) if self.meters else {"none": 0}

    def tx(self, airtime):
        until, level = self.air_until, self.sent_level
        reply = super().tx(airtime)
        if self.t <= until:
            self.air_until, self.sent_level = (
                max(until, self.air_until),
                max(level, self.sent_level),
            )
        return reply


LEGAL = {port.__name__: port for port in (PlainPort, CautiousPort, AmnesiacPort, ChainingPort)}


def serve(port):
    for line in sys.stdin:
        if (reply := port.reply(line)) is not None:
            print(reply, flush=True)


if __name__ == "__main__":
    serve(LEGAL[sys.argv[1]]())
