"""A table with a row for each frame: the plain log, a spreadsheet, a program's own log."""

import re
from collections import defaultdict
from collections.abc import Callable
from statistics import median_low
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs import columns
from uwbgate_tools.logs.cells import Cells
from uwbgate_tools.logs.counters import across_wrap
from uwbgate_tools.logs.frames import Flags, Ints
from uwbgate_tools.logs.messages import counted, listing, quoted
from uwbgate_tools.logs.recording import (
    LONGEST_FRAME_NS,
    Happenings,
    Recording,
    Senders,
    airtime_of_length_ns,
    constant_airtime_ns,
    phy_for_lengths,
)
from uwbgate_tools.logs.request import Request
from uwbgate_tools.logs.table_layout import Table
from uwbgate_tools.logs.table_margins import set_aside_margins
from uwbgate_tools.logs.table_rows import Block, blocks
from uwbgate_tools.logs.time_column import TimeColumn, across_midnights, stated_unit
from uwbgate_tools.logs.unit_hints import SHORTEST_FRAME_NS, airtime_unit_error, sampled_numbers
from uwbgate_tools.logs.values import DAY, UNIT_PLACES, is_value, parse_date, parse_scaled

_WORDS = {
    "tx": "tx frame send sent transmit",
    "rx": "rx receive received",
    "trigger": "trigger triggered",
    "acked": "acked acknowledged",  # Not `ack`, which is a frame that was sent.
    "radar": "radar detect detected detection",
    "boot": "boot reboot reset restart powerup poweron",
}
_Values = NDArray[Any]  # A number or a flag for each row.
_KINDS = list(_WORDS)
_YES, _NO = "1 1.0 true yes y x on high", "0 0.0 false no n - off low"


def read(table: Table, request: Request, assumptions: list[str]) -> Recording:
    request.refuse_all_but(
        "table", "time", "bytes", "phy", "device", "level", "event", "trigger", "radar",
        "restarts", "sort", "frames", "decimal", "date_order",
    )  # fmt: skip
    return _Reader(table, request, assumptions).read()


