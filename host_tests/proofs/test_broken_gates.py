"""A proof that cannot fail shows nothing. Each one here meets a gate with one fault in it."""

import pytest

from host_tests.proofs import test_fuzzed_inputs as fuzz
from host_tests.proofs import test_interrupted_budgets as budgets
from host_tests.proofs import test_interrupted_permits as permits
from host_tests.proofs import test_soak as soak
from host_tests.proofs.explorer import explore, scale
from host_tests.proofs.interrupts import EXCEPTIONS, InjectedError, Interrupter
from host_tests.proofs.small import MS
from host_tests.proofs.worlds import gates, machines
from uwbgate import Gate, recovery
from uwbgate.ledger import Ledger
from uwbgate.mitigations.disregard import Disregard
from uwbgate.mitigations.height import Height
from uwbgate.mitigations.hour import Hour
from uwbgate.mitigations.ldc import Ldc
from uwbgate.mitigations.pace import Pace
from uwbgate.mitigations.share import Share
from uwbgate.mitigations.tpc import Tpc
from uwbgate.mitigations.trigger import Trigger
from uwbgate.mitigations.watch import Watch
from uwbgate.permit import Permit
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


def never_doubts(real, machine, by_ms, in_doubt=False):
    real(machine, by_ms)


def misses_the_threshold(real, watch, now_us, lo_khz, hi_khz, level_tenths, span_us):
    return real(watch, now_us, lo_khz, hi_khz, level_tenths - 1, span_us)


def starts_full(real, pace, *settings):
    real(pace, *settings)
    pace.credit = 1 << 29


def runs_ahead(real, timeline):
    return real(timeline) + 1


FAULTS = [
    (machines.TimelineWorld, Timeline, "now", runs_ahead),
    (machines.LdcWorld, Ldc, "age", ages_too_far),
    (machines.LdcWorld, Ldc, "assume_worst", does_nothing),
    (machines.DisregardWorld, Disregard, "age", never_doubts),
    (machines.ShareWorld, Share, "age", ages_too_far),
    (machines.HourWorld, Hour, "age", ages_too_far),
    (machines.PaceWorld, Pace, "__init__", starts_full),
    (machines.LedgerWorld, Ledger, "renew", leases_in_ram_only),
    (machines.TpcWorld, Tpc, "on_miss", is_dated_late),
    (gates.PromptPacedGate, Ldc, "age", ages_too_far),
    (gates.ShareGate, Share, "assume_worst", does_nothing),
    (gates.ContactGate, Gate, "report_contact", lambda real, gate, _: real(gate, True)),
    (gates.HeightGate, Height, "on_report", is_dated_late),
    (gates.TriggerGate, Trigger, "open", is_dated_late),
    (gates.RadarGate, Gate, "alarm", does_nothing),
    (gates.DaaGate, Watch, "hear", misses_the_threshold),
    # These two are legal, and never send.
    (machines.PaceWorld, Pace, "age", lambda real, pace, _: real(pace, -9)),
    (gates.TriggerGate, Trigger, "open", does_nothing),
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


@pytest.mark.parametrize(("setup", "owner"), [("paced", Ldc), ("ledger", Hour)])
def test_interrupts_find_a_charge_that_swallows_an_exception(setup, owner, monkeypatch):
    def swallows(real, *arguments):
        try:
            return real(*arguments)
        except InjectedError:
            return 0

    sabotage(monkeypatch, owner, "charge", swallows)
    with pytest.raises(AssertionError):
        budgets.prove(setup, budgets.first_frame, Interrupter(), EXCEPTIONS[:1])


def test_interrupts_find_a_grant_that_overwrites_its_abort(monkeypatch):
    def overwrites(real, gate, *arguments):
        granted = real(gate, *arguments)
        gate.aborted = False
        return granted

    sabotage(monkeypatch, Gate, "acquire", overwrites)
    with pytest.raises(AssertionError, match="an illegal frame was granted"):
        permits.prove("lbt", permits.first_frame, Interrupter(), [permits.alarm])


def test_interrupts_find_reports_that_outlive_a_move_of_the_origin(monkeypatch):
    sabotage(monkeypatch, Permit, "age", lambda real, permit, by_ms, _: real(permit, by_ms, False))
    with pytest.raises(AssertionError, match="an illegal frame was granted"):
        permits.prove("daa", permits.with_every_report_stale, Interrupter(), EXCEPTIONS[:1])


def test_the_soak_finds_a_boot_that_forgets_the_lease(monkeypatch):
    def forgets(real, ledger):
        real(ledger)
        ledger.hour.open_us = 0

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
