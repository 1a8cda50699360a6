"""Runs on the emulated Pico. Each function returns times in microseconds, or sizes in bytes."""

import gc
import time

import stopwatch
from list_gate import ListGate
from stopwatch import skip

from uwbgate import Gate
from uwbgate.stores import FileStore
from uwbgate.testing import MemoryStore

_PERIOD_MS = 200
_HOUR_MS = 3_600_000
_EVERYTHING = ("ldc", "trigger", "daa", "lbt", "tpc")


def build(kind: str, store: MemoryStore | FileStore) -> Gate:
    if kind == "heaviest":
        return Gate(
            "material-contact", band=(1215, 9000), use=_EVERYTHING, min_psd=-95, store=store
        )
    return Gate("generic", channel=2, use=("ldc",), store=store if kind == "ledger" else None)


class Sender:
    """Has sent for a while, and is `wrap_in_ms` from the moment when both tick counters wrap."""

    def __init__(self, kind: str, wrap_in_ms: int = 100 * _HOUR_MS) -> None:
        skip((-wrap_in_ms - 17_000 - time.ticks_ms()) % (1 << 30))
        self.store = MemoryStore()
        self.gate = build(kind, self.store)
        self.listens = kind == "heaviest"
        self.frame(15_000)
        for _ in range(9):
            self.frame()

    def frame(self, after_ms: int = _PERIOD_MS) -> list[int] | None:
        """The times of a report, `acquire` and `release`; None if the ledger was written."""
        gate, writes, report_us = self.gate, self.store.writes, 0
        skip(after_ms)
        if self.listens:
            # Stands for all the reports of the time that was skipped.
            gate.report_listening(0, 11_000_000, -900, min(after_ms + 1_000, 400_000) * 1000)
            gate.report_contact(True)
            gate.report_margin(60)
            gate.trigger()
            report_us = stopwatch.report(gate)
        acquire_us = stopwatch.acquire(gate)
        skip(1)
        release_us = stopwatch.release(gate)
        return [report_us, acquire_us, release_us] if writes == self.store.writes else None


def calibration() -> list[float]:
    """The stopwatch's own cost, and that with an empty method call."""
    idler = stopwatch.Idler()
    timers = (stopwatch.nothing, stopwatch.empty_call)
    return [sum(timer(idler) for _ in range(500)) / 500 for timer in timers]


def frames(kind: str, count: int) -> list[list[int]]:
    sender = Sender(kind)
    return [times for _ in range(count) if (times := sender.frame())]


def after_silence(kind: str) -> list[int]:
    """A frame after an hour's silence, with airtime in every bucket. Any write goes to RAM."""
    sender = Sender(kind)
    for _ in range(180 if kind == "ledger" else 0):
        sender.frame(20_000)
    skip(_HOUR_MS)
    return [stopwatch.acquire(sender.gate), stopwatch.release(sender.gate)]


def refusal() -> int:
    """Asking when the second is full."""
    gate = Sender("ledger").gate
    while gate.acquire(200):
        skip(1)
        gate.release()
    return stopwatch.refusal(gate)


def ledger_write() -> int:
    """A `release` that writes the file. The emulator's flash is never busy."""
    gate = build("ledger", FileStore("bench"))
    stopwatch.acquire(gate)
    skip(60_000)
    return stopwatch.release(gate)


def list_gate(history: int) -> list[int]:
    gate = ListGate()
    for _ in range(history):
        skip(_PERIOD_MS)
        gate.release()
    return [stopwatch.acquire(gate), stopwatch.release(gate)]


def allocated(kind: str) -> int:
    """By reports, grants and releases in the seconds around the wrap, ledger writes aside."""
    sender, total = Sender(kind, wrap_in_ms=1_000), 0
    gate = sender.gate
    for _ in range(10):
        skip(_PERIOD_MS)
        writes = sender.store.writes
        gc.collect()
        before = gc.mem_alloc()
        gate.report_listening(0, 11_000_000, -900, 1_000_000)
        stopwatch.report(gate)
        stopwatch.acquire(gate)
        stopwatch.release(gate)
        if writes == sender.store.writes:
            total += gc.mem_alloc() - before
    if time.ticks_ms() > 10_000:
        raise RuntimeError("the ticks did not wrap")
    return total


def state(kind: str) -> int:
    """What a second gate adds, once the first has loaded the code."""
    store = MemoryStore()
    gates = [build(kind, store), None]
    gc.collect()
    before = gc.mem_alloc()
    gates[1] = build(kind, store)
    gc.collect()
    return gc.mem_alloc() - before