class _Reader:
    def __init__(self, table: Table, request: Request, assumptions: list[str]) -> None:
        self._table, self._assumptions = table, assumptions
        self._time = TimeColumn(table, request.time, assumptions, _usual_frame_ns(table, request))
        self._columns = {"time": self._time.index}  # Those that are read, by role.
        self._senders = Senders()
        self._other_words: list[str] = []
        if self._time.is_time_of_day:
            self._find("date", None)
        self._airtimes = self._airtime_source(request)
        for role in ("level", "event", "trigger", "radar"):
            self._find(role, getattr(request, role))
        if not request.as_one_device and self._find("device", request.device):
            assumptions.append(f"Column {quoted(self._name('device'))} names each frame's sender.")

    def read(self) -> Recording:
        set_aside_margins(self._table, self._time.index, self._assumptions)
        parts: defaultdict[str, list[_Values]] = defaultdict(list)
        for block in blocks(self._table, list(self._columns.values()), self._assumptions):
            for key, values in self._convert(block).items():
                parts[key].append(values)
        if not parts:
            raise InputError(f"there are no frames from line {self._table.first.number} on")
        rows = {key: np.concatenate(values) for key, values in parts.items()}

        times_ns, senders = rows["time"], rows.get("device")
        if self._time.is_time_of_day and "date" not in self._columns:
            times_ns = across_midnights(times_ns, self._assumptions)
        frames = rows.get("tx", slice(None))
        recording = Recording("table", times_ns[frames], rows["airtime"], None, self._senders.names)
        recording.senders = None if senders is None else senders[frames]
        recording.levels_millidb = rows.get("level")
        for kind in {"trigger", "acked", "radar", "boot"} & rows.keys():
            at_ns, who = times_ns[rows[kind]], None if senders is None else senders[rows[kind]]
            recording.events[kind] = Happenings(at_ns, at_ns, np.flatnonzero(rows[kind]), who)
        if recording.events:
            recording.rows = np.flatnonzero(rows["tx"])
        self._explain(rows)
        return recording

    def _find(self, role: str, wanted: str | None) -> bool:
        index = columns.find(role, wanted, self._table.names)
        if index is None:
            return False
        for other, taken in self._columns.items():
            if index == taken and wanted is None:
                return False
            if index == taken:
                raise InputError(f"--{role}: column {quoted(self._name(other))} is the {other}")
        self._columns[role] = index
        return True

    def _name(self, role: str) -> str:
        return self._table.names[self._columns[role]]

    def _airtime_source(self, request: Request) -> Callable[[dict[str, Cells]], Ints]:
        table, time = self._table, self._time
        if constant_ns := constant_airtime_ns(request, self._assumptions, or_column=True):
            return lambda row: np.full(len(row["time"]), constant_ns)

        wanted, unit = columns.split_unit(request.airtime) if request.airtime else (None, None)
        by_length = request.bytes is not None or request.phy is not None
        if not by_length and self._find("airtime", wanted):
            known = unit or stated_unit(table, self._columns["airtime"]) or ""
            if known not in UNIT_PLACES:
                raise airtime_unit_error(table, self._columns["airtime"])
            return lambda row: _checked(
                row["airtime"], row["airtime"].numbers(UNIT_PLACES[known], table.notation, known)
            )
        if not by_length and self._find("end", None):
            if columns.unit_in(self._name("end")) in (None, time.unit):
                return self._until_end
            del self._columns["end"]
        if self._find("bytes", request.bytes):
            phy = phy_for_lengths(request.phy, self._assumptions)
            self._assumptions.append(f"Column {quoted(self._name('bytes'))} includes the FCS.")

            def airtime_ns(text: str) -> int:
                length, fraction = divmod(parse_scaled(text, 3, table.notation), 1000)
                try:
                    return airtime_of_length_ns(phy, -1 if fraction else length)
                except ValueError:
                    raise ValueError("is not a frame's length, of 2 to 1023 bytes") from None

            return lambda row: row["bytes"].looked_up(airtime_ns)
        if by_length:
            raise InputError(
                "PHY settings need each frame's length; add --bytes COLUMN, or leave them out. "
                f"Its columns are {listing(table.names)}"
            )
        raise InputError(
            "it does not say how long each frame is; add --airtime MICROSECONDS, --airtime "
            "COLUMN:UNIT, --bytes COLUMN and PHY settings, or for a logic capture --signal NAME. "
            f"Its columns are {listing(table.names)}"
        )

    def _until_end(self, row: dict[str, Cells]) -> Ints:
        airtimes_ns = self._time.read(row["end"]) - self._time.read(row["time"])
        if self._time.is_time_of_day:
            airtimes_ns = (airtimes_ns + DAY // 2) % DAY - DAY // 2
        return _checked(row["end"], across_wrap(airtimes_ns))

    def _convert(self, block: Block) -> dict[str, _Values]:
        """Airtimes and levels for the rows that are frames, and the rest for every row."""
        row, notation = {role: block[i] for role, i in self._columns.items()}, self._table.notation
        times_ns = self._time.read(row["time"])
        if "date" in row:
            times_ns += row["date"].looked_up(lambda text: parse_date(text, notation))
        marks = self._marks(row)
        found: dict[str, _Values] = {"time": times_ns, **marks}
        if "device" in row:
            found["device"] = row["device"].looked_up(self._senders.number)
        if marks:
            row = {role: cells[marks["tx"]] for role, cells in row.items()}
        found["airtime"] = self._airtimes(row)
        if "level" in row:
            found["level"] = row["level"].numbers(3, notation, "dBm/MHz")
        return found

    def _marks(self, row: dict[str, Cells]) -> dict[str, Flags]:
        """Which rows are of each kind, if the table has more than frames in it."""
        marks: dict[str, Flags] = {}
        if "event" in row:
            kinds = row["event"].looked_up(self._kind)
            marks = {kind: kinds == number for number, kind in enumerate(_KINDS)}
        lengths = [row[role] for role in ("airtime", "end", "bytes") if role in row]
        for kind in {"trigger", "radar"} & row.keys():
            flagged = row[kind].looked_up(_is_yes) > 0
            marks[kind] = marks.get(kind, False) | flagged
            # A flagged row is a frame as well, unless it has no length.
            no_length = lengths[0].looked_up(_is_nothing) > 0 if lengths else False
            marks["tx"] = marks.get("tx", True) & ~(flagged & no_length)
        return marks

    def _kind(self, word: str) -> int:
        letters = re.sub(r"[\W_]", "", word).casefold()
        for number, words in enumerate(_WORDS.values()):
            if letters in words.split():
                return number
        if word and word not in self._other_words[:100]:
            self._other_words.append(word)
        return _KINDS.index("tx")

    def _explain(self, rows: dict[str, _Values]) -> None:
        say = self._assumptions.append
        if self._other_words:
            say(f"Rows with these events were taken for frames: {listing(self._other_words, 8)}.")
        if "rx" in rows and rows["rx"].any():
            say(f"Not counted: {counted(int(rows['rx'].sum()), 'row')} of frames received.")
        if not self._columns.keys() & {"airtime", "end"}:
            say("Each row is one frame that was sent, starting at the row's time.")


def _usual_frame_ns(table: Table, request: Request) -> float:
    """As far as a glance tells."""
    if constant_ns := constant_airtime_ns(request, [], or_column=True):
        return constant_ns
    wanted, unit = columns.split_unit(request.airtime or "")
    names = table.names
    for index in columns.called(wanted, names) or columns.suggests("airtime", names):
        known, lengths = unit or columns.unit_in(names[index]), sampled_numbers(table, index)
        if known in UNIT_PLACES and lengths:
            return float(median_low(lengths) * 10 ** UNIT_PLACES[known])
    return SHORTEST_FRAME_NS


def _checked(cells: Cells, airtimes_ns: Ints) -> Ints:
    if len(cells) and not 0 < airtimes_ns.min() <= airtimes_ns.max() <= LONGEST_FRAME_NS:
        cells.refuse(airtimes_ns < 0, "gives a negative duration")
        cells.refuse(airtimes_ns == 0, "gives a frame no duration")
        cells.refuse(
            airtimes_ns > LONGEST_FRAME_NS, "gives a frame more than a day; check its unit"
        )
    return airtimes_ns


def _is_yes(text: str) -> bool:
    if text and text.casefold() not in (_YES + " " + _NO).split():
        raise ValueError("is neither 1 nor 0")
    return text.casefold() in _YES.split()


def _is_nothing(text: str) -> bool:
    return not text or (is_value(text) and not text.strip("0.,"))
