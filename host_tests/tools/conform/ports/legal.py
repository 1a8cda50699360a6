"""Ports that obey the rules in ways of their own.

Run as a program: `python -m host_tests.tools.conform.ports.legal NAME`.
"""

import math
import sys

from host_tests.tools.conform.ports.complete import CompletePort
from host_tests.tools.conform.ports.meters import HOUR, SECOND, Bucket
from host_tests.tools.conform.ports.parser import serve
from host_tests.tools.conform.ports.plain import PlainPort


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


LEGAL = {
    port.__name__: port
    for port in (PlainPort, CompletePort, CautiousPort, AmnesiacPort, ChainingPort)
}


if __name__ == "__main__":
    serve(LEGAL[sys.argv[1]]())
