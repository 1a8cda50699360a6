"""The rates that the gate allows, and the rule that binds each."""

from dataclasses import dataclass
from typing import NamedTuple

from uwbgate import SetupError
from uwbgate.testing import VirtualClock
from uwbgate_tools.plan import budgets
from uwbgate_tools.plan.budgets import LedgerHour, PacedHour
from uwbgate_tools.plan.question import Question


class Limit(NamedTuple):
    period_us: int
    rule: str


class Run(NamedTuple):
    """What a gate that has rested does with exchanges at one period."""

    period_us: int
    rule: str | None  # The one that refuses, if any does.
    exchanges: int | None  # How many come before that, where the rule is the hour.


class Never(NamedTuple):
    rule: str
    advice: str = ""  # The gate's own words, for a set-up that it refuses.


@dataclass(frozen=True)
class Rates:
    limits: list[Limit]  # Each rule's own, but for the hour.
    hour: LedgerHour | PacedHour | None

    @property
    def is_unbound(self) -> bool:
        return [limit.rule for limit in self.limits] == ["air"]

    @property
    def short_run(self) -> Limit:
        return max(self.limits)

    @property
    def sustained(self) -> Limit:
        return max(self.short_run, Limit(self.hour.period_us if self.hour else 0, "hour"))

    def at(self, period_us: int) -> Run:
        if period_us < self.short_run.period_us:
            return Run(period_us, self.short_run.rule, None)
        if self.hour and period_us < self.hour.period_us:
            return Run(period_us, "hour", self.hour.run(period_us))
        return Run(period_us, None, None)


def answer(question: Question, with_ledger: bool) -> Rates | Never:
    if never := _never(question, with_ledger):
        return never
    setup = question.setup
    limits = [Limit(budgets.air_period_us(question), "air")]
    if share_us := setup.mask.share_us(*setup.band_khz):
        limits.append(Limit(budgets.share_period_us(question, share_us), "share"))
    if "ldc" not in setup.use:
        return Rates(limits, None)
    limits.append(Limit(budgets.second_period_us(question), "second"))
    limits.append(Limit(budgets.mean_off_period_us(question), "mean_off"))
    return Rates(limits, LedgerHour(question) if with_ledger else PacedHour(question))


def _never(question: Question, with_ledger: bool) -> Never | None:
    """The gate itself says what no wait would cure."""
    try:
        gate = question.gate(VirtualClock(), with_ledger)
    except SetupError as error:
        return Never("mask", str(error))
    setup, exchange = question.setup, question.exchange
    if gate.begin_exchange(exchange.airtimes_us, exchange.span_us) or gate.verdict != "never":
        return None
    # To the gate, a profile's share is one more rule of the second.
    over_share = 0 < setup.mask.share_us(*setup.band_khz) < exchange.on_us
    return Never("share" if gate.reason == "second" and over_share else str(gate.reason))
