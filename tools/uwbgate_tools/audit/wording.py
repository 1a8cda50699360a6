"""A verdict in words, for the terminal and the report alike."""

from datetime import UTC, datetime
from typing import NamedTuple

from uwbgate.law.advice import decimal
from uwbgate_tools.audit.findings import Finding
from uwbgate_tools.audit.verdict import Verdict
from uwbgate_tools.logs.frames import HOUR, MS, SECOND, US
from uwbgate_tools.logs.messages import counted

_YEAR_2001_NS = 10**9 * SECOND


class Row(NamedTuple):
    rule: str
    result: str
    what: str
    worst: str
    limit: str
    margin: str
    at: str


HEADINGS = Row("Rule", "Result", "Measure", "Worst", "Limit", "Margin", "At")


def duration(ns: int) -> str:
    """Exact, so that a breach never reads the same as its limit."""
    unit, unit_ns = (
        ("s", SECOND) if abs(ns) >= SECOND else ("ms", MS) if abs(ns) >= MS else ("us", US)
    )
    return f"{decimal(ns, unit_ns)} {unit}"


def roughly(ns: int) -> str:
    if ns < 100 * SECOND:
        return duration(round(ns, 3 - len(str(ns))))
    minutes, seconds = divmod(ns // SECOND, 60)
    return f"{minutes} min {seconds} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def level(millidb: int) -> str:
    return f"{decimal(millidb, 1000)} dBm/MHz"


def is_unix_time(ns: int) -> bool:
    return ns >= _YEAR_2001_NS


def moment(ns: int) -> str:
    """A time on the log's own clock, to the microsecond."""
    if is_unix_time(ns):
        second = datetime.fromtimestamp(ns // SECOND, UTC)
        return f"{second:%Y-%m-%d %H:%M:%S}.{ns % SECOND // US:06d}"
    return f"{decimal(ns // US, 10**6)} s"


def row(rule: str, finding: Finding) -> Row:
    show = level if finding.is_level else duration
    worst, margin = "none" if finding.ok else "no trigger", "-"
    if finding.worst is not None and finding.margin is not None:
        worst = show(finding.worst)
        margin = show(finding.margin).replace("dBm/MHz", "dB")
    return Row(
        rule,
        "ok" if finding.ok else "BROKEN",
        finding.what,
        worst,
        f"{finding.bound} {show(finding.limit)}",
        margin,
        "-" if finding.at_ns is None else moment(finding.at_ns),
    )


def traffic(verdict: Verdict) -> str:
    bursts = verdict.bursts
    merged = f" in {counted(len(bursts), 'burst')}" if len(bursts) != verdict.frames else ""
    return (
        f"{counted(verdict.frames, 'frame')}{merged} over {roughly(bursts.span_ns)}, "
        f"{roughly(bursts.on_ns)} in the air"
    )


def outlook(verdict: Verdict) -> str:
    """What a log shorter than an hour cannot show; "" for any other."""
    hour = verdict.rules.get("hour")
    if not hour or not hour.ok or verdict.saw_hour:
        return ""
    if verdict.duty is None:
        return "A whole hour was not seen, and one burst gives no rate."
    opening = f"A whole hour was not seen. At this rate ({float(verdict.duty) * 100:.3g} %)"
    budget = duration(hour.limit)
    if after_ns := verdict.hour_runs_out_ns:
        return f"{opening} the {budget} budget would run out after {roughly(after_ns)}."
    hourly = roughly(int(verdict.duty * HOUR))
    return (
        f"{opening} an hour would use {hourly} of the {budget} budget, which would never run out."
    )
