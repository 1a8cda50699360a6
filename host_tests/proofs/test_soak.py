"""Weeks in the life of a device, with every mishap at random, and one audit of all that it sent."""

import random
from collections import Counter

import pytest

from host_tests.firmware.sender import HOUR_US, SECOND_US, WRAP, Sender
from host_tests.proofs import greed
from host_tests.proofs.stores import TEARS, FaultyStore, PowerCutError

DAY_US = 24 * HOUR_US
SETUPS = {
    "ledger": {"ledger": True, "ppm": 100},
    "ledger, disregard": {"ledger": True, "ppm": -100, "disregard_us": 1_000},
    "paced": {"ppm": 100},
}


class Life(Sender):
    def __init__(self, seed, **options):
        self.random = random.Random(seed)
        self.events = Counter()
        super().__init__(**options)
        self.snapshot = FaultyStore()
        self.store = self.store and FaultyStore()
        self.boot()

    def boot(self, slept_ms=0):
        # Only so does `ticks_ms` wrap between two power cuts: it takes 12 days from zero.
        self._ticks = WRAP - self.random.randrange(1, 3_600_000)
        super().boot(slept_ms)

    def wait(self, duration_us):
        before = self.counters()
        super().wait(duration_us)
        for name, then, now in zip(("us", "ms"), before, self.counters(), strict=True):
            if now // WRAP != then // WRAP:
                self.events[f"wraps of ticks_{name}"] += now // WRAP - then // WRAP

    def counters(self):
        device_us = self.clock.device_us(self.clock.true_us)
        return self._ticks + device_us, self._ticks + device_us // 1000

    def live(self, duration_us):
        episodes = {
            self.flood: 6, self.chatter: 3, self.idle: 3, self.power_cut: 2, self.reboot_loop: 1,
            self.cut_in_mid_frame: 1, self.sleep: 2,
        }  # fmt: skip
        if self.store:
            episodes |= {self.tear_a_write: 3, self.fail_to_write: 1, self.lose_a_copy: 0.3}
        while self.now_us < duration_us:
            self.random.choices(list(episodes), episodes.values())[0]()

    def span_us(self, longest_us):
        """Short spans are as likely as long ones."""
        return int(longest_us ** self.random.uniform(0.5, 1))

    def flood(self):
        airtime_us = self.random.choice((5_000, 5_000, 4_999, 3_100))
        self.be_greedy(airtime_us, self.span_us(6 * HOUR_US), 50 * SECOND_US, gap_us=1_100)
        greed.take_all(self)

    def chatter(self):
        for _ in range(200):
            airtime_us = self.random.choice((170, 460, 1_900))
            if self.gate.acquire(airtime_us):
                self.wait(self.random.choice((0, 0, 0, 11_000)))
                self.transmit(airtime_us)
                if self.random.random() < 0.95:
                    self.gate.release()
            self.wait(self.random.choice((0, 300, 300, 1_500, 40_000)))
        self.gate.poll()

    def idle(self):
        self.wait(self.span_us(2 * HOUR_US))

    def power_cut(self):
        self.events["power cuts"] += 1
        self.now_us += self.random.choice((0, 0, self.span_us(HOUR_US)))
        self.boot()

    def reboot_loop(self):
        for _ in range(self.random.randrange(20)):
            self.be_greedy(5_000, self.span_us(20 * SECOND_US), SECOND_US, gap_us=1_100)
            self.power_cut()

    def cut_in_mid_frame(self):
        if self.gate.acquire(5_000):
            self.transmit(self.random.randint(1, 5_000))
        self.power_cut()

    def sleep(self):
        """Its clock is as fast as it may be. Now and then the snapshot is torn."""
        self.events["sleeps"] += 1
        true_ms = self.span_us(HOUR_US) // 1000
        self.snapshot.fault = self.fault("cut") if self.random.random() < 0.2 else None
        try:
            self.deep_sleep(true_ms, true_ms * 105 // 100)
        except PowerCutError:
            self.snapshot.fault = None
            self.events["torn writes"] += 1
            self.power_cut()

    def fault(self, ending):
        share = self.random.choice((0, 1, self.random.random()))
        return self.random.choice(list(TEARS)), share, ending

    def tear_a_write(self):
        self.store.fault = self.fault("cut")
        try:
            self.be_greedy(5_000, 200 * SECOND_US, 10 * SECOND_US, gap_us=1_100)
        except PowerCutError:
            self.events["torn writes"] += 1
            self.power_cut()
        self.store.fault = None

    def fail_to_write(self):
        self.store.fault = self.fault("error")
        for _ in range(30):
            greed.take_all(self, (5_000,))
            self.wait(SECOND_US)
        self.store.fault = None
        self.wait(9 * SECOND_US)  # A store that has failed is left alone for a while.

    def lose_a_copy(self):
        self.events["damaged copies"] += 1
        self.store.slots[self.random.randrange(2)] = b"rot"
        self.power_cut()


def soak(setup, duration_us, seed, **options):
    life = Life(seed, **SETUPS[setup], **options)
    life.live(duration_us)
    greed.check(life)
    hour_us = options.get("hour_us", 18_000_000)
    worst_us = life.audit()["hour"].worst_us
    sent_us = sum(airtime_us for _, airtime_us in life.frames)
    # A gate that sent little, or a life in which little befell it, would prove little.
    assert worst_us > 0.97 * hour_us
    assert sent_us > 0.2 * hour_us * duration_us / HOUR_US
    assert len(life.events) == (6 if life.store else 5)
    return life, worst_us


@pytest.mark.parametrize("setup", SETUPS)
def test_two_days_with_a_small_hour(setup):
    soak(setup, 2 * DAY_US, seed=1, hour_us=1_800_000)


@pytest.mark.slow
@pytest.mark.parametrize("setup", SETUPS)
def test_thirty_days(setup):
    life, worst_us = soak(setup, 30 * DAY_US, seed=2)
    events = ", ".join(f"{count:,} {name}" for name, count in sorted(life.events.items()))
    print(f"\nsoak, {setup}: {len(life.frames):,} frames, {events}, worst hour {worst_us:,.0f} us")
