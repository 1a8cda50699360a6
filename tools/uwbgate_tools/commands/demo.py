"""`uwbgate demo`: the main job on built-in traffic, or one technique on a timeline."""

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
        help="ldc (the default) is two hours of traffic; each other is a short timeline",
    )
    parser.add_argument(
        "--board",
        type=str.lower,
        choices=("unix", "pico"),
        default="unix",
        help="pico ranges through the gated driver on an emulated RP2040; needs uwbgate[emulator]",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="the picture, .png, .svg or .pdf (uwbgate-demo.png, or uwbgate-demo-TECHNIQUE.png)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    has_timeline = args.technique not in (None, "ldc")
    if has_timeline and args.board == "pico":
        raise InputError(f"--technique {args.technique} does not run with --board pico")
    if args.board == "pico" and os.name != "posix":
        raise InputError("--board pico needs a pseudo-terminal: use Linux, macOS or WSL")
    if args.out is None:
        args.out = Path(
            f"uwbgate-demo-{args.technique}.png" if has_timeline else "uwbgate-demo.png"
        )
    check_output(args.out)
    if args.out.suffix.lower() not in _PICTURE_SUFFIXES:
        raise InputError(f"--out must end in one of {', '.join(_PICTURE_SUFFIXES)}; not {args.out}")
    name = "pico" if args.board == "pico" else "timeline" if has_timeline else "two_hours"
    status: int = import_module(f"uwbgate_tools.demo.{name}").run(args)
    return status
