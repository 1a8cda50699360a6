"""Many cells of one column, converted at once.

numpy converts those that are written in the usual way, a digit's place at a time. Any other cell
goes to `values`, which reads it or says what is wrong with it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from uwbgate_tools.logs.frames import LATEST_NS, SECOND, Flags, Ints
from uwbgate_tools.logs.messages import LineError, quoted
from uwbgate_tools.logs.values import CLOCK, ROUNDED_FROM, Notation, parse_clock, parse_scaled

_MOST_DIGITS = 19  # That fit 64 bits.
_T = TypeVar("_T")


@dataclass(frozen=True)
class Cells:
    """Cell i is `block[starts[i]:ends[i]]`, from line `lines[i]` of the file."""

    column: str
    block: bytes
    starts: Ints
    ends: Ints
    lines: Ints

    @classmethod
    def of(cls, column: str, texts: Sequence[str], lines: Sequence[int]) -> Self:
        encoded = [text.encode() for text in texts]
        lengths = np.fromiter(map(len, encoded), np.int64, len(encoded))
        ends = np.cumsum(lengths + 1) - 1
        return cls(column, b"\n".join(encoded) + b"\n", ends - lengths, ends, np.array(lines, int))

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: Flags) -> Self:
        return replace(self, starts=self.starts[rows], ends=self.ends[rows], lines=self.lines[rows])

    def codes_at(self, offsets: Ints) -> NDArray[np.uint8]:
        return np.frombuffer(self.block, np.uint8).take(offsets, mode="clip")

    @property
    def filled(self) -> Flags:
        return self.ends > self.starts

    def text(self, row: int) -> str:
        return self.block[self.starts[row] : self.ends[row]].decode().strip()

    def refuse(self, wrong: Flags, problem: str) -> None:
        if wrong.any():
            raise self._error(int(wrong.argmax()), problem)

    def parse(self, row: int, parser: Callable[[str], _T]) -> _T:
        try:
            return parser(self.text(row))
        except ValueError as error:
            raise self._error(row, str(error)) from None

    def _error(self, row: int, problem: str) -> LineError:
        line, column, text = int(self.lines[row]), quoted(self.column), self.text(row)
        if not text:
            return LineError(line, f"the cell in column {column} is empty")
        return LineError(line, f"{quoted(text)} in column {column} {problem}")

    def numbers(self, places: int, notation: Notation, unit: str = "") -> Ints:
        """Each number times 10**places, to the nearest whole."""
        first, second = Cells._positional, Cells._scientific
        if len(self) and "e" in self.text(0).lower():
            first, second = second, first
        values, unusual = first(self, places, notation.mark)
        if unusual.any():
            rest = unusual.copy()
            values[rest], unusual[rest] = second(self[rest], places, notation.mark)
        for row in np.flatnonzero(unusual).tolist():
            values[row] = self.parse(row, lambda text: parse_scaled(text, places, notation, unit))
        return values

    def clock_times(self, notation: Notation, dated: bool) -> Ints:
        """Neighbours mostly differ in their seconds alone, so the rest is read once for a run."""
        values, unusual = np.zeros(len(self), np.int64), np.ones(len(self), bool)
        first = CLOCK.fullmatch(self.text(0)) if len(self) else None
        if first and first.string.isascii():
            before, after = first.start("seconds"), first.end() - first.end("seconds")
            mark = "," if "," in first["seconds"] else "."
            values, unusual = self._decimals(self.starts + before, self.ends - after, 9, mark)
            unusual |= (values < 0) | (values >= 60 * SECOND)
            # The seconds have two digits.
            unusual |= self.codes_at(self.starts + before) < ord("0")
            unusual |= self.codes_at(self.starts + before + 1) < ord("0")
            unusual |= (self.codes_at(self.starts + before + 2) != ord(mark)) & (
                self.ends - after != self.starts + before + 2
            )
            unusual |= self.codes_at(self.ends - after - 1) == ord(mark)
            unusual[1:] |= unusual[:-1].copy()
            for edge, steps in ((self.starts, range(before)), (self.ends, range(-after, 0))):
                for step in steps:
                    codes = self.codes_at(edge + step)
                    unusual[1:] |= codes[1:] != codes[:-1]
            unusual[0] = True
        heads = np.flatnonzero(unusual)
        exact = [
            self.parse(row, lambda text: parse_clock(text, notation, dated))
            for row in heads.tolist()
        ]
        minutes_ns = np.array(exact, np.int64) - values[heads]
        return values + np.repeat(minutes_ns, np.diff(heads, append=len(self)))

    def looked_up(self, meaning: Callable[[str], int]) -> Ints:
        """For a column of few distinct words: `meaning` is asked once for each."""
        lengths = self.ends - self.starts
        if lengths.max(initial=0) <= 8:
            keys: Ints = np.zeros(len(self), np.int64)
            for step in range(lengths.max(initial=0)):
                keys = keys << 8 | self.codes_at(self.starts + step) * (step < lengths)
        else:
            spans = map(slice, self.starts.tolist(), self.ends.tolist())
            known: dict[bytes, int] = {}
            words = map(self.block.__getitem__, spans)
            keys = np.array([known.setdefault(word, len(known)) for word in words], np.int64)
        distinct = np.unique(keys)
        kinds = np.searchsorted(distinct, keys)
        first_rows = np.full(len(distinct), len(self))
        np.minimum.at(first_rows, kinds, np.arange(len(self)))
        meanings = np.zeros(len(distinct), np.int64)
        for kind in np.argsort(first_rows):
            meanings[kind] = self.parse(int(first_rows[kind]), meaning)
        return meanings[kinds]

    def _positional(self, places: int, mark: str | None) -> tuple[Ints, Flags]:
        return self._decimals(self.starts, self.ends, places, mark)

    def _scientific(self, places: int, mark: str | None) -> tuple[Ints, Flags]:
        """The values of cells such as 3.17e-04, and which cells are not of that kind."""
        values, unusual = np.zeros(len(self), np.int64), np.ones(len(self), bool)
        cuts = self.ends - len("e-04")
        letter, sign, tens, ones = (self.codes_at(cuts + step).astype(int) for step in range(4))
        tens, ones = tens - ord("0"), ones - ord("0")
        fits = (cuts > self.starts) & np.isin(letter, list(b"eE")) & np.isin(sign, list(b"+-"))
        fits &= np.isin(tens, range(10)) & np.isin(ones, range(10))
        powers = np.where(sign == ord("-"), -1, 1) * (10 * tens + ones)
        for power in np.unique(powers[fits]).tolist():
            if 0 <= places + power < _MOST_DIGITS:
                rows = fits & (powers == power)
                found = self._decimals(self.starts[rows], cuts[rows], places + power, mark)
                values[rows], unusual[rows] = found
        return values, unusual | (abs(values) > ROUNDED_FROM)

    def _decimals(
        self, starts: Ints, ends: Ints, places: int, mark: str | None
    ) -> tuple[Ints, Flags]:
        """The values of cells such as -12.5, and which cells are not of that kind."""
        signs = self.codes_at(starts)
        negative = signs == ord("-")
        starts = starts + (negative | (signs == ord("+")))
        points = ends
        if mark and mark.encode() in self.block:
            marks = np.flatnonzero(np.frombuffer(self.block, np.uint8) == ord(mark))
            # Mostly every row has as many marks as the next, and no search is needed.
            first = np.searchsorted(marks, starts[:1]).sum()
            points = marks[first :: max(1, len(marks) // max(1, len(starts)))]
            if len(points) != len(starts) or ((points < starts) | (points >= ends)).any():
                next_marks = np.append(marks, len(self.block))[np.searchsorted(marks, starts)]
                points = np.minimum(next_marks, ends)
        lengths = points - starts
        unusual = (lengths < 1) | (lengths > _MOST_DIGITS) | (ends - points > 2 * _MOST_DIGITS)

        whole = np.zeros(len(starts), np.uint64)
        shortest = lengths.min(initial=_MOST_DIGITS)
        for back in range(min(lengths.max(initial=0), _MOST_DIGITS), 0, -1):
            digits = self.codes_at(points - back) - np.uint8(ord("0"))
            if back > shortest:
                digits *= back <= lengths
            unusual |= digits > 9
            whole *= 10
            whole += digits
        unusual |= whole >= LATEST_NS // 10**places
        values = whole.astype(np.int64) * 10**places

        lengths = ends - points
        for place in range(1, min(lengths.max(initial=0), 2 * _MOST_DIGITS)):
            digits = (self.codes_at(points + place) - np.uint8(ord("0"))) * (place < lengths)
            unusual |= digits > 9
            if place <= places:
                values += digits * np.int64(10 ** (places - place))
            elif place == places + 1:
                values += digits >= 5
        return np.negative(values, out=values, where=negative), unusual
