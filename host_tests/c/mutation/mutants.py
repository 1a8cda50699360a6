"""Makes the C port's mutants: each has one comparison or one constant changed."""

import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from host_tests.c.build import PORT

LIBRARY = PORT / "uwbgate"
# The tables are the firmware's, figure for figure, and the API's header holds only switches.
FILES = sorted({file.name for file in LIBRARY.iterdir()} - {"tables.c", "uwbgate.h"})
_HOLD_THE_LAW = ("uwbgate_figures.h", "mask.c")

_SWAPS = {
    "<": ("<=", ">="),
    "<=": ("<", ">"),
    ">": (">=", "<="),
    ">=": (">", "<"),
    "==": ("!=",),
    "!=": ("==",),
    "UG_MIN": ("UG_MAX",),
    "UG_MAX": ("UG_MIN",),
}
# Comments, text, the preprocessor's tests, sizes of arrays, and flags.
_SPARED = re.compile(r'/\*.*?\*/|"[^"]*"|#(?:if|include)(?:\\\n|[^\n])*|\[\d+\]|1 << \d', re.S)
_TOKEN = re.compile(r"(?<= )(?:[<>]=?|[=!]=)(?= )|(?<!#define )UG_M(?:IN|AX)\b|\b\d+\b")


class Mutant(NamedTuple):
    file: str
    change: str  # The line, with the change as {old => new}.
    text: str  # The whole file.


def mutants_of(file: str) -> list[Mutant]:
    text, mutants, seen = (LIBRARY / file).read_text(), [], Counter[str]()
    code = _SPARED.sub(lambda spared: re.sub(".", " ", spared[0]), text)
    for token in _TOKEN.finditer(code):
        before, after = text[: token.start()], text[token.end() :]
        head, tail = before.rpartition("\n")[2], re.split(r"\n|/\*", after)[0]
        for new in _SWAPS.get(token[0]) or _other_numbers(int(token[0]), file):
            change = f"{head}{{{token[0]} => {new}}}{tail}".strip()
            seen[change] += 1
            if seen[change] > 1:
                change += f" ({seen[change]})"
            mutants.append(Mutant(file, change, f"{before}{new}{after}"))
    return mutants


def _other_numbers(number: int, file: str) -> tuple[int, ...]:
    """A figure of the law moves by one. Others are halved and doubled, or nothing would show."""
    if number == 0:
        return (1,)
    return (number - 1, number + 1) if file in _HOLD_THE_LAW else (number // 2, number * 2)


def read_reasons() -> dict[tuple[str, str], str]:
    """By file and change, why `conform` passes that mutant."""
    files = tomllib.loads(Path(__file__).with_name("survivors.toml").read_text())
    return {
        (file, change): reason
        for file, reasons in files.items()
        for reason, changes in reasons.items()
        for change in changes
    }
