"""What the audit found for one rule."""

from dataclasses import dataclass
from typing import Literal

from uwbgate_tools.logs.frames import US
from uwbgate_tools.provenance import Source

Bound = Literal["at most", "below", "at least"]


def microseconds(ns: int) -> int | float:
    return ns / US if ns % US else ns // US


@dataclass(frozen=True)
class Finding:
    """Times are in nanoseconds; a level is in thousandths of a dBm/MHz."""

    what: str  # What is measured, in a few words.
    worst: int | None  # None if the log gave nothing to measure; `broken` then decides.
    bound: Bound
    limit: int
    at_ns: int  # Where the worst case begins, on the log's own clock.
    sources: tuple[Source, ...]
    is_level: bool = False
    broken: bool = False

    @property
    def margin(self) -> int | None:
        if self.worst is None:
            return None
        return self.worst - self.limit if self.bound == "at least" else self.limit - self.worst

    @property
    def ok(self) -> bool:
        if self.margin is None:
            return not self.broken
        return self.margin > 0 if self.bound == "below" else self.margin >= 0

    @property
    def worst_us(self) -> int | float | None:
        return None if self.worst is None else microseconds(self.worst)

    @property
    def limit_us(self) -> int | float:
        return microseconds(self.limit)

    @property
    def at_us(self) -> int:
        return self.at_ns // US
