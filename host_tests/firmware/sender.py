"""A device that sends through an LDC gate, in true time and across its restarts."""

import copy

from uwbgate import Gate
from uwbgate.testing import MemoryStore, VirtualClock
from uwbgate_tools.audit import Frames, Reading, judge
from uwbgate_tools.setups import Setup

SECOND_US = 1_000_000
HOUR_US = 3_600 * SECOND_US
WRAP = 1 << 30


class TimedStore(MemoryStore):
    def __init__(self, sender):
        super().__init__()
        self.sender = sender
        self.times_us = []

    def write(self, slot, data):
        super().write(slot, data)
        self.times_us.append(self.sender.now_us)


class Sender:
    def __init__(self, ledger=False, ticks=0, ppm=0, use=("ldc",), **options):
        self.now_us = 0
        self.frames = []  # (start, airtime)
        self.store = TimedStore(self) if ledger else None
        self.snapshot = MemoryStore()
        self._ticks, self._ppm = ticks, ppm
        self.options = {"use": use, **options}
        self.boot()

    def boot(self, slept_ms=0):
        self.clock = VirtualClock(self._ticks, self._ppm)
        self.booted_us = self.now_us
        self.gate = Gate(
            "generic",
            channel=2,
            store=self.store,
            snapshot=self.snapshot,
            slept_ms=slept_ms,
            clock=self.clock,
            **self.options,
        )

    def deep_sleep(self, true_ms, claimed_ms=None):
        self.gate.suspend()
        self.now_us += true_ms * 1000
        self.boot(true_ms if claimed_ms is None else claimed_ms)

    def wait(self, duration_us):
        self.now_us += duration_us
        self.clock.advance(duration_us)

    def transmit(self, airtime_us):
        self.frames.append((self.now_us, airtime_us))
        self.wait(airtime_us)

    def offer(self, airtime_us, urgent=False):
        granted = self.gate.acquire(airtime_us, urgent)
        if granted:
            self.transmit(airtime_us)
            self.gate.release()
        return granted

    def refusal(self, airtime_us, urgent=False):
        assert not self.gate.acquire(airtime_us, urgent)
        return self.gate.verdict, self.gate.reason, self.gate.wait_ms

    def be_greedy(self, airtime_us, duration_us, longest_nap_us=HOUR_US, gap_us=10, poll=False):
        """Send all that the gate allows for a while. Returns the airtime sent."""
        until_us, before = self.now_us + duration_us, len(self.frames)
        while self.now_us + airtime_us + gap_us <= until_us:
            if poll:
                self.gate.poll()
            if self.offer(airtime_us):
                self.wait(gap_us)
            else:
                self.wait(min(self.gate.wait_ms * 1000, longest_nap_us, until_us - self.now_us))
        self.wait(until_us - self.now_us)
        return (len(self.frames) - before) * airtime_us

    def would_grant(self, airtime_us, after_us, urgent=False):
        """What a copy of the gate says later. The device itself is left alone."""
        memo = {}
        if self.store:
            memo[id(self.store)] = store = MemoryStore()
            store.slots = list(self.store.slots)
        gate, clock = copy.deepcopy((self.gate, self.clock), memo)
        clock.advance(after_us)
        return gate.acquire(airtime_us, urgent)

    def audit(self):
        """Assert that every limit held, the application's own caps too. Returns the findings."""
        options = self.options
        reading = Reading(
            disregard_us=options.get("disregard_us", 0),
            mean_off_window_us=options.get("mean_off_window_us", SECOND_US),
        )
        frames = Frames.from_us([f[0] for f in self.frames], [f[1] for f in self.frames])
        rules = judge(frames, Setup("generic", ("ldc",), channel=2), reading).rules
        assert {name: rule for name, rule in rules.items() if not rule.ok} == {}
        assert rules["hour"].worst_us < options.get("hour_us", 18_000_000)
        assert rules["second"].worst_us < options.get("second_us", 50_000)
        assert rules["burst"].worst_us <= options.get("burst_us", 5_000)
        return rules
