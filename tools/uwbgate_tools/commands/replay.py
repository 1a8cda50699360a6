"""`uwbgate replay`: offers a log's frames to the gate, and writes those that it sends."""

import argparse
import json
from pathlib import Path

from uwbgate_tools.audit.doubts import judge_each, settle
from uwbgate_tools.audit.readings import Reading, add_reading_arguments, given_readings
from uwbgate_tools.flags import check_airtime_unit
from uwbgate_tools.logs import Log, add_log_arguments, read_log, write_plain_log
from uwbgate_tools.logs.messages import printable
from uwbgate_tools.outputs import check_output, writing
from uwbgate_tools.provenance import SOURCES
from uwbgate_tools.setups import Setup
from uwbgate_tools.virtual.interpreter import announce
from uwbgate_tools.virtual.replay import Replay, replay

_NOT_IN_A_LOG = "which replay does not give; `uwbgate drive` can"
_RAN_OUT = "trigger: the window had run out; an `acked` row in time would have kept it open"
_REASONS = {
    "burst": "longer than a burst may be",
    "second": "too much on-time in the second",
    "mean_off": "too many bursts in the second",
    "hour": "the hour's budget was used up",
    "busy": "the frame before was still in the air",
    "trigger": "no trigger in the log had opened a window",
    "contact": f"the gate needs reports of contact, {_NOT_IN_A_LOG}",
    "height": f"the gate needs reports of height, {_NOT_IN_A_LOG}",
    "lbt": f"the gate needs listening reports, {_NOT_IN_A_LOG}",
    "daa": f"the gate needs listening reports, {_NOT_IN_A_LOG}",
}
# A word, the setting that it rests on, and that setting's key in `SOURCES`.
_UNCONFIRMED = (
    ("ldc", "mean_off_window_us", "mean_off_window"),
    ("trigger", "trigger_window_ms", "trigger_window"),
    ("daa", "daa_table", "daa"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_log_arguments(parser)
    Setup.add_arguments(parser)
    add_reading_arguments(parser)
    add = parser.add_argument_group("gate").add_argument
    add("--psd", type=float, metavar="N", help="the level wanted, in dBm/MHz; default -41.3")
    add("--min-psd", type=float, metavar="N", help="the radio's lowest level; default --psd")
    add("--micropython", action="store_true", help="run the firmware on real MicroPython")
    add = parser.add_argument_group("output").add_argument
    add(
        "--out",
        required=True,
        type=Path,
        metavar="FILE",
        help="write the frames sent to this CSV file",
    )
    add("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    setup = Setup.from_arguments(args)
    check_output(args.out, log=args.file)
    levels = {"psd": args.psd, "min_psd": args.min_psd}
    settings = {name: level for name, level in levels.items() if level is not None}
    settings |= given_readings(args)
    check_airtime_unit(args.airtime)
    log, reading = read_log(args), Reading(**given_readings(args))
    settled = settle(log, setup, reading, judge_each(log.devices, setup, reading))
    outcome = replay(log.frames, setup, settings, micropython=args.micropython)
    with writing(args.out):
        write_plain_log(args.out, outcome.starts_us.tolist(), outcome.airtimes_us.tolist())

    notes = log.assumptions + settled + _notes(log, setup, settings)
    if args.json:
        if args.micropython:
            announce(outcome.interpreter)
        print(json.dumps({**_figures(outcome), "notes": notes}))
    else:
        _print_report(outcome, setup, args.out)
        if notes:
            print("", *notes, sep="\n")
    return 0


def _notes(log: Log, setup: Setup, settings: dict[str, float]) -> list[str]:
    frames, notes = log.frames, []
    unused = {
        "levels": frames.levels_millidb,
        "radar detections": frames.events.radar_ns,
        "boots": frames.events.boots_ns,
    }
    for what, values in unused.items():
        if values is not None:
            notes.append(f"The gate is not told of any {what} in the log.")
    for word, setting, key in _UNCONFIRMED:
        if word in setup.use and setting not in settings:
            notes.append(f"The gate uses its default {setting} ({SOURCES[key]}).")
    return notes


def _figures(outcome: Replay) -> dict[str, object]:
    return {
        "offered": outcome.offered,
        "sent": len(outcome.starts_us),
        "dropped": outcome.dropped,
        "trigger_ran_out": outcome.ran_out,
        "interpreter": outcome.interpreter,
    }


def _print_report(outcome: Replay, setup: Setup, out: Path) -> None:
    print(f"Set-up: {setup}")
    print(f"The firmware ran on {outcome.interpreter}.\n")
    width = len(f"{outcome.offered:,}")
    print(f"offered  {outcome.offered:,}")
    print(f"sent     {len(outcome.starts_us):{width},}  written to {printable(str(out))}")
    for reason, count in outcome.dropped.items():
        why = f"{reason}: {_REASONS[reason]}" if reason in _REASONS else reason
        ran_out = outcome.ran_out if reason == "trigger" else 0
        for part, text in ((count - ran_out, why), (ran_out, _RAN_OUT)):
            if part:
                print(f"dropped  {part:{width},}  {text}")
