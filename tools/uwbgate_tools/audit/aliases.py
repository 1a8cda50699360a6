"""Two addresses that may be one radio. A log cannot tell, so the verdict says what would follow."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import nlargest
from itertools import combinations

from uwbgate_tools.audit.doubts import broken_rules
from uwbgate_tools.audit.readings import Reading
from uwbgate_tools.audit.verdict import judge
from uwbgate_tools.logs.frames import Frames
from uwbgate_tools.logs.messages import quoted
from uwbgate_tools.logs.recording import NO_NAME
from uwbgate_tools.setups import Setup

_MOST_PAIRS = 16
_SHORT = re.compile(r"(?i)0x[0-9a-f]{1,4}")
_LONG = re.compile(r"(?i)([0-9a-f]{2}[:-]){7}[0-9a-f]{2}|(0x)?[0-9a-f]{16}")


@dataclass(frozen=True)
class Alias:
    names: tuple[str, str]
    broken: list[str]  # The rules that they would break as one radio.

    def __str__(self) -> str:
        outcome = f"break {', '.join(self.broken)}" if self.broken else "pass too"
        return f"{' and '.join(map(quoted, self.names))} may be one radio, which would {outcome}"


def worst_alias(devices: dict[str, Frames], setup: Setup, reading: Reading) -> Alias | None:
    """Of the busiest pairs, one that would break a rule if any would."""
    pairs = nlargest(
        _MOST_PAIRS, _pairs(list(devices)), key=lambda pair: sum(len(devices[n]) for n in pair)
    )
    for first, second in pairs:
        verdict = judge(devices[first].joined(devices[second]), setup, reading)
        if not verdict.compliant:
            return Alias((first, second), broken_rules({"": verdict}))
    return Alias(pairs[0], []) if pairs else None


def _pairs(names: list[str]) -> Iterator[tuple[str, str]]:
    """A radio has a short address and a long one, and may leave both out of a frame."""
    short, long = (set(filter(form.fullmatch, names)) for form in (_SHORT, _LONG))
    numbers = {name: _numbers(name) for name in names}
    for first, second in combinations(names, 2):
        both = {first, second}
        if NO_NAME in both or (both & short and both & long) or numbers[first] & numbers[second]:
            yield first, second


def _numbers(name: str) -> set[int]:
    """The number that it spells, if any: 0x12, 0x0012 and 18 are one number."""
    if re.fullmatch(r"(?i)0x[0-9a-f]{1,16}", name):
        return {int(name, 16)}
    return {int(name)} if re.fullmatch("[0-9]{1,20}", name) else set()
