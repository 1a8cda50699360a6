"""One machine at a time, with no margin for the clock, so that each limit is met exactly."""

import struct
from itertools import product
from zlib import crc32

from host_tests.proofs.explorer import World
from host_tests.proofs.small import MS, Air, Limits, SmallClock
from host_tests.proofs.stores import FaultyStore, PowerCutError
from uwbgate.ledger import Ledger
from uwbgate.meters import NoHour
from uwbgate.mitigations.disregard import Disregard
from uwbgate.mitigations.hour import Hour
from uwbgate.mitigations.ldc import Ldc
from uwbgate.mitigations.pace import Pace
from uwbgate.mitigations.share import Share
from uwbgate.mitigations.tpc import Tpc
from uwbgate.recovery import recover
from uwbgate.timeline import Timeline
from uwbgate.units import STEP_US


def whole_ms(steps):
    return -(-steps * STEP_US // MS)


class TimelineWorld(World):
    """Time is never overstated, and is exact but after a long silence. A step back is noticed."""

    CONSTANTS = (("LIFE_BITS", 1), ("MICROS_REACH_MS", 4))
    MOVES = (
        *(("wait", us) for us in (0, 125, 1_000, 1_875, 3_875, 5_000, 10_000, 10_125, 17_000)),
        *(("wait", -us) for us in (125, 1_000, 10_000)),
        ("power_cut",),
    )

    def __init__(self):
        self.clock = SmallClock(10, 40)
        self.power_cut()

    def power_cut(self):
        self.timeline = Timeline(self.clock, 100, self.age)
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
            self.machine.age(self.now_us // MS)
            self.now_us = 0
        return moved

    def wait(self, duration_ms):
        self.air.silence(duration_ms)
        self.now_us += duration_ms * MS

    def transmit(self, duration_ms):
        self.air.frame(duration_ms)
        self.now_us += duration_ms * MS


def sends(*choices):
    return tuple(("send", *choice) for choice in product(*choices))


class SecondWorld(Timed):
    """A frame may go on the allowance that the last charge gave, or when there is no wait."""

    def __init__(self):
        self.air = Air(self.LIMITS)
        self.power_cut()

    def power_cut(self):
        self.machine, self.now_us, self.allowance_us = self.build(), 0, 0
        self.machine.assume_worst(0)

    def steps(self, airtime_us):
        return self.machine.wait_steps(self.now_us, airtime_us, 1, 0, False)

    def fits(self, airtime_us):
        return airtime_us <= self.allowance_us or not (
            self.machine.never(airtime_us, airtime_us, 1, 0, False) or self.steps(airtime_us)
        )

    def send(self, duration_ms, before_ms=0, after_ms=0):
        """The frame is held up after its grant, and its release after the frame."""
        if not self.fits(duration_ms * MS):
            return
        start_us = self.now_us
        self.wait(before_ms)
        self.transmit(duration_ms)
        self.wait(after_ms)
        self.charge(start_us, self.now_us, duration_ms * MS)

    def charge(self, start_us, end_us, on_us):
        self.allowance_us = max(0, self.machine.charge(self.now_us, start_us, end_us, on_us))

    def recover(self):
        """The longest frame fits after the wait that is named, which is at most one window."""
        wait_ms = whole_ms(self.steps(self.LONGEST * MS))
        assert wait_ms <= self.LIMITS.second[0] + self.LONGEST
        self.wait(wait_ms)
        assert self.fits(self.LONGEST * MS)


class LdcWorld(SecondWorld):
    CONSTANTS = (("LONG_AGO", -14 * MS),)
    LIMITS = Limits(burst=3, second=(12, 5), mean_off=2)
    LONGEST = 3
    MOVES = (("wait", 1), ("wait", 30), ("power_cut",), *sends((1, 2, 3, 4), (0, 1), (0, 1)))

    def build(self):
        window_ms, most_ms = self.LIMITS.second
        burst_us, off_us = self.LIMITS.burst * MS, self.LIMITS.mean_off * MS
        size = window_ms * MS // off_us + 3
        window_us = window_ms * MS
        return Ldc(burst_us, most_ms * MS, off_us, window_us, window_us, size, NoHour(), 0)


class DisregardWorld(LdcWorld):
    CONSTANTS = (("LONG_AGO", -14 * MS),)
    LIMITS = Limits(burst=5, second=(12, 6), mean_off=4, disregard=2)
    LONGEST = 5
    MOVES = (
        ("wait", 1), ("wait", 30), ("power_cut",), ("give_back",), ("sleep",),
        *sends((1, 2, 5), (0, 1), (0, 1)),
    )  # fmt: skip

    def build(self):
        return Disregard(super().build(), self.LIMITS.disregard * MS, 0)

    def give_back(self):
        """A grant is released at once, and nothing is sent."""
        if self.fits(MS):
            self.charge(self.now_us, self.now_us + MS, MS)

    def sleep(self):
        self.air.silence(1)
        self.machine.age(0, True)


class ShareWorld(SecondWorld):
    CONSTANTS = (("LONG_AGO", -10 * MS), ("GRAINS", 3))
    LIMITS = Limits(second=(9, 4))
    LONGEST = 4
    MOVES = (("wait", 1), ("wait", 30), ("power_cut",), *sends((1, 2, 4, 5), (0, 1), (0, 1)))

    def build(self):
        return Share(4 * MS, 9 * MS)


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
        if not self.machine.wait_steps(self.now_us, duration_ms * MS):
            self.transmit(duration_ms)
            self.wait(after_ms)
            self.machine.charge(self.now_us, duration_ms * MS)

    def recover(self):
        wait_ms = whole_ms(self.machine.wait_steps(self.now_us, 2 * MS))
        assert wait_ms <= self.WINDOW + 4
        self.wait(wait_ms)
        assert self.machine.charge(self.now_us, 0) >= 2 * MS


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
        ("UNIT_US", 1),
        ("LEASE_US", 1),
        ("FIRST_LEASE_US", 0),
        ("INTERVAL_MS", 0),
        ("FIRST_INTERVAL_MS", 0),
    )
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
        ("rot", 0), ("rot", 1), *(("fail_to_read", slots) for slots in ((0,), (1,), (0, 1))),
    )  # fmt: skip

    def __init__(self):
        self.air = Air(Limits(hour=(self.WINDOW, self.MOST)))
        self.store, self.mishaps = FaultyStore(), 0
        self.power_cut()

    def power_cut(self):
        self.machine, self.now_us = (
            Ledger(self.store, Hour(self.MOST, self.WINDOW - 1, self.BUCKETS)),
            0,
        )
        recover(self.machine)

    def move(self, name, *arguments):
        try:
            moved = super().move(name, *arguments)
        except PowerCutError:
            moved = self.power_cut()
        self.store.fault = None
        renumber(self.machine, self.store)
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
        return not ledger.wait_steps(now_us, 1) and (ledger.lease_us or ledger.renew(now_us, 1))

    def send(self, fault):
        def action():
            if self.leased():
                self.transmit(1)
                self.machine.charge(self.now_us, 1)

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

    def fail_to_read(self, slots):
        self.store.unreadable = slots
        self.power_cut()
        self.store.unreadable = ()
        return self.mishap()

    def recover(self):
        wait_ms = whole_ms(self.machine.wait_steps(self.now_us, 1))
        assert wait_ms <= 2 * self.WINDOW
        self.wait(wait_ms)
        assert self.leased()


