"""Logs whose clock is too coarse for their frames, so that several frames get the same time.

Such frames overlap as logged, and count as one. But one radio sent them one after another.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from uwbgate_tools.logs.frames import SECOND, Frames


@dataclass(frozen=True)
class CoarseClock:
    step_ns: int
    most: int  # The most frames that share one time,
    at_ns: int  # and that time.
    spread: Frames  # With those that share a time spaced evenly over its step.

    @classmethod
    def seen_in(cls, frames: Frames) -> Self | None:
        """None unless frames share a time, and are shorter than the step between all the times."""
        starts_ns = frames.starts_ns
        if not (starts_ns[1:] == starts_ns[:-1]).any():
            return None
        gaps_ns = np.diff(starts_ns)
        step_ns = math.gcd(int(np.gcd.reduce(gaps_ns)), SECOND)
        firsts = np.flatnonzero(np.append(True, gaps_ns > 0))
        counts = np.diff(firsts, append=len(frames))
        longest_ns = np.maximum.reduceat(frames.airtimes_ns, firsts)
        sharing = np.where(longest_ns < step_ns, counts, 1)
        fullest = sharing.argmax()
        if sharing[fullest] == 1:
            return None
        spacings_ns = np.maximum(step_ns // counts, longest_ns + 1) * (sharing > 1)
        places = np.arange(len(frames)) - np.repeat(firsts, counts)
        spread = replace(frames, starts_ns=starts_ns + places * np.repeat(spacings_ns, counts))
        return cls(step_ns, int(sharing[fullest]), int(starts_ns[firsts[fullest]]), spread)
