"""Writes the plain log: a CSV with the header `start_us,airtime_us`."""

from collections.abc import Iterable
from pathlib import Path


def write_plain_log(path: Path, starts_us: Iterable[int], airtimes_us: Iterable[int]) -> None:
    with path.open("w", encoding="ascii", newline="") as file:
        file.write("start_us,airtime_us\n")
        file.writelines(f"{a:d},{b:d}\n" for a, b in zip(starts_us, airtimes_us, strict=True))
