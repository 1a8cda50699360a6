"""Each refusal gets its own right sentence."""

from pathlib import Path

import pytest

from host_tests.firmware.radios.scene import Scene
from host_tests.micropython import run_micropython
from uwbgate import Gate
from uwbgate.gate import REASONS
from uwbgate.radios.adapter import GatedDriver
from uwbgate.testing import MemoryStore, VirtualClock

RADAR_KHZ = 2_700_000, 3_400_000
CAUSES = ("power-up", "detection", "break", "sleep", "tune")


def sensor():
    return Gate("generic", band=(2700, 3400), use=("lbt",), psd=-90, clock=VirtualClock())


def listen(gate, pause_us, *span_us, level_tenths=-600, range_khz=RADAR_KHZ):
    for _ in range(3):
        gate.clock.advance(pause_us)
        gate.report_listening(*range_khz, level_tenths, *span_us)


def opened(gate):
    listen(gate, 5_000_000, 5_000_000)
    return gate


MISTAKES = {
    "no report at all": (
        lambda gate: None,
        "no report has covered 2700-3400 MHz since the power-up: "
        "call report_listening() on all of 2700-3400 MHz, in kHz",
    ),
    "only the Decision's range": (
        lambda gate: listen(gate, 4_000, range_khz=(2_900_000, 3_400_000)),
        "no report has covered 2700-2900 MHz since the power-up: "
        "call report_listening() on all of 2700-3400 MHz, in kHz",
    ),
    "a range that has shrunk": (
        lambda gate: listen(opened(gate), 4_000, range_khz=(2_700_000, 3_244_800)),
        "no report has covered 3244.8-3400 MHz lately (the count began at the power-up): "
        "call report_listening() on all of 2700-3400 MHz, in kHz",
    ),
    "the span as measured": (
        lambda gate: listen(gate, 4_040, 4_000),
        "a break of 40 us restarted the listening in 2700-3400 MHz, and 12 s of quiet are to go: "
        "leave span_us out, or let each span overlap the last",
    ),
    "reports too far apart": (
        lambda gate: listen(gate, 250_000),
        "a break of 250 ms restarted the listening in 2700-3400 MHz, and 12 s of quiet are to go: "
        "report or poll at least every 100 ms, and every 10 ms on a soft pin without edges=",
    ),
    "a stale report": (
        lambda gate: opened(gate).clock.advance(25_340),
        "2700-3400 MHz has been quiet since the power-up, but its last report is 25.3 ms old, "
        "and a frame must end within 10 ms of one: report just before you send",
    ),
    "a report of long ago": (
        lambda gate: opened(gate).clock.advance(900_000_000),
        "2700-3400 MHz has been quiet since the power-up, but its last report is many minutes old, "
        "and a frame must end within 10 ms of one: report just before you send",
    ),
    "reports that have stopped": (
        lambda gate: (listen(gate, 4_000), gate.clock.advance(60_000_000)),
        "no report has covered 2700-3400 MHz lately (the count began at the power-up): "
        "call report_listening() on all of 2700-3400 MHz, in kHz",
    ),
    "a level in whole dBm": (
        lambda gate: listen(gate, 4_000, level_tenths=-60),
        "a detection of -6 dBm restarted the listening in 2700-3400 MHz, and 12 s of quiet are to "
        "go: keep reporting, in tenths of a dBm, where below -70 is quiet",
    ),
    "impatience": (
        lambda gate: listen(gate, 3_900_000, 3_900_000),
        "the power-up started the listening in 2700-3400 MHz, and 301.2 ms of quiet are to go: "
        "keep reporting",
    ),
    "a sleep": (
        lambda gate: (opened(gate).report_sleep(5), listen(gate, 100_000)),
        "the sleep started the listening in 2700-3400 MHz, and 11.8 s of quiet are to go: "
        "keep reporting",
    ),
    "another band": (
        lambda gate: (opened(gate).tune(band=(2800, 3400)), listen(gate, 4_000)),
        "the tune started the listening in 2800-3400 MHz, and 12 s of quiet are to go: "
        "keep reporting",
    ),
    "deafness": (
        lambda gate: opened(gate).report_deaf(200),
        "a break (own frames passed over, a lost report or a fault) restarted the listening in "
        "2700-3400 MHz, and 12 s of quiet are to go: keep reporting, and send less if blank_own "
        "is on",
    ),
    "a real radar": (
        lambda gate: opened(gate).alarm(),
        "a detection by alarm() restarted the listening in 2700-3400 MHz, and 12 s of quiet are "
        "to go: keep reporting",
    ),
}


