"""A proof that cannot fail shows nothing. Each one here meets a gate with one fault in it."""

import pytest

from host_tests.proofs import test_fuzzed_inputs as fuzz
from host_tests.proofs import test_interrupted_budgets as budgets
from host_tests.proofs import test_interrupted_permits as permits
from host_tests.proofs import test_soak as soak
from host_tests.proofs.explorer import explore, scale
from host_tests.proofs.interrupts import EXCEPTION, InjectedError, Interrupter
from host_tests.proofs.small import MS
from host_tests.proofs.worlds import gates, machines
from uwbgate import Gate
from uwbgate.events.inbox import Inbox
from uwbgate.events.reports import Reports
from uwbgate.mitigations.disregard import Disregard
from uwbgate.mitigations.height import Height
from uwbgate.mitigations.hour import Hour
from uwbgate.mitigations.pace import Pace
from uwbgate.mitigations.tpc import Tpc
from uwbgate.mitigations.trigger import Trigger
from uwbgate.mitigations.watch import Watch
from uwbgate.mitigations.window import Window
from uwbgate.restarts import recovery
from uwbgate.restarts.ledger import Ledger
from uwbgate.timeline import Timeline
from uwbgate_tools.device.line_protocol import Device


def sabotage(monkeypatch, owner, name, fault):
    """`fault` stands in for a function, and is given the real one before its arguments."""
    real = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: fault(real, *arguments))


def does_nothing(real, *arguments):
    pass


def ages_too_far(real, machine, by_ms, *rest):
    real(machine, by_ms + 1, *rest)


def is_dated_late(real, machine, now_us, *rest):
    return real(machine, now_us + MS, *rest)


def leases_in_ram_only(real, ledger, now_us, on_us):
    ledger.lease_us = 45_000
    return True


def starts_known(real, window, *settings):
    real(window, *settings)
    window.assume_silence()


def takes_it_for_prompt(real, window, now_us, start_us, end_us, on_us, bursts):
    real(window, now_us, start_us, start_us + on_us, on_us, bursts)


def misses_the_threshold(real, watch, now_us, lo_khz, hi_khz, level_tenths, span_us):
    return real(watch, now_us, lo_khz, hi_khz, level_tenths - 1, span_us)


def starts_full(real, pace, *settings):
    real(pace, *settings)
    pace._credit = 1 << 29


def runs_ahead(real, timeline):
    return real(timeline) + 1


FAULTS = [
    (machines.TimelineWorld, Timeline, "now", runs_ahead),
    (machines.LdcWorld, Window, "age", ages_too_far),
    (machines.LdcWorld, Window, "__init__", starts_known),
    (machines.DisregardWorld, Disregard, "lose_track", does_nothing),
    (machines.ShareWorld, Window, "age", ages_too_far),
    (machines.HourWorld, Hour, "age", ages_too_far),
    (machines.PaceWorld, Pace, "__init__", starts_full),
    (machines.LedgerWorld, Ledger, "renew", leases_in_ram_only),
    (machines.TpcWorld, Tpc, "on_miss", is_dated_late),
    (gates.PromptPacedGate, Window, "age", ages_too_far),
    (gates.ShareGate, Window, "book", takes_it_for_prompt),
    (gates.ContactGate, Gate, "report_contact", lambda real, gate, _: real(gate, True)),
    (gates.HeightGate, Height, "on_report", is_dated_late),
    (gates.TriggerGate, Trigger, "on_trigger", is_dated_late),
    (gates.TriggerGate, Trigger, "on_ack", lambda _, trigger, at: trigger.on_trigger(at)),
    (gates.RadarGate, Gate, "alarm", does_nothing),
    (gates.DaaGate, Watch, "hear", misses_the_threshold),
    # These two are legal, and never send.
    (machines.PaceWorld, Pace, "age", lambda real, pace, _: real(pace, -9)),
    (gates.TriggerGate, Trigger, "on_trigger", does_nothing),
]


@pytest.mark.parametrize(
    ("world", "owner", "name", "fault"), FAULTS, ids=lambda part: getattr(part, "__name__", part)
)
def test_exploring_finds_the_fault(world, owner, name, fault, monkeypatch):
    scale(monkeypatch, world.CONSTANTS)
    sabotage(monkeypatch, owner, name, fault)
    with pytest.raises(AssertionError) as caught:
        explore(world, 20_000)
    assert "after the moves" in caught.value.__notes__[0]


