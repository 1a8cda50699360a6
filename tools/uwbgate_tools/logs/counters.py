"""Times that go backwards: a counter that wrapped, a clock that restarted, or rows out of order.

Every function takes times in the order of the file's rows.
"""

import numpy as np

from uwbgate_tools.logs.frames import MS, US, Ints

# So many of a Decawave chip's time units, of 1 / (499.2 MHz x 128), make so many nanoseconds.
_DTU, _NS = 39_936, 625
CHIP_WRAP_DTU = 2**40
_PERIODS_NS = {
    "the chip's 40 bits (17.2 s)": round(CHIP_WRAP_DTU * _NS / _DTU),
    "2^30 us": 2**30 * US,
    "2^40 ns": 2**40,
    "2^32 us": 2**32 * US,
    "2^30 ms": 2**30 * MS,
    "2^40 us": 2**40 * US,
    "2^32 ms": 2**32 * MS,
}
_LONG_RUN = 4  # Rows. In a shuffled log, a rising run has two on average.


def dtu_as_ns(dtu: Ints) -> Ints:
    whole, rest = np.divmod(dtu, _DTU)
    times_ns: Ints = whole * _NS + rest * _NS // _DTU
    return times_ns


def is_newest_first(times_ns: Ints) -> bool:
    steps_ns = np.diff(times_ns)
    return bool(np.count_nonzero(steps_ns < 0) > 2 * np.count_nonzero(steps_ns > 0))


def unwrapped(times_ns: Ints) -> tuple[Ints, str] | None:
    """The times with no wraps, and the counter's period. None if no known counter explains them."""
    steps_ns, low_ns, high_ns = np.diff(times_ns), int(times_ns.min()), int(times_ns.max())
    for name, period_ns in _PERIODS_NS.items():
        # A signed counter runs from minus half its period.
        if not (low_ns >= -period_ns // 2 and high_ns - min(low_ns, 0) <= period_ns):
            continue
        moment_ns = period_ns // 1000
        # A row that was written a moment late may lie before a wrap again.
        turns = (steps_ns + period_ns <= _longest_wrapping_step(steps_ns, period_ns)).astype(int)
        turns -= steps_ns >= period_ns - moment_ns
        falls = np.count_nonzero(steps_ns + turns * period_ns < -moment_ns)
        if (turns > 0).any() and falls * _LONG_RUN < len(times_ns):
            return times_ns + np.append(0, np.cumsum(turns)) * period_ns, name
    return None


def _longest_wrapping_step(steps_ns: Ints, period_ns: int) -> int:
    """A fall is a wrap if the step across it is like the log's others."""
    rises_ns = steps_ns[(steps_ns >= 0) & (steps_ns < period_ns // 2)]
    if not len(rises_ns):
        return period_ns // 1000
    longest_ns = min(2 * int(rises_ns.max()), period_ns // 16)
    usual_ns = min(2 * int(np.median(rises_ns)), period_ns // 2)
    return max(period_ns // 1000, longest_ns, usual_ns)


def across_wrap(lengths_ns: Ints) -> Ints:
    """Ends less starts, where the counter may have wrapped between the two."""
    if len(lengths_ns) and lengths_ns.min() < 0:
        for period_ns in _PERIODS_NS.values():
            wrapped = (lengths_ns > -period_ns) & (lengths_ns < period_ns // 1000 - period_ns)
            lengths_ns = lengths_ns + wrapped * period_ns
    return lengths_ns


def later_runs(times_ns: Ints) -> Ints:
    """The row that begins each later rising run. Two rows that swapped places begin none."""
    falls = times_ns[1:] < times_ns[:-1]
    falls[1:] &= times_ns[2:] <= times_ns[:-2]
    return np.flatnonzero(falls) + 1


def has_long_runs(times_ns: Ints) -> bool:
    return 1 < len(later_runs(times_ns)) + 1 <= len(times_ns) / _LONG_RUN


def end_to_end(times_ns: Ints, lengths_ns: Ints) -> tuple[Ints, Ints]:
    """With each run a microsecond after the one before it; and when each later one begins."""
    firsts = np.append(0, later_runs(times_ns))
    begins_ns = np.minimum.reduceat(times_ns, firsts)
    ends_ns = np.maximum.reduceat(times_ns + lengths_ns, firsts)
    shifts_ns = np.append(0, np.cumsum(ends_ns[:-1] + US - begins_ns[1:]))
    moved_ns = times_ns + np.repeat(shifts_ns, np.diff(firsts, append=len(times_ns)))
    return moved_ns, (begins_ns + shifts_ns)[1:]
