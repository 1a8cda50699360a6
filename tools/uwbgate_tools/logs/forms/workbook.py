"""An Excel workbook. Its sheet becomes CSV, a line for each row, and is read like any other."""

import csv
import io
import warnings
import zipfile
from typing import Any

import openpyxl

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.messages import LineError, listing, quoted
from uwbgate_tools.logs.source import check_size
from uwbgate_tools.logs.values import is_value


def as_csv(content: bytes, sheet_name: str | None, assumptions: list[str]) -> bytes:
    text = io.StringIO()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(sum(member.file_size for member in archive.infolist()))
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(
                    "this is an archive (a .sal, .sr or .ods file?) and not an xlsx workbook; "
                    "export it as CSV or VCD from its own program"
                )
        with warnings.catch_warnings(action="ignore"):  # About styles, which do not matter here.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheet = _choose(book.worksheets, sheet_name)
            if len(book.worksheets) > 1:
                assumptions.append(f"Only the sheet {quoted(sheet.title)} was read.")
            writer = csv.writer(text, lineterminator="\n")
            valueless = set()
            for number, row in enumerate(sheet.iter_rows(), 1):
                writer.writerow(_text(cell.value) for cell in row)
                check_size(text.tell())
                # A formula that gave empty text is of type "str".
                if row and all(cell.value is None and cell.data_type == "n" for cell in row):
                    valueless.add(number)
            if valueless:
                _refuse_formulas(content, sheet.title, valueless)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its XML and zip readers raise.
        raise InputError(f"the workbook is damaged: {quoted(str(error))}") from error
    return text.getvalue().encode()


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
