"""`uwbgate simulate`: runs a program on a virtual board, and audits what it sent."""

import argparse
import json
import math
import sys
import traceback
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

import uwbgate
from uwbgate.law.bands import band_khz
from uwbgate_tools.audit import Frames, Reading
from uwbgate_tools.audit.log_audit import LogAudit
from uwbgate_tools.audit.output import as_json, as_text
from uwbgate_tools.audit.readings import add_reading_arguments, given_readings
from uwbgate_tools.chips.emission import Emission
from uwbgate_tools.chips.record import as_frames
from uwbgate_tools.deploy.catalogue import boards, examples, find_board, find_example
from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.frames import US, Events, Ints, Log
from uwbgate_tools.logs.messages import counted, printable
from uwbgate_tools.logs.plain import write_plain_log
from uwbgate_tools.outputs import check_output, writing
from uwbgate_tools.setups import Setup
from uwbgate_tools.testing import VirtualBoard, scenes
from uwbgate_tools.testing.board import LONGEST_S, MCUS
from uwbgate_tools.testing.legal import NO_AIRTIME

_PICTURES = (".png", ".svg", ".pdf")
_MOST_EVENTS = 100_000
_PROGRESS_STEPS = 1_000
_LINES_SHOWN = 8


class _Audit(LogAudit):
    def not_checked(self) -> list[str]:
        return [gap.replace("--level", "--psd") for gap in super().not_checked()]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    program = parser.add_mutually_exclusive_group(required=True)
    program.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a MicroPython program")
    program.add_argument(
        "--example",
        type=str.lower,
        metavar="NAME",
        help=f"run an example, which needs no set-up flags: {', '.join(examples())}",
    )
    Setup.add_arguments(parser, band_required=False, profile_required=False)
    add = parser.add_argument_group("the board").add_argument
    add("--board", required=True, type=str.lower, metavar="NAME", help=", ".join(boards()))
    add("--mcu", type=str.lower, choices=list(MCUS), help="rp2350 makes a Pico a Pico 2")
    add("--tx-pin", type=int, metavar="N", help="the GPIO that is high while your own radio sends")
    add("--psd", type=float, metavar="N", help="your own radio's transmit level, in dBm/MHz")
    add("--ppm", type=float, default=0, metavar="N", help="the clock's error; positive runs fast")
    add("--flash", type=Path, metavar="FOLDER", help="use this folder as the board's flash")
    add = parser.add_argument_group("the run, in virtual time").add_argument
    add("--seconds", type=float, default=60, metavar="N", help="how long to run; default 60")
    add("--cut-every", type=float, metavar="SECONDS", help="cut the power, and boot again")
    add("--press-every", type=float, metavar="SECONDS", help="press the board's button")
    add("--radar-every", type=float, metavar="SECONDS", help="make the detector see a radar pulse")
    add("--peer", type=str.lower, metavar="EXAMPLE", help="run an example on a board 3 m away")
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object")
    add("--plot", type=Path, metavar="FILE", help="draw the audit, as .png, .svg or .pdf")
    add("--out", type=Path, metavar="FILE", help="write the frames sent, as a CSV log")
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    program = find_example(args.example) if args.example else args.file
    scene, reading = _scene(args), Reading(**given_readings(args))
    setup = _setup(args, scene)
    _check_files(args, program)
    try:
        name = find_board(args.board).name
        board = VirtualBoard(
            name, mcu=args.mcu, ppm=args.ppm, tx_pin=args.tx_pin, folder=args.flash
        )
    except ValueError as error:
        raise InputError(str(error)) from error
    radars_us = scene.stage(board, args.seconds)
    _simulate(board, program, args)

    if args.out:
        with writing(args.out):
            write_plain_log(args.out, *([pair[part] for pair in board.frames] for part in (0, 1)))
    facts = {"boots": len(board.boots_us), "complaints": board.chip.complaints}
    if not board.frames:
        _report_silence(board, args, facts)
        return 0
    frames, channel_notes = _frames(board, args, setup)
    if not frames.airtimes_ns.any():
        raise InputError(f"nothing to audit: {NO_AIRTIME}")
    frames = replace(frames, events=_events(board, radars_us), watched_ns=board.now_us * US)
    audit = _Audit.of(_log(board, program, frames, setup, channel_notes), setup, reading)
    if args.plot:
        from uwbgate_tools.audit.figure import picture

        with writing(args.plot):
            args.plot.write_bytes(picture(audit, args.plot.suffix.lower()[1:], whole_run=True))
    print(json.dumps(as_json(audit) | facts) if args.json else _story(board) + as_text(audit))
    if channel_notes and "daa" not in setup.use:  # Probably a slip in --channel.
        print("uwbgate: warning:", *channel_notes, file=sys.stderr)
    return 0 if audit.compliant else 1


