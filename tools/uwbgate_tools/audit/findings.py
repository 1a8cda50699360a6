"""What the audit found for one rule."""

import math
from dataclasses import dataclass
from typing import Literal

from uwbgate_tools.logs.frames import US
from uwbgate_tools.provenance import Source

Bound = Literal["at most", "below", "at least"]


def thousandths(value: int) -> int | float:
    """Nanoseconds as microseconds, or a level as dBm/MHz. A whole number stays one."""
    return value / 1000 if value % 1000 else value // 1000


@dataclass(frozen=True)
class Finding:
    """Times are in nanoseconds; a level is in thousandths of a dBm/MHz.

    With nothing to measure, `worst` is None. The rule is then kept, unless `at_ns` points to a
    breach that has no size: a frame with no trigger before it.
    """

    what: str  # What is measured, in a few words.
    worst: int | None
    bound: Bound
    limit: int
    at_ns: int | None  # Where the worst case begins, on the log's own clock.
    sources: dict[str, Source]
    is_level: bool = False

    @property
    def margin(self) -> int | None:
        if self.worst is None:
            return None
        return self.worst - self.limit if self.bound == "at least" else self.limit - self.worst

    @property
    def ok(self) -> bool:
        if self.margin is None:
            return self.at_ns is None
        return self.margin > 0 if self.bound == "below" else self.margin >= 0

    @property
    def merit(self) -> tuple[bool, float]:
        """Of several findings for one rule, the worst has the least."""
        if self.margin is None:
            return self.ok, math.inf if self.ok else -math.inf
        return self.ok, self.margin

    @property
    def worst_us(self) -> int | float | None:
        return None if self.worst is None else thousandths(self.worst)

    @property
    def limit_us(self) -> int | float:
        return thousandths(self.limit)

    @property
    def at_us(self) -> int | None:
        return None if self.at_ns is None else self.at_ns // US
