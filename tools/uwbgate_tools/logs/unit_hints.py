"""What to suggest for a column that names no unit: only units that its values make plausible."""

import shlex
from contextlib import suppress
from itertools import pairwise
from statistics import median_low

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.counters import CHIP_WRAP_DTU
from uwbgate_tools.logs.frames import MS, SECOND, US
from uwbgate_tools.logs.messages import quoted, roughly
from uwbgate_tools.logs.table_layout import Table
from uwbgate_tools.logs.values import DTU, parse_scaled

SHORTEST_FRAME_NS = 30 * US
_LONGEST_USUAL_PAUSE_NS = 60 * SECOND
_UNIT_NS = {DTU: 1 / 63.8976, "ns": 1, "us": US, "ms": MS, "s": SECOND}  # The finest first.


def sampled_numbers(table: Table, index: int) -> list[float]:
    numbers = []
    for cell in table.sampled(index):
        with suppress(ValueError):  # A damaged cell is refused later, with its line.
            places = 9 if len(cell) < 9 or not cell.isdigit() else 0
            numbers.append(parse_scaled(cell, places, table.notation) / 10**places)
    return numbers


def time_unit_error(table: Table, index: int, frame_ns: float | None) -> InputError:
    """`frame_ns` is a usual frame's length, or None if the rows are not frames.

    The finest unit comes first: if it is the wrong one, it cannot make the log pass.
    """
    times = sampled_numbers(table, index)
    steps = sorted(filter(None, (abs(later - earlier) for earlier, later in pairwise(times))))
    choices = {}
    if steps and frame_ns:
        step, pause = median_low(steps), steps[len(steps) * 9 // 10]
        for unit, unit_ns in _UNIT_NS.items():
            is_possible = step * unit_ns >= frame_ns and (unit != DTU or max(times) < CHIP_WRAP_DTU)
            is_usual = step * unit_ns <= _LONGEST_USUAL_PAUSE_NS
            if is_possible and is_usual and (unit_ns >= US or pause * unit_ns > MS):
                choices[unit] = f"if most rows are about {roughly(round(step * unit_ns))} apart"
    return _error("time", table.names[index], choices)


def airtime_unit_error(table: Table, index: int) -> InputError:
    usual = median_low(sampled_numbers(table, index) or [0])
    choices = {
        unit: f"if a frame lasts about {roughly(round(usual * unit_ns))}"
        for unit, unit_ns in _UNIT_NS.items()
        if unit != DTU and SHORTEST_FRAME_NS <= usual * unit_ns < 1000 * SHORTEST_FRAME_NS
    }
    return _error("airtime", table.names[index], choices)


def _error(flag: str, name: str, choices: dict[str, str]) -> InputError:
    column = name if name.isprintable() and len(name) < 60 else "COLUMN"
    (first, when), *others = choices.items() or [("UNIT", "with its unit: s, ms, us or ns")]
    return InputError(
        f"the unit of column {quoted(name)} is ambiguous; "
        f"add --{flag} {shlex.quote(f'{column}:{first}')} {when}"
        + "".join(f", or :{unit} {when}" for unit, when in others)
    )
