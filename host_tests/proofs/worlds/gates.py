"""The whole `Gate`, as an application sees it, on a clock whose two counters soon wrap.

Its margin for the clock's error makes it stop short of each deadline, so here a deadline that is
met exactly counts as broken.
"""

from itertools import product
from types import MappingProxyType

from host_tests.proofs.explorer import World
from host_tests.proofs.small import MS, Air, Limits, SmallClock
from host_tests.proofs.stores import FaultyStore, PowerCutError
from host_tests.proofs.worlds.leftovers import tidy_gate
from host_tests.proofs.worlds.machines import sends
from uwbgate import Gate
from uwbgate.testing import MemoryStore

SILENCE = -10_000
TOP = -413
EVERY_GATE = (("COUNT_MASK", 0), ("LONGEST_DELAY_US", MS), ("LATEST_START_US", MS))
LDC = (
    ("SECOND_US", 5 * MS), ("mean_off_window_us", 5 * MS), ("mean_off_us", MS),
    ("burst_us", 2 * MS), ("second_us", 3 * MS + 1),
)  # fmt: skip
PACED = (*LDC, ("HOUR_MS", 5), ("hour_us", 6 * MS + 1))


def options(**keywords):
    return MappingProxyType(keywords)


class GateWorld(World):
    store = None

    def tidy(self):
        tidy_gate(self.gate, self.store)


class BudgetGate(GateWorld):
    """An application that is held up, releases early, late or never, and loses power."""

    CLOCK = (*EVERY_GATE, ("LIFE_MS", 1), ("MICROS_REACH_MS", 4), ("LONG_AGO", -8 * MS))
    BASICS = (
        ("wait", 1),
        ("wait", 4),
        ("poll",),
        ("power_cut",),
        ("deep_sleep", 0),
        ("deep_sleep", 2),
    )
    MANNERS = ("prompt", "cut", "held up", "delayed", "early", "late", "forgetful")
    MOVES = (*BASICS, *sends((1, 2), MANNERS))

    def __init__(self):
        self.air, self.snapshot = Air(self.LIMITS), MemoryStore()
        self.power_cut()

    def power_cut(self, slept_ms=0):
        self.clock = SmallClock(10, 10)
        stores = {"store": self.store, "snapshot": self.snapshot, "slept_ms": slept_ms}
        self.gate = Gate("generic", clock=self.clock, **stores, **self.OPTIONS)

    def deep_sleep(self, duration_ms):
        self.gate.suspend()
        self.air.silence(duration_ms)
        self.power_cut(duration_ms + 1)  # Its clock gains a tick.

    def pass_time(self, duration_ms):
        self.air.silence(duration_ms)
        self.clock.advance(duration_ms * MS)

    def wait(self, duration_ms):
        self.pass_time(duration_ms)
        self.gate.second_left_us()  # The gate must see the clock within half a wrap.

    def poll(self):
        self.gate.poll()

    def send(self, duration_ms, manner):
        gate, airtime_us = self.gate, duration_ms * MS
        if not (
            gate.acquire_delayed(airtime_us, MS)
            if manner == "delayed"
            else gate.acquire(airtime_us)
        ):
            return
        if manner == "early":
            gate.release()
        self.wait(manner in ("held up", "delayed"))
        self.air.frame(duration_ms)
        self.clock.advance(airtime_us)
        self.wait(manner == "late")
        if manner == "cut":
            self.power_cut()
        elif manner not in ("early", "forgetful"):
            gate.release()

    def recover(self):
        """The longest frame is granted after the wait that is named."""
        if not self.gate.acquire(2 * MS):
            assert self.gate.verdict == "wait"
            assert self.gate.wait_ms <= self.LONGEST_WAIT
            for _ in range(self.gate.wait_ms):
                self.wait(1)
            assert self.gate.acquire(2 * MS)


class PacedGate(BudgetGate):
    CONSTANTS = (*BudgetGate.CLOCK, *PACED)
    OPTIONS = options(channel=2, use=("ldc",))
    LIMITS = Limits(burst=2, second=(5, 3), mean_off=1, hour=(7, 6))
    LONGEST_WAIT = 9


