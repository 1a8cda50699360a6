"""Tells a log's form from its content, and hands it to that form's reader."""

import argparse
from dataclasses import replace
from pathlib import Path

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs import columns, source
from uwbgate_tools.logs.devices import by_device
from uwbgate_tools.logs.forms import (
    analogue,
    bitcraze,
    instruments,
    json_lines,
    logic_csv,
    table,
    terminal,
)
from uwbgate_tools.logs.frames import Doubt, Log
from uwbgate_tools.logs.recording import Recording, Rival
from uwbgate_tools.logs.request import Request
from uwbgate_tools.logs.table_layout import Table, find_table, first_lines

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
        unpacked = source.unpacked(content)
        recording = _record(unpacked, request, assumptions)
        devices, doubts = by_device(recording, request, assumptions)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    doubts += [_read_rival(unpacked, rival) for rival in recording.rivals]
    return Log(
        path,
        recording.form,
        devices,
        assumptions,
        content,
        doubts,
        recording.lost,
        recording.channels,
        recording.step_ns,
    )


def _read_rival(content: bytes, rival: Rival) -> Doubt:
    try:
        devices, _ = by_device(_record(content, rival.request, []), rival.request, [])
    except InputError:
        devices = {}
    return Doubt(rival.cause, rival.cure, devices)


def _record(content: bytes, request: Request, assumptions: list[str]) -> Recording:
    # The readers that need a library of their own are imported only for their form.
    if content.startswith(b"PK\3\4"):
        from uwbgate_tools.logs.forms import workbook

        content = workbook.as_csv(content, request, assumptions)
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
    if json_lines.is_json_lines(head):
        rows = json_lines.as_table(text, request, assumptions)
        recording = table.read(rows, replace(request, match=None), assumptions)
        return replace(recording, form="JSON lines")
    if request.match is not None:
        return terminal.read(text, request, assumptions)
    if not request.frames and (export := instruments.find_export(text, lines, request)):
        return analogue.read(export, request, assumptions)

    found = find_table(text, lines, request)
    if (
        not (found and _has_own_header(found))
        and request.time is None
        and terminal.is_terminal(head)
    ):
        return terminal.read(text, request, assumptions)
    if found is None:
        raise InputError(
            f"no times were found from line {lines[0].number} on, so there are no frames. "
            "If this is a firmware's output, have the terminal add timestamps"
        )
    return _record_table(found, request, assumptions)


def _has_own_header(found: Table) -> bool:
    """Not a banner, or a line of a serial log."""
    if found.header is None or terminal.find_stamp(source.as_shown(found.header.text)):
        return False
    return bool(columns.suggests("time", found.names))


def _record_table(found: Table, request: Request, assumptions: list[str]) -> Recording:
    if request.threshold is not None:
        return analogue.read(analogue.as_export(found, request), request, assumptions)
    if logic_csv.is_sigrok(found):
        return logic_csv.read_sigrok(found, request, assumptions)
    has_changes = not request.frames and logic_csv.has_changes(found, request)
    if not (has_changes and logic_csv.is_digital(found, request)):
        analogue.refuse_samples(found, request)
    if has_changes:
        return logic_csv.read_changes(found, request, assumptions)
    return table.read(found, request, assumptions)
