"""Finds a table in a text: its delimiter, its header, and where its rows begin and end."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from uwbgate_tools.logs import columns
from uwbgate_tools.logs.messages import LineError, counted, quoted
from uwbgate_tools.logs.request import Request
from uwbgate_tools.logs.values import Notation, is_value

SPACES = " "  # As a delimiter, it stands for any run of blanks.
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_SAMPLE_LINES = 200
_MOST_SUMMARY_LINES = 100
_COMMENT = re.compile(r"\s*(?:#+\s|#\s*$|//|; [^\W\d][^;]*$)")
_SUMMARY = re.compile(
    r"\b(?:(?:sub)?totals?|sum|summary|mean|average|avg|median|std|stdev|min(?:imum)?|max(?:imum)?"
    r"|count|rows|frames|end|summe|gesamt|mittelwert|suma|razem|somme|moyenne|totale|totaal)\b",
    re.IGNORECASE,
)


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
    above: list[Line]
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
    units = []
    if header and sample and _is_row_of_units(sample[0]):
        units, sample, body = sample[0], sample[1:], body[1:]
    if not body:
        raise LineError((header or lines[0]).number, "there are no frames below this header")
    if header:
        names = split(
            header.text.lstrip("#") if is_comment(header.text) else header.text, delimiter
        )
        for index, unit in enumerate(units[: len(names)]):
            names[index] += f" {unit}" if columns.unit_in(unit) else ""
        names = [name or str(index + 1) for index, name in enumerate(names)]
    else:
        names = [str(index + 1) for index in range(len(sample[0]))]
    if request.decimal:
        notation = Notation({"point": ".", "comma": ","}[request.decimal], request.date_order)
    else:
        # Where semicolons are the custom, 4.900 is as likely to be 4900 as 4.9.
        usual = None if delimiter == ";" else _usual_mark(sample, delimiter)
        cells = (cell for row in sample for cell in row[:40])
        notation = Notation.seen_in(cells, usual, request.date_order)
    above = [line for line in lines if line.number < (header or body[0]).number]
    return Table(text, delimiter, names, header, above, body[0], len(text), sample, notation)


def set_aside_margins(table: Table, time_column: int, assumptions: list[str]) -> None:
    """Pass over the title above and the summary below, say so, and never mistake a row for them."""
    pattern = [is_value(cell) for cell in table.sample[0]]
    for line in table.above:
        if (
            [is_value(cell) for cell in split(line.text, table.delimiter)]
            == pattern
            != [False] * len(pattern)
        ):
            raise LineError(line.number, "this looks like a row, but stands above the header")
    below: list[Line] = []
    for line in islice(_lines_from_bottom(table.text, table.first.start), _MOST_SUMMARY_LINES):
        if not _is_summary(table, line, time_column):
            break
        below.insert(0, line)
        table.end = line.start
    for lines, place in ((table.above, "above the table"), (below, "below the table")):
        if lines:
            assumptions.append(
                f"Not read: {counted(len(lines), 'line')} {place}, from {quoted(lines[0].text)}."
            )


_Found = tuple[str, Line | None, list[Line]]


def _by_time_column(lines: list[Line], content: list[Line], request: Request) -> _Found | None:
    """Of the lines that name the time, the one that looks most like the header of what follows."""
    wanted = None if request.time is None else columns.split_unit(request.time)[0]
    best: tuple[tuple[bool, bool, int], _Found] | None = None
    for line in lines:
        if not re.search(r"[^\W\d]", line.text) or len(line.text) > 20_000:
            continue
        # A commented header, as numpy writes, is the last thing above the rows.
        text, commented = line.text, is_comment(line.text)
        for delimiter in _DELIMITERS:
            cells = split(text.lstrip("#") if commented else text, delimiter)
            named = columns.called(wanted, cells) if wanted else columns.suggests("time", cells)
            if not named or is_value(cells[named[0]]):
                continue
            body = [below for below in content if below.number > line.number]
            rows = [split(below.text, delimiter) for below in body[:20]]
            fits = _commonest_width(rows) == len(cells)
            has_times = any(is_value(row[named[0]]) for row in rows if named[0] < len(row))
            if delimiter == SPACES and not (fits and has_times):
                continue
            if commented and not (fits and is_value((rows[0] + cells)[named[0]])):
                continue
            score = (fits, has_times and not any(map(is_value, cells)), sum(map(bool, cells)))
            if best is None or score > best[0]:
                best = score, (delimiter, line, body)
    return best[1] if best else None


def _by_shape(content: list[Line]) -> _Found | None:
    """The first line that is as wide as most and holds a value is the first row."""

    def merit(delimiter: str) -> tuple[bool, int]:
        rows = [split(line.text, delimiter) for line in content[-20:]]
        with_values = sum(any(map(is_value, row)) for row in rows)
        return _commonest_width(rows) > 1 and with_values > 0, with_values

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


def _is_row_of_units(row: list[str]) -> bool:
    has_digits = any(re.search("[0-9]", cell) for cell in row)
    return not has_digits and (any(map(columns.unit_in, row)) or set(row) <= {"", "-"})


def _commonest_width(rows: list[list[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0] if rows else 0


def _usual_mark(sample: list[list[str]], delimiter: str) -> str | None:
    has_commas = any("," in cell and is_value(cell) for row in sample for cell in row)
    return None if has_commas and delimiter != "," else "."


def _is_summary(table: Table, line: Line, time_column: int) -> bool:
    if is_comment(line.text) or not line.text.strip("-=_*` "):
        return True
    cells = split(line.text, table.delimiter)
    label = next(filter(None, cells), "")
    if time_column < len(cells) and is_value(cells[time_column]):
        return label.casefold().rstrip(":") in ("total", "sum", "mean", "average")
    if _SUMMARY.search(label):
        return True
    # Words that fill fewer cells than any row does. Others may be a damaged row.
    rows = [row for row in table.sample if time_column < len(row) and is_value(row[time_column])]
    fewest = min((sum(map(bool, row)) for row in rows), default=0)
    is_known = any(label in row for row in rows)
    has_words = re.search(r"[^\W\d]{3}", label) is not None
    return has_words and not is_known and sum(map(bool, cells)) < fewest


def _lines_from_top(text: bytes) -> Iterator[Line]:
    start, number = 0, 1
    while found := re.compile(rb"[^\n]+").search(text, start):
        number += found.start() - start
        start = found.end()
        if not is_blank(line := found[0].decode()):
            yield Line(number, found.start(), start + 1, line)


def _lines_from_bottom(text: bytes, top: int) -> Iterator[Line]:
    """Their numbers are not counted."""
    end = len(text)
    while end > top:
        start = text.rfind(b"\n", 0, end - 1) + 1
        if not is_blank(line := text[start:end].decode().rstrip("\n")):
            yield Line(0, start, end, line)
        end = start