class UnluckyLedgerWorld(LedgerWorld):
    """Two mishaps, but none that empties a slot: that one may look as if it was never written."""

    CONSTANTS = (*LedgerWorld.CONSTANTS, ("LEASE_US", 2), ("INTERVAL_MS", 3))
    WINDOW, BUCKETS, MOST, MISHAPS = 4, 2, 2, 2
    MOVES = tuple(move for move in LedgerWorld.MOVES if ("truncated", 0, "cut") not in move)


def renumber(ledger, store):
    """Keep the records' numbers from growing for ever. Past the first few, only order matters."""
    if ledger.sequence >= 5:
        ledger.sequence -= 2
        for slot, data in enumerate(store.slots):
            if len(data) > 9 and data[-4:] == struct.pack("<I", crc32(data[:-4])):
                (number,) = struct.unpack_from("<I", data, 5)
                data = data[:5] + struct.pack("<I", number - 2) + data[9:-4]
                store.slots[slot] = data + struct.pack("<I", crc32(data))


class TpcWorld(Timed):
    """The level stays in the radio's range, and is 12 dB down once the evidence is 3 ms old."""

    CONSTANTS = (("LONG_AGO", -3 * MS),)
    LOWEST, TOP = -593, -413
    MOVES = (
        ("wait", 1), ("wait", 9), ("power_cut",), ("miss",),
        *(("margin", tenths) for tenths in (-600, 30, 60, 90, 120, 600)),
    )  # fmt: skip

    def __init__(self):
        self.power_cut()

    def power_cut(self):
        self.machine, self.now_us, self.unfed_ms = Tpc(60, 10, 3 * MS), 0, 4
        self.machine.set_range(self.LOWEST, self.TOP)

    def move(self, name, *arguments):
        super().move(name, *arguments)
        highest = self.TOP if self.unfed_ms <= 3 else self.TOP - 120
        assert self.LOWEST <= self.level() <= highest

    def level(self):
        return self.machine.level_tenths(self.now_us)

    def wait(self, duration_ms):
        self.now_us += duration_ms * MS
        self.unfed_ms = min(4, self.unfed_ms + duration_ms)

    def miss(self):
        self.unfed_ms = 0
        self.machine.on_miss(self.now_us)

    def margin(self, tenths):
        self.unfed_ms = 0
        self.machine.on_margin(self.now_us, self.level(), tenths)

    def recover(self):
        self.margin(-600)
        assert self.level() == self.TOP
        for _ in range(4):
            self.margin(600)
        assert self.level() == self.LOWEST