class PromptPacedGate(PacedGate):
    MOVES = (*BudgetGate.BASICS, *sends((1, 2), ("prompt", "cut")))


class DisregardGate(PacedGate):
    CONSTANTS = (
        *PacedGate.CONSTANTS, ("SECOND_US", 7 * MS), ("mean_off_window_us", 7 * MS),
        ("mean_off_us", 2 * MS), ("burst_us", 4 * MS), ("second_us", 4 * MS + 1),
        ("hour_us", 20 * MS), ("LONG_AGO", -10 * MS),
    )  # fmt: skip
    OPTIONS = options(disregard_us=2 * MS, pace_depth_us=10 * MS, **PacedGate.OPTIONS)
    LIMITS = Limits(burst=4, second=(7, 4), mean_off=2, disregard=2)
    LONGEST_WAIT = 13


class ShareGate(BudgetGate):
    CONSTANTS = (*BudgetGate.CLOCK, ("SECOND_US", 5 * MS), ("SHARE_US", 2 * MS), ("GRAINS", 2))
    OPTIONS = options(channel=5)
    LIMITS = Limits(second=(6, 2))
    LONGEST_WAIT = 9


class LedgerGate(BudgetGate):
    CONSTANTS = (
        *BudgetGate.CLOCK, *LDC, ("HOUR_MS", 9), ("BUCKETS", 2), ("hour_us", 3 * MS + 1),
        ("UNIT_US", MS), ("LEASE_US", 2 * MS), ("FIRST_LEASE_US", MS), ("LOW_US", MS),
        ("INTERVAL_MS", 9), ("FIRST_INTERVAL_MS", 1),
    )  # fmt: skip
    OPTIONS = PacedGate.OPTIONS
    LIMITS = Limits(burst=2, second=(5, 3), mean_off=1, hour=(11, 3))
    LONGEST_WAIT = 20
    MOVES = (*BudgetGate.MOVES, ("tear", "poll"), ("tear", "send", 1, "prompt"))

    def __init__(self):
        self.store = FaultyStore()
        super().__init__()

    def tear(self, name, *arguments):
        self.store.fault = ("erased", 0.5, "cut")
        try:
            getattr(self, name)(*arguments)
        except PowerCutError:
            self.power_cut()
        self.store.fault = None


class Age:
    """Milliseconds since something happened, counted no further than matters."""

    def __init__(self, most_ms):
        self.ms = self._most_ms = most_ms

    def add(self, duration_ms):
        self.ms = min(self._most_ms, self.ms + duration_ms)

    def is_fresh(self):
        return self.ms < self._most_ms


class Heard:
    """How long one range has truly been reported below one threshold."""

    def __init__(self, range_mhz, threshold, quiet_ms, fresh_ms):
        self._rule = range_mhz, threshold, quiet_ms
        self._report, self._loud = Age(fresh_ms), Age(quiet_ms + 1)
        self._report.ms = self._loud.ms = self._quiet_ms = 0  # Nothing before power-up counts.

    def add(self, duration_ms):
        self._report.add(duration_ms)
        self._loud.add(duration_ms)

    def hear(self, range_mhz, level, span_ms):
        (low, high), threshold, _ = self._rule
        if level >= threshold and range_mhz[0] < high and low < range_mhz[1]:
            self._report.ms = self._loud.ms = self._quiet_ms = 0
        elif level < threshold and range_mhz[0] <= low and high <= range_mhz[1]:
            unbroken = span_ms >= self._report.ms and self._report.is_fresh()
            quiet_ms = max(span_ms, self._quiet_ms + self._report.ms if unbroken else 0)
            self._report.ms, self._quiet_ms = 0, min(quiet_ms, self._loud.ms)

    def is_clear(self):
        return self._report.is_fresh() and self._quiet_ms > self._rule[2]