@pytest.mark.parametrize(("mistake", "sentence"), MISTAKES.values(), ids=MISTAKES)
def test_each_way_to_be_blocked_by_lbt(mistake, sentence):
    gate = sensor()
    mistake(gate)
    assert not gate.acquire(200)
    assert gate.explain() == f"Under LBT, {sentence}."
    (watch,) = gate.status()["machines"]["lbt"]
    assert [cause for cause in CAUSES if cause in sentence] == [watch["restarted_by"]]


def test_a_soft_pin_that_is_polled_too_seldom_is_told_the_cure():
    scene = Scene("lbt", "soft")
    scene.listen(100, period_ms=20)
    assert not scene.gate.acquire(200)
    assert "a break of 20 ms" in scene.gate.explain()
    assert "edges=, or poll it every 10 ms" in scene.gate.explain()


def test_of_several_ranges_it_names_the_one_that_holds_the_frame_up():
    gate = Gate("generic", channel=1, use=("daa",), clock=VirtualClock())
    for duration_us, hi_khz, expected in [
        (1_000, 3_400_000, "no report has covered 3400-3744 MHz"),
        (2_000_000, 4_800_000, "in 3244.8-3400 MHz, and 8 s of quiet"),
    ]:
        listen(gate, duration_us, duration_us, level_tenths=-900, range_khz=(3_100_000, hi_khz))
        assert not gate.acquire(200)
        assert gate.explain().startswith("Under DAA, ")
        assert expected in gate.explain()
    listen(gate, 3_000_000, 3_000_000, level_tenths=-900, range_khz=(3_100_000, 4_800_000))
    gate.clock.advance(3_000_000)
    assert not gate.acquire(200)
    assert "3400-3744 MHz has been quiet" in gate.explain()
    assert "3 s old, and a frame must end within 2 s" in gate.explain()
    gate.tune(5)
    assert gate.explain() == "The band has changed since daa refused: ask again."


def test_it_passes_over_a_threshold_that_the_radio_can_do_without():
    gate = Gate("generic", channel=3, use=("daa",), min_psd=-65, clock=VirtualClock())
    listen(gate, 1_000_000, 1_000_000, level_tenths=-500, range_khz=(3_100_000, 4_800_000))
    assert not gate.acquire(200)
    assert "the power-up started the listening" in gate.explain()
    assert "2.1 s of quiet" in gate.explain()


@pytest.mark.parametrize(
    ("slots", "words"), [(None, "With no ledger"), ([b"x", b"y"], "the damaged ledger")]
)
def test_an_hour_that_nothing_has_used_is_not_just_called_used_up(slots, words):
    store = slots and MemoryStore()
    if store:
        store.slots = slots
    gate = Gate("generic", channel=5, hour_us=100_000, store=store, clock=VirtualClock())
    assert not gate.acquire(200)
    assert (gate.reason, words in gate.explain()) == ("hour", True)


class FullStore(MemoryStore):
    def write(self, slot, data):
        raise OSError(28)


def flood(airtime_us, gap_us):
    def send(gate):
        while gate.acquire(airtime_us):
            gate.clock.advance(airtime_us)
            gate.release()
            gate.clock.advance(gap_us)

    return send


def ask(airtime_us):
    return lambda gate: gate.acquire(airtime_us)


def exchange(*airtimes_us):
    return lambda gate: gate.begin_exchange(airtimes_us)


