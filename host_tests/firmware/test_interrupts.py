"""A call that arrives in the middle of another, and a call that an exception cuts short.

Here each comes as the gate reads its clock. The proofs try every line.
"""

from types import SimpleNamespace

import pytest

from host_tests.firmware.bench import EVERYWHERE_KHZ, SECOND_US, at_least_us, grant_tenths, listen
from host_tests.firmware.metering import CountingClock
from uwbgate import Gate
from uwbgate.events.inbox import Inbox
from uwbgate.testing import MemoryStore, VirtualClock

QUIET, LOUD = (*EVERYWHERE_KHZ, -900), (*EVERYWHERE_KHZ, 0, 0)


class InterruptingClock(VirtualClock):
    handler = None

    def ticks_ms(self):
        handler, self.handler = self.handler, None
        if handler:
            handler()
        return super().ticks_ms()


def opened(profile="material-contact", band=(2700, 3400), use=("lbt", "trigger"), **options):
    clock = InterruptingClock()
    gate = Gate(profile, band=band, use=use, clock=clock, **({"psd": -50} | options))
    listen(gate, clock, 15 * SECOND_US)
    gate.trigger()
    gate.report_contact(True)
    gate.report_height(40_000)
    return gate, clock


def during(call, clock, handler):
    """What the handler returns, and then what the call does."""
    results = []
    clock.handler = lambda: results.append(handler())
    results.append(call())
    return results


FORBIDDING = {
    "lbt": lambda gate: gate.report_listening(*LOUD),
    "trigger": Gate.end_trigger,
    "contact": lambda gate: gate.report_contact(False),
    "closed": lambda gate: gate.close("test"),
}


@pytest.mark.parametrize("reason", FORBIDDING)
def test_what_forbids_stops_a_frame_at_once_and_refuses_the_next(reason):
    gate, clock = opened()
    stops = []
    gate.on_abort = lambda: stops.append(1)
    assert gate.acquire(200)
    assert during(gate.poll, clock, lambda: (FORBIDDING[reason](gate), gate.aborted))[0][1]
    gate.release()
    assert (grant_tenths(gate), stops) == (f"blocked {reason}", [1])


@pytest.mark.parametrize("reason", FORBIDDING)
def test_and_so_it_does_in_the_middle_of_the_request(reason):
    gate, clock = opened()
    assert during(lambda: gate.acquire(200), clock, lambda: FORBIDDING[reason](gate))[1] is False
    assert gate.reason == reason


@pytest.mark.parametrize("reason", [*FORBIDDING, None])
def test_once_the_request_is_decided_it_stops_the_frame_instead(reason):
    gate, _ = opened()
    gate.on_air = lambda on: FORBIDDING.get(reason, Gate.report_ack)(gate)
    assert (gate.acquire(200), gate.aborted) == (True, reason is not None)


@pytest.mark.parametrize(("height_m", "stopped"), [(39_999, True), (40_000, False)])
def test_a_lower_height_is_not_worked_out_in_the_interrupt(height_m, stopped):
    gate, clock = opened("aircraft", (7300, 7700), ())
    assert gate.acquire(200)
    during(gate.poll, clock, lambda: gate.report_height(height_m))
    assert gate.aborted == stopped


def test_a_report_that_permits_counts_from_when_it_came():
    gate, clock = opened(use=("trigger",), band=(2200, 2500))
    gate.end_trigger()
    during(gate.poll, clock, lambda: (gate.trigger(), clock.advance(9 * SECOND_US)))
    assert grant_tenths(gate, 990_000) == -500
    assert grant_tenths(gate, SECOND_US) == "blocked trigger"


@pytest.mark.parametrize(("span_us", "answer"), [(5_000, -500), (4_999, "blocked lbt")])
def test_a_report_that_waits_keeps_its_span(span_us, answer):
    gate, clock = opened()
    clock.advance(5_000)
    during(gate.poll, clock, lambda: gate.report_listening(*QUIET, span_us))
    assert grant_tenths(gate) == answer


