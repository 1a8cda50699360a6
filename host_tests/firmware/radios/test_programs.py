"""Whole programs: a detector, the gate, a driver and tasks, with all that can go wrong in them.

Each is judged by what the radio truly sent against what was truly on the air.
"""

import asyncio
from copy import deepcopy
from functools import cache
from itertools import cycle, pairwise

from hypothesis import example, given, settings
from hypothesis import strategies as st

from host_tests.firmware.radios.rig import Rig
from host_tests.firmware.radios.scene import AD8317, HardPin, PlainRadio, Scene, SoftPin
from host_tests.firmware.virtual_loop import run, true_us
from uwbgate import Gate
from uwbgate.aio import Turnstile
from uwbgate.radios.adapter import GatedDriver
from uwbgate.radios.detector import Detector
from uwbgate.testing import VirtualClock

MS, SECOND = 1_000, 1_000_000
pins = st.sampled_from(["soft", "counted", "hard"])


def share_of_examples(parts):
    return settings(max_examples=max(1, settings.default.max_examples // parts))


async def every(period_s, chore):
    while True:
        chore()
        await asyncio.sleep(period_s)


@cache
def listened(word, kind, **options):
    scene = Scene(word, kind, **options)
    assert scene.listen(12_010)
    return scene


class Scanner:
    """One task listens and two send, while mishaps befall them."""

    def __init__(self, clock, gate, detector, pin, kind):
        self.clock, self.detector, self.pin, self.kind = clock, detector, pin, kind
        self.turns, self.radars_us = Turnstile(gate), []

    async def endure(self, mishaps, *senders):
        self.senders = [(asyncio.create_task(sender()), sender) for sender in senders]
        listener = asyncio.create_task(every(0.003, self.detector.poll))
        calm = 30 * MS, ("stall", 0)
        for after_us, (mishap, argument) in [calm, *mishaps, calm]:
            await asyncio.sleep(after_us / SECOND)
            getattr(self, mishap)(argument)
        for task in (listener, *dict(self.senders)):
            assert task.cancel(), task.exception()

    def radar(self, dropped):
        """The queue of a soft pin with no count fills only in a stall."""
        self.radars_us.append(true_us(self.clock))
        self.pin.pulse(dropped and self.kind == "counted")

    def stall(self, duration_ms):
        self.clock.advance(duration_ms * MS)

    def radar_in_a_stall(self, duration_ms):
        self.stall(duration_ms)
        self.radars_us.append(true_us(self.clock))
        self.pin.pulse(dropped=True)

    def cancel(self, index):
        task, sender = self.senders[index]
        assert task.cancel(), task.exception()
        self.senders[index] = asyncio.create_task(sender()), sender

    def go_on_until_it_opens(self, send, period_us):
        """The same program as a plain loop, which is cheaper to run."""
        latest_us = true_us(self.clock) + 12_200 * MS
        while self.detector.poll() and not send():
            assert true_us(self.clock) < latest_us, "a quiet band stayed shut"
            self.clock.advance(period_us)

    def judge(self, frames):
        assert all(before[1] <= after[0] for before, after in pairwise(frames))
        for radar_us in self.radars_us:
            silent = radar_us + 10 * MS, radar_us + 12 * SECOND
            assert [f for f in frames if f[1] > silent[0] and f[0] < silent[1]] == []


mishaps = st.lists(
    st.tuples(
        st.integers(0, 30 * MS),
        st.tuples(st.just("cancel"), st.integers(0, 1))
        | st.tuples(st.just("radar_in_a_stall"), st.sampled_from([11, 30, 99, 150]))
        | st.tuples(st.just("radar"), st.booleans())
        | st.tuples(st.just("stall"), st.sampled_from([2, 9, 30, 150])),
    ),
    min_size=1,
    max_size=5,
)


@share_of_examples(2)
@given(pins, mishaps)
@example("soft", [(0, ("radar_in_a_stall", 30))])
def test_a_scanner_is_silent_for_12_s_after_any_radar_and_then_sends(kind, mishaps):
    scene = deepcopy(listened("lbt", kind))
    driver = PlainRadio(scene.clock)
    radio = GatedDriver(scene.gate, driver)
    scanner = Scanner(scene.clock, scene.gate, scene.detector, scene.pin, kind)

    async def gated():
        while True:
            await scanner.turns.send(radio, bytes(20))

    async def bare():
        while True:
            async with scanner.turns.frame(5_000) as gate:
                driver.set_power(gate.psd_tenths)
                driver.start(bytes(50))
                await asyncio.sleep(0.005)

    run(scene.clock, scanner.endure(mishaps, gated, bare))
    assert {end - start for start, end, _ in driver.frames} >= {2_000, 5_000}
    scanner.go_on_until_it_opens(lambda: radio.send(b"x"), 10 * MS - 200)
    scanner.judge(driver.frames)


@share_of_examples(10)
@given(st.sampled_from(["counted", "hard"]), mishaps)
@example("counted", [(0, ("radar", True))])
def test_so_is_one_with_a_dw1000(kind, mishaps):
    rig, pin = Rig("dw1000"), HardPin() if kind == "hard" else SoftPin()
    radio = rig.boot("material-contact", channel=1, use=("lbt",))
    radio.gate.report_contact(True)
    edges = pin.value_of_counter if kind == "counted" else None
    detector = Detector(radio.gate, lambda: 1600, pin, clock=rig.bench, edges=edges, **AD8317)
    scanner = Scanner(rig.bench, radio.gate, detector, pin, kind)

    def send():
        return radio.gate.begin_exchange((200,)) and radio.send(b"x")

    async def gated():
        while True:
            await scanner.turns.send(radio, b"x")
            await asyncio.sleep(0.005)

    scanner.go_on_until_it_opens(send, 80 * MS)
    run(rig.bench, scanner.endure(mishaps, gated, gated))
    scanner.go_on_until_it_opens(send, 80 * MS)
    scanner.judge([(each.start_us, each.end_us) for each in rig.chip.emissions])


class LoudRadio(PlainRadio):
    """Its frames trip the device's own detector."""

    def __init__(self, scene):
        super().__init__(scene.clock)
        self.scene, self.victim_is_on = scene, False

    def start(self, payload):
        super().start(payload)
        self.drive_comparator()

    def is_sent(self):
        is_sent = super().is_sent()
        self.drive_comparator()
        return is_sent

    def force_off(self):
        super().force_off()
        self.drive_comparator()

    def drive_comparator(self, dropped=False):
        pin, was_high = self.scene.pin, self.scene.pin.is_high
        is_sending = bool(self.frames) and self.clock.true_us < self.frames[-1][1]
        pin.is_high = self.victim_is_on or is_sending
        if pin.is_high and not was_high:
            pin.pulse(dropped)


@share_of_examples(2)
@given(pins, st.integers(1, 20), st.integers(100 * MS, 200 * MS), st.booleans())
def test_daa_sends_over_its_own_noise_and_still_leaves_a_victim_alone(kind, size, at_us, dropped):
    scene = deepcopy(listened("daa", kind, blank_own=True))
    driver, turns = LoudRadio(scene), Turnstile(scene.gate)
    radio, victim_us = GatedDriver(scene.gate, driver, scene.clock), scene.clock.true_us + at_us

    async def beacon():
        while True:
            await turns.send(radio, bytes(size))
            await asyncio.sleep(0.020)

    async def main():
        tasks = [
            asyncio.create_task(each) for each in (beacon(), every(0.004, scene.detector.poll))
        ]
        for is_on, after_us in ((True, at_us), (False, 100 * size + 100)):  # It outlasts a frame.
            await asyncio.sleep(after_us / SECOND)
            driver.victim_is_on = is_on
            driver.drive_comparator(dropped and kind == "counted")
        await asyncio.sleep(0.1)
        assert all(task.cancel() for task in tasks)

    run(scene.clock, main())
    whole = [end - start == 100 * size for start, end, _ in driver.frames if end < victim_us]
    assert all(whole) and len(whole) >= at_us // (23 * MS)
    assert all(start <= victim_us + 20 for start, _, _ in driver.frames)
    assert not scene.listen(4_900)
    assert scene.listen(300)


@share_of_examples(3)
@given(
    floors=st.lists(st.integers(-700, -480), min_size=1, max_size=4),
    lost=st.permutations([False] * 5 + [True] * 2),
    lag_ms=st.sampled_from([1, 150, 700]),
    cancel_ms=st.integers(0, 12_000),
)
def test_an_anchor_holds_each_link_at_the_least_power_while_its_keys_answer(
    floors, lost, lag_ms, cancel_ms
):
    """Each key hears down to its floor. Some answers are lost, and the rest come late."""
    clock, losses, answers = VirtualClock(), cycle(lost), []
    gate = Gate("vehicle-access", channel=9, use=("trigger", "tpc"), min_psd=-70, clock=clock)
    driver, turns = PlainRadio(clock), Turnstile(gate)
    radio = GatedDriver(gate, driver, clock)

    async def answer(key, sent_tenths):
        await asyncio.sleep(lag_ms / 1000)
        gate.report_ack()
        gate.report_margin(sent_tenths - floors[key], key, sent_tenths)

    async def range_with(key):
        while await turns.send(radio, b"poll"):
            sent_tenths = driver.frames[-1][2]
            if sent_tenths < floors[key] or next(losses) or clock.true_us > 13 * SECOND:
                gate.report_miss(key)
            else:
                answers.append(asyncio.create_task(answer(key, sent_tenths)))
            await asyncio.sleep(0.25)

    async def main():
        gate.trigger()
        tasks = [asyncio.create_task(range_with(key)) for key in range(len(floors))]
        await asyncio.sleep(cancel_ms / 1000)
        tasks[0].cancel()
        tasks[0] = asyncio.create_task(range_with(0))
        await asyncio.sleep(24.5 - cancel_ms / 1000)

    run(clock, main())
    settled = [level for start, _, level in driver.frames if 8 * SECOND < start < 13 * SECOND]
    assert len(settled) >= 19 * len(floors)
    needed = max(floors) + 60
    # Each miss since a key's last margin adds 3 dB, and one key or another may always have one.
    assert needed <= min(settled) <= needed + 9 + 30
    assert max(settled) <= needed + 9 + 4 * 30
    assert driver.frames[-1][1] <= 23 * SECOND + lag_ms * MS
