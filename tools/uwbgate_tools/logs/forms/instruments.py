"""How oscilloscopes and spectrum analysers lay out their CSV files."""

import re
from dataclasses import dataclass, replace
from fractions import Fraction

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.columns import unit_in
from uwbgate_tools.logs.frames import SECOND
from uwbgate_tools.logs.messages import quoted
from uwbgate_tools.logs.request import Request
from uwbgate_tools.logs.table_layout import Line, Table, notation_of, split
from uwbgate_tools.logs.values import Notation, is_value, parse_scaled, unit_named

_UNIT_KEYS = ("horizontal units", "x axis units", "x-unit")  # Tektronix, Keysight, R&S.
_QUANTITY = re.compile(r"(?i)v|volts?|a|amp(ere)?s?|w|watts?|dbm")
_SCOPE_CHANNEL = re.compile(r"(?i)(ch|math|ref) ?[0-9]*( ?\(V\))?")
_TIME_BASE = re.compile(r"(?i)(t0|tinc) ?= ?(\S+?)s?")  # In a newer Rigol's header.
_SETTINGS_COLUMNS, _CHANNEL_COLUMNS = 3, 6  # In Tektronix's older layout.


@dataclass(frozen=True)
class Export:
    table: Table  # The time column's name ends in its unit.
    time: int  # One of the signals, if the rows have neither a time nor a number.
    signals: list[int]
    numbered: tuple[int, Fraction] | None = None  # If samples are counted: the start and the step.


def find_export(text: bytes, lines: list[Line], request: Request) -> Export | None:
    """`lines` are the text's first. None if they show no instrument's own layout."""
    delimiter = next((mark for mark in "\t;," if mark in lines[len(lines) // 2].text), ",")
    rows = [split(line.text, delimiter) for line in lines]
    keys = [row[0].casefold() for row in rows]

    def table_from(first: int, names: list[str]) -> Table:
        sample = rows[first:]
        names = [*names, *[""] * len(sample[0])][: len(sample[0])]
        names = [name or str(number) for number, name in enumerate(names, 1)]
        notation = notation_of(sample, delimiter, request)
        return Table(
            text, delimiter, names, None, lines[:first], lines[first], len(text), sample, notation
        )

    if "record length" in keys and _is_sample(rows[keys.index("record length")][3:]):
        first = keys.index("record length")
        return _beside_settings(table_from(first, []))
    first = next((index for index, row in enumerate(rows) if _is_sample(row)), 0)
    if not first:
        return None
    heading, upper = rows[first - 1], rows[first - 2] if first > 1 else []
    if {"start", "increment"} <= set(map(str.casefold, upper)):
        stated = dict(zip(map(str.casefold, upper), heading, strict=False))
        return _numbered(table_from(first, upper), 1, stated.get("start"), stated.get("increment"))
    base = {found[1].casefold(): found[2] for found in map(_TIME_BASE.fullmatch, heading) if found}
    if base and not heading[0].casefold().startswith("time"):
        return _numbered(table_from(first, heading), 0, base.get("t0"), base.get("tinc"))
    if request.threshold is None and {c for row in rows[first:] for c in row[1:]} <= {"0", "1"}:
        return None  # A logic capture.
    others = list(filter(None, heading[1:]))
    if unit_named(heading[0]) and others and all(map(_QUANTITY.fullmatch, others)):
        unit, names = heading[0], upper if len(upper) == len(heading) else heading
    elif units := [row[1] for row in rows[:first] if row[0].casefold() in _UNIT_KEYS and row[1:]]:
        # The column's own unit wins: Siglent's "Horizontal Units" are those of its screen.
        unit = unit_in(heading[0]) or units[0]
        names = heading if others and not any(map(is_value, others)) else []
    elif heading[0] in ("TIME", "X") and others and all(map(_SCOPE_CHANNEL.fullmatch, others)):
        # A scope's seconds, unless these are whole numbers in some other unit.
        if all(row[0].isdigit() for row in rows[first:]):
            return None
        unit, names = "s", heading
    else:
        return None
    if not unit_named(unit):
        raise InputError(f"its x axis is in {quoted(unit)}, not in time; sweep in zero span")
    table = table_from(first, [f"time [{unit}]", *names[1:]])
    return Export(table, 0, _filled(table, range(1, len(table.names))))


def _is_sample(row: list[str]) -> bool:
    return len(row) > 1 and is_value(row[0]) and (not row[1] or is_value(row[1]))


def _filled(table: Table, columns: range) -> list[int]:
    return [i for i in columns if any(map(is_value, table.sampled(i)))] or list(columns)


def _beside_settings(table: Table) -> Export:
    """Tektronix: three columns of settings, the time and the value, for each channel."""
    source = next((row for row in table.sample if row[0].casefold() == "source"), [])
    signals = _filled(table, range(_SETTINGS_COLUMNS + 1, len(table.names), _CHANNEL_COLUMNS))
    for index in signals:
        table.names[index] = "".join(source[index - _SETTINGS_COLUMNS :][:1]) or table.names[index]
    table.names[_SETTINGS_COLUMNS] = "time [s]"
    notation = Notation.seen_in((c for row in table.sample for c in row[3:5]), ".", None)
    return Export(replace(table, notation=notation), _SETTINGS_COLUMNS, signals)


def _numbered(table: Table, first_signal: int, start: str | None, step: str | None) -> Export:
    """Rigol: the header has the start and the step, and a sample has at most a number."""
    try:
        start_ns = parse_scaled(start or "", 9, table.notation)
        step_ns = Fraction(parse_scaled(step or "", 15, table.notation), 10**6)
    except ValueError as error:
        raise InputError(f"its Start or Increment {error}") from None
    if not 0 < step_ns <= 1000 * SECOND:
        raise InputError("its Increment is not a possible time between samples")
    signals = _filled(table, range(first_signal, len(table.names)))
    return Export(table, 0, signals, (start_ns, step_ns))
