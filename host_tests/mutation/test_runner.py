"""The runner's own reading and judging. Running mutmut is left to `make prove`."""

import pytest

from host_tests.mutation import mutants, verdict
from host_tests.mutation.mutants import Mutant

KEY = ("gate", "Gate.release", "if end_us {< => <=} now_us:")
KILLED = Mutant("gate", "Gate.poll", "x = {0 => 1}", "killed")


@pytest.mark.parametrize(
    ("after", "change"),
    [
        ("    if a <= b:  # Why.\n        f(a,\n          b)\n", "if a {< => <=} b:"),
        ("    if a < b:  # Why.\n        f(a,\n          None)\n", "{b => None})"),
        ("    if a < b:  # Why.\n        f(b)\n", "f({a,  => }b)"),
    ],
)
def test_a_change_is_named_by_its_own_line_alone(after, change):
    before = "    if a < b:  # Why.\n        f(a,\n          b)\n"
    assert mutants.describe(f"def f():\n{before}", f"def f():\n{after}") == change


@pytest.mark.parametrize(
    ("fate", "reason", "passes"),
    [
        ("survived", "equivalent: both are the same time.", True),
        ("survived", None, False),
        ("survived", "equivalent: ", False),
        ("survived", "harmless: I think.", False),
        ("unjudged", "equivalent: both are the same time.", False),
        ("hung", None, True),
    ],
)
def test_a_mutant_must_die_or_have_a_reason(fate, reason, passes):
    found, reasons = [Mutant(*KEY, fate)] + [KILLED] * 19, {KEY: reason} if reason else {}
    assert (not verdict.faults(found, reasons, whole=True)) == passes


def test_reasons_do_not_make_up_for_fewer_than_95_percent():
    found, reasons = [Mutant(*KEY, "survived")] + [KILLED] * 18, {KEY: "slower: by a call."}
    assert verdict.faults(found, reasons, whole=True) == ["Fewer than 95 % of the mutants died."]
    assert "18 /   19" in verdict.table(found, reasons)


def test_a_reason_that_is_no_longer_needed_is_pointed_out():
    assert KEY[2] in verdict.stale([KILLED], {KEY: "slower: by a call."})[0]


def test_each_listed_survivor_is_in_scope_and_has_one_of_the_three_reasons():
    for (module, _, _), reason in verdict.read_reasons().items():
        assert module in mutants.scope()
        assert reason.partition(": ")[0] in verdict.KINDS
