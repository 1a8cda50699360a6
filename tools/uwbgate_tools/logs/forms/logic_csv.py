"""A logic analyser's CSV: Saleae Logic 1 and 2, with a row for each change, and sigrok."""

import re
from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise

import numpy as np

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs import columns
from uwbgate_tools.logs.cells import Cells
from uwbgate_tools.logs.forms.logic import HIGH, LOW, NO_DATA, Trace, choose_signals, from_traces
from uwbgate_tools.logs.frames import SECOND, Ints
from uwbgate_tools.logs.recording import Recording
from uwbgate_tools.logs.request import Request
from uwbgate_tools.logs.table_layout import Table, set_aside_margins
from uwbgate_tools.logs.table_rows import Block, blocks
from uwbgate_tools.logs.time_column import TimeColumn

_STATES = {"0": LOW, "1": HIGH, "x": NO_DATA}
_RATE = re.compile(r"samplerate: ([0-9]{1,12}(?:\.[0-9]{1,9})?) ?([kMG]?)", re.IGNORECASE)
_CHANNELS = re.compile(r"Channels \([0-9]+/[0-9]+\): (.*)", re.IGNORECASE)
_FLAGS = ("signal", "trigger", "radar", "decimal")


def is_sigrok(table: Table) -> bool:
    is_signed = any("libsigrok" in line.text.casefold() for line in table.above)
    return is_signed or table.names[-1].casefold() == "logic"


def has_changes(table: Table, request: Request) -> bool:
    """Whether this is a time and signals, and not a row for each frame."""
    if request.signal is not None:
        return True
    roles = ("airtime", "end", "bytes", "device", "event")
    signals = _signals(table, TimeColumn(table, request.time, []).index)
    if not signals or any(columns.suggests(role, table.names) for role in roles):
        return False
    # Whoever says how long the frames are has a row for each, unless Saleae wrote the file.
    of_frames = (request.airtime, request.bytes, request.phy, request.device, request.event)
    if any(of_frames) and table.names[0] not in ("Time [s]", "Time[s]"):
        return False
    rows = [[row[index : index + 1] for index in signals] for row in table.sample]
    if len(rows) > 2 and all(row != after for row, after in pairwise(rows[:-1])):
        return True
    # Rows that repeat their states may as well be frames with a flag beside each.
    filled = sum(bool(table.sampled(index)) for index in range(len(table.names)))
    has_low = any(_read_state(cell) == LOW for i in signals for cell in table.sampled(i))
    return has_low and filled == len(signals) + 1 and not any(of_frames)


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
    time = TimeColumn(table, request.time, assumptions)
    set_aside_margins(table, time.index, assumptions)
    signals = _signals(table, time.index) or [i for i in range(len(table.names)) if i != time.index]
    traces = _traces(
        table,
        signals,
        [time.index],
        lambda block: time.read(block[time.index]),
        request,
        assumptions,
    )
    return from_traces("logic capture", traces, request, assumptions)


def read_sigrok(table: Table, request: Request, assumptions: list[str]) -> Recording:
    request.refuse_all_but("sigrok capture", *_FLAGS)
    comments = "\n".join(line.text for line in table.above)
    rate_hz = None
    if rate := _RATE.search(comments):
        rate_hz = int(Fraction(rate[1]) * 1000 ** " kmg".index(rate[2].casefold() or " "))
    is_timed = re.fullmatch(r"(?i)time|samples|\w*seconds", table.names[0]) is not None
    signals = [index for index in range(is_timed, len(table.names)) if table.sampled(index)]
    channels = _CHANNELS.search(comments)
    if channels and len(names := channels[1].rstrip(",; ").split(", ")) == len(signals):
        table.names[is_timed : is_timed + len(names)] = names
    elif channels and len(names) == len(signals) - 1 and table.header is None:
        is_timed, table.names[1 : len(signals)] = True, names
        signals.pop(0)
    if not rate_hz:
        raise InputError("this sigrok capture gives no sample rate; export it with its header")

    rows_seen = 0

    def ticks(block: Block) -> Ints:
        nonlocal rows_seen
        if is_timed:
            return block[0].numbers(0, table.notation)
        rows_seen += (rows := len(next(iter(block.values()))))
        return np.arange(rows_seen - rows, rows_seen)

    traces = _traces(table, signals, [0] if is_timed else [], ticks, request, assumptions)
    ticks_hz = rate_hz
    if is_timed:
        # sigrok counts in the coarsest of s, ms, us and ns that is no longer than a sample.
        ticks_hz = next(1000**power for power in range(6) if 1000**power >= rate_hz)
    step = ticks_hz // rate_hz
    if ticks_hz % rate_hz and not any((trace.times_ns % step).any() for trace in traces.values()):
        assumptions.append("sigrok cut short its time step, so times follow from the sample rate.")
        ticks_hz = step * rate_hz
    for role, trace in traces.items():
        # The last sample lasts as long as the others.
        counts = np.append(trace.times_ns, trace.times_ns[-1] + step)
        seconds, rest = np.divmod(counts, ticks_hz)
        times_ns = seconds * SECOND + np.rint(rest * (SECOND / ticks_hz)).astype(np.int64)
        states, lines = (np.append(values, values[-1]) for values in (trace.states, trace.lines))
        traces[role] = Trace(trace.name, times_ns, states, lines)
    return from_traces("sigrok capture", traces, request, assumptions)


def _traces(
    table: Table,
    signals: list[int],
    time_columns: list[int],
    times: Callable[[Block], Ints],
    request: Request,
    assumptions: list[str],
) -> dict[str, Trace]:
    chosen = choose_signals([table.names[index] for index in signals], request)
    wanted = {role: signals[index] for role, index in chosen.items()}
    parts: dict[str, list[tuple[Ints, Ints, Ints]]] = {role: [] for role in wanted}
    for block in blocks(table, time_columns + list(wanted.values()), assumptions):
        block_times = times(block)
        steps = np.sign(np.diff(block_times))
        for role, index in wanted.items():
            states = _states(block[index])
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
        raise ValueError("is not 0, 1 or X")
    return state
