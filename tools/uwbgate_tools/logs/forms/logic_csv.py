"""A logic analyser's CSV: Saleae Logic 1 and 2, with a row for each change, and sigrok."""

import math
import re
from collections.abc import Callable
from fractions import Fraction
from itertools import count, pairwise

import numpy as np

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs import columns
from uwbgate_tools.logs.cells import Cells
from uwbgate_tools.logs.forms.logic import HIGH, LOW, NO_DATA, Choice, Trace, from_traces
from uwbgate_tools.logs.frames import LATEST_NS, SECOND, Ints
from uwbgate_tools.logs.messages import LineError
from uwbgate_tools.logs.recording import Recording
from uwbgate_tools.logs.request import Request
from uwbgate_tools.logs.table_layout import Table
from uwbgate_tools.logs.table_margins import set_aside_margins
from uwbgate_tools.logs.table_rows import Block, blocks
from uwbgate_tools.logs.time_column import TimeColumn, find_time
from uwbgate_tools.logs.unit_hints import sampled_numbers
from uwbgate_tools.logs.values import UNIT_PLACES, is_value, unit_named

_STATES = {"0": LOW, "1": HIGH, "x": NO_DATA}
_RATE = re.compile(r"samplerate: ([0-9]{1,11}(?:\.[0-9]{1,9})?) ?([kMG]?)", re.I | re.A)
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_CHANNELS = re.compile(r"Channels \([0-9]+/[0-9]+\): (.*)", re.IGNORECASE)
ROLES_OF_FRAMES = ("airtime", "end", "bytes", "device", "event")
_SALEAE_TIMES = ("time [s]", "time[s]")
_FLAGS = ("signal", "trigger", "radar", "decimal")


def is_sigrok(table: Table) -> bool:
    is_signed = any("libsigrok" in line.text.casefold() for line in table.above)
    return is_signed or table.names[-1].casefold() == "logic"


def has_changes(table: Table, request: Request) -> bool:
    """Whether this is a time and signals, and not a row for each frame."""
    if request.signal is not None:
        return True
    # Whoever says how long the frames are has a row for each, unless Saleae wrote the file.
    of_frames = any((request.airtime, request.bytes, request.phy, request.device, request.event))
    if of_frames and not _is_saleae(table):
        return False
    if any(columns.suggests(role, table.names) for role in ROLES_OF_FRAMES):
        return _is_saleae(table) and not of_frames and _has_one_signal(table)
    signals = _signals(table, find_time(table, _time_flag(table, request)))
    rows = [[row[index : index + 1] for index in signals] for row in table.sample]
    if len(rows) > 2 and all(row != after for row, after in pairwise(rows[:-1])):
        return True
    # Rows that repeat their states may as well be frames with a flag beside each.
    filled = sum(bool(table.sampled(index)) for index in range(len(table.names)))
    has_low = any(_read_state(cell) == LOW for i in signals for cell in table.sampled(i))
    is_stuck = _is_saleae(table) and len(rows) == 2 and bool(signals)  # Its start and its end.
    return (has_low or is_stuck) and filled == len(signals) + 1 and not of_frames


def _is_saleae(table: Table) -> bool:
    return table.names[0].casefold() in _SALEAE_TIMES


def _has_one_signal(table: Table) -> bool:
    """Even if it is called `Node` or `Duration`."""
    states = set(map(_read_state, table.sampled(1)))
    is_plain = len(table.names) == 2 and not columns.unit_in(table.names[1])
    return is_plain and LOW in states and None not in states


def _time_flag(table: Table, request: Request) -> str | None:
    """In Saleae's files it is the first, even if a signal is called `Start` or `T`."""
    return request.time or (table.names[0] if _is_saleae(table) else None)


def is_digital(table: Table, request: Request) -> bool:
    """Not a voltage that rests at exactly 0."""
    time = find_time(table, _time_flag(table, request))
    others = (index for index in range(len(table.names)) if index != time)
    states = {_read_state(cell) for index in others for cell in table.sampled(index)}
    return HIGH in states or None not in states


def _signals(table: Table, time_column: int) -> list[int]:
    """The columns that hold states, or mostly so: a damaged cell is refused later."""
    return [
        index
        for index in range(len(table.names))
        if index != time_column
        and (cells := table.sampled(index))
        and sum(_read_state(cell) is not None for cell in cells) >= 0.65 * len(cells)
    ]


def read_changes(table: Table, request: Request, assumptions: list[str]) -> Recording:
    request.refuse_all_but("logic capture", *_FLAGS, "time", "date_order")
    time = TimeColumn(table, _time_flag(table, request), assumptions)
    set_aside_margins(table, time.index, assumptions)
    signals = _signals(table, time.index) or [i for i in range(len(table.names)) if i != time.index]
    choice, wanted = _choose(table, signals, request)
    traces = read_traces(
        table,
        wanted,
        [time.index],
        lambda block: time.read(block[time.index]),
        _states,
        assumptions,
    )
    return from_traces("logic capture", traces, choice, request, assumptions)


