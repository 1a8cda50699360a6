"""Cuts a table's rows into cells, a block at a time.

numpy cuts a block whose rows are all alike. Any other block goes through the csv module.
"""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from uwbgate_tools.logs.cells import Cells
from uwbgate_tools.logs.frames import Ints
from uwbgate_tools.logs.messages import LineError, counted
from uwbgate_tools.logs.source import progress
from uwbgate_tools.logs.table_layout import SPACES, Table, is_blank, is_comment, split

BLOCK_BYTES = 2**18  # A block and the arrays made from it stay in the processor's cache.
_MOST_PADDING = 64

Block = dict[int, Cells]  # By the column's index.


def blocks(table: Table, wanted: Sequence[int], assumptions: list[str]) -> Iterator[Block]:
    """The wanted columns of every row. The first of them is one that every row fills."""
    text, start, line = table.text, table.first.start, table.first.number
    passed_over: list[int] = []
    with progress(len(text)) as reached:
        while start < table.end:
            end = text.find(b"\n", start + BLOCK_BYTES, table.end) + 1 or table.end
            block = _cut_alike(table, text[start:end], line, wanted)
            if block:
                line += len(block[wanted[0]])
            else:
                block, end, line = _cut_with_csv(table, start, end, line, wanted, passed_over)
            if len(block[wanted[0]]):
                yield block
            reached(start := end)
    if passed_over:
        assumptions.append(
            f"Not read: {counted(len(passed_over), 'line')} of comment or repeated header, "
            f"from line {passed_over[0]}."
        )


def _cut_alike(table: Table, block: bytes, line: int, wanted: Sequence[int]) -> Block | None:
    """None unless every line is a row with just the header's cells."""
    if table.delimiter == SPACES or _may_hold_other_lines(table, block):
        return None
    if not block.endswith(b"\n"):
        block += b"\n"
    codes, width = np.frombuffer(block, np.uint8), len(table.names)
    is_newline = codes == ord("\n")
    ends = np.flatnonzero(is_newline | (codes == ord(table.delimiter)))
    rows = int(np.count_nonzero(is_newline))
    if len(ends) != rows * width or not is_newline[ends[width - 1 :: width]].all():
        return None
    starts = np.append(0, ends[:-1] + 1)
    if b'"' in block:
        is_quoted = (
            (codes[starts] == ord('"')) & (codes[ends - 1] == ord('"')) & (ends - starts > 1)
        )
        if 2 * np.count_nonzero(is_quoted) != np.count_nonzero(codes == ord('"')):
            return None
        starts, ends = starts + is_quoted, ends - is_quoted
    lines = np.arange(line, line + rows)
    cut = {
        index: Cells(table.names[index], block, starts[index::width], ends[index::width], lines)
        for index in wanted
    }
    if b" " in block:
        cut = {index: _without_padding(cells) for index, cells in cut.items()}
    return cut if cut[wanted[0]].filled.all() else None


def _may_hold_other_lines(table: Table, block: bytes) -> bool:
    marks = [b"#", b"//"] + ([] if table.delimiter == ";" else [b"; "])
    if table.header:
        marks.append(table.header.text.encode())
    # A search for one byte is many times quicker than for several.
    return any(mark[:1] in block and b"\n" + mark in b"\n" + block for mark in marks)


def _without_padding(cells: Cells) -> Cells:
    starts: Ints = cells.starts
    ends: Ints = cells.ends
    for _ in range(_MOST_PADDING):
        leading = (cells.codes_at(starts) == ord(" ")) & (starts < ends)
        starts = starts + leading
        trailing = (cells.codes_at(ends - 1) == ord(" ")) & (starts < ends)
        ends = ends - trailing
        if not (leading.any() or trailing.any()):
            break
    return replace(cells, starts=starts, ends=ends)


def _cut_with_csv(
    table: Table, start: int, end: int, line: int, wanted: Sequence[int], passed_over: list[int]
) -> tuple[Block, int, int]:
    """Also the next row's offset and line: a quoted cell may run past the block's end."""
    file = io.BytesIO(table.text)
    file.seek(start)
    width, rows, lines = len(table.names), [], []
    while file.tell() < end:
        text = file.readline().decode()
        number, line = line, line + 1
        if is_blank(bare := text.rstrip("\n")):
            continue
        if is_comment(bare) or (table.header and bare == table.header.text):
            passed_over.append(number)
            continue
        if '"' in text and table.delimiter != SPACES:
            row, more_lines = _quoted_row(text, file, table.delimiter, number)
            line += more_lines
        else:
            row = split(bare, SPACES) if table.delimiter == SPACES else bare.split(table.delimiter)
        if len(row) != width:
            # Empty cells may be left off a row's end. But the file's last row may have been cut.
            if "".join(row[width:]).strip() or (len(row) < width and not text.endswith("\n")):
                raise LineError(number, f"it has {counted(len(row), 'cell')}, not {width}")
            row += [""] * (width - len(row))
        rows.append(row)
        lines.append(number)
    block = {
        index: Cells.of(table.names[index], [row[index].strip() for row in rows], lines)
        for index in wanted
    }
    return block, file.tell(), line


def _quoted_row(text: str, file: io.BytesIO, delimiter: str, number: int) -> tuple[list[str], int]:
    """The row that begins with `text`, and how many more lines it took from the file."""

    def lines() -> Iterator[str]:
        yield text
        for more in file:
            # A stray quote would otherwise swallow every row up to the next one.
            if more.count(delimiter.encode()) >= text.count(delimiter) > 0 and more[:1].isdigit():
                break
            yield more.decode()
        raise LineError(number, "a quote is never closed")

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    try:
        return next(reader), reader.line_num - 1
    except csv.Error as error:
        raise LineError(number, f"a quote is never closed ({error})") from error
