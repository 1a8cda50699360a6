"""Draws a verdict onto matplotlib axes. Each function may be called again to overlay another.

Time runs in `time_unit`s from `origin_ns`, or else from the verdict's first burst.
"""

from itertools import pairwise
from typing import TypedDict, Unpack

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from uwbgate.law.settings import Settings
from uwbgate_tools.audit.findings import Finding
from uwbgate_tools.audit.verdict import Verdict
from uwbgate_tools.logs.frames import HOUR, MS, SECOND, US, Ints

TRACE, LIMIT = "#1f6fb2", "#c0392b"
TIME_UNITS = {"ms": MS, "s": SECOND, "min": 60 * SECOND, "h": HOUR}
_Y_UNITS_NS = {"burst": MS, "second": MS, "hour": SECOND, "mean_off": MS}
_SLICES = 1200  # About one to a pixel.


class Look(TypedDict, total=False):
    time_unit: str
    origin_ns: int
    until_ns: int  # A sliding window is followed up to here, or else to the last burst's end.
    color: str
    label: str


def time_unit_for(span_ns: int) -> str:
    return ["ms", *(unit for unit, ns in TIME_UNITS.items() if span_ns >= 5 * ns)][-1]


def draw_bursts(axes: Axes, verdict: Verdict, **look: Unpack[Look]) -> None:
    """A stem for each burst, as high as it is long. Of a crowd, the longest is drawn."""
    bursts = verdict.bursts
    shown = _thinned(bursts.starts_ns, bursts.lengths_ns)
    axes.vlines(
        _time_axis(axes, verdict, bursts.starts_ns[shown], look),
        0,
        bursts.lengths_ns[shown] / _Y_UNITS_NS["burst"],
        color=look.get("color", TRACE),
        label=look.get("label", ""),
        lw=1.5 if len(shown) < 200 else 0.7,
    )
    _finish(axes, verdict, "burst", "Burst length (ms)")


def draw_second(axes: Axes, verdict: Verdict, **look: Unpack[Look]) -> None:
    _draw_sliding(axes, verdict, "second", SECOND, 0, look)
    _finish(axes, verdict, "second", "On-time in the\nlast second (ms)")


def draw_hour(axes: Axes, verdict: Verdict, **look: Unpack[Look]) -> None:
    _draw_sliding(axes, verdict, "hour", HOUR, 0, look)
    _finish(axes, verdict, "hour", "On-time in the\nlast hour (s)")


def draw_mean_off(axes: Axes, verdict: Verdict, **look: Unpack[Look]) -> None:
    """Only for a verdict that has the rule."""
    finding = verdict.rules["mean_off"]
    _draw_sliding(axes, verdict, "mean_off", finding.limit, Settings.mean_off_us * US, look)
    _finish(axes, verdict, "mean_off", finding.what.capitalize().replace("+ ", "+\n") + " (ms)")


def mark_worst(
    axes: Axes, rule: str, finding: Finding, time_unit: str, origin_ns: int, span_ns: int
) -> None:
    """A ring at the worst burst, or at the end of the worst window."""
    if finding.worst is not None and finding.at_ns is not None:
        width_ns = {"burst": 0, "second": SECOND, "hour": HOUR, "mean_off": finding.limit}[rule]
        axes.plot(
            min(finding.at_ns + width_ns - origin_ns, span_ns) / TIME_UNITS[time_unit],
            finding.worst / _Y_UNITS_NS[rule],
            "o",
            color="black" if finding.ok else LIMIT,
            fillstyle="none",
            clip_on=False,
            gid="worst",
        )


def _draw_sliding(
    axes: Axes, verdict: Verdict, rule: str, width_ns: int, charge_ns: int, look: Look
) -> None:
    """What the window that ends at each moment holds, through the corners of that curve."""
    bursts = verdict.bursts
    edges_ns = np.column_stack((bursts.starts_ns, bursts.ends_ns)).ravel()
    leaving_ns = edges_ns + width_ns
    if "until_ns" in look:
        edges_ns = np.append(edges_ns, look["until_ns"])
    times_ns = np.concatenate((edges_ns, leaving_ns[leaving_ns < edges_ns[-1:]]))
    times_ns.sort(kind="stable")
    begun, on_ns = bursts.before(times_ns)
    gone, gone_ns = bursts.before(times_ns - width_ns)
    load_ns = on_ns - gone_ns + charge_ns * (begun - gone)
    shown = _thinned(times_ns, load_ns)
    axes.plot(
        _time_axis(axes, verdict, times_ns[shown], look),
        load_ns[shown] / _Y_UNITS_NS[rule],
        color=look.get("color", TRACE),
        label=look.get("label", ""),
        lw=1.2,
    )


def _thinned(times_ns: Ints, values: Ints) -> Ints:
    """The first, lowest, highest and last point of each slice of time. No peak is lost."""
    if len(values) <= 4 * _SLICES:
        return np.arange(len(values))
    step_ns = int(times_ns[-1] - times_ns[0]) // _SLICES + 1
    cuts = np.unique(np.searchsorted(times_ns, times_ns[0] + step_ns * np.arange(_SLICES + 1)))
    return np.unique(
        [
            (low, low + values[low:high].argmin(), low + values[low:high].argmax(), high - 1)
            for low, high in pairwise(cuts)
        ]
    )


def _time_axis(axes: Axes, verdict: Verdict, times_ns: Ints, look: Look) -> NDArray[np.float64]:
    unit = look.get("time_unit") or time_unit_for(verdict.bursts.span_ns)
    axes.set_xlabel(f"Time since the first frame ({unit})")
    return (times_ns - look.get("origin_ns", verdict.bursts.starts_ns[:1])) / TIME_UNITS[unit]


def _finish(axes: Axes, verdict: Verdict, rule: str, title: str) -> None:
    axes.set_ylabel(title)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.25)
    axes.margins(x=0.01)
    finding = verdict.rules.get(rule)
    if finding and not any(line.get_gid() == "limit" for line in axes.lines):
        limit = finding.limit / _Y_UNITS_NS[rule]
        axes.axhline(limit, color=LIMIT, lw=1, ls="--", gid="limit")
        axes.annotate(
            f"limit {limit:g}",
            (1, limit),
            xycoords=("axes fraction", "data"),
            xytext=(4, 0),
            textcoords="offset points",
            va="center",
            color=LIMIT,
        )
    axes.set_ylim(0, max(axes.dataLim.y1, 1e-6) * 1.12)
