"""The title above a table and the summary below it: passed over, but never in silence."""

import re
from collections.abc import Iterator
from itertools import islice

from uwbgate_tools.logs.messages import LineError, counted, quoted
from uwbgate_tools.logs.table_layout import Table, is_blank, is_comment, split
from uwbgate_tools.logs.values import is_value

_MOST_SUMMARY_LINES = 100
_SUMMARY = re.compile(
    r"\b(?:(?:sub)?totals?|sum|summary|mean|average|avg|median|std|stdev|min(?:imum)?|max(?:imum)?"
    r"|count|rows|frames|end|summe|gesamt|mittelwert|suma|razem|somme|moyenne|totale|totaal)\b",
    re.IGNORECASE,
)
_NO_VALUE = re.compile(r"#.*|nan|inf|null|none|err(?:or)?", re.IGNORECASE)


def set_aside_margins(table: Table, time_column: int, assumptions: list[str]) -> None:
    """Moves the table's end up to its last row. What may be a row stays, to be read or refused."""
    pattern = [is_value(cell) for cell in table.sample[0]]
    for line in table.above:
        cells = [] if is_comment(line.text) else split(line.text, table.delimiter)
        if any(pattern) and list(map(is_value, cells)) == pattern:
            raise LineError(line.number, "this looks like a row, but stands above the header")
    rows = [row for row in table.sample if _has_time(row, time_column)]
    below: list[str] = []
    for start, text in islice(_lines_from_bottom(table), _MOST_SUMMARY_LINES):
        is_decoration = is_comment(text) or not text.strip("-=_*` ")
        if not (is_decoration or _is_summary(split(text, table.delimiter), rows, time_column)):
            break
        below.insert(0, text)
        table.end = start
    for texts, place in (([line.text for line in table.above], "above"), (below, "below")):
        if texts:
            lines = counted(len(texts), "line")
            assumptions.append(f"Not read: {lines} {place} the table, from {quoted(texts[0])}.")


def _has_time(row: list[str], time_column: int) -> bool:
    return time_column < len(row) and is_value(row[time_column])


def _is_summary(cells: list[str], rows: list[list[str]], time_column: int) -> bool:
    """`rows` are some that the table is known to have."""
    first = next(filter(None, cells), "")
    label = next((cell for cell in cells if cell and not is_value(cell)), "")
    if _NO_VALUE.fullmatch(label) or any(label in row for row in rows):
        return False  # Such as the name of a device.
    if _has_time(cells, time_column):
        return first.casefold().rstrip(":") in ("total", "sum", "mean", "average")
    is_short = sum(map(bool, cells)) < min((sum(map(bool, row)) for row in rows), default=0)
    if _SUMMARY.search(label):
        return is_short or label == first
    is_name = " " not in first and re.search("[0-9]", first)  # Such as `Tag2`, or a garbled time.
    return is_short and not is_name and re.search(r"[^\W\d]{3}", first) is not None


def _lines_from_bottom(table: Table) -> Iterator[tuple[int, str]]:
    """The offset and text of each line that is not blank."""
    end = len(table.text)
    while end > table.first.start:
        start = table.text.rfind(b"\n", 0, end - 1) + 1
        if not is_blank(line := table.text[start:end].decode().rstrip("\n")):
            yield start, line
        end = start
