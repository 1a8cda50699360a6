"""The line protocol's requests, read into calls on a port."""

import re
import sys

from host_tests.tools.conform.ports.meters import SECOND
from uwbgate import profiles

WORDS = {"ldc", "trigger", "daa", "lbt", "tpc", "exterior", "notch", "fixed-outdoor"}
KEYS = {"profile", "band", "channel", "use", "psd", "min_psd", "store", "ticks", "ppm"}
CENTRES_MHZ = {1: 3494.4, 2: 3993.6, 3: 4492.8, 5: 6489.6, 9: 7987.2}


def number(text):
    if not re.fullmatch(r"-?\d+(\.\d+)?", text):
        raise ValueError("not a number")
    return float(text)


def span(text):
    lo, hi = map(number, text.split("-"))
    if lo >= hi:
        raise ValueError("the range does not rise")
    return lo, hi


class Parser:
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


def serve(port):
    for line in sys.stdin:
        if (reply := port.reply(line)) is not None:
            print(reply, flush=True)