def _scene(args: argparse.Namespace) -> scenes.Scene:
    if not 0 < args.seconds <= LONGEST_S:
        raise InputError(f"--seconds must be above 0 and at most {LONGEST_S}, not {args.seconds:g}")
    shortest_s = args.seconds / _MOST_EVENTS
    for flag, least_s in (("cut", shortest_s), ("press", 0.4), ("radar", 0.001)):
        period_s, least_s = getattr(args, f"{flag}_every"), max(least_s, shortest_s)
        if period_s is not None and not least_s <= period_s < math.inf:
            raise InputError(
                f"--{flag}-every must be at least {least_s:g} s here, not {period_s:g}"
            )
    scene = scenes.EXAMPLES.get(args.example, scenes.Scene())
    return replace(
        scene,
        peer=args.peer or scene.peer,
        press_every_s=args.press_every or scene.press_every_s,
        radar_every_s=args.radar_every or scene.radar_every_s,
    )


def _setup(args: argparse.Namespace, scene: scenes.Scene) -> Setup:
    if args.psd is not None and args.tx_pin is None:
        raise InputError("--psd needs --tx-pin: the chip model records its own level")
    if args.psd is not None and not -200 <= args.psd <= 100:
        raise InputError(f"--psd must be from -200 to 100 dBm/MHz, not {args.psd:g}")
    has_band = args.channel is not None or args.band is not None
    if args.profile and has_band:
        return Setup.from_arguments(args)
    if scene.setup is None or args.profile or has_band or args.use:
        raise InputError("the audit needs --profile, and --channel or --band")
    return scene.setup


def _check_files(args: argparse.Namespace, program: Path) -> None:
    if not program.is_file():
        raise InputError(f"there is no file {program}")
    if args.flash and not args.flash.is_dir():
        raise InputError(f"--flash needs a folder, and there is no folder {args.flash}")
    if args.plot and args.plot.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot needs a name that ends in {' or '.join(_PICTURES)}")
    if args.out and (args.out.suffix == ".py" or args.out.resolve() == program.resolve()):
        raise InputError(f"--out writes a CSV, and would overwrite the program {args.out}")
    for flag, path in (("--plot", args.plot), ("--out", args.out)):
        if path:
            check_output(path, flag)


def _simulate(board: VirtualBoard, program: Path, args: argparse.Namespace) -> None:
    seconds, cuts_s = args.seconds, []
    if args.cut_every:
        cuts_s = [n * args.cut_every for n in range(1, math.ceil(seconds / args.cut_every))]
    shape = "{l_bar}{bar}| {n:.0f} of {total:.0f} virtual s, {remaining} to go"
    with tqdm(total=seconds, bar_format=shape, leave=False, disable=None) as bar:
        for step in range(_PROGRESS_STEPS):
            step_s = seconds / _PROGRESS_STEPS
            board.at(step * step_s, partial(bar.update, step_s * (step > 0)))
        try:
            board.run(program, seconds, cuts_s)
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # Such as asyncio's CancelledError.
            raise InputError(_failure(board, program, error)) from error


def _failure(board: VirtualBoard, program: Path, error: BaseException) -> str:
    """The traceback has the program's own lines, and none of the library's or the kit's."""
    ours = {Path(__file__).parents[1], Path(uwbgate.__file__).parent}
    stack = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in stack if ours.isdisjoint(Path(frame.filename).parents)]
    if isinstance(error, SyntaxError):
        own = [frame for frame in own if Path(frame.filename).name != "ast.py"]
    *_, moment = getattr(error, "__notes__", [f"at {board.now_us / 1e6} s of virtual time"])
    lines = "".join(traceback.format_list(own)) + f"{type(error).__name__}: {error}"
    stopped = f"{program.name} stopped {moment}:"
    return "\n".join([stopped, *map(printable, lines.splitlines()), *_last_printed(board)])


