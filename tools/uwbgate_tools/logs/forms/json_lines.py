"""A firmware's JSON objects, one on a line. They become a table, with a column for each key."""

import csv
import io
import json
from collections.abc import Iterator
from typing import Any

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.messages import LineError, counted, quoted
from uwbgate_tools.logs.request import Request
from uwbgate_tools.logs.source import check_size, numbered_lines
from uwbgate_tools.logs.table_layout import Table, first_lines, split
from uwbgate_tools.logs.values import Notation

_MOST_KEYS = 1000


def is_json_lines(lines: list[str]) -> bool:
    return 2 * sum(line.startswith("{") and ":" in line for line in lines) >= len(lines)


def as_table(text: bytes, request: Request, assumptions: list[str]) -> Table:
    """Each row keeps its line's number."""
    objects, others = {}, 0
    for number, line in numbered_lines(text):
        is_object = line.startswith("{") or line.endswith("}") or '":' in line
        if is_object and (request.match or "").casefold() in line.casefold():
            objects[number] = _parse(number, line)
        else:
            others += 1
    names = list(dict.fromkeys(key for found in objects.values() for key in found))
    if not names:
        raise InputError(
            f"no object holds {quoted(request.match or 'a value')}, so there are no frames"
        )
    if len(names) > _MOST_KEYS:
        raise InputError(f"its objects have more than the limit of {_MOST_KEYS} keys")
    if others:
        assumptions.append(f"Not counted: {counted(others, 'other line')}.")
    if not request.match and any(len(found) < len(names) for found in objects.values()):
        assumptions.append("Its objects differ in their keys; --match TEXT counts only some.")

    rows = io.StringIO()
    writer = csv.writer(rows, lineterminator="\n")
    for number in range(1, max(objects) + 1):
        # The first cell keeps a row from passing for a comment or a blank.
        cells = (objects[number].get(name, "") for name in names)
        writer.writerow([number, *cells] if number in objects else [])
        check_size(rows.tell())
    content = rows.getvalue().encode(errors="backslashreplace")
    lines = first_lines(content)
    sample = [split(line.text, ",") for line in lines]
    notation = Notation(".", request.date_order)
    return Table(content, ",", ["line", *names], None, [], lines[0], len(content), sample, notation)


def _parse(number: int, line: str) -> dict[str, str]:
    try:
        # Numbers stay as they were written, since a float would lose digits.
        found = json.loads(line.removesuffix(","), parse_float=str, parse_int=str)
        if isinstance(found, dict):
            return dict(_flattened(found, ""))
    except (ValueError, RecursionError):
        pass
    raise LineError(number, f"{quoted(line)} is not a whole JSON object")


def _flattened(found: dict[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in found.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is not None and not isinstance(value, list):
            yield prefix + key, " ".join(str(value).split())
