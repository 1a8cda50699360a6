"""An analogue trace: samples of a voltage or a power, which `--threshold` turns into frames."""

import math
import re
import shlex
from contextlib import suppress
from itertools import pairwise
from statistics import median_low

import numpy as np

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs import columns
from uwbgate_tools.logs.cells import Cells
from uwbgate_tools.logs.forms.instruments import Export
from uwbgate_tools.logs.forms.logic import HIGH, LOW, NO_DATA, Choice, from_traces
from uwbgate_tools.logs.forms.logic_csv import ROLES_OF_FRAMES, read_traces
from uwbgate_tools.logs.frames import LATEST_NS, MS, Ints
from uwbgate_tools.logs.messages import quoted, roughly
from uwbgate_tools.logs.recording import Recording
from uwbgate_tools.logs.request import Request
from uwbgate_tools.logs.table_layout import Table
from uwbgate_tools.logs.table_margins import set_aside_margins
from uwbgate_tools.logs.table_rows import Block, blocks
from uwbgate_tools.logs.time_column import TimeColumn, find_time, stated_unit
from uwbgate_tools.logs.unit_hints import sampled_numbers
from uwbgate_tools.logs.values import UNIT_PLACES, Notation, is_value, parse_scaled

_PLACES = 9
_FEWEST_SAMPLES = 8
_MOST_SIGNALS = 8
_FAINTEST = 0.1  # Of a trace's whole height. A smaller step may be one code of the converter.
_QUICK_STEP_NS = 10 * MS  # Few radios send this often, and this evenly.
_MEASURED = re.compile(
    r"(?i)(ch(an(nel)?)?|trace|volt(age)?s?|current|power|level|ampl(itude)?|m?v|dbm)"
    r"[\W_0-9]*(m?[vaw]|dbm)?\W*"
)


def as_export(table: Table, request: Request) -> Export:
    """Any table of a time and values."""
    time = find_time(table, request.time)
    signals = [i for i in range(len(table.names)) if i != time and _holds_numbers(table, i)]
    return Export(table, time, signals)


def _holds_numbers(table: Table, index: int) -> bool:
    cells = table.sampled(index)
    return 2 * sum(map(is_value, cells)) > len(cells)


def read(export: Export, request: Request, assumptions: list[str]) -> Recording:
    table, numbered = export.table, export.numbered
    if not export.signals:
        raise InputError("it has no column of samples beside the time")
    set_aside_margins(table, export.time, assumptions)
    if request.threshold is None:
        raise _no_threshold(export, _whole_signals(export, request), "")
    usable = ("threshold", "signal", "trigger", "radar", "decimal", "date_order")
    request.refuse_all_but("analogue trace", *usable, *([] if numbered else ["time"]))
    try:
        threshold = parse_scaled(request.threshold, _PLACES, Notation())
    except ValueError as error:
        raise InputError(f"--threshold {quoted(request.threshold)} {error}") from None
    time = None if numbered else TimeColumn(table, request.time or table.names[export.time], [])
    step_ns, last_ns, rows_seen = 0, None, 0

    def times_ns(block: Block) -> Ints:
        nonlocal step_ns, last_ns, rows_seen
        cells = block[export.time]
        found_ns = time.read(cells) if time else _counted_times_ns(cells, export, rows_seen)
        rows_seen += len(cells)
        steps_ns = np.diff(found_ns, prepend=found_ns[0] if last_ns is None else last_ns)
        step_ns, last_ns = max(step_ns, int(abs(steps_ns).max())), found_ns[-1]
        return found_ns

    def states(cells: Cells) -> Ints:
        found = np.full(len(cells), NO_DATA)
        values = cells[cells.filled].numbers(_PLACES, table.notation)
        found[cells.filled] = np.where(values >= threshold, HIGH, LOW)
        return found

    choice = Choice.of_names([table.names[index] for index in export.signals], request)
    wanted = {role: export.signals[index] for role, index in choice.chosen.items()}
    traces = read_traces(table, wanted, [export.time], times_ns, states, assumptions)
    if not (traces["signal"].states == HIGH).any():
        name = quoted(traces["signal"].name)
        raise InputError(f"signal {name} never reaches --threshold, so there are no frames")
    assumptions.append(
        f"A signal is high from each sample of {request.threshold} or more until the next. Samples "
        f"are up to {roughly(step_ns)} apart: each edge is uncertain by that much, and a "
        "shorter frame or gap may be missing."
    )
    return from_traces("analogue trace", traces, choice, request, assumptions, step_ns)


def _counted_times_ns(cells: Cells, export: Export, rows_before: int) -> Ints:
    start_ns, step_ns = export.numbered or (0, 0)
    if export.time in export.signals:
        numbers = rows_before + np.arange(len(cells), dtype=np.int64)
    else:
        numbers = cells.numbers(0, export.table.notation)
    times_ns = start_ns + numbers * float(step_ns)
    cells.refuse(abs(times_ns) > LATEST_NS, "is too large")
    return np.rint(times_ns).astype(np.int64)


