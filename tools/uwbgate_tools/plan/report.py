"""A plan in words, and as JSON. Every rate is rounded down, so that it can be used as printed."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from uwbgate.law.advice import decimal
from uwbgate_tools.conditions import AMENDED_PROFILES, conditions
from uwbgate_tools.phy import describe
from uwbgate_tools.plan.answer import Limit, Never, Rates, Run, answer
from uwbgate_tools.plan.budgets import booked_bursts, booked_us
from uwbgate_tools.plan.exchange import CHANNELS
from uwbgate_tools.plan.levers import Lever, levers
from uwbgate_tools.plan.question import Question
from uwbgate_tools.provenance import SOURCES, Source

_WIDTH = 100
_MODES = {"ledger": "With a ledger", "paced": "Paced"}
_NEVER = {
    "burst": "a burst would be longer than LDC allows",
    "second": "one exchange is more on-time than LDC allows in a second",
    "share": "one exchange is more on-time than the profile allows in a second",
    "mean_off": "one exchange has more frames than the mean off-time leaves room for",
    "hour": "one exchange is more airtime than a paced gate can save up; see --pace-depth-us",
    "trigger": "one exchange outlasts a trigger's window",
    "height": "a frame outlasts a report of height",
    "lbt": "a frame outlasts a listening report",
    "daa": "a frame outlasts a listening report",
}
# Conditions that a flag can replace, and the keyword of `Gate` that does.
_GIVEN = {"mean_off_window": "mean_off_window_us", "trigger_window": "trigger_window_ms"}


@dataclass(frozen=True)
class Plan:
    question: Question
    wanted_us: int | None = None  # The period that the user has in mind.

    @cached_property
    def modes(self) -> dict[str, Rates | Never]:
        return {mode: answer(self.question, mode == "ledger") for mode in _MODES}

    @cached_property
    def levers(self) -> list[Lever]:
        return levers(self.question)

    @property
    def fits(self) -> bool:
        """Can the exchange be kept up, in some mode, and as often as is wanted?"""
        return any(
            isinstance(rates, Rates) and not (self.wanted_us and rates.at(self.wanted_us).rule)
            for rates in self.modes.values()
        )

    def grounds(self) -> Iterator[tuple[str, str, Source]]:
        """The name, the words and the source of each rule that the gate would keep."""
        setup = self.question.setup
        for duty in conditions(setup.mask, setup.band_khz):
            keyword = _GIVEN.get(duty.name)
            if keyword in self.question.overrides:
                text = f"{keyword} is {self.question.overrides[keyword]}."
                yield duty.name, text, Source("our reading", "as given on the command line")
            elif duty.kept_by == "gate":
                yield duty.name, duty.text, duty.source
        if setup.profile in AMENDED_PROFILES:
            source = Source("unconfirmed", SOURCES["amendment"].text)
            yield "amendment", "The profile is of the 2024 amendment.", source
        if setup.channel is not None and not any(setup.channel in c for c in CHANNELS.values()):
            source = Source("unconfirmed", "not checked against IEEE 802.15.4; --band is exact")
            yield "channel", f"Channel {setup.channel} is {setup.band_text} MHz.", source


def as_json(plan: Plan) -> dict[str, object]:
    question = plan.question
    exchange, level_tenths = question.exchange, question.level_tenths
    return {
        "fits": plan.fits,
        "clock_ppm": question.settings.clock_ppm,
        "jitter_us": question.jitter_us,
        "psd_dbm_mhz": None if level_tenths is None else level_tenths / 10,
        "exchange": {
            "airtimes_us": exchange.airtimes_us,
            "gap_us": exchange.gap_us,
            "span_us": exchange.span_us,
            "bursts": len(booked_bursts(question)),
            "booked_us": booked_us(question),
        },
        **{mode: _mode_json(rates, plan.wanted_us) for mode, rates in plan.modes.items()},
        "levers": [
            {
                "flags": change.flags,
                "price": change.price,
                "sustained": limit_json(rates.sustained),
                "short_run": limit_json(rates.short_run),
            }
            for change, rates in plan.levers
        ],
        "unconfirmed": list(
            dict.fromkeys(
                name for name, _, source in plan.grounds() if source.grade == "unconfirmed"
            )
        ),
    }


def _mode_json(rates: Rates | Never, wanted_us: int | None) -> dict[str, object]:
    if isinstance(rates, Never):
        return {"never": rates.rule, "why": why_never(rates)}
    short_run = rates.at(rates.short_run.period_us)
    wanted = wanted_us and rates.at(wanted_us)
    return {
        "never": None,
        "sustained": limit_json(rates.sustained),
        "short_run": limit_json(rates.short_run) | {"exchanges": short_run.exchanges},
        "rest_us": rates.hour and rates.hour.rest_us,
        "rules": [limit_json(limit) for limit in _each_rule(rates)],
        "wanted": wanted and wanted._asdict(),
    }


def limit_json(limit: Limit) -> dict[str, object]:
    return {"hz": float(hertz(limit.period_us)), **limit._asdict()}


def _each_rule(rates: Rates) -> list[Limit]:
    hour = [Limit(rates.hour.period_us, "hour")] if rates.hour else []
    return sorted(rates.limits + hour, reverse=True)


def in_words(plan: Plan) -> str:
    sections = (_asked(plan), _rates(plan), _wanted(plan), _levers(plan), grounds_in_words(plan))
    return "\n\n".join(filter(None, map("\n".join, sections)))


def _asked(plan: Plan) -> Iterator[str]:
    question, exchange = plan.question, plan.question.exchange
    yield f"Set-up    {question.setup}"
    if question.level_tenths is not None:
        yield f"Level     up to {question.level_tenths / 10} dBm/MHz"
    for phy in dict.fromkeys(map(describe, exchange.phys)):
        yield f"PHY       {phy}"
    text = " + ".join(map(str, exchange.airtimes_us))
    if len(exchange.frames) > 1:
        text += f" = {exchange.on_us} us, with gaps of {exchange.gap_us}"
    text += " us"
    if booked_us(question) != exchange.on_us:
        bursts = len(booked_bursts(question))
        text += f"; booked as {booked_us(question)} us in {bursts} burst{'s' * (bursts > 1)}"
    if question.jitter_us:
        text += f"; up to {decimal(question.jitter_us, 1000)} ms late"
    yield textwrap.fill(text, _WIDTH, initial_indent="Exchange  ", subsequent_indent=" " * 10)
    yield clock_in_words(question)


def clock_in_words(question: Question) -> str:
    clock = f"Clock     within {question.settings.clock_ppm} ppm"
    if "clock_ppm" not in question.overrides:
        clock += ", as on rp2. Gates on other boards assume 2 %: add --clock-ppm 20000"
    return clock


def _labelled(plan: Plan) -> list[tuple[str, Rates | Never]]:
    """The modes, or only one where a ledger makes no difference."""
    ledger, paced = plan.modes.values()
    if ledger == paced or all(
        isinstance(rates, Rates) and rates.sustained.rule != "hour" for rates in (ledger, paced)
    ):
        return [("", ledger)]
    return [(f"{_MODES[mode]}, ", rates) for mode, rates in plan.modes.items()]


def _rates(plan: Plan) -> Iterator[str]:
    rows, notes = [("", "Per second", "Every", "Binds", "Lasts")], []
    for label, rates in _labelled(plan):
        if isinstance(rates, Never):
            notes.append(f"{label}never ({rates.rule}): {why_never(rates)}.")
            continue
        rows.append((_capital(f"{label}sustained"), *_cells(rates.sustained), "for ever"))
        if rates.is_unbound:
            notes.append("No duty rule applies: one exchange may follow another at once.")
        elif rates.hour and rates.sustained != rates.short_run:
            lasts = _lasts(rates.at(rates.short_run.period_us))
            rows.append((_capital(f"{label}short run"), *_cells(rates.short_run), lasts))
            rest = _roughly(rates.hour.rest_us, up=True)
            notes.append(f"{label}a short run lasts that long after {rest} of silence.")
        else:
            notes.append(f"{label}a short run is no faster.")
    if len(rows) > 1:
        yield from table(rows, right=(1, 2))
    yield from map(sentence, notes)
    if len(_labelled(plan)) > 1:
        yield "A ledger records airtime in flash. A paced gate has none, and must send evenly."
    if len(rows) > 1:
        yield "The rule that binds is the one that refuses if you go any faster."


def _cells(limit: Limit) -> tuple[str, str, str]:
    return hertz(limit.period_us), f"{limit.period_us / 1000:.3f} ms", limit.rule


def _wanted(plan: Plan) -> Iterator[str]:
    if plan.wanted_us is None:
        return
    share = 100 * plan.question.exchange.on_us / plan.wanted_us
    yield f"Wanted: one every {decimal(plan.wanted_us, 1000)} ms, a duty of {share:.2f} %."
    for label, rates in _labelled(plan):
        if isinstance(rates, Never):
            outcome = f"it is refused ({rates.rule})"
        elif (run := rates.at(plan.wanted_us)).exchanges:
            outcome = f"it lasts {_lasts(run)}, and is then refused (hour)"
        else:
            outcome = f"it is refused ({run.rule})" if run.rule else "it fits"
        yield sentence(f"{label}{outcome}.")


def _levers(plan: Plan) -> Iterator[str]:
    if not plan.levers:
        return
    rows = [("What would raise it", "Sustained", "Short run", "Binds", "Price")]
    for change, rates in plan.levers:
        flags = " ".join(
            f"{flag} {value}" if value else f"and no {flag}" for flag, value in change.flags.items()
        ).removeprefix("and ")
        sustained, short_run = rates.sustained, rates.short_run
        rows.append(
            (
                flags,
                hertz(sustained.period_us),
                hertz(short_run.period_us),
                sustained.rule,
                change.price,
            )
        )
    yield from table(rows, right=(1, 2))


def grounds_in_words(plan: Plan) -> Iterator[str]:
    if grounds := list(plan.grounds()):
        yield "The plan keeps these rules. `uwbgate limits` gives their sources, and your duties:"
    for name, text, source in grounds:
        mark = f" [{source}]" if source.grade == "unconfirmed" else ""
        head = f"{name:<17}"
        yield textwrap.fill(text + mark, _WIDTH, initial_indent=head, subsequent_indent=" " * 17)


def table(rows: Sequence[Sequence[str]], right: tuple[int, ...]) -> Iterator[str]:
    """The last column wraps."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for *cells, last in rows:
        head = "".join(
            (cell.rjust if index in right else cell.ljust)(widths[index]) + "  "
            for index, cell in enumerate(cells)
        )
        first, *more = textwrap.wrap(last, max(20, _WIDTH - len(head)))
        yield head + first
        yield from (" " * len(head) + line for line in more)


def why_never(never: Never) -> str:
    return never.advice or _NEVER[never.rule]


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]


def sentence(text: str) -> str:
    return textwrap.fill(_capital(text), _WIDTH, subsequent_indent="  ")


def hertz(period_us: int) -> str:
    digits = 2 if period_us <= 1_000_000 else 4
    return f"{10 ** (6 + digits) // period_us / 10**digits:.{digits}f}"


def _lasts(run: Run) -> str:
    exchanges = run.exchanges or 0
    return f"{_roughly(exchanges * run.period_us)} ({exchanges:,} exchanges)"


def _roughly(duration_us: int, up: bool = False) -> str:
    unit, unit_us = ("s", 1_000_000) if duration_us < 120_000_000 else ("min", 60_000_000)
    tenths = -(-duration_us * 10 // unit_us) if up else duration_us * 10 // unit_us
    return f"{decimal(tenths, 10)} {unit}"
