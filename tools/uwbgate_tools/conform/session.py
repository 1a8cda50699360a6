"""Plays scenarios, each to a new port, and gathers what went wrong."""

import contextlib
import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from uwbgate.law.settings import Settings
from uwbgate_tools.conform.bench import Bench, LeftOut
from uwbgate_tools.conform.dialogue import Boot, Fault, Request
from uwbgate_tools.conform.port import Port
from uwbgate_tools.conform.scenarios import Scenario
from uwbgate_tools.conform.shrink import Failure, Shrinker

# After one of these, more scenarios would only say the same again, and slowly.
BREAKDOWNS = ("hang", "slow", "died", "rubbish")
_SHRINKING_PART = 0.4  # Of the time for all failures, what one may take.


@dataclass
class Finding:
    """One broken rule: the scenarios that showed it, and the first one's dialogue, cut down."""

    failure: Failure
    scenarios: list[str]
    is_repeatable: bool


@dataclass
class Verdict:
    passed: dict[str, bool] = field(default_factory=dict)  # By scenario, for those played.
    findings: dict[str, Finding] = field(default_factory=dict)  # By rule.
    skipped: set[str] = field(default_factory=set)  # Scenarios that need what is left out.
    left_out: set[str] = field(default_factory=set)  # Optional requests that got `error`.
    requests: int = 0
    boots: set[Boot] = field(default_factory=set)  # Every set-up that the port was asked for.


class Session:
    def __init__(
        self, open_port: Callable[[], Port], settings: Settings, shrinking_s: float = math.inf
    ) -> None:
        """`shrinking_s` is the most time to spend on cutting dialogues down."""
        self._open_port = open_port
        self._settings = settings
        self._shrinking_s = shrinking_s
        self._shrinking_one_s = shrinking_s * _SHRINKING_PART

    def judge(self, scenarios: Iterable[Scenario]) -> Verdict:
        verdict = Verdict()
        for scenario in scenarios:
            outcome, bench = self.play(scenario.play)
            dialogue = bench.dialogue
            verdict.left_out |= bench.referee.left_out
            verdict.requests += len(dialogue)
            verdict.boots |= {event for (_, event), _ in dialogue if isinstance(event, Boot)}
            if isinstance(outcome, LeftOut):
                verdict.skipped.add(scenario.name)
                continue
            verdict.passed[scenario.name] = outcome is None
            if outcome is None:
                continue
            rule = outcome.fault.rule
            if rule not in verdict.findings:
                verdict.findings[rule] = self._shrink(outcome)
            verdict.findings[rule].scenarios.append(scenario.name)
            if rule in BREAKDOWNS:
                break
        return verdict

    def play(self, script: Callable[[Bench], None]) -> tuple[Failure | LeftOut | None, Bench]:
        """What ended the script early, if anything, and the bench with all that was said."""
        with contextlib.closing(self._open_port()) as port:
            bench = Bench(port, self._settings)
            try:
                script(bench)
            except Fault as fault:
                return Failure(fault, bench.dialogue), bench
            except LeftOut as left_out:
                return left_out, bench
        return None, bench

    def replay(self, requests: list[Request]) -> Failure | None:
        def script(bench: Bench) -> None:
            for request in requests:
                bench.play(request)

        outcome = self.play(script)[0]
        return outcome if isinstance(outcome, Failure) else None

    def _shrink(self, failure: Failure) -> Finding:
        if failure.fault.rule == "slow":
            return Finding(failure, [], True)  # No one line is to blame.
        began = time.monotonic()
        deadline = began + min(self._shrinking_s, self._shrinking_one_s)
        shrinker = Shrinker(failure, self.replay, deadline)
        shrinker.run()
        self._shrinking_s -= time.monotonic() - began
        return Finding(shrinker.best, [], shrinker.is_repeatable or failure.fault.rule == "hang")