def refuse_samples(table: Table, request: Request) -> None:
    """Refuses a table whose rows are evenly spaced samples, which must not count as frames.

    It takes two signs of three: the columns' names, quick steps, and a signal of two levels.
    """
    if request.frames or any(
        columns.suggests(role, table.names) for role in (*ROLES_OF_FRAMES, "level")
    ):
        return
    if request.bytes or request.device or request.level or not is_value(request.airtime or "0"):
        return
    export = as_export(table, request)
    step = _even_step(sampled_numbers(table, export.time))
    if not step or not 0 < len(export.signals) <= _MOST_SIGNALS:
        return
    unit = columns.split_unit(request.time or "")[1] or stated_unit(table, export.time)
    is_quick = unit in UNIT_PLACES and step * 10 ** UNIT_PLACES[unit] <= _QUICK_STEP_NS
    is_named = all(_MEASURED.fullmatch(table.names[index]) for index in export.signals)
    if is_quick or is_named:
        set_aside_margins(table, export.time, [])
        signals = _whole_signals(export, request)
        has_levels = any(_between_levels(one, 10, 0) is not None for one in signals.values())
        if (signs := is_quick + is_named + has_levels) > 1:
            otherwise = ". If each row is a frame after all, add --frames" * (signs < 3)
            raise _no_threshold(export, signals, otherwise)


def _even_step(times: list[float]) -> float | None:
    steps = [abs(later - earlier) for earlier, later in pairwise(times)]
    if len(times) < _FEWEST_SAMPLES:
        return None
    step = median_low(steps)
    # Instruments round their times, and a summary may follow the last.
    return step if all(abs(other - step) <= step / 10 for other in steps[:-2]) else None


def _whole_signals(export: Export, request: Request) -> dict[str, Ints]:
    """All the samples of each signal that may be the radio's, by its name."""
    table, indexes = export.table, export.signals[:_MOST_SIGNALS]
    if request.signal is not None:
        names = [table.names[index] for index in export.signals]
        indexes = [export.signals[Choice.of_names(names, request).chosen["signal"]]]
    parts: dict[int, list[Ints]] = {index: [np.zeros(0, np.int64)] for index in indexes}
    for block in blocks(table, [export.time, *indexes], []):
        for index, part in parts.items():
            with suppress(InputError):  # Only a hint depends on these.
                part.append(block[index][block[index].filled].numbers(_PLACES, table.notation))
    return {table.names[index]: np.concatenate(part) for index, part in parts.items()}


def _between_levels(values: Ints, *percentiles: int) -> float | None:
    """Half-way from the floor to the top, if few samples lie near there.

    Each percentile is tried as the floor. On a scale of decibels, noise reaches far below it.
    """
    for floor in np.percentile(values, percentiles) if len(values) else ():
        third = float(values.max() - floor) / 3
        low = np.count_nonzero(values <= floor + third)
        high = np.count_nonzero(values > floor + 2 * third)
        if high and 2 * (len(values) - low - high) <= min(low, high):
            return round(float(floor) + 1.5 * third, 1 - math.floor(math.log10(third)))
    return None


def _thresholds(values: Ints) -> list[float]:
    """One under each height of pulse, the lowest first. A spike must not hide weaker frames."""
    if not len(values):
        return []
    floor, found, rest = float(np.percentile(values, 10)), list[float](), values
    least_height = (values.max() - floor) * _FAINTEST
    while 2 * len(rest) > len(values) and (height := rest.max() - floor) > least_height:
        if (level := _between_levels(rest, 10, 50)) is not None:
            found.insert(0, level)
        rest = rest[rest < (floor + height * 2 / 3 if level is None else level)]
    if not found and (level := _between_levels(values, 0)) is not None:  # It is nearly always high.
        return [level]
    return found


def _no_threshold(export: Export, signals: dict[str, Ints], otherwise: str) -> InputError:
    hints = []
    for name, values in signals.items():
        if levels := _thresholds(values):
            level = np.format_float_positional(levels[0] / 10**_PLACES, 12, trim="-")
            pick = shlex.quote(name) if name.isprintable() and len(name) < 60 else "NAME"
            hints.append(f"--signal {pick} " * (len(export.signals) > 1) + f"--threshold={level}")
        if len(levels) > 1:
            otherwise = (
                f". The pulses of {quoted(name)} differ in height; raise the level only if the "
                f"weaker ones are not this radio's{otherwise}"
            )
    return InputError(
        "its rows are samples of an analogue trace, not frames; add "
        f"{' or '.join(hints) or '--threshold LEVEL'}, a level that is reached only while the "
        f"radio sends{otherwise}"
    )
