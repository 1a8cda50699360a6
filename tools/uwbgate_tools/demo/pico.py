"""The demo on an emulated Pico: the audit of what its chip model emitted, and the picture."""

import argparse
import json
from pathlib import Path
from statistics import median

from matplotlib.figure import Figure

from uwbgate_tools.audit import judge, wording
from uwbgate_tools.audit.plots import LIMIT, TRACE, draw_bursts, draw_mean_off
from uwbgate_tools.audit.verdict import Verdict
from uwbgate_tools.chips.record import as_frames
from uwbgate_tools.demo.ldc import SETUP, UNCONFIRMED, figures
from uwbgate_tools.demo.pico_run import DISTANCE_M, Record, play
from uwbgate_tools.virtual.interpreter import announce

_NOTES = ("Tested against a chip model, not on silicon.", UNCONFIRMED)


def run(args: argparse.Namespace) -> int:
    def say(text: str) -> None:
        if not args.json:
            print(text, flush=True)

    say(f"A tag on an emulated Pico, with a model of the DW1000: {SETUP}.")
    say("The emulator is about 40 times slower than a Pico, so this takes a few minutes.\n")
    record = play(say)
    verdict = judge(as_frames(record.emissions), SETUP)
    _draw(record, verdict, args.out)

    if args.json:
        announce(record.interpreter)
        report = {
            "interpreter": record.interpreter,
            **figures(verdict),
            "highest_psd_dbm_mhz": max(each.psd_dbm_mhz for each in record.emissions),
            "cut_short": sum(each.cut_short for each in record.emissions),
            "power_cut_us": round(record.cut_us),
            "true_distance_m": DISTANCE_M,
            "distances": [{"at_us": round(at), "metres": m} for at, m in record.distances],
            "complaints": record.complaints,
            "picture": str(args.out),
            "notes": _NOTES,
        }
        print(json.dumps(report))
    else:
        _print_audit(record, verdict)
        print("", *record.complaints, *_NOTES, f"Picture: {args.out}", sep="\n")
    return 0 if verdict.compliant else 1


def _print_audit(record: Record, verdict: Verdict) -> None:
    metres = [distance for _, distance in record.distances]
    print(f"\n{len(metres)} distances, with a median of {median(metres):.2f} m.")
    print(f"The chip model's own record: {wording.traffic(verdict)}.\n")
    rows = [wording.row(name, finding) for name, finding in verdict.rules.items()]
    print(f"{'rule':10}{'limit':24}worst")
    for row in rows:
        print(f"{row.rule:10}{row.limit:24}{row.worst:16}{row.result}")
    print(f"{'audit':34}{'compliant' if verdict.compliant else 'NOT COMPLIANT'}")


def _draw(record: Record, verdict: Verdict, path: Path) -> None:
    def seconds(at_us: float) -> float:
        return (at_us - record.emissions[0].start_us) / 1e6

    figure = Figure(figsize=(9, 6), layout="constrained")
    distances, bursts, load = panels = figure.subplots(3, sharex=True)
    times_us, metres = zip(*record.distances, strict=True)
    distances.plot([*map(seconds, times_us)], metres, "o", color=TRACE, ms=4)
    distances.set(ylabel="Distance (m)", ylim=(0, DISTANCE_M * 1.5))
    distances.spines[["top", "right"]].set_visible(False)
    draw_bursts(bursts, verdict, time_unit="s")
    draw_mean_off(load, verdict, time_unit="s")
    for axes in panels:
        axes.axvline(seconds(record.cut_us), color=LIMIT, lw=1)
        axes.label_outer()
    distances.text(seconds(record.cut_us), DISTANCE_M * 1.3, " power cut", color=LIMIT)
    figure.align_ylabels()
    figure.suptitle("A tag on an emulated Pico, as its DW1000 model recorded it")
    figure.savefig(path, dpi=100)
