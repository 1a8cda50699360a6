"""The picture of a whole audit: one panel for each rule, one colour for each device."""

import io
import textwrap
import warnings
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from uwbgate_tools.audit import plots
from uwbgate_tools.audit.log_audit import LogAudit
from uwbgate_tools.logs.messages import printable

_COLORS = (plots.TRACE, "#e08a00", "#2a9d6f", "#8e5bb5", "#6b4f3a", "#17b0c4", "#d668a8", "#7f7f7f")
# A user's names are never formulas, and the same log always gives the same picture.
_STYLE: dict[Any, object] = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.hashsalt": "uwbgate",
    "font.size": 9,
}


def picture(audit: LogAudit, image_format: str, *, titled: bool = True) -> bytes:
    image = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = draw(audit)
        if titled:
            name = printable(audit.log.path.name, 50)
            figure.suptitle(f"{name}; {audit.setup}\n{textwrap.fill(audit.headline(), 95)}")
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(image_format)
        figure.savefig(image, format=image_format, dpi=130, metadata=undated)
    return image.getvalue()


def draw(audit: LogAudit) -> Figure:
    worst = audit.worst()
    painters = {"burst": plots.draw_bursts, "second": plots.draw_second, "hour": plots.draw_hour}
    if "mean_off" in worst:
        painters["mean_off"] = plots.draw_mean_off
    figure = Figure(figsize=(9, 0.9 + 1.7 * len(painters)), layout="constrained")
    panels = dict(zip(painters, figure.subplots(len(painters), sharex=True), strict=True))

    # If the colours run out, the devices that set a worst case are among those drawn.
    setters = {name for name, _ in worst.values()}
    ranked = sorted(
        audit.verdicts, key=lambda name: (name not in setters, audit.verdicts[name].compliant)
    )
    shown = {name: audit.verdicts[name] for name in sorted(ranked[: len(_COLORS)])}
    origin_ns = audit.first_ns
    span_ns = max(int(verdict.bursts.ends_ns[-1]) for verdict in shown.values()) - origin_ns
    unit = plots.time_unit_for(span_ns)
    for rule, axes in panels.items():
        for verdict, color in zip(shown.values(), _COLORS, strict=False):
            painters[rule](axes, verdict, time_unit=unit, color=color, origin_ns=origin_ns)
        if rule in worst:
            plots.mark_worst(axes, rule, worst[rule][1], unit, origin_ns, span_ns)
        axes.label_outer()
    figure.align_ylabels()
    if list(shown) != [""]:
        traces = [line for line in panels["second"].lines if line.get_gid() is None]
        labels = [printable(name, 24) for name in shown]
        figure.legend(
            traces,
            labels,
            title=f"{len(shown)} of {len(ranked)} devices" if len(shown) < len(ranked) else None,
            loc="outside lower center",
            ncols=4 if max(map(len, labels)) <= 12 else 2,
            frameon=False,
        )
    return figure