@pytest.mark.parametrize("span_us", [None, 5_000])
def test_a_timer_that_always_interrupts_still_opens_the_band(span_us):
    gate, clock = opened(use=("lbt",))
    gate.alarm()
    for _ in range(at_least_us(12 * SECOND_US) // 5_000 + 2):
        assert grant_tenths(gate) == "blocked lbt"
        clock.advance(5_000)
        during(gate.poll, clock, lambda: gate.report_listening(*QUIET, span_us))
    assert grant_tenths(gate) == -500


@pytest.mark.parametrize(
    ("last", "answer"),
    [
        (lambda gate: gate.report_listening(*QUIET), -500),
        (lambda gate: gate.report_listening(5_000_000, 6_000_000, 0), -500),
        (lambda gate: gate.report_listening(*LOUD), "blocked trigger"),
        (Gate.end_trigger, "blocked trigger"),
        (lambda gate: gate.report_deaf(5), "blocked lbt"),
        (lambda gate: gate.report_height(-1), "blocked trigger"),
        (lambda gate: gate.report_contact("yes"), "blocked contact"),
    ],
)
def test_one_that_is_lost_or_makes_no_sense_counts_against_sending_if_it_might_have(last, answer):
    gate, clock = opened()
    during(gate.poll, clock, lambda: ([gate.report_ack() for _ in range(7)], last(gate)))
    assert grant_tenths(gate) == answer


@pytest.mark.parametrize("report", [(*QUIET, -1), (*EVERYWHERE_KHZ, None)])
def test_nonsense_stops_a_frame_at_once_and_is_a_break(report):
    gate, clock = opened()
    assert gate.acquire(200)
    assert during(gate.poll, clock, lambda: (gate.report_listening(*report), gate.aborted))[0][1]
    assert gate.status()["machines"]["lbt"][0]["restarted_by"] == "break"


@pytest.mark.parametrize("event", [Gate.alarm, lambda gate: gate.report_height(-1)])
def test_an_alarm_or_a_lost_report_is_paid_for_only_once(event):
    gate, clock = opened(use=("lbt",))
    during(gate.poll, clock, lambda: event(gate))
    for _ in range(2):
        listen(gate, clock, 15 * SECOND_US)
    during(gate.poll, clock, gate.report_ack)
    assert grant_tenths(gate) == -500


def test_a_report_in_the_middle_of_another_that_is_being_kept_is_lost_and_spoils_nothing():
    posted = []
    timeline = SimpleNamespace(ticks_us=lambda: posted.append(inbox.post("ack", 0, 0, 0, 0)) or 7)
    inbox = Inbox(timeline)
    assert (inbox.post("margin", 1, 2, 3, 4), posted) == (True, [False])
    assert (inbox.count(), inbox.take()) == (1, [7, "margin", 1, 2, 3, 4])


def test_seven_reports_can_wait_and_are_taken_in_order():
    gate, clock = opened()
    for _ in range(3):
        during(gate.poll, clock, lambda: ([gate.end_trigger() for _ in range(6)], gate.trigger()))
        assert grant_tenths(gate) == -500


@pytest.mark.parametrize(
    "ask", [lambda gate: gate.acquire(200), lambda gate: gate.begin_exchange((200,))]
)
def test_a_request_is_refused(ask):
    gate, clock = opened()
    assert during(gate.poll, clock, lambda: ask(gate))[0] is False
    assert (gate.verdict, gate.reason, gate.wait_ms) == ("wait", "busy", 1)


def test_so_is_one_in_the_middle_of_the_short_cut():
    gate, clock = opened()
    assert during(lambda: gate.acquire(200), clock, lambda: gate.acquire(200)) == [False, True]


def test_a_release_is_made_afterwards():
    gate, clock = opened()
    for _ in range(2):
        assert gate.acquire(200)
        during(gate.poll, clock, gate.report_ack)
        assert gate.status()["closed_by"] == "busy"
        during(gate.poll, clock, gate.release)


@pytest.mark.parametrize("end", ["interrupt", "exception"])
def test_a_frame_that_ends_so_has_no_known_place_and_its_gaps_are_charged_whole(end):
    clock = InterruptingClock()
    options = {"use": ("ldc",), "disregard_us": 500, "store": MemoryStore()}
    gate = Gate("generic", channel=5, clock=clock, **options)
    assert gate.acquire(200)
    clock.advance(200)
    if end == "interrupt":
        during(gate.poll, clock, gate.release)
        clock.advance(10)
        assert gate.acquire(200)
    else:
        gate.release()
        clock.advance(9_000)
        assert gate.acquire(200)
        with pytest.raises(ZeroDivisionError):
            during(gate.poll, clock, lambda: 1 / 0)
    clock.advance(200)
    gate.release()
    assert gate.hour_left_us() == 17_999_999 - (200 + 500 + 200)


def test_a_release_with_no_grant_is_not_for_the_one_that_is_being_made():
    gate, _ = opened()
    gate.on_air = lambda on: on and gate.release()
    assert gate.acquire(200)
    gate.report_contact(False)
    assert gate.aborted


@pytest.mark.parametrize("readings", range(5))
def test_nor_is_the_release_of_the_grant_before(readings):
    def release_after(readings):
        if readings:
            gate.report_ack()  # Catching up with this reads the clock again.
            clock.handler = lambda: release_after(readings - 1)
        else:
            gate.release()

    gate, clock = opened(use=("trigger",), band=(2200, 2500))
    assert gate.acquire(200) and not gate.acquire(200)
    clock.advance(2 * SECOND_US)
    gate.on_air = lambda on: setattr(clock, "handler", None)
    assert during(lambda: gate.acquire(200), clock, lambda: release_after(readings))[1]
    gate.report_contact(False)
    assert gate.aborted


def test_a_lower_height_is_not_lost_behind_higher_ones_that_fill_the_inbox():
    gate, clock = opened("aircraft", (7300, 7700), ())
    gate.report_height(500)
    during(gate.poll, clock, lambda: [gate.report_height(m) for m in [40_000] * 7 + [500]])
    assert grant_tenths(gate) == "blocked height"


@pytest.mark.parametrize("lost_us", [1 << 30, -SECOND_US])
def test_a_report_that_was_left_waiting_does_not_look_new_after_a_wrap_or_a_step_back(lost_us):
    def trigger_at_every_reading():
        gate.trigger()
        clock.handler = trigger_at_every_reading

    gate, clock = opened(use=("trigger",), band=(2200, 2500))
    during(gate.poll, clock, trigger_at_every_reading)
    clock.handler = None
    clock.true_us += lost_us
    assert grant_tenths(gate) == "blocked trigger"


@pytest.mark.parametrize(("waited_ms", "tenths"), [(249_999, -413), (250_000, -533)])
def test_it_is_believed_for_up_to_250_seconds(waited_ms, tenths):
    def report_at_every_reading():
        gate.report_margin(-500)
        clock.handler = report_at_every_reading

    clock = InterruptingClock()
    gate = Gate(
        "generic", channel=5, use=("tpc",), min_psd=-60, tpc_evidence_ms=900_000, clock=clock
    )
    during(gate.poll, clock, report_at_every_reading)
    clock.handler = None
    clock.advance(waited_ms * 1000)
    assert grant_tenths(gate) == tenths


def test_a_question_is_told_that_nothing_is_left():
    gate, clock = opened(band=(3400, 3800), use=("ldc",), store=MemoryStore())
    status, channel, possible = during(
        gate.poll, clock, lambda: (gate.status(), gate.usable_channel(), gate.is_possible((9_000,)))
    )[0]
    assert (status["closed_by"], status["second_left_us"], status["hour_left_us"]) == ("busy", 0, 0)
    assert (channel, possible, grant_tenths(gate)) == (None, True, -500)


def test_and_that_no_channel_is_usable():
    gate, clock = opened("generic", None, ("trigger",), channel=5)
    assert during(gate.usable_channel, clock, gate.usable_channel) == [None, 5]


@pytest.mark.parametrize("name", ["tune", "suspend"])
def test_what_cannot_wait_closes_the_gate_and_says_why(name):
    gate, clock = opened()
    during(gate.poll, clock, getattr(gate, name))
    assert gate.status()["closed_by"] == f"closed: {name} was called in the middle of another call"


def test_so_does_a_change_of_band_that_an_exception_cuts_short():
    gate, clock = opened()
    with pytest.raises(ZeroDivisionError):
        during(lambda: gate.tune(3), clock, lambda: 1 / 0)
    assert gate.status()["closed_by"] == "closed: tune was cut short"


CALLS = {
    "acquire": lambda gate: gate.acquire(200),
    "release": Gate.release,
    "exchange": lambda gate: gate.begin_exchange((200,)),
    "report": Gate.trigger,
    "poll": Gate.poll,
}


@pytest.mark.parametrize("call", [*CALLS, "sleep"])
def test_after_an_exception_or_a_sleep_that_it_could_not_take_it_trusts_nothing(call):
    gate, clock = opened(band=(3400, 3800), use=("trigger",))
    assert gate.acquire(200)
    if call == "sleep":
        during(gate.poll, clock, lambda: gate.report_sleep(5_000))
    else:
        with pytest.raises(ZeroDivisionError):
            during(lambda: CALLS[call](gate), clock, lambda: 1 / 0)
    assert gate.aborted
    gate.release()
    assert grant_tenths(gate) == "blocked trigger"
    gate.trigger()
    assert grant_tenths(gate) == "wait boot"
    clock.advance(gate.wait_ms * 1000)
    during(gate.poll, clock, gate.report_ack)
    assert grant_tenths(gate) == -500


@pytest.mark.parametrize("event", ["exception", "step back"])
def test_listening_names_either_as_a_break(event):
    gate, clock = opened()
    if event == "exception":
        with pytest.raises(ZeroDivisionError):
            during(gate.poll, clock, lambda: 1 / 0)
    else:
        clock.advance(-1)
    assert gate.status()["machines"]["lbt"][0]["restarted_by"] == "break"


@pytest.mark.parametrize("call", CALLS)
def test_once_it_has_caught_up_a_call_reads_the_clock_only_once(call):
    clock = CountingClock()
    gate = Gate("generic", channel=5, use=("trigger",), clock=clock)
    gate.alarm()
    gate.trigger()
    assert clock.count(lambda: CALLS[call](gate))[1] == 1
