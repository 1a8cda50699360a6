"""An audit as text for a terminal, and as JSON."""

import textwrap
from collections.abc import Iterator

from uwbgate_tools.audit import wording
from uwbgate_tools.audit.findings import Finding, thousandths
from uwbgate_tools.audit.log_audit import LogAudit
from uwbgate_tools.audit.verdict import Verdict
from uwbgate_tools.logs.frames import US
from uwbgate_tools.logs.messages import printable, quoted

_WIDTH = 100


def as_text(audit: LogAudit) -> str:
    lines = [f"{printable(str(audit.log.path))} ({audit.log.form}); {audit.setup}"]
    for name, verdict in audit.verdicts.items():
        lines += ["", (f"Device {quoted(name)}: " if name else "") + wording.traffic(verdict)]
        lines += _table(verdict)
        lines += textwrap.wrap(wording.outlook(verdict), _WIDTH)
    for title, items in (("Assumed", audit.assumptions()), ("Not checked", audit.not_checked())):
        lines += ["", f"{title}:"]
        for item in items:
            lines += textwrap.wrap(
                item,
                _WIDTH,
                initial_indent="  - ",
                subsequent_indent="    ",
                break_on_hyphens=False,
            )
    warnings = [f"Warning: {warning}." for warning in audit.strict_warnings()]
    ending = (audit.band_note(), *warnings, audit.headline())
    return "\n".join(
        [*lines, "", *(textwrap.fill(text, _WIDTH, break_on_hyphens=False) for text in ending)]
    )


def _table(verdict: Verdict) -> Iterator[str]:
    rows = [wording.row(rule, finding) for rule, finding in verdict.rules.items()]
    cells = [
        (r.rule, r.result, r.worst, r.limit, r.margin, r.at) for r in (wording.HEADINGS, *rows)
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for line in cells if rows else ():
        yield "  " + "  ".join(map(str.ljust, line, widths)).rstrip()


def as_json(audit: LogAudit) -> dict[str, object]:
    return {
        "compliant": audit.compliant,
        "frames": audit.frames,
        "rules": {
            rule: _finding(finding) | ({"device": name} if name else {})
            for rule, (name, finding) in audit.worst().items()
        },
        "devices": [_device(name, verdict) for name, verdict in audit.verdicts.items()],
        "form": audit.log.form,
        "psd_dbm_mhz": audit.allowed_millidb / 1000,
        "assumptions": audit.assumptions(),
        "not_checked": audit.not_checked(),
        "uncertainty_us": None if audit.log.step_ns is None else thousandths(audit.log.step_ns),
        "strict_failures": audit.strict_failures(),
        "warnings": audit.strict_warnings(),
    }


def _device(name: str, verdict: Verdict) -> dict[str, object]:
    runs_out_ns = verdict.hour_runs_out_ns
    return {
        "name": name or None,
        "compliant": verdict.compliant,
        "frames": verdict.frames,
        "bursts": len(verdict.bursts),
        "first_us": int(verdict.bursts.starts_ns[0]) // US,
        "span_us": thousandths(verdict.bursts.span_ns),
        "on_us": thousandths(verdict.bursts.on_ns),
        "hour_seen": verdict.saw_hour,
        "hour_runs_out_us": None if runs_out_ns is None else runs_out_ns // US,
        "rules": {rule: _finding(finding) for rule, finding in verdict.rules.items()},
    }


def _finding(finding: Finding) -> dict[str, object]:
    names = ("worst_us", "limit_us", "margin_us")
    if finding.is_level:
        names = ("worst_dbm_mhz", "limit_dbm_mhz", "margin_db")
    values = (finding.worst, finding.limit, finding.margin)
    return {
        "ok": finding.ok,
        **{n: None if v is None else thousandths(v) for n, v in zip(names, values, strict=True)},
        "at_us": finding.at_us,
        "bound": finding.bound,
        "sources": {key: str(source) for key, source in finding.sources.items()},
    }
