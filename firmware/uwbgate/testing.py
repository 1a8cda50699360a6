"""A clock and a store for tests. Both run on CPython and on MicroPython."""

_PERIOD = 1 << 30


class VirtualClock:
    """Ticks that wrap at 2**30, as on a 32-bit board, and move only when `true_us` does.

    Both counters start at `ticks`, and run `ppm` millionths fast.
    """

    def __init__(self, ticks: int = 0, ppm: int = 0) -> None:
        self.true_us = 0
        self._start = ticks
        self._ppm = ppm

    def advance(self, duration_us: int) -> None:
        self.true_us += duration_us

    def device_us(self, true_us: int) -> int:
        """What the device has counted by a true time, were its counter never to wrap."""
        return true_us + true_us * self._ppm // 1_000_000

    def ticks_us(self) -> int:
        return (self._start + self.device_us(self.true_us)) & (_PERIOD - 1)

    def ticks_ms(self) -> int:
        return (self._start + self.device_us(self.true_us) // 1000) & (_PERIOD - 1)

    def ticks_add(self, ticks: int, delta: int) -> int:
        if not -_PERIOD // 2 < delta < _PERIOD // 2:
            raise OverflowError("ticks interval overflow")
        return (ticks + delta) & (_PERIOD - 1)

    def ticks_diff(self, later: int, earlier: int) -> int:
        return ((later - earlier + _PERIOD // 2) & (_PERIOD - 1)) - _PERIOD // 2


class MemoryStore:
    """A store that outlives the gates built on it, as flash outlives a boot."""

    def __init__(self) -> None:
        self.slots = [b"", b""]
        self.writes = 0

    def read(self, slot: int) -> bytes:
        return self.slots[slot]

    def write(self, slot: int, data: bytes) -> None:
        self.slots[slot] = data
        self.writes += 1
