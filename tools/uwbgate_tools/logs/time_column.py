"""A table's time column: which it is, what it counts in, and its values in nanoseconds."""

import re
from contextlib import suppress
from itertools import pairwise
from statistics import median_low

import numpy as np

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs import columns
from uwbgate_tools.logs.cells import Cells
from uwbgate_tools.logs.counters import dtu_as_ns
from uwbgate_tools.logs.frames import SECOND, Ints
from uwbgate_tools.logs.messages import LineError, listing, quoted
from uwbgate_tools.logs.table_layout import Table
from uwbgate_tools.logs.unit_hints import time_unit_error
from uwbgate_tools.logs.values import (
    CLOCK,
    DAY,
    DTU,
    UNIT_PLACES,
    is_value,
    parse_scaled,
    unit_named,
)

_LIKELY_UNIX_NS = range(1_400_000_000 * SECOND, 2_200_000_000 * SECOND)  # 2014 to 2039.


def find_time(table: Table, flag_value: str | None) -> int:
    wanted = columns.split_unit(flag_value)[0] if flag_value else None
    index = columns.find("time", wanted, table.names)
    if index is None:
        raise InputError(
            f"no column is clearly the time; add --time COLUMN:UNIT, where the columns are "
            f"{listing(table.names)}. If this is a firmware's output, "
            "have the terminal add timestamps"
        )
    return index


class TimeColumn:
    def __init__(
        self,
        table: Table,
        flag_value: str | None,
        assumptions: list[str],
        frame_ns: float | None = None,
    ) -> None:
        """`frame_ns` is about how long a frame is, if each row is one. It serves only a hint."""
        index, unit = find_time(table, flag_value), columns.split_unit(flag_value or "")[1]
        self.index, self._notation = index, table.notation
        name, sample = table.names[index], table.sampled(index)
        clock = next(filter(None, map(CLOCK.fullmatch, sample[:2])), None)
        self._dated = bool(clock and clock["date"])
        self.is_time_of_day = bool(clock) and not self._dated
        self.unit = None if clock else unit or stated_unit(table, index)
        if not clock and sample and not any(map(is_value, sample)):
            raise LineError(
                table.first.number,
                f"{quoted(sample[0])} in column {quoted(name)} is not a number, "
                "nor a time such as 2026-01-31 23:59:59.5",
            )
        if not clock and not self.unit:
            self.unit = _unix_unit(table, sample)
            if not self.unit:
                raise time_unit_error(table, index, frame_ns)
            assumptions.append(f"Column {quoted(name)} was taken for Unix time in {self.unit}.")

    def read(self, cells: Cells) -> Ints:
        if self.unit == DTU:
            return dtu_as_ns(cells.numbers(0, self._notation))
        if self.unit:
            return cells.numbers(UNIT_PLACES[self.unit], self._notation, self.unit)
        return cells.clock_times(self._notation, self._dated)


def stated_unit(table: Table, index: int) -> str | None:
    """The unit in a column's name, or else the one that all its first cells are written with."""
    endings = [re.search(r"[^\W\d]*$", cell[-16:]) for cell in table.sampled(index)[:5]]
    units = [unit_named(ending[0]) for ending in endings if ending]
    return columns.unit_in(table.names[index]) or (units[0] if units and all(units) else None)


def across_midnights(times_ns: Ints, assumptions: list[str]) -> Ints:
    """Times of day, with a day added at each midnight, so that rows are as close as they can be."""
    if times_ns.max(initial=0) >= DAY + SECOND:  # Past a leap second too: this is time elapsed.
        return times_ns
    days: Ints = np.cumsum((DAY // 2 - np.diff(times_ns, prepend=times_ns[:1])) // DAY)
    assumptions.append("The times have no date: rows were taken to be less than 12 hours apart.")
    days -= days.min(initial=0)
    return times_ns + days * DAY


def _unix_unit(table: Table, sample: list[str]) -> str | None:
    """The unit that makes these recent dates, at most seconds apart. An uptime rarely does both."""
    for unit, places in UNIT_PLACES.items():
        times_ns = []
        for cell in sample[:50]:
            with suppress(ValueError):  # A damaged cell is refused later, with its line.
                times_ns.append(parse_scaled(cell, places, table.notation))
        if times_ns and all(time_ns in _LIKELY_UNIX_NS for time_ns in times_ns):
            steps_ns = [abs(later - earlier) for earlier, later in pairwise(times_ns)]
            if unit == "ns" or (steps_ns and median_low(steps_ns) <= 10 * SECOND):
                return unit
    return None
