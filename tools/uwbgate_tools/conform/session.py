"""Plays scenarios, each to a new port, and gathers what went wrong."""

import contextlib
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from uwbgate.settings import Settings
from uwbgate_tools.conform.bench import Bench
from uwbgate_tools.conform.dialogue import Fault, Request
from uwbgate_tools.conform.port import Port
from uwbgate_tools.conform.scenarios import Scenario
from uwbgate_tools.conform.shrink import Failure, Shrinker

# After one of these, more scenarios would only say the same again, and slowly.
BREAKDOWNS = ("hang", "slow", "died", "rubbish")
_SHRINKING_S = 20.0  # For all failures together.
_SHRINKING_ONE_S = 8.0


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
    requests: int = 0


class Session:
    def __init__(self, open_port: Callable[[], Port], settings: Settings) -> None:
        self._open_port = open_port
        self._settings = settings
        self._shrinking_s = _SHRINKING_S

    def judge(self, scenarios: Iterable[Scenario]) -> Verdict:
        verdict = Verdict()
        for scenario in scenarios:
            failure, requests = self.play(scenario.play)
            verdict.requests += requests
            verdict.passed[scenario.name] = failure is None
            if failure is None:
                continue
            rule = failure.fault.rule
            if rule not in verdict.findings:
                verdict.findings[rule] = self._shrink(failure)
            verdict.findings[rule].scenarios.append(scenario.name)
            if rule in BREAKDOWNS:
                break
        return verdict

    def play(self, script: Callable[[Bench], None]) -> tuple[Failure | None, int]:
        """The failure if there was one, and the number of requests."""
        with contextlib.closing(self._open_port()) as port:
            bench = Bench(port, self._settings)
            try:
                script(bench)
            except Fault as fault:
                return Failure(fault, bench.dialogue), len(bench.dialogue)
        return None, len(bench.dialogue)

    def replay(self, requests: list[Request]) -> Failure | None:
        def script(bench: Bench) -> None:
            for request in requests:
                bench.play(request)

        return self.play(script)[0]

    def _shrink(self, failure: Failure) -> Finding:
        if failure.fault.rule == "slow":
            return Finding(failure, [], True)  # No one line is to blame.
        began = time.monotonic()
        shrinker = Shrinker(failure, self.replay, began + min(self._shrinking_s, _SHRINKING_ONE_S))
        shrinker.run()
        self._shrinking_s -= time.monotonic() - began
        return Finding(shrinker.best, [], shrinker.is_repeatable or failure.fault.rule == "hang")
