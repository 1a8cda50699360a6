"""Each mistake is found, named rightly, and shown in a short dialogue that really reproduces it."""

import pytest

from host_tests.tools.conform.harness import InProcess, faults, judge, session_for
from host_tests.tools.conform.ports.complete import CompletePort
from host_tests.tools.conform.ports.faults.interlocks import NeedsNoTrigger, TriggerLastsTooLong
from host_tests.tools.conform.ports.faults.register import AN_HOUR_OF_LINES
from host_tests.tools.conform.ports.faulty import FAULTY
from host_tests.tools.conform.ports.plain import PlainPort
from uwbgate.law.settings import Settings
from uwbgate_tools.conform.claims import Claims
from uwbgate_tools.conform.scenarios import choose
from uwbgate_tools.conform.session import Session


def is_slow(name):
    """An hour is thousands of lines, so one such port stands for them all in a quick run."""
    return FAULTY[name].most_lines == AN_HOUR_OF_LINES and name != "FixedHour"


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * is_slow(name)) for name in FAULTY]
)
def test_is_caught(name):
    port, scenario, rule, most_lines = FAULTY[name]
    verdict = judge(port, scenario)
    assert list(verdict.findings) == [rule], faults(verdict)
    finding = verdict.findings[rule]
    dialogue = finding.failure.dialogue
    assert finding.is_repeatable
    assert len(dialogue) <= most_lines

    again = session_for(port).replay(finding.failure.requests)
    assert (again.fault.rule, again.dialogue) == (rule, dialogue)
    # The requests are innocent: it is the replies that are wrong.
    assert session_for(CompletePort).replay(finding.failure.requests) is None


def test_only_what_is_claimed_is_judged():
    assert faults(judge(NeedsNoTrigger, claims=Claims(("contact", "tpc"), ("lt1",)))) == {}
    assert "trigger" in judge(NeedsNoTrigger, claims=Claims(("trigger",), ("lt1",))).findings


def test_an_unconfirmed_figure_can_be_replaced():
    settings = Settings()
    settings.trigger_window_ms = 10_100
    assert faults(judge(TriggerLastsTooLong, "trigger/window", settings=settings)) == {}


def test_a_failure_that_does_not_come_back_is_marked():
    ports = iter([NeedsNoTrigger()])
    verdict = judge(lambda: next(ports, None) or PlainPort(), "trigger/window")
    assert not verdict.findings["trigger"].is_repeatable


def test_with_no_time_to_cut_it_down_a_dialogue_is_still_played_again():
    [scenario] = [each for each in choose(Claims(), Settings(), 0) if each.name == "trigger/window"]
    hurried = Session(lambda: InProcess(TriggerLastsTooLong()), Settings(), shrinking_s=-1)
    finding = hurried.judge([scenario]).findings["trigger"]
    assert finding.is_repeatable
    assert len(finding.failure.dialogue) > FAULTY["TriggerLastsTooLong"].most_lines