@pytest.mark.parametrize(("setup", "owner"), [("paced", Window), ("ledger", Hour)])
def test_interrupts_find_a_booking_that_swallows_an_exception(setup, owner, monkeypatch):
    def swallows(real, *arguments):
        try:
            return real(*arguments)
        except InjectedError:
            return 0

    sabotage(monkeypatch, owner, "book", swallows)
    with pytest.raises(AssertionError):
        budgets.prove(setup, budgets.first_frame, Interrupter(), [EXCEPTION])


def test_interrupts_find_a_gate_that_serves_a_call_in_the_middle_of_another(monkeypatch):
    def barges_in(real, gate, *arguments):
        gate._busy = False
        return real(gate, *arguments)

    sabotage(monkeypatch, Gate, "acquire", barges_in)
    with pytest.raises(AssertionError):
        budgets.prove("paced", budgets.first_frame, Interrupter(), [budgets.frame])


def overwrites_its_abort(real, gate, *arguments):
    granted = real(gate, *arguments)
    gate.aborted = False
    return granted


def hides_an_overflow(real, *arguments):
    real(*arguments)
    return True


def never_stops_a_frame(real, *arguments):
    real(*arguments)


def raises(real, reports, granted, *report):
    reports.check(*report)
    return real(reports, granted, *report)


@pytest.mark.parametrize(
    ("owner", "name", "fault", "case", "interrupt", "message"),
    [
        (Gate, "acquire", overwrites_its_abort, "daa ready acquire", "alarm", "granted"),
        (Gate, "_review", does_nothing, "contact ready acquire", "contact_lost", "granted"),
        (Reports, "catch_up", does_nothing, "height ready poll", "lower", "granted"),
        (Inbox, "post", hides_an_overflow, "daa ready poll", "overflow_and_loud", "granted"),
        (
            Reports,
            "postpone",
            never_stops_a_frame,
            "trigger in_the_air poll",
            "end_trigger",
            "stop",
        ),
        (Reports, "postpone", raises, "lbt ready poll", "nonsense", "busy"),
        (Reports, "age", does_nothing, "trigger with_nothing_earned poll", "poll", "granted"),
    ],
    ids=lambda part: getattr(part, "__name__", part),
)
def test_interrupts_find_the_fault(owner, name, fault, case, interrupt, message, monkeypatch):
    setup, start, operation = case.split()
    sabotage(monkeypatch, owner, name, fault)
    faults = permits.interrupts(setup, [interrupt])
    with pytest.raises(AssertionError, match=message):
        permits.prove(setup, getattr(permits, start), operation, Interrupter(), faults)


def test_interrupts_find_reports_that_outlive_an_exception(monkeypatch):
    sabotage(monkeypatch, Reports, "lapse", does_nothing)
    with pytest.raises(AssertionError, match="an illegal frame was granted"):
        permits.prove("daa", permits.with_nothing_earned, "poll", Interrupter(), [EXCEPTION])


def test_a_timer_finds_a_gate_that_drops_its_quiet_reports(monkeypatch):
    sabotage(monkeypatch, Inbox, "post", lambda *_: False)
    with pytest.raises(AssertionError):
        permits.test_quiet_reports_in_the_middle_of_calls_open_the_band("daa", 5_100, False)


def test_the_soak_finds_a_boot_that_forgets_the_lease(monkeypatch):
    def forgets(real, now_us, hour, slots):
        found = real(now_us, hour, slots)
        hour.open_us = 0
        return found

    sabotage(monkeypatch, recovery, "recover", forgets)
    life = soak.Life(1, ledger=True, hour_us=900_000)
    life.live(soak.DAY_US)
    with pytest.raises(AssertionError):
        life.audit()


def test_fuzzing_finds_a_checksum_that_is_not_checked(monkeypatch):
    sabotage(monkeypatch, recovery, "unseal", lambda real, magic, data: data[len(magic) : -4])
    with pytest.raises(AssertionError):
        fuzz.test_a_damaged_ledger_forgets_nothing(5)


def test_fuzzing_finds_a_bad_line_that_has_an_effect(monkeypatch):
    def triggers(real, device, line):
        reply = real(device, line)
        if device.gate and reply.startswith("error"):
            device.gate.trigger()
        return reply

    sabotage(monkeypatch, Device, "reply", triggers)
    with pytest.raises(AssertionError):
        fuzz.test_any_line_gets_a_well_formed_reply_and_a_bad_one_changes_nothing(1)