def step_back(gate):
    gate.clock.advance(5_000)
    gate.poll()
    gate.clock.advance(-2_000)
    gate.poll()
    gate.acquire(200)


def abort(gate):
    class Driver:
        airtime_us = len
        set_power = start = is_sent = force_off = lambda *_: None

    driver = Driver()
    driver.start = lambda _: gate.abort()
    GatedDriver(gate, driver, gate.clock).send(b"x")


LDC = {"use": ("ldc",), "store": MemoryStore}
AIRCRAFT = {"profile": "aircraft", "channel": 9, "use": ("notch",), "psd": -50}
REFUSALS = {
    "wait burst": (LDC | {"disregard_us": 1_000}, flood(3_000, 10), "join the last burst"),
    "wait second": (LDC, flood(5_000, 1_000), "second's on-time is used up"),
    "wait mean_off": (LDC, flood(100, 1_000), "too many bursts"),
    "wait hour": (LDC | {"hour_us": 100_000}, flood(4_000, 200_000), "hour's on-time"),
    "wait boot": ({"use": ("ldc",)}, ask(200), "After a boot"),
    "wait busy": ({}, lambda gate: gate.acquire(200) and gate.acquire(200), "turns.send()"),
    "wait clock": ({}, step_back, "stepped back"),
    "never burst": (LDC, ask(5_001), "one burst"),
    "never second": (LDC, exchange(*[5_000] * 10), "whole second"),
    "never mean_off": (LDC, exchange(*[100] * 27), "mean off-time"),
    "never hour": ({"use": ("ldc",), "pace_depth_us": 1_000}, ask(2_000), "pace_depth_us"),
    "never trigger": ({"use": ("trigger",)}, ask(10_000_000), "whole trigger window"),
    "never height": (AIRCRAFT | {"height_life_ms": 1}, ask(2_000), "report of the height"),
    "never lbt": ({"channel": 1, "use": ("lbt",), "psd": -90}, ask(10_000), "10 ms"),
    "never daa": ({"channel": 2, "use": ("daa",)}, ask(2_000_000), "Under DAA"),
    "blocked trigger": ({"use": ("trigger",)}, ask(200), "call trigger()"),
    "blocked contact": ({"profile": "material-contact"}, ask(200), "report_contact(True)"),
    "blocked height": (AIRCRAFT, ask(200), "report_height()"),
    "blocked ledger": (LDC | {"store": FullStore}, ask(200), "OSError(28)"),
    "blocked closed": ({}, lambda gate: gate.close("no radio") or gate.acquire(200), "no radio"),
    "blocked aborted": ({}, abort, "send it again"),
}


@pytest.mark.parametrize("refusal", REFUSALS)
def test_every_other_refusal(refusal):
    options, provoke, words = REFUSALS[refusal]
    options = {"profile": "generic", "channel": 5} | options
    store = options.pop("store", lambda: None)()
    gate = Gate(options.pop("profile"), store=store, clock=VirtualClock(), **options)
    assert gate.explain() == "Nothing has been refused."
    provoke(gate)
    assert f"{gate.verdict} {gate.reason}" == refusal
    sentence = gate.explain()
    assert (words in sentence, sentence[-1], ". " in sentence) == (True, ".", False), sentence
    assert (f"ask again in {gate.wait_ms} ms" in sentence) == (gate.verdict == "wait")


def test_no_reason_is_left_out():
    assert {refusal.split()[1] for refusal in REFUSALS} >= set(REASONS)


def test_on_micropython_it_loads_only_when_called():
    output = run_micropython(
        """
        import sys
        from scene import Scene

        scene = Scene("lbt", "soft")
        scene.listen(100, 20)
        scene.gate.acquire(200)
        print("uwbgate.diagnostics.explain" in sys.modules)
        print(scene.gate.explain()[:32])
        """,
        path=[Path(__file__).with_name("radios")],
    )
    assert output.splitlines() == ["False", "Under LBT, a break of 20 ms rest"]
