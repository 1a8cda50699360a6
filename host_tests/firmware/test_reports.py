"""What is common to all reports: aborts, alarms, sleep, a clock that steps back, and nonsense."""

import pytest

from host_tests.firmware.bench import (
    EVERYWHERE_KHZ,
    QUIET_TENTHS,
    SECOND_US,
    at_least_us,
    grant_tenths,
    listen,
    new_gate,
)
from uwbgate import Gate

RADAR_US = at_least_us(12 * SECOND_US)
NAN, INFINITY = float("nan"), float("inf")
# For each machine: a set-up that needs it, and the answer before any report.
MACHINES = {
    "trigger": ("generic", {"channel": 5, "use": ("trigger",)}, "blocked trigger"),
    "lbt": ("generic", {"band": (2700, 3400), "use": ("lbt",), "psd": -70}, "blocked lbt"),
    "daa": ("generic", {"band": (3100, 3400), "use": ("daa",)}, "blocked daa"),
    "height": ("aircraft", {"channel": 8}, "blocked height"),
    "tpc": ("generic", {"channel": 5, "use": ("tpc",), "min_psd": -60}, -533),
    "contact": ("material-contact", {"channel": 5}, "blocked contact"),
}
LAPSING = [name for name in MACHINES if name != "contact"]


def report_all(gate, clock):
    listen(gate, clock, 15 * SECOND_US)
    gate.trigger()
    gate.report_contact(True)
    gate.report_height(40_000)
    gate.report_margin(-500)


def opened(machine):
    profile, options, shut = MACHINES[machine]
    gate, clock = new_gate(profile, **options)
    assert grant_tenths(gate) == shut
    report_all(gate, clock)
    assert grant_tenths(gate) != shut
    return gate, clock, shut


@pytest.mark.parametrize(
    ("machine", "event"),
    [
        ("trigger", lambda gate: gate.end_trigger()),
        ("lbt", lambda gate: gate.report_listening(*EVERYWHERE_KHZ, -70, 100)),
        ("lbt", lambda gate: gate.report_listening(*EVERYWHERE_KHZ, QUIET_TENTHS, 99)),
        ("lbt", lambda gate: gate.alarm()),
        ("daa", lambda gate: gate.report_listening(*EVERYWHERE_KHZ, -380, 100)),
        ("daa", lambda gate: gate.alarm()),
        ("height", lambda gate: gate.report_height(31_622)),
        ("contact", lambda gate: gate.report_contact(False)),
    ],
)
@pytest.mark.parametrize("frame", ["in the air", "delayed", "asked again", "released"])
def test_an_event_stops_a_frame_if_there_is_one(machine, event, frame):
    gate, clock, shut = opened(machine)
    calls = []
    gate.on_abort = lambda: calls.append(gate.aborted)
    assert gate.acquire_delayed(500, 2_000) if frame == "delayed" else gate.acquire(500)
    clock.advance(100)
    if frame == "asked again":
        assert grant_tenths(gate) == "wait busy"
    if frame == "released":
        gate.release()
    event(gate)
    assert calls == ([] if frame == "released" else [True])
    gate.release()
    clock.advance(3_000)
    assert grant_tenths(gate) == shut
    for _ in range(2):
        report_all(gate, clock)
    assert gate.acquire(500)
    assert not gate.aborted


@pytest.mark.parametrize(
    "event", [Gate.alarm, Gate.abort, lambda gate: gate.report_listening(*EVERYWHERE_KHZ, 0, 0)]
)
def test_a_callback_that_fails_closes_the_gate_and_raises_nothing(event):
    gate, clock, _ = opened("lbt")
    gate.on_abort = lambda: 1 / 0
    assert gate.acquire(500)
    event(gate)
    gate.release()
    assert gate.aborted
    for _ in range(2):
        report_all(gate, clock)
    assert grant_tenths(gate) == "blocked closed"
    assert gate.status()["closed_by"].startswith("closed: on_abort failed: ZeroDivisionError")


@pytest.mark.parametrize("machine", ["trigger", "height", "tpc", "contact"])
def test_an_alarm_means_nothing_to_a_gate_that_does_not_listen(machine):
    gate, _, shut = opened(machine)
    assert gate.acquire(500)
    gate.alarm()
    assert not gate.aborted
    gate.release()
    assert grant_tenths(gate) != shut


@pytest.mark.parametrize("event", [lambda gate: gate.alarm(), lambda gate: gate.report_sleep(0)])
def test_listening_starts_again_at_the_first_report_after_an_alarm_or_a_sleep(event):
    gate, clock, shut = opened("lbt")
    event(gate)
    listen(gate, clock, 20 * SECOND_US)
    assert grant_tenths(gate) == shut
    listen(gate, clock, RADAR_US - 1)
    assert grant_tenths(gate) == shut
    listen(gate, clock, 1)
    assert grant_tenths(gate) == -700


def test_an_alarm_closes_every_listed_channel():
    gate, clock = new_gate("generic", channels=(5, 3), use=("daa",))
    listen(gate, clock, 15 * SECOND_US)
    gate.alarm()
    gate.tune(3)
    assert (grant_tenths(gate), gate.usable_channel()) == ("blocked daa", 5)


