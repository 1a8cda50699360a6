"""A processor from one boot to its end: its clock, its interrupts, and the program that it runs.

Python takes no virtual time. Time passes where the program sleeps or touches hardware, and only
there can an interrupt or a power cut fall.
"""

import linecache
import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NoReturn

from greenlet import getcurrent, greenlet

from uwbgate_tools.testing.errors import PowerLost, StuckError
from uwbgate_tools.testing.world import Action, World

__tracebackhide__ = True
Place = tuple[str, int]  # A file, and a line in it.

READ_US = 1  # To read the clock or a pin.
_QUEUE_DEPTH = 8  # MICROPY_SCHEDULER_DEPTH, on both ports.
_MOST_LAPS = 1_000_000  # With no time passing. A board would need seconds for so many.
_SPIN_SHARE = 16  # A loop that only polls pauses for this part of the time that it has polled.
_NANOSECOND_US = 0.001


@dataclass(eq=False)
class Handler:
    function: Callable[[Any], object] | None  # None once it has been removed.
    argument: object
    hard: bool = False


class Processor:
    def __init__(
        self,
        world: World,
        ppm: float,
        longest_pause_us: Callable[[], float],
        on_uncaught: Callable[[Exception], None],
    ) -> None:
        """`on_uncaught` is given what a handler or a task raises, which a board only prints."""
        self.world, self.on_uncaught = world, on_uncaught
        self.dead = self.failed = False
        self.on_end: list[Action] = []
        self.rate = 1 + ppm / 1e6  # Of the clock, to true time.
        self.interrupts = 0  # How many have been raised.
        self.masked = False
        self._base_us, self._base_true_us = 0.0, world.now_us
        self._scheduler, self._program = getcurrent(), greenlet(self._main)
        self._raised: dict[Handler, None] = {}  # Hardware remembers each source once.
        self._queue: deque[Handler] = deque()
        self._queue_locked = self._needs_serving = False
        self._longest_pause_us = longest_pause_us
        self._polling_since_us: dict[Place, float] = {}
        self._pausing = False
        self._laps, self._lap_us = 0, -1.0

    # Beginning and ending.

    def start(self, program: Action) -> None:
        self._program.switch(program)

    def end(self) -> None:
        self.dead = self._needs_serving = True
        if self._program:
            self._program.throw(PowerLost)
        for action in self.on_end:
            with suppress(PowerLost):
                action()

    def halt(self, then: Action) -> NoReturn:
        """Stop the program where it stands. `then` must end this boot."""
        self.check_power()
        self.world.after(0, then)
        self._hang()

    def fail(self, error: BaseException) -> NoReturn:
        """End the whole run, in a way that the program cannot catch."""
        self.check_power()
        self.world.error, self.failed = error, True
        self._hang()

    def check_power(self) -> None:
        if self.dead:
            raise PowerLost

    def _hang(self) -> NoReturn:
        while True:
            self._scheduler.switch()

    def _main(self, program: Action) -> None:
        try:
            program()
            self.wait(math.inf)  # At the REPL, timers and interrupts go on.
        except BaseException as error:
            if not self.dead:
                self.world.error, self.failed = error, True

    # Time.

    @property
    def clock_us(self) -> float:
        """Since the boot, by the processor's own clock."""
        return self._base_us + (self.world.now_us - self._base_true_us) * self.rate

    def read_clock_us(self) -> int:
        self.spend(READ_US)
        elapsed_us = self.world.now_us - self._base_true_us
        return int(self._base_us + elapsed_us * self.rate + _NANOSECOND_US)

    def spend(self, true_us: float) -> None:
        world = self.world
        end_us = world.now_us + true_us
        if end_us < world.next_us and not self._needs_serving:
            world.now_us = end_us
        else:
            self.wait(true_us)

    def sleep(self, clock_us: float, until: Callable[[], object] | None = None) -> None:
        self._polling_since_us.clear()
        self.wait(clock_us / self.rate, until)

    def wait(self, true_us: float, until: Callable[[], object] | None = None) -> None:
        world, alarm_is_set = self.world, true_us == math.inf
        end_us = world.now_us + true_us
        while True:
            if self._needs_serving:
                self._serve()
            if world.now_us >= end_us or (until and until()):
                return
            if end_us < world.next_us:
                world.now_us = end_us
                return
            if not alarm_is_set:
                world.at(end_us, self.resume)
                alarm_is_set = True
            self._scheduler.switch()

    def resume(self) -> None:
        """Let the program see whether its wait is over. It does no harm if it is not."""
        if not self.dead:
            self._program.switch()

    @contextmanager
    def clocked_at(self, rate: float) -> Iterator[None]:
        """For a sleep, in which the ticks come from another oscillator."""
        usual = self.rate
        self._base_us, self._base_true_us, self.rate = self.clock_us, self.world.now_us, rate
        try:
            yield
        finally:
            self._base_us, self._base_true_us, self.rate = self.clock_us, self.world.now_us, usual

    # Interrupts.

    def interrupt(self, handler: Handler) -> None:
        if self.dead or handler.function is None:
            return
        self.interrupts += 1
        if handler.hard or self.masked:
            self._raised[handler] = None
        else:
            self.schedule(handler)
        self._needs_serving = True
        self.world.after(0, self.resume)

    def schedule(self, handler: Handler) -> bool:
        """A callback that finds the queue full is dropped."""
        if len(self._queue) >= _QUEUE_DEPTH:
            return False
        self._queue.append(handler)
        self._needs_serving = True
        return True

    def mask(self, masked: bool) -> bool:
        was, self.masked = self.masked, masked
        self.wait(0)
        return was

    def stall(self, true_us: float, masked: bool = False) -> None:
        """Stay inside one C function, so that queued callbacks must wait."""
        self._polling_since_us.clear()
        before = self._queue_locked, self.masked
        self._queue_locked, self.masked = True, masked or self.masked
        self.spend(true_us)
        self._queue_locked, self.masked = before
        if self._needs_serving:
            self._serve()

    def _serve(self) -> None:
        self.check_power()
        while not self.masked and self._raised:
            handler = next(iter(self._raised))
            del self._raised[handler]
            if handler.hard:
                self._call(handler)
            else:
                self.schedule(handler)
        # No more than are queued now, or a callback that queues itself would stop the program.
        for _ in range(0 if self._queue_locked else len(self._queue)):
            self._call(self._queue.popleft())
            if self._raised and not self.masked:
                return self._serve()
        self._needs_serving = bool(self._raised or self._queue)
        return None

    def _call(self, handler: Handler) -> None:
        before = self._queue_locked, self.masked
        self._queue_locked, self.masked = True, handler.hard or self.masked
        self._polling_since_us.clear()
        try:
            if handler.function:
                handler.function(handler.argument)
        except Exception as error:
            if handler.hard:
                handler.function = None
            self.on_uncaught(error)
        finally:
            self._queue_locked, self.masked = before

    # Loops. The importer puts these calls into them.

    def count_lap(self, place: Place) -> None:
        if self.dead:
            raise PowerLost
        if self.world.now_us != self._lap_us:
            self._laps, self._lap_us = 0, self.world.now_us
        self._laps += 1
        if self._laps > _MOST_LAPS:
            self.fail(
                StuckError(
                    f"{place[0]}, line {place[1]}: `{linecache.getline(*place).strip()}` never "
                    "lets time pass; sleep, read the clock or call machine.idle() in the loop"
                )
            )

    def enter_while(self, place: Place) -> None:
        self._polling_since_us.pop(place, None)

    def lap_while(self, place: Place) -> None:
        """A loop that polls in vain slows down, or a virtual hour of it would take a real one."""
        now_us = self.world.now_us
        since_us = self._polling_since_us.setdefault(place, now_us)
        if since_us < now_us != self._lap_us:
            pause_us = min((now_us - since_us) // _SPIN_SHARE, self._longest_pause_us())
            self._pausing = True
            self.wait(pause_us, lambda: place not in self._polling_since_us)
            self._pausing = False
        self.count_lap(place)

    def note_change(self) -> None:
        """Something that a loop may be polling has changed, so it runs at full speed again."""
        self._polling_since_us.clear()
        if self._pausing:
            self.world.after(0, self.resume)
