"""A chip's register files, and the fields within them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

_FILE_BYTES = 0x8400  # The highest offset that a header can name, and a full buffer after it.


class Field(NamedTuple):
    """`width` bits, from bit `shift` of the little-endian value at `file:offset`."""

    file: int
    offset: int
    shift: int
    width: int

    @property
    def addresses(self) -> list[tuple[int, int]]:
        first, last = self.shift // 8, (self.shift + self.width - 1) // 8
        return [(self.file, self.offset + index) for index in range(first, last + 1)]


def register(file: int, offset: int, size_bytes: int) -> Field:
    return Field(file, offset, 0, 8 * size_bytes)


def bit(file: int, offset: int, shift: int) -> Field:
    return Field(file, offset, shift, 1)


class Registers:
    """`registers[FIELD]` reads and writes a field, with no side effect."""

    def __init__(self, reset_values: Mapping[Field, int]) -> None:
        self.files: dict[int, bytearray] = defaultdict(lambda: bytearray(_FILE_BYTES))
        self.restore(reset_values)

    def __getitem__(self, field: Field) -> int:
        file, offset, shift, width = field
        raw = self.files[file][offset : offset + (shift + width + 7) // 8]
        return int.from_bytes(raw, "little") >> shift & (1 << width) - 1

    def __setitem__(self, field: Field, value: int) -> None:
        file, offset, shift, width = field
        size, mask = (shift + width + 7) // 8, (1 << width) - 1 << shift
        raw = self[register(file, offset, size)] & ~mask | value << shift & mask
        self.files[file][offset : offset + size] = raw.to_bytes(size, "little")

    def save(self, fields: Iterable[Field]) -> dict[Field, int]:
        return {field: self[field] for field in fields}

    def restore(self, values: Mapping[Field, int]) -> None:
        for field, value in values.items():
            self[field] = value
