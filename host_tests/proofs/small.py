"""Time and air in a small world, where frames begin and end on whole milliseconds."""

from math import inf
from typing import NamedTuple

MS = 1_000
_MS_TICKS = 1 << 20  # Where the millisecond counter's values lie, apart from the other's.


class SmallClock:
    """Counters that wrap within milliseconds. A board's share one period; these cannot."""

    def __init__(self, micros_wrap_ms, millis_wrap_ms):
        self._micros, self._millis = micros_wrap_ms * MS, millis_wrap_ms
        self._true_us = 0

    def advance(self, duration_us):
        self._true_us = (self._true_us + duration_us) % (self._millis * MS)

    def ticks_us(self):
        return self._true_us % self._micros

    def ticks_ms(self):
        return _MS_TICKS + self._true_us // MS

    def ticks_add(self, ticks, delta):
        return (ticks + delta) % self._micros

    def ticks_diff(self, later, earlier):
        period = self._millis if later >= _MS_TICKS else self._micros
        return (later - earlier + period // 2) % period - period // 2


class Limits(NamedTuple):
    """All are in milliseconds, and may be met. `second` and `hour` are (window, most on-time)."""

    burst: float = inf
    second: tuple[int, int] = (0, 0)
    mean_off: int = 0
    hour: tuple[int, int] = (0, 0)
    disregard: int = 1


class Air:
    """What was truly sent, a bit for each millisecond. It checks each limit in every window."""

    def __init__(self, limits):
        self._limits = tuple(limits)
        self._memory = _last(max(limits.second[0] + limits.disregard - 1, limits.hour[0] - 1))
        self._on = 0  # The lowest bit is the latest.

    def silence(self, duration_ms):
        self._on = self._on << duration_ms & self._memory

    def frame(self, duration_ms):
        burst, second, mean_off, hour, disregard = self._limits
        for _ in range(duration_ms):
            gap = (self._on & -self._on).bit_length() - 1
            gap = gap if 0 < gap < disregard else 0  # Such a gap is on-time.
            on = self._on << 1 | _last(gap + 1)
            assert (~on & on + 1).bit_length() - 1 <= burst, "burst"
            assert (on & _last(second[0])).bit_count() <= second[1], "second"
            assert (on & _last(hour[0])).bit_count() <= hour[1], "hour"
            begun = on & ~(on >> 1)
            for ago in range(gap + 1):
                window = _last(second[0]) << ago
                load = mean_off * (begun & window).bit_count() + (on & window).bit_count()
                assert load <= second[0], "mean_off"
            self._on = on & self._memory


def _last(bits):
    return (1 << bits) - 1
