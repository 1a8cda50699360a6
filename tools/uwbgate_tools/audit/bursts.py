"""Bursts, and how much of them lies in any window. All of it is exact integer arithmetic.

A window that starts at t is [t, t + width). As it slides, its on-time changes linearly between
the moments when one of its edges meets an edge of a burst, so a few windows stand for all.
"""

from typing import Self

import numpy as np

from uwbgate_tools.logs.frames import Frames, Ints


class Bursts:
    def __init__(self, starts_ns: Ints, ends_ns: Ints) -> None:
        """The bursts are in order and apart."""
        self.starts_ns = starts_ns
        self.ends_ns = ends_ns
        self.lengths_ns = ends_ns - starts_ns
        # Entry k of each describes the first k bursts.
        self._on_ns = np.zeros(len(starts_ns) + 1, np.int64)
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
        """The bursts begun, and the on-time spent, before each of these times."""
        begun = np.searchsorted(self.starts_ns, times_ns)
        return begun, self._on_ns[begun] - np.maximum(self._over_ns[begun] - times_ns, 0)

    def from_each_start(self, width_ns: int) -> tuple[Ints, Ints]:
        """The bursts begun, and the on-time, in the window that starts as each burst does."""
        begun, on_ns = self.before(self.starts_ns + width_ns)
        return begun - np.arange(len(self)), on_ns - self._on_ns[:-1]

    def up_to_each_end(self, width_ns: int) -> tuple[Ints, Ints]:
        """The same, in the window that ends as each burst does."""
        begun, on_ns = self.before(self.ends_ns - width_ns)
        return np.arange(1, len(self) + 1) - begun, self._on_ns[1:] - on_ns

    def longest(self) -> tuple[int, int]:
        """The longest burst's length and start."""
        return _peak(self.lengths_ns, self.starts_ns)

    def fullest(self, width_ns: int, charge_ns: int = 0) -> tuple[int, int]:
        """The most that a window holds, with `charge_ns` for each burst begun; and its start.

        A window that starts in silence loses nothing by sliding on to the next burst. One that
        starts within a burst loses no on-time by sliding back to that burst's start, but may lose
        bursts begun. So with a charge, the windows that end as a burst does are tried too.
        """
        begun, on_ns = self.from_each_start(width_ns)
        if not charge_ns:
            return _peak(on_ns, self.starts_ns)
        forward = _peak(on_ns + charge_ns * begun, self.starts_ns)
        begun, on_ns = self.up_to_each_end(width_ns)
        most_ns, end_ns = _peak(on_ns + charge_ns * begun, self.ends_ns)
        return (most_ns, end_ns - width_ns) if most_ns > forward[0] else forward


def _peak(values: Ints, times_ns: Ints) -> tuple[int, int]:
    if not len(values):
        return 0, 0
    index = values.argmax()
    return int(values[index]), int(times_ns[index])
