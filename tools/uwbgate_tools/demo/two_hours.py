"""The main demo: unlawful traffic without the gate and with it, both judged by the audit."""

import argparse
import json
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from uwbgate_tools.audit import Frames, judge, wording
from uwbgate_tools.audit.plots import TRACE, draw_hour, draw_mean_off, draw_second
from uwbgate_tools.audit.verdict import Verdict
from uwbgate_tools.demo import traffic
from uwbgate_tools.demo.ldc import SETUP, UNCONFIRMED, figures
from uwbgate_tools.virtual.interpreter import announce
from uwbgate_tools.virtual.replay import Replay, replay

_UNGATED = "#9a9a9a"


def run(args: argparse.Namespace) -> int:
    if not args.json:
        print(f"Two virtual hours of ranging traffic: {SETUP}.", flush=True)
    offered = traffic.frames()
    gated = replay(offered, SETUP, micropython=True)
    before = judge(offered, SETUP)
    after = judge(Frames.from_us(gated.starts_us, gated.airtimes_us), SETUP)
    _draw(before, after, args.out)

    if args.json:
        announce(gated.interpreter)
        report = {
            "interpreter": gated.interpreter,
            "without_gate": figures(before),
            "with_gate": figures(after),
            "dropped": gated.dropped,
            "picture": str(args.out),
            "notes": [UNCONFIRMED],
        }
        print(json.dumps(report))
    else:
        print(f"The firmware ran on {gated.interpreter}.\n")
        _print_traffic(offered, gated)
        _print_audits(before, after)
        print(f"\n{UNCONFIRMED}\nPicture: {args.out}")
    return 0 if after.compliant else 1


def _print_traffic(offered: Frames, gated: Replay) -> None:
    print(f"{'minutes':9}{'traffic':38}{'offered':>9}{'sent':>9}")
    for spell in traffic.SPELLS:
        edges_us = np.array([spell.from_minute, spell.to_minute]) * traffic.MINUTE_US
        counts = (
            np.diff(np.searchsorted(starts_us, edges_us)).item()
            for starts_us in (offered.whole_us()[0], gated.starts_us)
        )
        minutes = f"{spell.from_minute}-{spell.to_minute}"
        what = f"{spell.name}, {spell.airtime_us} us every {spell.period_us / 1000:.3g} ms"
        print(f"{minutes:9}{what:38}" + "".join(f"{count:9,}" for count in counts))


def _print_audits(before: Verdict, after: Verdict) -> None:
    rows = [("rule", "limit", "without the gate", "with the gate")]
    for name, finding in before.rules.items():
        ungated, gated = wording.row(name, finding), wording.row(name, after.rules[name])
        cells = [f"{row.worst:12}{row.result}" for row in (ungated, gated)]
        rows.append((name, ungated.limit, cells[0], cells[1]))
    verdicts = ["compliant" if each.compliant else "NOT COMPLIANT" for each in (before, after)]
    rows.append(("audit", "", verdicts[0], verdicts[1]))
    print()
    for row in rows:
        print("{:9} {:17} {:22} {}".format(*row))


def _draw(before: Verdict, after: Verdict, path: Path) -> None:
    figure = Figure(figsize=(9, 6.4), layout="constrained")
    panels = figure.subplots(3, sharex=True)
    for axes, draw in zip(panels, (draw_hour, draw_second, draw_mean_off), strict=True):
        draw(axes, before, time_unit="min", color=_UNGATED, label="without the gate")
        draw(axes, after, time_unit="min", color=TRACE, label="with the gate")
        axes.label_outer()
    panels[0].legend(loc="upper left", frameon=False)
    panels[0].set_xlim(0, traffic.SPELLS[-1].to_minute)
    spells = panels[0].secondary_xaxis("top")
    spells.set_xticks(
        [(spell.from_minute + spell.to_minute) / 2 for spell in traffic.SPELLS],
        [spell.name for spell in traffic.SPELLS],
    )
    spells.set_xticks([spell.from_minute for spell in traffic.SPELLS], minor=True)
    spells.tick_params(which="major", length=0, labelsize="small")
    spells.tick_params(which="minor", length=5, direction="in")
    figure.suptitle("Two hours of ranging traffic against the low duty cycle rules")
    figure.savefig(path, dpi=100)
