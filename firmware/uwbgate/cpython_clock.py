"""MicroPython's ticks functions, for a gate that runs in real time on CPython."""

import time

_PERIOD = 1 << 30


def ticks_us() -> int:
    nanoseconds: int = time.monotonic_ns()  # type: ignore[attr-defined]
    return nanoseconds // 1000 % _PERIOD


def ticks_ms() -> int:
    nanoseconds: int = time.monotonic_ns()  # type: ignore[attr-defined]
    return nanoseconds // 1_000_000 % _PERIOD


def ticks_add(ticks: int, delta: int) -> int:
    return (ticks + delta) % _PERIOD


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + _PERIOD // 2) % _PERIOD - _PERIOD // 2
