"""`uwbgate deploy`: put the library on a board and test it there."""

import argparse
import json
import sys
from dataclasses import asdict

from uwbgate_tools.deploy import Report, catalogue, deploy
from uwbgate_tools.errors import InputError

_BOARDS_OWN = object()
_RADIO = {
    True: "  ok      the radio answers, resets and keeps its settings",
    False: "  FAILED  the radio: see the warning",
    None: "  skipped the radio: the unix port has none",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--board", required=True, type=str.lower, metavar="NAME", help=", ".join(catalogue.boards())
    )
    parser.add_argument(
        "--port",
        help="the serial port, as mpremote takes it, such as /dev/ttyACM0, COM3, a0 or id:SERIAL; "
        "default: the only USB serial port",
    )
    parser.add_argument(
        "--wait", type=float, metavar="SECONDS", help="how long to wait for a sleeping board"
    )
    parser.add_argument(
        "--example",
        nargs="?",
        type=str.lower,
        const=_BOARDS_OWN,
        metavar="NAME",
        help="also install an example as main.py (with no name, the board's default): "
        + ", ".join(catalogue.examples()),
    )
    parser.add_argument(
        "--replace-main",
        action="store_true",
        help="let the example replace your own main.py, which is moved to /uwbgate-backup",
    )
    parser.add_argument(
        "--source",
        action="store_true",
        help="copy .py files instead of compiled ones, so that tracebacks have line numbers",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    board = catalogue.find_board(args.board)
    example = board.default_example if args.example is _BOARDS_OWN else args.example
    if args.replace_main and example is None:
        raise InputError("--replace-main needs --example")
    if args.wait is not None and not 0 < args.wait <= 86_400:
        raise InputError("--wait must be above 0 and at most 86400 seconds")
    try:
        report = deploy(
            board.name,
            args.port,
            example=example,
            replace_main=args.replace_main,
            source=args.source,
            wait_s=args.wait,
        )
    except KeyboardInterrupt as state:
        print(f"uwbgate: interrupted: {state}", file=sys.stderr)
        raise
    if args.json:
        print(json.dumps({"board": board.name, "example": example, **asdict(report)}))
    else:
        print(*_describe(board.title, example, report), sep="\n", flush=True)
    for warning in report.warnings:
        print(f"uwbgate: warning: {warning}", file=sys.stderr)
    return 0


def _describe(title: str, example: str | None, report: Report) -> list[str]:
    form = "compiled" if report.compiled else "source"
    system = ", ".join(filter(None, (report.platform, report.processor)))
    lines = [
        f"{title} on {report.port}: MicroPython {report.micropython} ({system})",
        f"Files ({form}): {report.copied} copied ({report.copied_bytes / 1024:.1f} KB), "
        f"{report.unchanged} unchanged, {report.removed} removed",
        *(f"Moved {old} to {new}" for old, new in report.set_aside.items()),
        "Self-test, with nothing transmitted:",
        *(f"  ok      {check}" for check in report.checks),
        _RADIO[report.radio],
    ]
    if report.power_estimated:
        lines.append(
            "The transmit power is an estimate, since this unit has no calibration. "
            "Measure it as docs/boards.md says."
        )
    if example:
        return [*lines, f"main.py is the example {example}. Reset the board to start it."]
    return [*lines, "The board is stopped at its prompt. Reset it to start your main.py."]
