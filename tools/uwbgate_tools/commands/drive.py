"""`uwbgate drive`: the firmware's gate behind the line protocol."""

import argparse
import os
import sys

from uwbgate_tools.device.line_protocol import Device
from uwbgate_tools.device.standard_streams import answer
from uwbgate_tools.errors import InputError
from uwbgate_tools.virtual.interpreter import announce, best_interpreter, firmware_environment

_ON_MICROPYTHON = """
import sys
sys.path[:] = [folder for folder in sys.path if folder]  # The working folder is not ours.
from uwbgate_tools.device.standard_streams import main
main()
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--micropython", action="store_true", help="run the firmware on real MicroPython"
    )
    parser.epilog = (
        "It reads one request a line from standard input, and prints one reply for each. "
        "Try `0 boot profile=generic channel=2 use=ldc`, then `2000000 tx 200`."
    )


def run(args: argparse.Namespace) -> int:
    if sys.stdin is None:
        raise InputError("drive needs an open standard input")
    if args.micropython:
        interpreter = best_interpreter()
        announce(interpreter.describe())
        if interpreter.is_micropython:
            # MicroPython takes this process over, so a bench that kills it leaves nothing behind.
            command = [*interpreter.command, "-c", _ON_MICROPYTHON]
            os.execve(command[0], command, firmware_environment())
    answer(Device(), sys.stdin.buffer, sys.stdout.buffer)
    return 0
