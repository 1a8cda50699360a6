"""Virtual time for running drivers on CPython."""

import heapq
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from greenlet import getcurrent, greenlet

from uwbgate.testing import VirtualClock

_TICKS_CALL_US = 1  # So that a loop which waits on the clock comes to an end.


class HostClock(VirtualClock, ABC):
    """MicroPython's `time` module for a program whose waiting is simulated."""

    @property
    @abstractmethod
    def now_us(self) -> float:
        """True time."""

    @abstractmethod
    def after(self, delay_us: float, action: Callable[[], None]) -> None:
        """Call `action` in the middle of whatever then runs, like a hard interrupt."""

    @abstractmethod
    def run_for(self, duration_us: float) -> None: ...

    def advance(self, duration_us: int) -> None:
        self.run_for(duration_us)

    def sleep_us(self, duration_us: int) -> None:
        self.run_for(max(0, duration_us))

    def sleep_ms(self, duration_ms: int) -> None:
        self.sleep_us(1000 * duration_ms)

    def ticks_us(self) -> int:
        self._read_clock()
        return super().ticks_us()

    def ticks_ms(self) -> int:
        self._read_clock()
        return super().ticks_ms()

    def _read_clock(self) -> None:
        self.run_for(_TICKS_CALL_US)
        self.true_us = int(self.now_us)


class Bench(HostClock):
    """Time passes only in sleeps, SPI bytes and readings of the clock. Every run is identical."""

    def __init__(self, ticks: int = 0, ppm: int = 0) -> None:
        super().__init__(ticks, ppm)
        self._now_us = 0.0
        self._actions: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._resume_us: dict[greenlet, float] = {}  # The programs of `run_together`.

    @property
    def now_us(self) -> float:
        return self._now_us

    def after(self, delay_us: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._actions, (self._now_us + delay_us, next(self._order), action))

    def run_for(self, duration_us: float) -> None:
        if self._resume_us and (program := getcurrent()) in self._resume_us and program.parent:
            self._resume_us[program] = self._now_us + duration_us
            program.parent.switch()
        else:
            self._run_until(self._now_us + duration_us)

    def run_together(self, *programs: Callable[[], Any]) -> list[Any]:
        """Run blocking programs side by side, as if each had a board. Return their results."""
        results: dict[greenlet, Any] = {greenlet(program): None for program in programs}
        self._resume_us = dict.fromkeys(results, self._now_us)
        try:
            while self._resume_us:
                program = min(self._resume_us, key=self._resume_us.__getitem__)
                self._run_until(self._resume_us[program])
                results[program] = program.switch()
                if program.dead:
                    del self._resume_us[program]
        finally:
            self._resume_us = {}
        return list(results.values())

    def _run_until(self, end_us: float) -> None:
        while self._actions and self._actions[0][0] <= end_us:
            due_us, _, action = heapq.heappop(self._actions)
            self._now_us = max(self._now_us, due_us)
            action()
        self._now_us = max(self._now_us, end_us)
