"""`uwbgate audit`: judges a log or a capture exactly."""

import argparse
import json
import math
import shlex
from pathlib import Path

from uwbgate_tools.audit.log_audit import LogAudit
from uwbgate_tools.audit.output import as_json, as_text
from uwbgate_tools.audit.readings import Reading, add_reading_arguments, given_readings
from uwbgate_tools.audit.strict import USUAL_MILLIDB
from uwbgate_tools.errors import InputError
from uwbgate_tools.flags import check_airtime_unit, flag_named
from uwbgate_tools.logs import add_log_arguments, read_log
from uwbgate_tools.logs.request import Request
from uwbgate_tools.outputs import check_output, writing
from uwbgate_tools.setups import Setup

_SUFFIXES = {"plot": (".png", ".svg", ".pdf"), "report": (".html", ".htm")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    Setup.add_arguments(parser)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object")
    add("--plot", type=Path, metavar="FILE", help="draw the audit, as .png, .svg or .pdf")
    add("--report", type=Path, metavar="FILE", help="write one self-contained .html page")
    add_log_arguments(parser)
    add_reading_arguments(parser)
    parser.add_argument(
        "--height", type=float, metavar="METRES", help="an aircraft's lowest height in the log"
    )
    add = parser.add_argument_group("strict checking").add_argument
    add(
        "--strict",
        action="store_true",
        help="also fail if --psd is too high, or the log has no events for trigger or lbt",
    )
    add("--psd", type=float, metavar="N", help="the radio's level, in dBm/MHz; default -41.3")


def run(args: argparse.Namespace) -> int:
    setup, reading = Setup.from_arguments(args), _reading(args)
    for flag in _SUFFIXES:
        _check_output(flag, getattr(args, flag), args.file)
    check_airtime_unit(args.airtime)
    psd_millidb = _strict_psd_millidb(args)
    audit = LogAudit.of(read_log(args), setup, reading, psd_millidb)
    # matplotlib is imported only when there is something to draw.
    if args.plot:
        from uwbgate_tools.audit.figure import picture

        with writing(args.plot):
            args.plot.write_bytes(picture(audit, args.plot.suffix.lower()[1:]))
    if args.report:
        from uwbgate_tools.audit.report import page

        with writing(args.report):
            args.report.write_bytes(page(audit, _command(args, audit)).encode())
    print(json.dumps(as_json(audit)) if args.json else as_text(audit))
    return 0 if audit.compliant else 1


def _reading(args: argparse.Namespace) -> Reading:
    if args.height is not None and not 0 <= args.height <= 100_000:
        raise InputError(f"--height is from 0 to 100000 metres, not {args.height}")
    height_m = None if args.height is None else math.floor(args.height)
    return Reading(**given_readings(args), height_m=height_m)


def _strict_psd_millidb(args: argparse.Namespace) -> int | None:
    if args.psd is None:
        return USUAL_MILLIDB if args.strict else None
    if not args.strict:
        raise InputError("--psd is checked only by --strict; add that too")
    if not -200 <= args.psd <= 100:
        raise InputError(f"--psd is from -200 to 100 dBm/MHz, not {args.psd}")
    return math.ceil(round(float(args.psd) * 1000, 6))


def _check_output(flag: str, path: Path | None, log: Path) -> None:
    """Before the log is read. The suffix also keeps a slip from overwriting another log."""
    if path is None:
        return
    if path.suffix.lower() not in _SUFFIXES[flag]:
        raise InputError(f"--{flag} needs a name that ends in {' or '.join(_SUFFIXES[flag])}")
    check_output(path, f"--{flag}", log)


def _command(args: argparse.Namespace, audit: LogAudit) -> str:
    """What repeats the audit, in the log's folder."""
    setup = audit.setup
    flags = {
        "profile": setup.profile,
        "channel": setup.channel,
        "band": setup.band_text if setup.channel is None else None,
        "use": ",".join(setup.use) or None,
        **Request.from_arguments(args).as_flags(),
        **given_readings(args),
        "height": audit.reading.height_m,
        "strict": args.strict,
        "psd": args.psd,
    }
    name = audit.log.path.name
    words = ["uwbgate", "audit", f"./{name}" if name.startswith("-") else name]
    for key, value in flags.items():
        if isinstance(value, bool):
            words += [flag_named(key)] * value
        elif value is not None:
            flag, text = flag_named(key), str(value)
            words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return shlex.join(words)