class PermitGate(GateWorld):
    """Time passes a millisecond a move, so that any event can come in the middle of a frame."""

    CLOCK = (*EVERY_GATE, ("LIFE_MS", 1), ("MICROS_REACH_MS", 4), ("LONG_AGO", -4 * MS))
    # With no store and no budget, a power cut only leads back to the first state.
    BASICS = (("tick",), ("sleep",), ("ask", 1, 0), ("ask", 2, 0), ("ask", 1, 1), ("ask", 1, 4))
    LIMITS = Limits()

    def __init__(self):
        self.air = Air(self.LIMITS)
        self.power_cut()

    def power_cut(self):
        self.clock = SmallClock(10, 10)
        self.gate = Gate(clock=self.clock, **self.OPTIONS)
        self.left_ms = 0  # Of the frame in the air.
        self.ages = self.forget()

    def move(self, name, *arguments):
        moved = super().move(name, *arguments)
        if self.left_ms and self.gate.aborted:
            self.left_ms = 0
            self.gate.release()
        return moved

    def advance(self, duration_ms):
        self.clock.advance(duration_ms * MS)
        for age in self.ages:
            age.add(duration_ms)

    def tick(self):
        self.advance(1)
        if self.left_ms:
            assert self.gate.psd_tenths <= self.legal_tenths(), "a frame in the air is illegal"
            self.air.frame(1)
            self.left_ms -= 1
            if not self.left_ms:
                self.gate.release()
        else:
            self.air.silence(1)
        self.gate.usable_channel()  # The gate must see the clock within half a wrap.

    def ask(self, duration_ms, idle_ms):
        if self.left_ms:
            return False
        self.advance(idle_ms)
        self.air.silence(idle_ms)
        self.left_ms = duration_ms * self.gate.acquire(duration_ms * MS)
        self.gate.usable_channel()
        return True

    def sleep(self):
        """The ticks stand still."""
        if self.left_ms:
            return False
        for age in self.ages:
            age.add(1)
        self.air.silence(1)
        self.gate.report_sleep(1)
        return True

    def recover(self):
        while self.left_ms:
            self.tick()
        for _ in range(8 if self.LIMITS.second[0] else 0):
            self.tick()
        self.oblige()
        assert self.gate.acquire(MS)
        assert self.gate.psd_tenths == self.OPTIONS.get("psd", -41.3) * 10


class TriggerGate(PermitGate):
    CONSTANTS = (*PermitGate.CLOCK, ("trigger_window_ms", 3), ("tpc_evidence_ms", 3), ("PEERS", 1))
    OPTIONS = options(profile="vehicle-access", channel=9, use=("trigger", "tpc"), min_psd=-53.3)
    MOVES = (*PermitGate.BASICS, ("trigger",), ("end_trigger",), ("ack",), ("ask_for_power",))

    def forget(self):
        return Age(3), Age(3)

    def trigger(self):
        self.ages[0].ms = 0
        self.gate.trigger()

    def ack(self):
        if self.ages[0].is_fresh():
            self.ages[0].ms = 0
        self.gate.report_ack()

    def end_trigger(self):
        self.ages[0].add(3)
        self.gate.end_trigger()

    def ask_for_power(self):
        self.ages[1].ms = 0
        self.gate.report_margin(-600)

    def legal_tenths(self):
        triggered, fed = (age.is_fresh() for age in self.ages)
        return SILENCE if not triggered else TOP if fed else TOP - 120

    def oblige(self):
        self.trigger()
        self.ask_for_power()


class KeyGate(TriggerGate):
    """A car key: trigger-before-transmit with paced LDC."""

    CONSTANTS = (*TriggerGate.CONSTANTS, *PACED, ("LONG_AGO", -8 * MS))
    OPTIONS = options(profile="vehicle-access", channel=9, use=("trigger", "ldc"))
    LIMITS = PacedGate.LIMITS
    MOVES = (*TriggerGate.MOVES[:-1], ("power_cut",))

    def legal_tenths(self):
        return TOP if self.ages[0].is_fresh() else SILENCE

    def oblige(self):
        self.trigger()


class HeightGate(PermitGate):
    CONSTANTS = (*PermitGate.CLOCK, ("height_life_ms", 3))
    OPTIONS = options(profile="aircraft", band=(7250, 7750), min_psd=-75)
    LEVELS = ((500, -713), (10_000, -513), (40_000, TOP))  # Annex section 4, note 2.
    MOVES = (*PermitGate.BASICS, *(("fly", *pair) for pair in LEVELS))

    def forget(self):
        self.earned_tenths = -713
        return (Age(3),)

    def fly(self, height_m, earned_tenths):
        self.ages[0].ms, self.earned_tenths = 0, earned_tenths
        self.gate.report_height(height_m)

    def legal_tenths(self):
        return self.earned_tenths if self.ages[0].is_fresh() else -713

    def oblige(self):
        self.fly(*self.LEVELS[-1])


