"""The picture of a whole audit: one panel for each rule, one colour for each device."""

import io
import textwrap
import warnings
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uwbgate_tools.audit import plots
from uwbgate_tools.audit.log_audit import LogAudit
from uwbgate_tools.logs.frames import Events
from uwbgate_tools.logs.messages import printable

_COLORS = (plots.TRACE, "#e08a00", "#2a9d6f", "#8e5bb5", "#6b4f3a", "#17b0c4", "#d668a8", "#7f7f7f")
# A user's names are never formulas, and the same log always gives the same picture.
_STYLE: dict[Any, object] = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.hashsalt": "uwbgate",
    "font.size": 9,
}


def picture(
    audit: LogAudit, image_format: str, *, titled: bool = True, whole_run: bool = False
) -> bytes:
    image = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = draw(audit, whole_run)
        if titled:
            name = printable(audit.log.path.name, 50)
            figure.suptitle(f"{name}; {audit.setup}\n{textwrap.fill(audit.headline(), 95)}")
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(image_format)
        figure.savefig(image, format=image_format, dpi=130, metadata=undated)
    return image.getvalue()


def draw(audit: LogAudit, whole_run: bool = False) -> Figure:
    """`whole_run` is for one device that was watched from time 0, and adds its events."""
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
    origin_ns = 0 if whole_run else audit.first_ns
    span_ns = max(int(verdict.bursts.ends_ns[-1]) for verdict in shown.values()) - origin_ns
    look = plots.Look(origin_ns=origin_ns)
    if whole_run:
        look["until_ns"] = span_ns = max(span_ns, audit.log.frames.watched_ns)
    look["time_unit"] = unit = plots.time_unit_for(span_ns)
    for rule, axes in panels.items():
        for verdict, color in zip(shown.values(), _COLORS, strict=False):
            look["color"] = color
            painters[rule](axes, verdict, **look)
        if rule in worst:
            plots.mark_worst(axes, rule, worst[rule][1], unit, origin_ns, span_ns)
        if whole_run:
            axes.set_xlabel(f"Time ({unit})")
        axes.label_outer()
    if whole_run:
        _mark_events(figure, panels["burst"], audit.log.frames.events, unit)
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


def _mark_events(figure: Figure, axes: Axes, events: Events, unit: str) -> None:
    """Along the top edge."""
    radars_ns = events.radar_ns and events.radar_ns[0]
    kinds = {"boot": events.boots_ns, "trigger": events.triggers_ns, "detection": radars_ns}
    for (label, times_ns), marker, color in zip(kinds.items(), "|vx", _COLORS[1:], strict=False):
        if times_ns is not None and len(times_ns):
            times, edge = times_ns / plots.TIME_UNITS[unit], axes.get_xaxis_transform()
            look: dict[str, Any] = {"color": color, "label": label, "markeredgewidth": 2}
            axes.plot(times, [1] * len(times), marker, transform=edge, clip_on=False, **look)
    figure.legend(loc="outside lower center", ncols=len(kinds), frameon=False)
