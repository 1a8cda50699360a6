"""The ranging demo: the distances' error, the audit of each device, and the picture."""

import argparse
import json
import platform
from pathlib import Path
from statistics import median

from matplotlib.figure import Figure

from uwbgate_tools.audit import judge
from uwbgate_tools.audit.plots import LIMIT, draw_mean_off
from uwbgate_tools.audit.verdict import Verdict
from uwbgate_tools.chips.record import as_frames
from uwbgate_tools.demo import walk_run
from uwbgate_tools.demo.ldc import UNCONFIRMED, figures
from uwbgate_tools.demo.walk_run import ANCHORS_M, SETUP, Walk
from uwbgate_tools.virtual.interpreter import announce

_NOTES = (
    "Tested against a chip model, not on silicon. The model has no noise, echoes or range bias.",
    UNCONFIRMED,
)
_COLOURS = ("black", "#1f6fb2", "#e08e0b", "#2e8b57", "#8e5bb5")  # The tag's, and the anchors'.


def run(args: argparse.Namespace) -> int:
    interpreter = f"CPython {platform.python_version()}"
    if not args.json:
        print(_story(interpreter), flush=True)
    walk = walk_run.play()
    verdicts = {name: judge(as_frames(chip.emissions), SETUP) for name, chip in walk.chips.items()}
    compliant = all(verdict.compliant for verdict in verdicts.values())
    complaints = [complaint for chip in walk.chips.values() for complaint in chip.complaints]
    _draw(walk, verdicts, args.out)

    if args.json:
        announce(interpreter)
        report = {
            "interpreter": interpreter,
            "compliant": compliant,
            **_ranging(walk),
            "devices": {
                name: figures(verdict) | {"psd_dbm_mhz": _levels(walk, name)}
                for name, verdict in verdicts.items()
            },
            "complaints": complaints,
            "picture": str(args.out),
            "notes": _NOTES,
        }
        print(json.dumps(report))
    else:
        _print_results(walk, verdicts)
        print("", *complaints, *_NOTES, f"Picture: {args.out}", sep="\n")
    return 0 if compliant else 1


def _story(interpreter: str) -> str:
    return (
        f"A tag walks past four anchors in {walk_run.SECONDS} s: {SETUP}.\n"
        f"It asks for {walk_run.USUAL_HZ} rounds a second, and for {walk_run.HURRIED_HZ} from "
        f"{walk_run.HURRY_S[0]} to {walk_run.HURRY_S[1]} s. "
        f"Each crystal is {walk_run.CRYSTAL_PPM} ppm off.\n"
        f"The firmware runs on {interpreter}, against models of the DW3000.\n"
    )


def _ranging(walk: Walk) -> dict[str, float]:
    sent = [each for each in walk.rounds if not each.refused]
    errors_m = [
        abs(metres - each.true_m(anchor))
        for each in sent
        for anchor, metres in each.distances.items()
    ]
    return {
        "rounds": len(sent),
        "refused": len(walk.rounds) - len(sent),
        "asked": len(sent) * len(ANCHORS_M),
        "distances": len(errors_m),
        "median_error_m": median(errors_m),
        "worst_error_m": max(errors_m),
    }


def _levels(walk: Walk, name: str) -> tuple[float, float]:
    levels = [round(emission.psd_dbm_mhz, 1) for emission in walk.chips[name].emissions]
    return min(levels), max(levels)


def _print_results(walk: Walk, verdicts: dict[str, Verdict]) -> None:
    found = _ranging(walk)
    print(f"{found['rounds']} rounds were sent, and the gate refused {found['refused']}.")
    print(
        f"{found['distances']} of {found['asked']} distances arrived. Their error is "
        f"{found['median_error_m'] * 100:.1f} cm in the median, and "
        f"{found['worst_error_m'] * 100:.1f} cm at worst.\n"
    )
    print(f"{'device':10}{'frames':>6}  {'level (dBm/MHz)':17}{'mean_off, of 1 s':18}audit")
    for name, verdict in verdicts.items():
        lowest, highest = _levels(walk, name)
        worst = f"{(verdict.rules['mean_off'].worst_us or 0) / 1000:.0f} ms"
        result = "compliant" if verdict.compliant else "NOT COMPLIANT"
        print(f"{name:10}{verdict.frames:6}  {f'{lowest} to {highest}':17}{worst:18}{result}")


def _draw(walk: Walk, verdicts: dict[str, Verdict], path: Path) -> None:
    figure = Figure(figsize=(9, 7), layout="constrained")
    distances, levels, budget = panels = figure.subplots(3, sharex=True)
    for anchor, colour in zip(ANCHORS_M, _COLOURS[1:], strict=True):
        truth = [(each.at_s, each.true_m(anchor)) for each in walk.rounds]
        heard = [
            (each.at_s, each.distances[anchor]) for each in walk.rounds if anchor in each.distances
        ]
        distances.plot(*zip(*truth, strict=True), color=colour, lw=0.6, alpha=0.5)
        distances.plot(*zip(*heard, strict=True), ".", color=colour, ms=4)
    for (name, chip), colour in zip(walk.chips.items(), _COLOURS, strict=True):
        sent = [(each.start_us / 1e6, each.psd_dbm_mhz) for each in chip.emissions]
        width = 3 if name == "tag" else 1.2  # It often shares the level of its farthest anchor.
        levels.step(*zip(*sent, strict=True), where="post", color=colour, lw=width, label=name)
        draw_mean_off(budget, verdicts[name], time_unit="s", origin_ns=0, color=colour)
    limit = SETUP.mask.limits(*SETUP.band_khz)[0] / 10
    levels.axhline(limit, color=LIMIT, lw=1, ls="--")
    levels.annotate(
        f" limit {limit}", (1, limit), xycoords=("axes fraction", "data"), va="center", color=LIMIT
    )
    refused_s = [each.at_s for each in walk.rounds if each.refused]
    budget.plot(refused_s, [50] * len(refused_s), "|", color=LIMIT, label="a round is refused")
    distances.set(ylabel="Distance (m):\ntrue, and measured", ylim=(0, None))
    levels.set(ylabel="Level sent\n(dBm/MHz)")
    budget.set(xlabel="Time (s)")
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.label_outer()
    figure.legend(loc="outside lower center", ncols=6, frameon=False)
    figure.align_ylabels()
    figure.suptitle("A tag walks past four anchors, on chip models")
    figure.savefig(path, dpi=100)