class ListeningGate(PermitGate):
    ALL_MHZ = (0, 11_000)

    def hear(self, range_mhz, level, span_ms):
        for heard in self.ages:
            heard.hear(range_mhz, level, span_ms)
        self.gate.report_listening(range_mhz[0] * 1000, range_mhz[1] * 1000, level, span_ms * MS)

    def alarm(self):
        for heard in self.ages:
            heard.hear(self.ALL_MHZ, 9999, 0)
        self.gate.alarm()

    def oblige(self):
        for _ in range(4):
            self.hear(self.ALL_MHZ, -900, 1)
            self.tick()
        self.hear(self.ALL_MHZ, -900, 1)


class LbtGate(ListeningGate):
    """A sensor on the material, in a band that overlaps two protected ranges."""

    RADAR, MOBILE = (2_900, 3_100), (3_100, 3_400)
    CONSTANTS = (
        *PermitGate.CLOCK,
        ("SHUT_DOWN_US", 3 * MS),
        ("RANGES", ((2_900_000, 3_100_000, -70, 2 * MS), (3_100_000, 3_400_000, -500, MS))),
    )
    OPTIONS = options(profile="material-contact", band=(2_900, 3_400), use=("lbt",), psd=-50)
    MOVES = (
        *PermitGate.BASICS, ("alarm",), ("touch", True), ("touch", False),
        *product(["hear"], [ListeningGate.ALL_MHZ], (-501, -500, -70), [1]),
        ("hear", ListeningGate.ALL_MHZ, -501, 9), ("hear", RADAR, -501, 1),
    )  # fmt: skip

    def forget(self):
        self.touching = False
        return Heard(self.RADAR, -70, 2, 3), Heard(self.MOBILE, -500, 1, 3)

    def touch(self, touching):
        self.touching = touching
        self.gate.report_contact(touching)

    def legal_tenths(self):
        return -500 if self.touching and all(map(Heard.is_clear, self.ages)) else SILENCE

    def oblige(self):
        self.touch(True)
        super().oblige()


class RadarGate(LbtGate):
    """The same with one range, and contact never lost."""

    OPTIONS = LbtGate.OPTIONS | {"band": LbtGate.RADAR}
    MOVES = (
        *PermitGate.BASICS, ("alarm",), ("hear", LbtGate.RADAR, -71, 9),
        *product(["hear"], [LbtGate.RADAR, (3_000, 3_400)], (-71, -70), [1]),
    )  # fmt: skip

    def forget(self):
        ages = super().forget()[:1]
        self.touch(True)
        return ages


class ContactGate(LbtGate):
    OPTIONS = options(profile="material-contact", band=(2_200, 2_500), psd=-50)
    MOVES = (*PermitGate.BASICS, ("touch", True), ("touch", False))

    def forget(self):
        return super().forget()[:0]


class DaaGate(ListeningGate):
    """A radio that can go as low as the plain mask, so every zone is used."""

    STEPS = ((-380, -650), (-610, TOP))
    CONSTANTS = (*PermitGate.CLOCK, ("TABLE", ((3_100_000, 4_800_000, 2, 3, STEPS),)))
    OPTIONS = options(profile="generic", channel=3, use=("daa",), min_psd=-70)
    MOVES = (
        *PermitGate.BASICS, ("alarm",), ("hear", ListeningGate.ALL_MHZ, -611, 9),
        *product(["hear"], [ListeningGate.ALL_MHZ], (-611, -610, -380), [1]),
    )  # fmt: skip

    def forget(self):
        return tuple(Heard((3_100, 4_800), threshold, 2, 3) for threshold, _ in self.STEPS)

    def legal_tenths(self):
        steps = zip(self.ages, self.STEPS, strict=True)
        return max((level for heard, (_, level) in steps if heard.is_clear()), default=-700)
