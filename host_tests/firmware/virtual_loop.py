"""asyncio in virtual time."""

import asyncio
import selectors
from math import ceil


class VirtualLoop(asyncio.SelectorEventLoop):
    """An event loop that moves a virtual clock where another would sleep."""

    def __init__(self, clock):
        class Selector(selectors.SelectSelector):
            def select(self, timeout=None):
                assert timeout is not None, "every task waits for another"
                assert true_us(clock) < 3 * 3_600_000_000, "a task never finishes"
                clock.advance(ceil(timeout * 1e6 - 1e-3))
                return []

        self._clock = clock
        super().__init__(Selector())
        self._clock_resolution = 1e-6

    def time(self):
        return true_us(self._clock) / 1e6


def true_us(clock):
    """On a `Bench`, the attribute of that name lags."""
    return getattr(clock, "now_us", clock.true_us)


def run(clock, main):
    with asyncio.Runner(loop_factory=lambda: VirtualLoop(clock)) as runner:
        return runner.run(main)
