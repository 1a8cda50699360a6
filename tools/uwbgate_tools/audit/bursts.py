"""Bursts, and how much of them lies in any window. All of it is exact integer arithmetic.

A window that starts at t is [t, t + width). As it slides, its on-time changes linearly between
the moments when one of its edges meets an edge of a burst, so a few windows stand for all.
"""

from typing import Self

import numpy as np

from uwbgate_tools.logs.frames import Frames, Ints

_BATCH = 8192  # Windows at a time, so that their arrays stay in the processor's cache.


class Bursts:
    def __init__(self, starts_ns: Ints, ends_ns: Ints) -> None:
        """The bursts are in order and apart."""
        self.starts_ns = starts_ns
        self.ends_ns = ends_ns
        self.lengths_ns = ends_ns - starts_ns
        # Entry k of each describes the first k bursts.
        self._on_ns: Ints = np.zeros(len(starts_ns) + 1, np.int64)
        np.cumsum(self.lengths_ns, out=self._on_ns[1:])
        self._over_ns = np.concatenate(([-(2**62)], ends_ns))

    @classmethod
    def of(cls, frames: Frames, disregard_ns: int = 0) -> Self:
        """Frames that touch, overlap or are closer than the disregard time are one burst."""
        starts_ns, ends_ns = frames.starts_ns, frames.starts_ns + frames.airtimes_ns
        if not frames.airtimes_ns.all():
            starts_ns, ends_ns = starts_ns[frames.airtimes_ns > 0], ends_ns[frames.airtimes_ns > 0]
        np.maximum.accumulate(ends_ns, out=ends_ns)
        apart = starts_ns[1:] - ends_ns[:-1] >= max(disregard_ns, 1)
        if apart.all():
            return cls(starts_ns, ends_ns)
        return cls(starts_ns[np.append(True, apart)], ends_ns[np.append(apart, True)])

    def __len__(self) -> int:
        return len(self.starts_ns)

    @property
    def on_ns(self) -> int:
        return int(self._on_ns[-1])

    @property
    def span_ns(self) -> int:
        return int(self.ends_ns[-1] - self.starts_ns[0]) if len(self) else 0

    def before(self, times_ns: Ints) -> tuple[Ints, Ints]:
        """The bursts begun, and the on-time spent, before each of these times, which ascend."""
        low, high = np.searchsorted(self.starts_ns, times_ns[[0, -1]]) if len(times_ns) else (0, 0)
        # A stable sort merges two ascending runs, in half the time that a search for each takes.
        merged = np.concatenate((times_ns, self.starts_ns[low:high])).argsort(kind="stable")
        begun = low + np.flatnonzero(merged < len(times_ns)) - np.arange(len(times_ns))
        return begun, self._on_ns[begun] - np.maximum(self._over_ns[begun] - times_ns, 0)

    def end_of_last_begun_before(self, times_ns: Ints) -> Ints:
        return self._over_ns[np.searchsorted(self.starts_ns, times_ns)]

    def longest(self) -> tuple[int, int]:
        """The longest burst's length and start."""
        return _peak(self.lengths_ns, self.starts_ns) if len(self) else (0, 0)

    def fullest(self, width_ns: int, charge_ns: int = 0) -> tuple[int, int]:
        """The most that a window holds, with `charge_ns` for each burst begun; and its start.

        A window that starts in silence loses nothing by sliding on to the next burst. One that
        starts within a burst loses no on-time by sliding back to that burst's start, but may lose
        bursts begun. So with a charge, the windows that end as a burst does are tried too.
        """
        peaks = []
        for low in range(0, len(self), _BATCH):
            high = min(low + _BATCH, len(self))
            earlier = np.arange(low, high)
            starts_ns = self.starts_ns[low:high]
            begun, on_ns = self.before(starts_ns + width_ns)
            held_ns = on_ns - self._on_ns[low:high] + charge_ns * (begun - earlier)
            peaks.append(_peak(held_ns, starts_ns))
            if charge_ns:
                starts_ns = self.ends_ns[low:high] - width_ns
                begun, on_ns = self.before(starts_ns)
                held_ns = (
                    self._on_ns[low + 1 : high + 1] - on_ns + charge_ns * (earlier + 1 - begun)
                )
                peaks.append(_peak(held_ns, starts_ns))
        return max(peaks, key=lambda peak: peak[0], default=(0, 0))


def _peak(values: Ints, times_ns: Ints) -> tuple[int, int]:
    index = values.argmax()
    return int(values[index]), int(times_ns[index])