def _events(board: VirtualBoard, radars_us: list[int]) -> Events:
    def nanoseconds(times_us: list[int]) -> Ints:
        return np.array(times_us, np.int64) * US

    return Events(
        triggers_ns=nanoseconds(board.triggers_us),
        acks_ns=nanoseconds(board.acks_us),
        boots_ns=nanoseconds(board.boots_us),
        radar_ns=(nanoseconds(radars_us), nanoseconds(radars_us)),
    )


def _frames(
    board: VirtualBoard, args: argparse.Namespace, setup: Setup
) -> tuple[Frames, list[str]]:
    """The frames to audit, and a note on any that lay outside the set-up's band."""
    if args.tx_pin is None:
        return _chip_frames(board.chip.emissions, setup)
    frames = Frames.from_us(*zip(*board.frames, strict=True))
    if args.psd is not None:
        frames = replace(frames, levels_millidb=np.full(len(frames), round(args.psd * 1000)))
    return frames, []


def _chip_frames(emissions: list[Emission], setup: Setup) -> tuple[Frames, list[str]]:
    low_khz, high_khz = setup.band_khz
    bands = {n: band_khz(n, None) for n in sorted({each.channel for each in emissions})}
    others = [n for n, (low, high) in bands.items() if low < low_khz or high > high_khz]
    if not others:
        return as_frames(emissions), []
    in_band = [each for each in emissions if each.channel not in others]
    count, channels = counted(len(emissions) - len(in_band), "frame"), " or ".join(map(str, others))
    note = f"The program sent {count} on channel {channels}, whose limits were not checked."
    # To leave the channel is what DAA demands. A duty cycle, though, counts every frame.
    if in_band and "daa" in setup.use and "ldc" not in setup.use:
        return as_frames(in_band), [f"{note} The audit leaves out that channel."]
    return as_frames(emissions), [f"{note} The audit treats it as {setup.band_text} MHz."]


def _log(board: VirtualBoard, program: Path, frames: Frames, setup: Setup, notes: list[str]) -> Log:
    assumed = ["The board and its radio are simulated. Nothing ran on real hardware.", *notes]
    if "trigger" in setup.use:
        assumed.append("Each call of gate.trigger() answered a real trigger event.")
    return Log(Path(program.name), f"a virtual {board.name}", {"": frames}, assumed, b"")


def _last_printed(board: VirtualBoard) -> list[str]:
    shown = board.printed[-_LINES_SHOWN:]
    last = f", ending in these {len(shown)}" * (len(shown) < len(board.printed))
    lines = [f"  {at_us / 1e6:12.3f} s  {printable(line, 80)}" for at_us, line in shown]
    return [f"It printed {counted(len(board.printed), 'line')}{last}:", *lines] if shown else []


def _story(board: VirtualBoard) -> str:
    boots = counted(len(board.boots_us), "boot")
    lines = [f"The program ran for {board.now_us / 1e6:.10g} virtual s, with {boots}."]
    lines += _last_printed(board)
    if board.frames:
        last_us = sum(board.frames[-1])
        if board.now_us - last_us > board.now_us / 2:  # Legal, but perhaps starved.
            lines.append(f"It sent nothing after {last_us / 1e6:.3f} s.")
    lines += [f"The chip model complains: {complaint}." for complaint in board.chip.complaints]
    return "\n".join(lines) + "\n\n"


def _report_silence(board: VirtualBoard, args: argparse.Namespace, facts: dict[str, Any]) -> None:
    silence = "NOTHING WAS SENT by the chip model. For a radio of your own, give --tx-pin."
    if args.tx_pin is not None:
        silence = f"NOTHING WAS SENT: GPIO {args.tx_pin} never went high."
    if args.json:
        print(json.dumps({"compliant": True, "frames": 0, "rules": {}} | facts))
        print(f"uwbgate: warning: {silence}", file=sys.stderr)
    else:
        print(_story(board) + silence)
    if args.plot:
        print(f"uwbgate: nothing to draw in {args.plot}", file=sys.stderr)
