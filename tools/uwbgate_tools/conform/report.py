"""A verdict in words, as JSON, and as files of requests."""

import textwrap
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from uwbgate_tools.conditions import AMENDED_PROFILES
from uwbgate_tools.conform.dialogue import OPTIONAL, Boot, Exchange
from uwbgate_tools.conform.scenarios import Scenario
from uwbgate_tools.conform.session import Finding, Verdict
from uwbgate_tools.provenance import SOURCES

# The numbers that a rule rests on.
_RESTS_ON = {
    "burst": ("burst",),
    "second": ("second",),
    "hour": ("hour",),
    "mean_off": ("mean_off", "mean_off_window"),
    "share": ("note_4", "amendment"),
    "trigger": ("trigger", "trigger_window"),
    "contact": ("contact",),
    "height": ("height", "height_life"),
    "lbt": ("lbt", "lbt_mobile"),
    "daa": ("daa",),
    "tpc": ("tpc_range",),
    "installation": ("article_3", "note_5"),
}
# A `use` word, and the unconfirmed setting that it is judged by.
_UNCONFIRMED = {"ldc": "mean_off_window_us", "trigger": "trigger_window_ms", "daa": "daa_table"}
_AMENDMENT = "amendment"
_HEAD_LINES, _TAIL_LINES = 6, 8
_WIDEST_REPLY = 60


def in_words(verdict: Verdict, scenarios: list[Scenario], saved: dict[str, Path]) -> Iterator[str]:
    for topic, group in groupby(scenarios, lambda scenario: scenario.topic):
        names = [scenario.name for scenario in group]
        outcomes = [verdict.passed.get(name) for name in names]
        word = "left out" if verdict.skipped.intersection(names) else "not run"
        word = "FAILED" if False in outcomes else word if None in outcomes else "ok"
        yield f"{topic:<10}{outcomes.count(True):>3} of {len(outcomes):<4}{word}"
    for rule, finding in verdict.findings.items():
        yield ""
        yield from _finding_in_words(rule, finding, saved.get(rule))
    yield ""
    if verdict.findings:
        yield f"The port FAILS on: {', '.join(verdict.findings)}."
    else:
        yield f"The port passes {len(verdict.passed)} scenarios, in {verdict.requests:,} requests."
    if verdict.left_out:
        yield (
            "These requests were left out, as the port answers `error`: "
            f"{', '.join(_left_out(verdict))}."
        )
    names = _unconfirmed(verdict)
    if settable := [name for name in names if name != _AMENDMENT]:
        yield f"UNCONFIRMED figures, which --set replaces: {', '.join(settable)}."
    if _AMENDMENT in names:
        yield "The profiles of 2024 are UNCONFIRMED against the amendment's own annex."


def as_json(verdict: Verdict, scenarios: list[Scenario]) -> dict[str, object]:
    return {
        "conforms": not verdict.findings,
        "left_out": _left_out(verdict),
        "requests": verdict.requests,
        "scenarios": {scenario.name: verdict.passed.get(scenario.name) for scenario in scenarios},
        "failures": [
            {
                "rule": rule,
                "message": str(finding.failure.fault),
                "scenarios": finding.scenarios,
                "repeatable": finding.is_repeatable,
                "dialogue": [
                    {"request": str(request), "reply": reply}
                    for request, reply in finding.failure.dialogue
                ],
            }
            for rule, finding in verdict.findings.items()
        ],
        "unconfirmed": _unconfirmed(verdict),
    }


def _left_out(verdict: Verdict) -> list[str]:
    return [verb for verb in OPTIONAL if verb in verdict.left_out]


def _unconfirmed(verdict: Verdict) -> list[str]:
    words = {word for boot in verdict.boots for word in boot.use}
    is_amended = any(boot.profile in AMENDED_PROFILES for boot in verdict.boots)
    return [name for word, name in _UNCONFIRMED.items() if word in words] + [
        _AMENDMENT
    ] * is_amended


def save(verdict: Verdict, folder: Path) -> dict[str, Path]:
    """Write each failure's requests, ready to be piped into the port. No file is overwritten."""
    saved = {}
    for rule, finding in verdict.findings.items():
        path, copy = folder / f"{rule}.txt", 1
        while path.exists():
            copy += 1
            path = folder / f"{rule}-{copy}.txt"
        with path.open("x", encoding="utf-8") as file:
            print(f"# At the last line: {finding.failure.fault}", file=file)
            print(*finding.failure.requests, sep="\n", file=file)
        saved[rule] = path
    return saved


def _finding_in_words(rule: str, finding: Finding, path: Path | None) -> Iterator[str]:
    def wrap(text: str) -> list[str]:
        return textwrap.wrap(text, 100, subsequent_indent="  ", break_on_hyphens=False)

    yield from wrap(f"{rule}: {finding.failure.fault}")
    lines = _lines(finding.failure.dialogue)
    yield from (f"    {line}" for line in lines)
    yield from wrap(f"  Seen in {', '.join(finding.scenarios)}.")
    if not finding.is_repeatable:
        yield "  A second run did not fail. Does the port keep a file, or read a real clock?"
    if path:
        yield f"  The requests are in {path}"
    elif _is_long(finding.failure.dialogue):
        yield "  To write all of the requests to a file, add --save FOLDER."
    for key in _RESTS_ON.get(rule, ()):
        yield from wrap(f"  Source of {key}: {SOURCES[key]}")


def _is_long(dialogue: list[Exchange]) -> bool:
    return len(dialogue) > _HEAD_LINES + _TAIL_LINES + 1


def _lines(dialogue: list[Exchange]) -> list[str]:
    """Of a long dialogue, the two ends and every boot: a power cut is usually the cause."""
    middle = dialogue[_HEAD_LINES:-_TAIL_LINES] if _is_long(dialogue) else []
    boots = [line for line in middle if isinstance(line.request.event, Boot)]
    shown = dialogue[:_HEAD_LINES] + boots + dialogue[-_TAIL_LINES:] if middle else dialogue
    width = min(80, max(len(str(request)) for request, _ in shown))
    lines = [f"{request!s:<{width}}  -> {_printable(reply)}" for request, reply in shown]
    if boots:
        lines.insert(-_TAIL_LINES, "...")
    if middle:
        note = ", of which these are the boots:" if boots else " ..."
        lines.insert(_HEAD_LINES, f"... {len(middle):,} more lines{note}")
    return lines


def _printable(reply: str | None) -> str:
    """A reply is the port's own text, and must not be able to steer a terminal."""
    return "(no reply)" if reply is None else ascii(reply[:_WIDEST_REPLY])[1:-1]
