"""One machine at a time, with no margin for the clock, so that each limit is met exactly."""

from itertools import product

from host_tests.proofs.explorer import World
from host_tests.proofs.small import MS, Air, Limits, SmallClock
from host_tests.proofs.stores import FaultyStore, PowerCutError
from host_tests.proofs.worlds.leftovers import tidy_budgets, tidy_ledger, tidy_tpc
from uwbgate.mitigations.cost import Cost
from uwbgate.mitigations.hour import Hour
from uwbgate.mitigations.ldc import ldc_budgets
from uwbgate.mitigations.pace import Pace
from uwbgate.mitigations.tpc import Tpc
from uwbgate.mitigations.window import Window
from uwbgate.restarts.ledger import READY, Ledger
from uwbgate.timeline import Timeline
from uwbgate.units import STEP_US


def cost_of(airtime_us):
    return Cost().ask(airtime_us, airtime_us, 1, False)


def whole_ms(steps):
    return -(-steps * STEP_US // MS)


class TimelineWorld(World):
    """Time is never overstated, and is exact but after a long silence. A step back is noticed."""

    CONSTANTS = (("LIFE_MS", 2), ("MICROS_REACH_MS", 4))
    MOVES = (
        *(("wait", us) for us in (0, 125, 1_000, 1_875, 3_875, 5_000, 10_000, 10_125, 17_000)),
        *(("wait", -us) for us in (125, 1_000, 10_000)),
        ("power_cut",),
    )

    def __init__(self):
        self.clock = SmallClock(10, 40)
        self.power_cut()

    def power_cut(self):
        self.timeline = Timeline(self.clock, 100, 50_000, False, self.age)
        self.then_us, self.in_doubt = 0, False

    def age(self, by_ms, in_doubt):
        self.then_us -= by_ms * MS
        self.in_doubt = in_doubt

    def wait(self, true_us):
        self.clock.advance(true_us)
        reach_us = self.then_us + true_us
        now_us = self.timeline.now()
        told_us = now_us - self.then_us
        assert 0 <= now_us < 4 * MS
        assert self.in_doubt == (true_us < 0)
        if true_us < 0:
            assert told_us == 0
        else:
            assert true_us - (3 * MS if reach_us > 3 * MS else 0) <= told_us <= true_us
        self.then_us, self.in_doubt = now_us, False
        return told_us

    def recover(self):
        assert self.wait(125) == 125


class Timed(World):
    """A world whose origin moves between moves, once it is `ORIGIN_LIFE` ms old."""

    ORIGIN_LIFE = 2

    def move(self, name, *arguments):
        moved = super().move(name, *arguments)
        if self.now_us >= self.ORIGIN_LIFE * MS:
            for machine in self.machines():
                machine.age(self.now_us // MS)
            self.now_us = 0
        return moved

    def machines(self):
        return [self.machine]

    def wait(self, duration_ms):
        self.air.silence(duration_ms)
        self.now_us += duration_ms * MS

    def transmit(self, duration_ms):
        self.air.frame(duration_ms)
        self.now_us += duration_ms * MS


def sends(*choices):
    return tuple(("send", *choice) for choice in product(*choices))


class SecondWorld(Timed):
    """A frame may go on what was left after the last one, or when no budget makes it wait."""

    def __init__(self):
        self.air = Air(self.LIMITS)
        self.power_cut()

    def power_cut(self):
        self.budgets, self.now_us, self.sure_us = self.build(), 0, 0

    def machines(self):
        return self.budgets

    def tidy(self):
        tidy_budgets(self.budgets, self.now_us, self.TURN_RINGS)

    def steps(self, cost):
        return max(budget.wait_steps(self.now_us, cost) for budget in self.budgets)

    def fits(self, airtime_us):
        return airtime_us <= self.sure_us or not self.steps(cost_of(airtime_us))

    def send(self, duration_ms, before_ms=0, after_ms=0):
        """The frame is held up after its grant, and its release after the frame."""
        if not self.fits(duration_ms * MS):
            return
        start_us = self.now_us
        self.wait(before_ms)
        self.transmit(duration_ms)
        self.wait(after_ms)
        self.book(start_us, self.now_us, duration_ms * MS)

    def book(self, start_us, end_us, on_us, bursts=1):
        for budget in self.budgets:
            budget.book(self.now_us, start_us, end_us, on_us, bursts)
        self.sure_us = max(0, min(budget.left_us(self.now_us) for budget in self.budgets))

    def recover(self):
        """The longest frame fits after the wait that is named, which is at most one window."""
        wait_ms = whole_ms(self.steps(cost_of(self.LONGEST * MS)))
        assert wait_ms <= self.LIMITS.second[0] + self.LONGEST
        self.wait(wait_ms)
        assert self.fits(self.LONGEST * MS)


class LdcWorld(SecondWorld):
    CONSTANTS = (("LONG_AGO", -14 * MS), ("SECOND_US", 12 * MS))
    LIMITS = Limits(burst=3, second=(12, 5), mean_off=2)
    LONGEST, DISREGARD_US, TURN_RINGS = 3, 0, True
    MOVES = (("wait", 1), ("wait", 30), ("power_cut",), *sends((1, 2, 3, 4), (0, 1), (0, 1)))

    def build(self):
        burst, (window, most), mean_off, *_ = self.LIMITS
        return ldc_budgets(
            burst * MS, most * MS + 1, 0, mean_off * MS, window * MS, 0, 0, self.DISREGARD_US
        )


class DisregardWorld(LdcWorld):
    LIMITS = Limits(burst=5, second=(12, 6), mean_off=4, disregard=2)
    LONGEST, DISREGARD_US = 5, 2 * MS
    MOVES = (
        ("wait", 1), ("wait", 30), ("power_cut",), ("give_back",), ("sleep",),
        *sends((1, 2, 5), (0, 1), (0, 1)),
    )  # fmt: skip

    def steps(self, cost):
        self.budgets[0].quote(self.now_us, cost, 0)
        steps = super().steps(cost)
        return super().steps(cost) if steps and self.budgets[0].part(cost) else steps

    def book(self, start_us, end_us, on_us):
        disregard = self.budgets[0]
        gap_us = disregard.gap_before(start_us, end_us, on_us)
        disregard.on_sent(self.now_us, start_us, on_us)
        bursts = 0 if disregard.surely_joins(start_us, gap_us) else 1
        super().book(start_us, end_us, on_us + gap_us, bursts)
        self.sure_us = max(0, self.sure_us - self.DISREGARD_US)

    def give_back(self):
        """A grant is released at once, and nothing is sent."""
        if self.fits(MS):
            self.book(self.now_us, self.now_us + MS, MS)

    def sleep(self):
        self.air.silence(1)
        self.budgets[0].lose_track()


class ShareWorld(SecondWorld):
    CONSTANTS = (("LONG_AGO", -10 * MS), ("GRAINS", 3))
    LIMITS = Limits(second=(9, 4))
    LONGEST, TURN_RINGS = 4, False
    MOVES = (("wait", 1), ("wait", 30), ("power_cut",), *sends((1, 2, 4, 5), (0, 1), (0, 1)))

    def build(self):
        return [Window("share", 9 * MS, 9 * MS, 4 * MS)]


class HourWorld(Timed):
    """Three buckets of 4 ms. The limit leaves room for rounding each up to a unit."""

    CONSTANTS = ()
    WINDOW, MOST = 12, 4
    MOVES = (("wait", 1), ("wait", 7), ("wait", 40), *sends((1, 2, 4), (0, 1)))

    def __init__(self):
        self.air = Air(Limits(hour=(self.WINDOW, self.MOST)))
        self.machine, self.now_us = self.build(), 0

    def build(self):
        return Hour(4_100, 11, 3)

    def send(self, duration_ms, after_ms):
        if not self.machine.wait_steps(self.now_us, cost_of(duration_ms * MS)):
            start_us = self.now_us
            self.transmit(duration_ms)
            self.wait(after_ms)
            self.machine.book(self.now_us, start_us, self.now_us, duration_ms * MS, 1)

    def recover(self):
        wait_ms = whole_ms(self.machine.wait_steps(self.now_us, cost_of(2 * MS)))
        assert wait_ms <= self.WINDOW + 4
        self.wait(wait_ms)
        assert self.machine.left_us(self.now_us) >= 2 * MS


class PaceWorld(HourWorld):
    WINDOW, MOST = 16, 4
    MOVES = (*HourWorld.MOVES, ("power_cut",))

    def build(self):
        return Pace(4_750, 15, 2 * MS)

    def power_cut(self):
        self.machine, self.now_us = self.build(), 0


class LedgerWorld(Timed):
    """An hour of 2 ms, frames that each count 1, and a write whenever the application likes.

    Power may go at any moment, as often as it likes. Besides, the store may have `MISHAPS`.
    """

    CONSTANTS = (
        ("UNIT_US", 1), ("LEASE_US", 1), ("FIRST_LEASE_US", 0), ("INTERVAL_MS", 0),
        ("FIRST_INTERVAL_MS", 0), ("FIRST_PAUSE_MS", 1), ("LONGEST_PAUSE_MS", 1), ("DEAD_MS", 1),
    )  # fmt: skip
    WINDOW, BUCKETS, MOST, MISHAPS = 2, 1, 1, 1
    ORIGIN_LIFE = 1
    FAULTS = (
        ("atomic", 0, "cut"), ("atomic", 1, "cut"),
        ("truncated", 0, "cut"), ("erased", 0.5, "cut"),
        ("atomic", 0, "error"), ("atomic", 1, "error"), ("erased", 0.5, "error"),
    )  # fmt: skip
    MOVES = (
        ("wait", 1), ("wait", 7), ("power_cut",), ("send_and_lose_power",),
        *product(("send", "tend"), (None, *FAULTS)),
        ("rot", 0), ("rot", 1), *product(["fail_to_read"], ((0,), (1,), (0, 1)), (0, 1)),
    )  # fmt: skip

    def __init__(self):
        self.air = Air(Limits(hour=(self.WINDOW, self.MOST)))
        self.store, self.mishaps = FaultyStore(), 0
        self.power_cut()

    def power_cut(self):
        self.machine = Ledger(self.store, Hour(self.MOST, self.WINDOW - 1, self.BUCKETS))
        self.now_us = 0

    def tidy(self):
        tidy_ledger(self.machine, self.store)

    def move(self, name, *arguments):
        try:
            moved = super().move(name, *arguments)
        except PowerCutError:
            moved = self.power_cut()
        self.store.fault = None
        return moved

    def mishap(self):
        self.mishaps += 1
        return self.mishaps <= self.MISHAPS

    def writing(self, fault, action):
        """Do something that may write. A fault that meets no write is no move."""
        self.store.fault, writes = fault, self.store.writes
        if fault and (fault[0], fault[2]) != ("atomic", "cut") and not self.mishap():
            return False
        action()
        return not fault or self.store.writes > writes

    def leased(self):
        ledger, now_us = self.machine, self.now_us
        ledger.open(now_us)
        if ledger.state != READY or ledger.wait_steps(now_us, cost_of(1)):
            return False
        return ledger.lease_us or ledger.renew(now_us, 1)

    def send(self, fault):
        def action():
            if self.leased():
                self.transmit(1)
                self.machine.book(self.now_us, self.now_us - MS, self.now_us, 1, 1)

        return self.writing(fault, action)

    def send_and_lose_power(self):
        if self.leased():
            self.transmit(1)
        self.power_cut()

    def tend(self, fault):
        return self.writing(fault, lambda: self.machine.tend(self.now_us, False))

    def rot(self, slot):
        self.store.slots[slot] = b"rot"
        return self.mishap()

    def fail_to_read(self, slots, duration_ms):
        """For a moment after a boot, or until they count as dead."""
        self.store.unreadable = slots
        self.power_cut()
        self.wait(duration_ms)
        self.machine.open(self.now_us)
        self.store.unreadable = ()
        return self.mishap()

    def recover(self):
        self.wait(1)  # A store that failed is left alone for this long.
        self.machine.open(self.now_us)
        wait_ms = whole_ms(self.machine.wait_steps(self.now_us, cost_of(1)))
        assert wait_ms <= 2 * self.WINDOW
        self.wait(wait_ms)
        assert self.leased()


class UnluckyLedgerWorld(LedgerWorld):
    """Two mishaps, but none that empties a slot: that one may look as if it was never written."""

    CONSTANTS = (*LedgerWorld.CONSTANTS, ("LEASE_US", 2), ("INTERVAL_MS", 3))
    WINDOW, BUCKETS, MOST, MISHAPS = 4, 2, 2, 2
    MOVES = tuple(move for move in LedgerWorld.MOVES if ("truncated", 0, "cut") not in move)


class TpcWorld(Timed):
    """The level stays in the radio's range, and is 12 dB down once the evidence is 3 ms old."""

    CONSTANTS = (("LONG_AGO", -3 * MS), ("PEERS", 2))
    LOWEST, TOP = -593, -413
    MOVES = (
        ("wait", 1), ("wait", 9), ("power_cut",), ("miss",),
        *(("margin", tenths) for tenths in (-600, 30, 60, 90, 120, 600)),
    )  # fmt: skip

    def __init__(self):
        self.power_cut()

    def power_cut(self):
        self.machine, self.now_us, self.unfed_ms = Tpc(self.LOWEST, self.TOP, 60, 10, 3 * MS), 0, 4

    def tidy(self):
        tidy_tpc(self.machine, self.now_us)

    def move(self, name, *arguments):
        super().move(name, *arguments)
        highest = self.TOP if self.unfed_ms <= 3 else self.TOP - 120
        assert self.LOWEST <= self.level() <= highest

    def level(self):
        return self.machine.allows_tenths(self.now_us)

    def wait(self, duration_ms):
        self.now_us += duration_ms * MS
        self.unfed_ms = min(4, self.unfed_ms + duration_ms)

    def miss(self, peer=None):
        self.unfed_ms = 0
        self.machine.on_miss(self.now_us, self.level(), peer)

    def margin(self, tenths, peer=None):
        self.unfed_ms = 0
        self.machine.on_margin(self.now_us, self.level(), tenths, peer)

    def recover(self):
        self.margin(-600)
        assert self.level() == self.TOP
        for _ in range(4):
            self.margin(600)
        assert self.level() == self.LOWEST


class CrowdedTpcWorld(TpcWorld):
    """Three peers, and room for two."""

    MOVES = (
        ("wait", 1), ("wait", 9), ("power_cut",), *product(["miss"], (1, 2, 3)),
        *product(["margin"], (-600, 30, 120), (1, 2, 3)),
    )  # fmt: skip

    def recover(self):
        self.margin(-600)
        assert self.level() == self.TOP
        self.wait(4)
        super().recover()
