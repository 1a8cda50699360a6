"""What a site of `uwbgate.ranging` sustains: each tag's rounds, where all share the anchors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from uwbgate.law.advice import decimal
from uwbgate.radios.airtime import Phy
from uwbgate.ranging import frames
from uwbgate_tools.logs.messages import counted
from uwbgate_tools.phy import describe, frame_airtime_us
from uwbgate_tools.plan import report
from uwbgate_tools.plan.answer import Limit, Never
from uwbgate_tools.plan.exchange import Exchange, Frame
from uwbgate_tools.plan.question import Question

_FCS_BYTES = 2
_NAMES = {"tag": "A tag", "anchor": "An anchor", "air": "The air"}


def exchanges(phy: Phy, anchors: int) -> tuple[Exchange, Exchange]:
    """A tag's part in one round, and an anchor's."""
    payloads = frames.poll_bytes(anchors), frames.RESPONSE_BYTES, frames.final_bytes(anchors)
    poll, response, final = (
        Frame(frame_airtime_us(phy, size + _FCS_BYTES), phy, size + _FCS_BYTES) for size in payloads
    )
    slots_us = (frames.FIRST_SLOT + anchors) * frames.usual_slot_us(response.airtime_us)
    return Exchange((poll, final), slots_us), Exchange((response,), slots_us)


@dataclass(frozen=True)
class Site:
    """Every device has the set-up of `question`, and a ledger."""

    question: Question  # A tag's.
    response: Exchange
    anchors: int
    tags: int
    wanted_us: int | None = None

    @property
    def round_us(self) -> int:
        """With the slowest final that an anchor waits for."""
        return self.question.exchange.span_us + int(frames.FINAL_WITHIN_US)

    @cached_property
    def plans(self) -> dict[str, report.Plan]:
        anchor = replace(self.question, exchange=self.response)
        return {"tag": report.Plan(self.question), "anchor": report.Plan(anchor)}

    @cached_property
    def limits(self) -> dict[str, Limit | Never]:
        """The shortest period of one tag's rounds that each part of the site sustains."""
        found: dict[str, Limit | Never] = {}
        for part, sharers in (("tag", 1), ("anchor", self.tags)):
            rates = self.plans[part].modes["ledger"]
            if isinstance(rates, Never):
                found[part] = rates
            elif not rates.is_unbound:
                found[part] = Limit(rates.sustained.period_us * sharers, rates.sustained.rule)
        return found | {"air": Limit(self.round_us * self.tags, "air")}

    @cached_property
    def binding(self) -> tuple[str, Limit | Never]:
        def period_us(item: tuple[str, Limit | Never]) -> float:
            return item[1].period_us if isinstance(item[1], Limit) else float("inf")

        return max(self.limits.items(), key=period_us)

    @property
    def fits(self) -> bool:
        _, limit = self.binding
        return isinstance(limit, Limit) and limit.period_us <= (self.wanted_us or limit.period_us)

    @property
    def overlap(self) -> float | None:
        """The share of rounds that meet another, if each tag keeps its own time."""
        _, limit = self.binding
        if isinstance(limit, Never):
            return None
        clear = max(0, 1 - 2 * self.round_us / (self.wanted_us or limit.period_us))
        return 1 - clear ** (self.tags - 1)


def as_json(site: Site) -> dict[str, object]:
    part, limit = site.binding
    return {
        "fits": site.fits,
        "round_us": site.round_us,
        "binds": part,
        "sustained": report.limit_json(limit) if isinstance(limit, Limit) else None,
        "overlap": site.overlap,
        **{part: report.as_json(plan) for part, plan in site.plans.items()},
    }


def in_words(site: Site) -> str:
    sections = _asked(site), _limits(site), _verdict(site)
    grounds = report.grounds_in_words(site.plans["tag"])
    return "\n\n".join(filter(None, map("\n".join, (*sections, grounds))))


def _asked(site: Site) -> Iterator[str]:
    question = site.question
    yield f"Set-up    {question.setup}"
    yield f"PHY       {describe(question.exchange.phys[0])}"
    devices = f"{counted(site.anchors, 'anchor')} and {counted(site.tags, 'tag')}"
    yield f"Site      {devices}; a round takes up to {decimal(site.round_us, 1000)} ms"
    yield report.clock_in_words(question)


def _limits(site: Site) -> Iterator[str]:
    rows = [("", "Rounds a second, for each tag", "Binds", "To plan it alone")]
    for part, limit in site.limits.items():
        flags = "-"
        if part in site.plans:
            sent = site.plans[part].question.exchange.frames
            flags = "--bytes " + ",".join(str(frame.size) for frame in sent)
        rate = report.hertz(limit.period_us) if isinstance(limit, Limit) else "never"
        rows.append((_NAMES[part], rate, limit.rule, flags))
    yield from report.table(rows, right=(1,))


def _verdict(site: Site) -> Iterator[str]:
    _, limit = site.binding
    if isinstance(limit, Never):
        yield report.sentence(f"never ({limit.rule}): {report.why_never(limit)}.")
        return
    turns = ", if the tags take even turns" * (site.tags > 1)
    yield f"Each tag sustains {report.hertz(limit.period_us)} rounds a second{turns}."
    if site.wanted_us:
        outcome = "It fits" if site.fits else f"It does not fit ({limit.rule})"
        yield f"Wanted: one every {decimal(site.wanted_us, 1000)} ms. {outcome}."
    if site.overlap:
        share = f"{site.overlap * 100:.0f} %"
        yield f"If each keeps its own time, up to {share} of rounds meet another, and may fail."
