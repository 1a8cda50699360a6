import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.firmware.bench import (
    Bench,
    around,
    at_most_us,
    clocks,
    grant_tenths,
    new_gate,
    scripts,
    step,
)
from uwbgate.testing import MemoryStore

WINDOW_US = at_most_us(10_000_000)


@given(
    st.sampled_from([(9, "ldc"), (9, "tpc"), ((3800, 4200), "ldc")]),
    clocks,
    scripts(
        step("trigger"),
        step("wait", (0, 50, *around(9_996_000, 9_999_800, 10_000_000))),
        step("trigger"),
        step("end_trigger"),
    ),
)
def test_frames_lie_inside_a_window_and_a_new_trigger_always_opens_one(set_up, clock, steps):
    place, partner = set_up
    bench = Bench("vehicle-access", [place], ("trigger", partner), (-533, -413), clock)
    bench.run(steps)
    bench.recover()


def triggered(**options):
    gate, clock = new_gate("generic", channel=5, use=("trigger",), **options)
    assert grant_tenths(gate) == "blocked trigger"
    assert gate.wait_ms is None
    clock.advance(1_234)
    gate.trigger()
    return gate, clock


@pytest.mark.parametrize("airtime_us", [1, 200])
@pytest.mark.parametrize(("late_us", "expected"), [(0, -413), (1, "blocked trigger")])
@pytest.mark.parametrize("window_ms", [10_000, 1, 300_000])
def test_a_frame_must_end_inside_the_window(window_ms, airtime_us, late_us, expected):
    gate, clock = triggered(**({} if window_ms == 10_000 else {"trigger_window_ms": window_ms}))
    clock.advance(at_most_us(window_ms * 1000) - airtime_us + late_us)
    assert grant_tenths(gate, airtime_us) == expected


@pytest.mark.parametrize(("late_us", "expected"), [(0, True), (1, False)])
def test_so_must_a_delayed_frame_and_a_whole_exchange(late_us, expected):
    gate, clock = triggered()
    clock.advance(WINDOW_US - 3_000 + late_us)
    assert gate.begin_exchange((200, 200), 3_000) == expected
    assert gate.acquire_delayed(200, 2_800) == expected


def test_what_is_longer_than_the_window_can_never_be_sent():
    gate, _ = triggered()
    assert grant_tenths(gate, WINDOW_US + 1) == "never trigger"
    assert not gate.begin_exchange((200, 200), WINDOW_US + 1)
    assert (gate.verdict, gate.reason) == ("never", "trigger")
    assert grant_tenths(gate, WINDOW_US) == -413


def test_closing_early_stops_a_frame_and_triggering_again_does_not():
    gate, _ = triggered()
    assert gate.acquire(200)
    gate.trigger()
    assert not gate.aborted
    gate.end_trigger()
    assert gate.aborted
    gate.release()
    assert grant_tenths(gate) == "blocked trigger"


def test_a_new_trigger_refills_no_budget():
    gate, clock = new_gate("vehicle-access", channel=9, use=("trigger", "ldc"), store=MemoryStore())
    sent = 0
    for _ in range(50):
        gate.trigger()
        granted = gate.acquire(5_000)
        clock.advance(5_000)
        gate.release()
        clock.advance(1_000)
        sent += granted
    assert sent == 9
    assert (gate.verdict, gate.reason) == ("wait", "second")
