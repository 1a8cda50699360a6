"""Tells a log's form from its content, and hands it to that form's reader."""

import argparse
from pathlib import Path

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs import source
from uwbgate_tools.logs.forms import bitcraze, logic_csv, table, terminal
from uwbgate_tools.logs.frames import Log
from uwbgate_tools.logs.recording import Recording
from uwbgate_tools.logs.request import Request
from uwbgate_tools.logs.table_layout import find_table, first_lines

_CAPTURE_MAGICS = tuple(
    map(bytes.fromhex, ("a1b2c3d4", "d4c3b2a1", "a1b23c4d", "4d3cb2a1", "0a0d0d0a"))
)
_VCD_OPENINGS = ("$date", "$version", "$timescale", "$comment", "$scope", "$var")


def read_log(args: argparse.Namespace) -> Log:
    """Reads the log that the flags of `add_log_arguments` describe."""
    path: Path = args.file
    request = Request.from_arguments(args)
    assumptions: list[str] = []
    try:
        content = source.read_bytes(path)
        recording = _record(source.unpacked(content), request, assumptions)
        devices = recording.by_device(request, assumptions)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return Log(path, recording.form, devices, assumptions, content)


def _record(content: bytes, request: Request, assumptions: list[str]) -> Recording:
    # The readers that need a library of their own are imported only for their form.
    if content.startswith(b"PK\3\4"):
        from uwbgate_tools.logs.forms import workbook

        content = workbook.as_csv(content, request.sheet, assumptions)
    elif request.sheet is not None:
        raise InputError("--sheet applies only to an xlsx workbook")
    elif content.startswith(_CAPTURE_MAGICS):
        from uwbgate_tools.logs.forms import sniffer

        return sniffer.read(content, request, assumptions)

    text = source.as_utf8(content, request.encoding, assumptions)
    lines = first_lines(text)
    head = [source.as_shown(line.text) for line in lines]
    if any(line.startswith(_VCD_OPENINGS) for line in head[:2]):
        from uwbgate_tools.logs.forms import vcd

        return vcd.read(text, request, assumptions)
    if bitcraze.is_bitcraze(head):
        return bitcraze.read(text, request, assumptions)
    if request.match is not None:
        return terminal.read(text, request, assumptions)

    found = find_table(text, lines, request)
    if not (found and found.header) and request.time is None and terminal.is_terminal(head):
        return terminal.read(text, request, assumptions)
    if found is None:
        raise InputError(
            f"no times were found from line {lines[0].number} on, so there are no frames. "
            "If this is a firmware's output, have the terminal add timestamps"
        )
    if logic_csv.is_sigrok(found):
        return logic_csv.read_sigrok(found, request, assumptions)
    if logic_csv.has_changes(found, request):
        return logic_csv.read_changes(found, request, assumptions)
    return table.read(found, request, assumptions)
