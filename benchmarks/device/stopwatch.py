"""Times one call on the emulated Pico. Each figure includes the cost of `nothing`."""

import time

import machine
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from list_gate import ListGate

    from uwbgate import Gate

_SKIP_REGISTER = const(0x4005_4004)
_TICKS = const(0x3FFF_FFFF)
ticks_us: "Callable[[], int]" = time.ticks_us


class Idler:
    def method(self) -> None:
        pass


def skip(duration_ms: int) -> None:
    """Have the emulator move the chip's timer on, so that hours cost no work."""
    machine.mem32[_SKIP_REGISTER] = duration_ms


def nothing(idler: Idler) -> int:
    began = ticks_us()
    return (ticks_us() - began) & _TICKS


def empty_call(idler: Idler) -> int:
    began = ticks_us()
    idler.method()
    return (ticks_us() - began) & _TICKS


def acquire(gate: "Gate | ListGate") -> int:
    began = ticks_us()
    granted = gate.acquire(200)
    spent_us = (ticks_us() - began) & _TICKS
    if not granted:
        raise RuntimeError("a frame was refused")
    return spent_us


def refusal(gate: "Gate") -> int:
    began = ticks_us()
    granted = gate.acquire(200)
    spent_us = (ticks_us() - began) & _TICKS
    if granted:
        raise RuntimeError("a frame was granted")
    return spent_us


def release(gate: "Gate | ListGate") -> int:
    began = ticks_us()
    gate.release()
    return (ticks_us() - began) & _TICKS


def report(gate: "Gate") -> int:
    began = ticks_us()
    gate.report_listening(0, 11_000_000, -900, 6_000)
    return (ticks_us() - began) & _TICKS
