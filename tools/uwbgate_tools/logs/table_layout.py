"""Finds a table in a text: its delimiter, its header, and where its rows begin."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from uwbgate_tools.logs import columns
from uwbgate_tools.logs.messages import LineError
from uwbgate_tools.logs.request import Request
from uwbgate_tools.logs.values import Notation, is_value

SPACES = " "  # As a delimiter, it stands for any run of blanks.
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_SAMPLE_LINES = 200
_MOST_SAMPLED_COLUMNS = 40
_COMMENT = re.compile(r"\s*(?:#+\s|#\s*$|//|; [^\W\d][^;]*$)")


@dataclass(frozen=True)
class Line:
    number: int
    start: int  # Offsets in the text. The end is where the next line starts.
    end: int
    text: str


@dataclass
class Table:
    text: bytes = field(repr=False)
    delimiter: str
    names: list[str]  # Numbers from 1 if there is no header.
    header: Line | None
    above: list[Line]  # What else stands before the first row: a title, or comments.
    first: Line  # The first row.
    end: int  # The offset after the last row.
    sample: list[list[str]]  # The first rows.
    notation: Notation

    def sampled(self, column: int) -> list[str]:
        return [row[column] for row in self.sample if column < len(row) and row[column]]


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return line.split()
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    ]


def is_comment(line: str) -> bool:
    """Not `#N/A` or `####`, which a spreadsheet leaves in a damaged cell."""
    return _COMMENT.match(line) is not None


def is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"\N{NO-BREAK SPACE}')


def first_lines(text: bytes) -> list[Line]:
    lines = list(islice(_lines_from_top(text), _SAMPLE_LINES))
    if not lines:
        raise LineError(1, "the file is empty, so there are no frames")
    return lines


def find_table(text: bytes, lines: list[Line], request: Request) -> Table | None:
    """`lines` are the text's first."""
    content = [line for line in lines if not is_comment(line.text)]
    found = _by_time_column(lines, content, request) or _by_shape(content)
    if found is None:
        return None
    delimiter, header, body = found
    sample = [split(line.text, delimiter) for line in body]
    names = _names(header, delimiter, sample)
    headings = [header]
    if header and sample and _is_row_of_units(sample[0]):
        headings.append(body.pop(0))
        for index, unit in enumerate(sample.pop(0)[: len(names)]):
            if columns.unit_in(unit) and not columns.unit_in(names[index]):
                names[index] += f" {unit}"
    if not body:
        raise LineError((header or lines[0]).number, "there are no frames below this header")
    above = [line for line in lines if line.number < body[0].number and line not in headings]
    notation = notation_of(sample, delimiter, request)
    return Table(text, delimiter, names, header, above, body[0], len(text), sample, notation)


_Found = tuple[str, Line | None, list[Line]]


def _by_time_column(lines: list[Line], content: list[Line], request: Request) -> _Found | None:
    """Of the lines that name the time, the one that looks most like the header of what follows."""
    wanted = None if request.time is None else columns.split_unit(request.time)[0]
    best: tuple[tuple[int, ...], _Found] | None = None
    for line in lines:
        if not re.search(r"[^\W\d]", line.text) or len(line.text) > 20_000:
            continue
        for delimiter in _DELIMITERS:
            cells = _header_cells(line.text, delimiter)
            named = columns.called(wanted, cells) if wanted else columns.suggests("time", cells)
            if not named or is_value(cells[named[0]]):
                continue
            body = [below for below in content if below.number > line.number]
            rows = [split(below.text, delimiter) for below in body[:20]]
            fits = _commonest_width(rows) == len(cells)
            has_times = any(is_value(row[named[0]]) for row in rows if named[0] < len(row))
            if delimiter == SPACES and not (fits and has_times):
                continue
            # A commented header, as numpy writes, is the last thing above the rows.
            if is_comment(line.text) and not (fits and is_value((rows[0] + cells)[named[0]])):
                continue
            is_heading = has_times and not any(map(is_value, cells))
            score = (fits, is_heading, sum(map(bool, cells)), columns.count_roles(cells))
            if best is None or score > best[0]:
                best = score, (delimiter, line, body)
    return best[1] if best else None


def _by_shape(content: list[Line]) -> _Found | None:
    """The first line that is as wide as most and holds a value is the first row."""

    def merit(delimiter: str) -> tuple[bool, int]:
        rows = [split(line.text, delimiter) for line in content[-20:]]
        width = _commonest_width(rows)
        with_values = sum(len(row) == width and any(map(is_value, row)) for row in rows)
        return width > 1 and with_values > 0, with_values

    delimiter = max(_DELIMITERS, key=merit)
    if not merit(delimiter)[0]:
        delimiter = "\t"
    rows = [split(line.text, delimiter) for line in content]
    width = _commonest_width([row for row in rows if any(map(is_value, row))])
    for index, row in enumerate(rows):
        if len(row) == width and any(map(is_value, row)):
            # A line above that starts with a value is a row too, however damaged.
            while index and any(map(is_value, rows[index - 1][:1])):
                index -= 1
            has_header = index and len(rows[index - 1]) == width
            return delimiter, content[index - 1] if has_header else None, content[index:]
    return None


def _names(header: Line | None, delimiter: str, sample: list[list[str]]) -> list[str]:
    names = _header_cells(header.text, delimiter) if header else [""] * len(sample[0])
    return [name or str(number) for number, name in enumerate(names, 1)]


def _header_cells(line: str, delimiter: str) -> list[str]:
    return split(line.lstrip("#") if is_comment(line) else line, delimiter)


def _is_row_of_units(row: list[str]) -> bool:
    has_digits = any(re.search("[0-9]", cell) for cell in row)
    return not has_digits and (any(map(columns.unit_in, row)) or set(row) <= {"", "-"})


def _commonest_width(rows: list[list[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0] if rows else 0


def notation_of(sample: list[list[str]], delimiter: str, request: Request) -> Notation:
    if request.decimal:
        return Notation({"point": ".", "comma": ","}[request.decimal], request.date_order)
    cells = [cell for row in sample for cell in row[:_MOST_SAMPLED_COLUMNS]]
    # Where semicolons or decimal commas are the custom, 4.900 is as likely to be 4900 as 4.9.
    has_commas = delimiter != "," and any("," in cell and is_value(cell) for cell in cells)
    usual = None if delimiter == ";" or has_commas else "."
    return Notation.seen_in(cells, usual, request.date_order)


def _lines_from_top(text: bytes) -> Iterator[Line]:
    start, number = 0, 1
    while found := re.compile(rb"[^\n]+").search(text, start):
        number += found.start() - start
        start = found.end()
        if not is_blank(line := found[0].decode()):
            yield Line(number, found.start(), start + 1, line)