def read_sigrok(table: Table, request: Request, assumptions: list[str]) -> Recording:
    request.refuse_all_but("sigrok capture", *_FLAGS)
    comments = "\n".join(line.text for line in table.above)
    rate = _RATE.search(comments)
    rate_hz = int(Fraction(rate[1]) * _PREFIXES[rate[2].lower()]) if rate else _rate_hz(table)
    if not 0 < rate_hz <= 10**12:
        raise InputError("this sigrok capture gives no sample rate; export it with its header")
    is_timed, signals = _name_channels(table, comments)
    rows_seen = 0

    def ticks(block: Block) -> Ints:
        nonlocal rows_seen
        if is_timed:
            return block[0].numbers(0, table.notation)
        rows_seen += (rows := len(next(iter(block.values()))))
        return np.arange(rows_seen - rows, rows_seen)

    choice, wanted = _choose(table, signals, request)
    traces = read_traces(table, wanted, [0] if is_timed else [], ticks, _states, assumptions)
    ticks_hz = rate_hz
    if is_timed:
        # sigrok counts in the coarsest of s, ms, us and ns that is no longer than a sample.
        ticks_hz = next(1000**power for power in count() if 1000**power >= rate_hz)
        ticks_hz = ticks_hz if rate else _named_ticks_hz(table)
    step = ticks_hz // rate_hz
    if ticks_hz % rate_hz and not any((trace.times_ns % step).any() for trace in traces.values()):
        assumptions.append("sigrok cut short its time step, so times follow from the sample rate.")
        ticks_hz = step * rate_hz
    traces = {role: _in_nanoseconds(trace, ticks_hz, step) for role, trace in traces.items()}
    return from_traces("sigrok capture", traces, choice, request, assumptions)


def _named_ticks_hz(table: Table) -> int:
    unit = unit_named(table.names[0])
    return SECOND // int(10 ** UNIT_PLACES[unit]) if unit else 0


def _rate_hz(table: Table) -> int:
    """With no comments, from a first column such as `microseconds`. 0 if there is none."""
    ticks = sampled_numbers(table, 0)
    step = math.gcd(*(int(later - earlier) for earlier, later in pairwise(ticks)))
    if not step:
        return 0
    # A step of 41 ns is what is left of one at 24 MHz.
    if step < 1000 and 1000 // (1000 // step) == step:
        return _named_ticks_hz(table) * (1000 // step) // 1000
    return _named_ticks_hz(table) // step


def _name_channels(table: Table, comments: str) -> tuple[bool, list[int]]:
    """Names the columns as the comments do. Returns whether the first is a time, and the rest."""
    is_timed = re.fullmatch(r"(?i)time|samples|\w*seconds", table.names[0]) is not None
    signals = [index for index in range(is_timed, len(table.names)) if table.sampled(index)]
    channels = _CHANNELS.search(comments)
    names = channels[1].rstrip(",; ").split(", ") if channels else []
    if names and table.header is None and len(names) == len(signals) - 1:
        is_timed, signals = True, signals[1:]
    if len(names) == len(signals):
        for index, name in zip(signals, names, strict=True):
            table.names[index] = name
    return is_timed, signals


def _in_nanoseconds(trace: Trace, ticks_hz: int, step: int) -> Trace:
    """From a trace that counts in ticks. Its last sample lasts as long as the others."""
    seconds, rest = np.divmod(np.append(trace.times_ns, trace.times_ns[-1] + step), ticks_hz)
    if (absurd := abs(seconds) >= LATEST_NS // SECOND).any():
        raise LineError(
            int(trace.lines.take(absurd.argmax(), mode="clip")), "the time is too large"
        )
    times_ns = seconds * SECOND + np.rint(rest * (SECOND / ticks_hz)).astype(np.int64)
    states, lines = (np.append(values, values[-1]) for values in (trace.states, trace.lines))
    return Trace(trace.name, times_ns, states, lines)


def _choose(table: Table, signals: list[int], request: Request) -> tuple[Choice, dict[str, int]]:
    """Also each role's column."""
    choice = Choice.of_names([table.names[index] for index in signals], request)
    return choice, {role: signals[index] for role, index in choice.chosen.items()}


def read_traces(
    table: Table,
    wanted: dict[str, int],
    time_columns: list[int],
    times: Callable[[Block], Ints],
    states_of: Callable[[Cells], Ints],
    assumptions: list[str],
) -> dict[str, Trace]:
    """`wanted` is each role's column."""
    parts: dict[str, list[tuple[Ints, Ints, Ints]]] = {role: [] for role in wanted}
    for block in blocks(table, time_columns + list(wanted.values()), assumptions):
        block_times = times(block)
        steps = np.sign(np.diff(block_times))
        for role, index in wanted.items():
            states = states_of(block[index])
            # Both rows of a change are kept, as the file may have its newest row first. So are
            # the rows where time turns round, so that they can be refused.
            changes = (states[1:] != states[:-1]) | (steps != steps[:1])
            kept = np.append(True, changes) | np.append(changes, True)
            parts[role].append((block_times[kept], states[kept], block[index].lines[kept]))
    if not parts["signal"]:
        raise InputError(f"there are no frames from line {table.first.number} on")
    return {
        role: Trace(table.names[wanted[role]], *map(np.concatenate, zip(*part, strict=True)))
        for role, part in parts.items()
    }


def _states(cells: Cells) -> Ints:
    digits = cells.codes_at(cells.starts) - np.uint8(ord("0"))
    if ((digits <= HIGH) & (cells.ends - cells.starts == 1)).all():
        return digits.astype(np.int64)
    return cells.looked_up(_state)


def _read_state(text: str) -> int | None:
    return _STATES.get(re.sub(r"[.,]0{1,9}$", "", text).casefold())


def _state(text: str) -> int:
    state = _read_state(text)
    if state is None:
        hint = "; an analogue trace needs --threshold LEVEL" if is_value(text) else ""
        raise ValueError(f"is not 0, 1 or X{hint}")
    return state
