"""Draws a verdict onto matplotlib axes. Time runs from the first burst, in `time_unit`s."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from uwbgate_tools.audit.verdict import Verdict
from uwbgate_tools.logs.frames import HOUR, MS, SECOND, Ints

TRACE, LIMIT = "#1f6fb2", "#c0392b"
TIME_UNITS = {"ms": MS, "s": SECOND, "min": 60 * SECOND, "h": HOUR}
_SLICES = 1500  # About one to a pixel.


def time_unit_for(verdict: Verdict) -> str:
    fitting = [unit for unit, ns in TIME_UNITS.items() if verdict.bursts.span_ns >= 5 * ns]
    return fitting[-1] if fitting else "ms"


def draw_bursts(
    axes: Axes, verdict: Verdict, *, time_unit: str = "", color: str = TRACE, label: str = ""
) -> None:
    """A stem for each burst, as high as it is long. Of a crowd, the longest is drawn."""
    bursts = verdict.bursts
    shown = _extremes(bursts.starts_ns, bursts.lengths_ns, (np.argmax,))
    times = _time_axis(axes, verdict, bursts.starts_ns[shown], time_unit)
    width = 1.5 if len(shown) < 200 else 0.6
    axes.vlines(times, 0, bursts.lengths_ns[shown] / MS, color=color, lw=width, label=label)
    _finish(axes, verdict, "burst", "Burst length (ms)", MS)


def draw_second(
    axes: Axes, verdict: Verdict, *, time_unit: str = "", color: str = TRACE, label: str = ""
) -> None:
    times_ns, on_ns = _sliding(verdict, SECOND)
    times = _time_axis(axes, verdict, times_ns, time_unit)
    axes.plot(times, on_ns / MS, color=color, lw=1, label=label)
    _finish(axes, verdict, "second", "On-time in the\nlast second (ms)", MS)


def draw_hour(
    axes: Axes, verdict: Verdict, *, time_unit: str = "", color: str = TRACE, label: str = ""
) -> None:
    times_ns, on_ns = _sliding(verdict, HOUR)
    times = _time_axis(axes, verdict, times_ns, time_unit)
    axes.plot(times, on_ns / SECOND, color=color, lw=1.5, label=label)
    _finish(axes, verdict, "hour", "On-time in the\nlast hour (s)", SECOND)


def draw_mean_off(
    axes: Axes, verdict: Verdict, *, time_unit: str = "", color: str = TRACE, label: str = ""
) -> None:
    """Only for a verdict that has the rule."""
    from uwbgate.settings import Settings

    finding = verdict.rules["mean_off"]
    times_ns, load_ns = _sliding(verdict, finding.limit, Settings.mean_off_us * 1000)
    times = _time_axis(axes, verdict, times_ns, time_unit)
    axes.plot(times, load_ns / MS, color=color, lw=1, label=label)
    _finish(axes, verdict, "mean_off", finding.what.capitalize().replace("+ ", "+\n") + " (ms)", MS)


def _sliding(verdict: Verdict, width_ns: int, charge_ns: int = 0) -> tuple[Ints, Ints]:
    """What the window that ends at each moment holds, at the corners of that curve."""
    bursts = verdict.bursts
    if not len(bursts):
        return bursts.starts_ns, bursts.starts_ns
    edges_ns = np.column_stack((bursts.starts_ns, bursts.ends_ns)).ravel()
    leaving_ns = edges_ns + width_ns
    times_ns = np.concatenate((edges_ns, leaving_ns[leaving_ns < edges_ns[-1]]))
    times_ns.sort(kind="stable")
    begun, on_ns = bursts.before(times_ns)
    gone, gone_ns = bursts.before(times_ns - width_ns)
    load_ns = on_ns - gone_ns + charge_ns * (begun - gone)
    shown = _extremes(times_ns, load_ns, (np.argmin, np.argmax))
    return times_ns[shown], load_ns[shown]


def _extremes(times_ns: Ints, values: Ints, pickers: tuple) -> Ints:  # type: ignore[type-arg]
    """Which points to draw, so that a long log draws quickly and no peak is lost."""
    if len(values) <= 4 * _SLICES:
        return np.arange(len(values))
    step_ns = int(times_ns[-1] - times_ns[0]) // _SLICES + 1
    cuts = np.unique(np.searchsorted(times_ns, times_ns[0] + step_ns * np.arange(_SLICES + 1)))
    slices = list(zip(cuts[:-1], cuts[1:], strict=True))
    picked = [low + pick(values[low:high]) for low, high in slices for pick in pickers]
    return np.unique(np.concatenate((picked, cuts[:-1], cuts[1:] - 1)))


def _time_axis(axes: Axes, verdict: Verdict, times_ns: Ints, unit: str) -> NDArray[np.float64]:
    unit = unit or time_unit_for(verdict)
    axes.set_xlabel(f"Time since the first frame ({unit})")
    return (times_ns - verdict.bursts.starts_ns[:1]) / TIME_UNITS[unit]


def _finish(axes: Axes, verdict: Verdict, rule: str, title: str, unit_ns: int) -> None:
    axes.set_ylabel(title)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.25)
    finding = verdict.rules.get(rule)
    if finding and not any(line.get_gid() == "limit" for line in axes.lines):
        limit = finding.limit / unit_ns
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
