"""`uwbgate demo`: the main job on built-in traffic, one technique, or a ranging site."""

import argparse
import os
from importlib import import_module
from pathlib import Path

from uwbgate_tools.errors import InputError
from uwbgate_tools.outputs import check_output

TECHNIQUES = ("ldc", "trigger", "lbt", "daa", "tpc", "contact", "height")
_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--technique",
        type=str.lower,
        choices=TECHNIQUES,
        help="the mitigation to show: ldc (the default) on two hours of traffic, or any other "
        "on a short timeline",
    )
    parser.add_argument(
        "--ranging",
        action="store_true",
        help="instead, walk a tag past four anchors on the chip models, and audit each device",
    )
    parser.add_argument(
        "--board",
        type=str.lower,
        choices=("unix", "pico"),
        default="unix",
        help="where the firmware runs: unix (the default) is this PC; pico is an emulated "
        "RP2040 with a chip model, and needs uwbgate[emulator]",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="where to save the picture, as .png, .svg or .pdf (default: uwbgate-demo.png, or "
        "uwbgate-demo-NAME.png for --technique and --ranging)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    has_timeline = args.technique not in (None, "ldc")
    if args.ranging and (args.technique or args.board == "pico"):
        raise InputError("--ranging is a demo of its own: leave out --technique and --board")
    if has_timeline and args.board == "pico":
        raise InputError(f"--technique {args.technique} does not run with --board pico")
    if args.board == "pico" and os.name != "posix":
        raise InputError("--board pico needs a pseudo-terminal: use Linux, macOS or WSL")
    if args.out is None:
        suffix = "-ranging" if args.ranging else f"-{args.technique}" if has_timeline else ""
        args.out = Path(f"uwbgate-demo{suffix}.png")
    check_output(args.out)
    if args.out.suffix.lower() not in _PICTURE_SUFFIXES:
        raise InputError(f"--out must end in one of {', '.join(_PICTURE_SUFFIXES)}; not {args.out}")
    name = "pico" if args.board == "pico" else "timeline" if has_timeline else "two_hours"
    name = "walk" if args.ranging else name
    status: int = import_module(f"uwbgate_tools.demo.{name}").run(args)
    return status
