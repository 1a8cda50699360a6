"""A device in true time, with a radio that keeps a record, and a judge of that record."""

import copy
from bisect import bisect_left, bisect_right
from itertools import accumulate

from host_tests import law
from host_tests.firmware import oracles
from host_tests.proofs.stores import FaultyStore
from uwbgate import Gate
from uwbgate.testing import VirtualClock

SECOND_US = 1_000_000
HOUR_US = 3_600 * SECOND_US
LDC = {"burst_us": 5_000, "second_us": 50_000, "hour_us": 18_000_000, "mean_off_us": 38_000}


class Device:
    def __init__(self, profile, channels, use, power, ledger, ticks, ppm, settings):
        """`power` is the radio's lowest and highest level, in dBm/MHz."""
        self.profile, self.channels, self.use, self.power = profile, channels, use, power
        self.settings, self._clock_error = settings, (ticks, ppm)
        self.store, self.snapshot = FaultyStore() if ledger else None, FaultyStore()
        self.now_us = 0
        self.air = []  # (start, end, channel)
        self.boot()

    def boot(self, slept_ms=0):
        self.clock, self.history = VirtualClock(*self._clock_error), oracles.History(self.now_us)
        self.gate = Gate(
            self.profile, channels=self.channels, use=self.use, min_psd=self.power[0],
            psd=self.power[1], store=self.store, snapshot=self.snapshot, slept_ms=slept_ms,
            clock=self.clock, **self.settings,
        )  # fmt: skip

    def cut(self, off_us):
        now_us = self.now_us
        self.air = [(start, min(end, now_us), at) for start, end, at in self.air if start < now_us]
        self.now_us += off_us
        self.boot()

    def wait(self, duration_us):
        self.now_us += duration_us
        self.clock.advance(duration_us)

    def emit(self, start_us, airtime_us, channel):
        """The radio sends one frame at a time, so it queues this behind any in its way."""
        for start, end, _ in sorted(self.air[-40:]):
            if start < start_us + airtime_us and start_us < end:
                start_us = end
        self.air.append((start_us, start_us + airtime_us, channel))
        return start_us + airtime_us

    def transmit(self, airtime_us):
        self.wait(self.emit(self.now_us, airtime_us, self.gate.channel) - self.now_us)

    def later(self, duration_us):
        """A copy of the gate, as it will be after that much silence."""
        gate, clock = copy.deepcopy((self.gate, self.clock))
        clock.advance(duration_us)
        return gate

    def legal_tenths(self, channel, end_us):
        """The highest level that the law and all that has been reported allow until then."""
        band, power = law.khz(law.CHANNELS_MHZ[channel]), (round(self.power[0] * 10), 0)
        judge = oracles.Judge.EXACT
        return oracles.ceiling_tenths(
            judge, self.history, self.profile, band, self.use, power, end_us
        )[0]

    def limit(self, name):
        return self.settings.get(name, LDC[name] if "ldc" in self.use else None)

    def check_budgets(self):
        ldc = "ldc" in self.use
        bursts = _bursts(self.air, self.settings.get("disregard_us", 0) * ldc)
        if self.limit("burst_us"):
            assert all(end - start <= self.limit("burst_us") for start, end in bursts), "burst"
        for name, window_us in (("second_us", SECOND_US), ("hour_us", HOUR_US)):
            assert not self.limit(name) or _worst_us(bursts, window_us) < self.limit(name), name
        if ldc:
            window_us = self.settings.get("mean_off_window_us", SECOND_US)
            assert _worst_us(bursts, window_us, self.limit("mean_off_us")) <= window_us, "mean_off"
        for channel in self.channels:
            share_us = law.share_us(self.profile, law.khz(law.CHANNELS_MHZ[channel]))
            there = _bursts([frame for frame in self.air if frame[2] == channel], 0)
            assert not share_us or _worst_us(there, SECOND_US) <= share_us, "share"


def _bursts(air, disregard_us):
    bursts = []
    for start, end, _ in sorted(air):
        if bursts and start - bursts[-1][1] < max(1, disregard_us):
            bursts[-1][1] = max(end, bursts[-1][1])
        else:
            bursts.append([start, end])
    return bursts


def _worst_us(bursts, window_us, each_us=0):
    """The most on-time in any window, with `each_us` added for every burst that begins in it."""
    starts, ends = [start for start, _ in bursts], [end for _, end in bursts]
    totals = [0, *accumulate(end - start for start, end in bursts)]

    def load_before(moment_us):
        begun = bisect_right(starts, moment_us)
        on_us = totals[begun] - (max(0, ends[begun - 1] - moment_us) if begun else 0)
        return on_us + each_us * bisect_left(starts, moment_us)

    edges = starts + [end - window_us for end in ends] + [start + 1 - window_us for start in starts]
    return max((load_before(edge + window_us) - load_before(edge) for edge in edges), default=0)