@pytest.mark.parametrize("machine", LAPSING)
@pytest.mark.parametrize("slept_ms", [0, 60_000, (1 << 30) - 1])
def test_after_a_sleep_no_report_is_fresh(machine, slept_ms):
    gate, clock, shut = opened(machine)
    gate.report_sleep(slept_ms)
    assert grant_tenths(gate) == shut
    for _ in range(2):
        report_all(gate, clock)
    assert grant_tenths(gate) != shut


@pytest.mark.parametrize("machine", LAPSING)
@pytest.mark.parametrize("back_us", [1, 5_000, 14 * SECOND_US, 3_600 * SECOND_US])
def test_a_clock_that_steps_back_makes_nothing_fresh(machine, back_us):
    gate, clock, shut = opened(machine)
    clock.advance(-back_us)
    answers = [grant_tenths(gate) for _ in range(3)]
    assert set(answers) <= {shut, "wait clock"}
    assert answers[-1] == shut
    for _ in range(2):
        report_all(gate, clock)
    assert grant_tenths(gate) != shut


@pytest.mark.parametrize("machine", LAPSING)
@pytest.mark.parametrize("wraps", [0.5, 1, 2, 480])
@pytest.mark.parametrize("off_us", [-1, 0, 1_000])
def test_an_old_report_does_not_look_new_after_a_wrap(machine, wraps, off_us):
    gate, clock, shut = opened(machine)
    clock.advance(int(wraps * (1 << 30)) + off_us)
    assert grant_tenths(gate) == shut


NONSENSE = [
    *(
        ("report_listening", arguments, name)
        for name, arguments in (
            ("hi_khz", (9_000_000, 0, -900, 100)),
            ("hi_khz", (3_200_000, 3_200_000, -900, 100)),
            ("lo_khz", (-1, 9_000_000, -900, 100)),
            ("lo_khz", (0.0, 9_000_000, -900, 100)),
            ("hi_khz", (0, INFINITY, -900, 100)),
            *(("level_tenths", (0, 9_000_000, bad, 100)) for bad in (NAN, -90.0, None, -10_000)),
            *(("span_us", (0, 9_000_000, -900, bad)) for bad in (-1, NAN, INFINITY, 2e7, "20")),
        )
    ),
    *(("report_height", (bad,), "height_m") for bad in (-1, 100_001, NAN, 4e4, None, True)),
    *(("report_margin", (bad,), "margin_tenths") for bad in (-2_001, 2_001, NAN, -6.5, None)),
    *(("report_contact", (bad,), "touching") for bad in (NAN, 2, "no", None)),
    *(("report_sleep", (bad,), "slept_ms") for bad in (-1, NAN, 1 << 30)),
]


@pytest.mark.parametrize("machine", MACHINES)
def test_nonsense_is_named_and_opens_nothing(machine):
    profile, options, shut = MACHINES[machine]
    gate, clock = new_gate(profile, **options)
    for method, arguments, name in NONSENSE:
        clock.advance(20 * SECOND_US)
        with pytest.raises(ValueError, match=name):
            getattr(gate, method)(*arguments)
        assert grant_tenths(gate) == shut


def test_a_report_that_was_nonsense_leaves_a_break_in_listening():
    gate, clock, shut = opened("lbt")
    with pytest.raises(ValueError, match="level_tenths"):
        listen(gate, clock, 1_000, NAN)
    listen(gate, clock, 1_000)
    assert grant_tenths(gate) == shut


def test_a_gate_with_no_use_for_a_report_ignores_it():
    gate, clock = new_gate("generic", channel=5)
    assert gate.acquire(200)
    listen(gate, clock, 100, 500)
    gate.alarm()
    gate.end_trigger()
    gate.report_contact(False)
    gate.report_height(0)
    gate.report_miss()
    assert not gate.aborted
    gate.release()
    assert (grant_tenths(gate), gate.usable_channel()) == (-413, 5)


def test_on_air_is_told_of_each_grant_and_of_its_end():
    gate, _, _ = opened("daa")
    told = []
    gate.on_air = told.append
    assert (gate.acquire(200), told) == (True, [True])
    gate.release()
    assert told == [True, False]


def test_a_frame_in_the_air_is_stopped_by_a_detection_in_the_band_that_the_gate_has_left():
    gate, _, _ = opened("lbt")
    assert gate.acquire(200)
    gate.tune(5)
    assert not gate.aborted
    gate.report_listening(2_700_000, 3_400_000, 0, 0)
    assert gate.aborted


def test_feedback_counts_for_the_peer_that_it_names():
    gate, _ = new_gate("generic", channel=5, use=("tpc",), min_psd=-60)
    gate.report_miss(peer=1)
    gate.report_margin(200)
    assert grant_tenths(gate) == -503
    gate.report_margin(200, peer=1)  # It takes back what that peer's miss added.
    assert grant_tenths(gate) == -533
