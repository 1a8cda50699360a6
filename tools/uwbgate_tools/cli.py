"""`uwbgate COMMAND`: finds the command, and turns bad input into one message and exit status 2."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from uwbgate_tools.errors import InputError

# Only the chosen command is imported, so that the light ones start at once.
COMMANDS = {
    "demo": "run unlawful traffic without the gate and with it, and audit both",
    "limits": "show the power limits and conditions of a profile, a channel or a band",
    "audit": "check a log or a capture against the rules",
    "simulate": "run a program on a virtual board, and audit what it sent",
    "replay": "offer a log's frames to the gate, and write those that it sends",
    "plan": "work out how often a ranging exchange may be repeated",
    "airtime": "work out how long a frame is on the air",
    "drive": "run the firmware's gate behind the line protocol",
    "conform": "test a port of the gate against the rules",
    "deploy": "put the library on a board and test it there",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version  # Slow to import, so not on every start.

        print(f"uwbgate {version('uwbgate')}")
        parser.exit()


def _run(argv: Sequence[str]) -> int:
    if sys.stdout is None:
        raise InputError("standard output is closed")
    parser = _Parser(prog="uwbgate", description="Keep a UWB radio within Decision (EU) 2019/785.")
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    chosen = parser
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if argv and argv[0].lower() == name:
            argv, chosen = [name, *argv[1:]], subparser
            command = import_module(f"uwbgate_tools.commands.{name}")
            command.add_arguments(subparser)
            subparser.set_defaults(run=command.run)
    args, unknown = parser.parse_known_args(argv)
    if unknown:
        chosen.error(f"unrecognized arguments: {' '.join(unknown)}")
    status: int = args.run(args)
    sys.stdout.flush()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    if sys.stderr is None:  # It is closed, and `print` would fall back on standard output.
        sys.stderr = io.StringIO()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Users' names can hold any character.
    # No command uses numpy's linear algebra, which would set memory aside for every core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        return _run(sys.argv[1:] if argv is None else argv)
    except BrokenPipeError:
        # The reader has gone, as with `| head`. Python would complain again when it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, OSError) as error:
        print(f"uwbgate: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except MemoryError:
        pass  # What filled the memory is freed only once this block is left.
    except ImportError as error:
        if "failed to map segment" not in str(error):
            raise
    print("uwbgate: out of memory; allow it more, or split the input", file=sys.stderr)
    return 2
