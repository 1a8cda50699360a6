from itertools import pairwise, takewhile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.firmware.bench import (
    at_most_us,
    grant_tenths,
    new_gate,
)
from uwbgate.mitigations.permit import ANY_LEVEL, SILENCE
from uwbgate.mitigations.trigger import Trigger
from uwbgate.testing import MemoryStore

WINDOW_US = at_most_us(10_000_000)


@given(
    st.lists(
        st.tuples(st.sampled_from([0, 1, 499, 500, 999, 1_000]), st.sampled_from("taaes")),
        min_size=5,
    )
)
def test_alone_it_is_open_while_acks_have_followed_a_trigger_closely_enough(events):
    trigger, now_us, chain_us = Trigger(1_000), 0, []
    assert trigger.allows_tenths(now_us) == SILENCE
    for after_us, event in events:  # A trigger, an ack, an end, or silence.
        now_us += after_us
        if event == "t":
            trigger.on_trigger(now_us)
            chain_us = [now_us]
        elif event == "a":
            trigger.on_ack(now_us)
            chain_us += [now_us] if chain_us else []
        elif event == "e":
            trigger.lapse(now_us, "end")
            chain_us = []
        unbroken = list(takewhile(lambda pair: pair[1] - pair[0] < 1_000, pairwise(chain_us)))
        for end_us in (now_us + 1, now_us + 1_000, now_us + 1_001):
            is_open = chain_us and end_us <= chain_us[len(unbroken)] + 1_000
            assert trigger.allows_tenths(end_us) == (ANY_LEVEL if is_open else SILENCE)


@pytest.mark.parametrize(
    ("now_us", "state", "until_us"), [(999, "open", 1_999), (1_000, "closed", 1_000)]
)
def test_an_ack_must_come_before_the_window_ends(now_us, state, until_us):
    trigger = Trigger(1_000)
    trigger.on_trigger(0)
    assert trigger.state(now_us) == state
    trigger.on_ack(now_us)
    assert trigger.until_us == until_us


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


def test_ranging_goes_on_for_as_long_as_the_peer_answers():
    gate, clock = triggered()
    for _ in range(200):
        clock.advance(WINDOW_US - 200)
        assert grant_tenths(gate, 200) == -413
        gate.report_ack()
    clock.advance(WINDOW_US)
    assert grant_tenths(gate) == "blocked trigger"


@pytest.mark.parametrize("closed_by", ["power-up", "time", "end_trigger", "sleep"])
def test_an_ack_never_opens_a_closed_window(closed_by):
    gate, clock = new_gate("generic", channel=5, use=("trigger",))
    if closed_by != "power-up":
        gate.trigger()
    if closed_by == "time":
        clock.advance(WINDOW_US)
    elif closed_by == "end_trigger":
        gate.end_trigger()
    elif closed_by == "sleep":
        gate.report_sleep(1)
    gate.report_ack()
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
