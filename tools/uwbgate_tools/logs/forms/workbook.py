"""An Excel workbook. Its sheet becomes CSV, a line for each row, and is read like any other."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections import Counter
from datetime import datetime, timedelta
from typing import Any

import openpyxl
from openpyxl.styles.numbers import is_date_format
from openpyxl.utils import get_column_letter

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.messages import LineError, listing, quoted
from uwbgate_tools.logs.request import Request
from uwbgate_tools.logs.source import check_size
from uwbgate_tools.logs.values import Notation, is_value

_DAY_US = 86_400_000_000
_SHOWS_DAY = re.compile(r'(?:"[^"]*"|\[[^\]]*\]|\\.|[^"\[\\dy])*[dy]', re.IGNORECASE)
_EITHER_MARK = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_Row = dict[int, str]  # The filled cells, by their column from 0.


class _Typed(str):
    """What a cell holds as text, and not as a number."""


def as_csv(content: bytes, request: Request, assumptions: list[str]) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(sum(member.file_size for member in archive.infolist()))
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(
                    "this is an archive (a .sal, .sr or .ods file?) and not an xlsx workbook; "
                    "export it as CSV or VCD from its own program"
                )
        with warnings.catch_warnings(action="ignore"):  # About styles, which do not matter here.
            rows = _rows(content, request.sheet, assumptions)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its XML and zip readers raise.
        raise InputError(f"the workbook is damaged: {quoted(str(error))}") from error
    _settle_marks(rows, request)
    width, text = _table_width(rows, assumptions), io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        writer.writerow([row.get(column, "") for column in range(width if row else 0)])
        check_size(text.tell())
    return text.getvalue().encode()


def _rows(content: bytes, sheet_name: str | None, assumptions: list[str]) -> list[_Row]:
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    # openpyxl rounds dates to a millisecond. It has no other way to leave them as numbers.
    book._date_formats = set()
    sheet = _choose(book.worksheets, sheet_name)
    if len(book.worksheets) > 1:
        assumptions.append(f"Only the sheet {quoted(sheet.title)} was read.")
    rows, valueless = [], set()
    for number, row in enumerate(sheet.iter_rows(), 1):
        texts = (_cell_text(cell, book.epoch) for cell in row)
        rows.append({column: text for column, text in enumerate(texts) if text})
        # A formula that gave empty text is of type "str".
        if row and all(cell.value is None and cell.data_type == "n" for cell in row):
            valueless.add(number)
    if valueless:
        _refuse_formulas(content, sheet.title, valueless)
    return rows


def _settle_marks(rows: list[_Row], request: Request) -> None:
    """A number that was typed as text, such as 8.000, may be eight or eight thousand."""
    typed = (text for row in rows for text in row.values() if isinstance(text, _Typed))
    mark = {"point": ".", "comma": ","}.get(request.decimal or "")
    mark = mark or Notation.seen_in(typed, None, None).mark
    for number, row in enumerate(rows, 1):
        for column, text in row.items():
            if not _EITHER_MARK.fullmatch(text):
                continue
            if isinstance(text, _Typed) and mark is None:
                raise LineError(
                    number,
                    f"the text {quoted(text)} may have a decimal mark or a thousands separator; "
                    "add --decimal point or --decimal comma",
                )
            is_grouped = isinstance(text, _Typed) and text[-4] != mark
            # A fourth decimal leaves the table's reader in no doubt.
            row[column] = text[:-4] + (text[-3:] if is_grouped else f".{text[-3:]}0")


def _table_width(rows: list[_Row], assumptions: list[str]) -> int:
    """Less any notes: a few cells on the right, with an empty column before them."""
    filled = Counter(column for row in rows for column in row)
    most = max(filled.values(), default=0)
    width = max((column for column, count in filled.items() if 2 * count > most), default=-1) + 1
    while width in filled:
        width += 1
    if notes := [column for column in filled if column > width]:
        letter = get_column_letter(min(notes) + 1)
        assumptions.append(f"Not read: the notes beside the table, from column {letter}.")
    return width


def _cell_text(cell: Any, epoch: datetime) -> str:
    if type(cell.value) not in (int, float):
        return _Typed(_text(cell.value))
    if not is_date_format(cell.number_format):
        return _text(cell.value)
    if not 0 <= cell.value < 100_000:
        return "####"  # As a spreadsheet shows it.
    time_us = _microseconds(cell.value)
    if _SHOWS_DAY.match(cell.number_format):
        # Excel counts a 29 February 1900, and its epoch allows for that.
        early = epoch.year == 1899 and cell.value < 60
        moment = epoch + timedelta(days=early, microseconds=time_us)
        is_date = not time_us % _DAY_US and "h" not in cell.number_format.casefold()
        return str(moment.date()) if is_date else moment.isoformat(" ", "microseconds")
    minutes, rest_us = divmod(time_us, 60_000_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{rest_us / 1e6:09.6f}"


def _microseconds(days: float) -> int:
    """A date has barely the digits for them, so one that may be a whole millisecond is that."""
    whole_us, part_us = int(days) * _DAY_US, days % 1 * _DAY_US
    rounded_us = whole_us + round(part_us / 1000) * 1000
    saved = (float(f"{rounded_us / _DAY_US:.{digits}g}") for digits in (15, 16, 17))
    if any(abs(value - days) <= math.ulp(days) for value in saved):
        return rounded_us
    return whole_us + round(part_us)


def _refuse_formulas(content: bytes, title: str, valueless: set[int]) -> None:
    """A script can save formulas without their values. Such a row must not pass for blank."""
    sheet = openpyxl.load_workbook(io.BytesIO(content), read_only=True)[title]
    sheet.reset_dimensions()
    for number, row in enumerate(sheet.iter_rows(max_row=max(valueless), values_only=True), 1):
        if number in valueless and any(row):
            raise LineError(
                number, "its formulas have no values; open and save the file in a spreadsheet"
            )


def _choose(sheets: list[Any], name: str | None) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs state too few rows.
    if name is None:
        chosen = list(filter(_has_values, sheets))
    else:
        chosen = [sheet for sheet in sheets if sheet.title.casefold() == name.casefold()]
    if len(chosen) == 1 or (len(sheets) == 1 and name is None):
        return (chosen or sheets)[0]
    titles = listing([sheet.title for sheet in sheets])
    raise InputError(f"add --sheet with the name of one of its sheets: {titles}")


def _has_values(sheet: Any) -> bool:
    return any(is_value(_text(cell)) for row in sheet.iter_rows(values_only=True) for cell in row)


def _text(value: object) -> str:
    return "" if value is None else " ".join(str(value).split())
