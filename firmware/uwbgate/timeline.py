"""The one place that knows that ticks wrap and clocks drift.

The machines see plain microseconds since an origin, and compare them with `<`. About once a
minute, and whenever a counter wraps, the origin moves up to the present and `on_age` tells them by
how much. A C port with a 64-bit clock needs only `longer` and `shorter`.
"""

from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from uwbgate.interfaces import Clock

_LIFE_BITS = const(16)  # The origin moves once it is 2**16 ms old.
# A difference of `ticks_us` changes its sign after 536 s. Past this, only `ticks_ms` counts.
_MICROS_REACH_MS = const(500_000)
# Later than any time, so that a move cut short by an exception shows as a step back.
_MOVING = const(0x3FFF_FFFF)


class Timeline:
    def __init__(self, clock: "Clock", ppm: int, on_age: "Callable[[int, bool], None]") -> None:
        self.clock = clock
        self.ticks_us = clock.ticks_us
        self.ticks_ms = clock.ticks_ms
        self._on_age = on_age
        self._parts = (1_000_000 - ppm) // ppm  # The clock is wrong by one part in this many.
        self._latest_us = 0
        self.origin_tick = clock.ticks_us()
        self._origin_ms = clock.ticks_ms()

    def now(self) -> int:
        """Microseconds since the origin: never more than have passed, by the device's clock."""
        # Plain subtraction is quicker than `ticks_diff`, and after a wrap it fails these tests.
        if not (self.ticks_ms() - self._origin_ms) >> _LIFE_BITS:
            now_us = self.ticks_us() - self.origin_tick
            if now_us >= self._latest_us and now_us < _MICROS_REACH_MS * 1000:
                self._latest_us = now_us
                return now_us
        return self._move_origin()

    def longer(self, duration: int) -> int:
        """A duration that is surely no shorter on the other clock: the device's, or true time."""
        return duration + duration // self._parts + 2

    def shorter(self, duration: int) -> int:
        """A duration on the device's clock that is surely no longer in true time."""
        return duration - duration // self._parts - 2

    def _move_origin(self) -> int:
        clock, latest_us = self.clock, self._latest_us
        by_ms = clock.ticks_diff(clock.ticks_ms(), self._origin_ms)
        tick = clock.ticks_us()
        now_us = clock.ticks_diff(tick, self.origin_tick)
        in_doubt = latest_us == _MOVING
        if by_ms >= _MICROS_REACH_MS:
            by_ms -= 1  # A difference of ticks can be up to one tick too long.
            now_us = 0
        else:
            if by_ms < 0 or now_us < latest_us:
                # The clock stepped back, or more than six days went by. Take it that no time did.
                now_us = 0 if in_doubt else latest_us
                in_doubt = True
            by_ms, now_us = now_us // 1000, now_us % 1000
        self._latest_us = _MOVING
        self._origin_ms, self.origin_tick = clock.ticks_ms(), clock.ticks_add(tick, -now_us)
        self._on_age(by_ms, in_doubt)
        # Ageing takes time too, which must not make a report seem fresher than it is.
        now_us = max(now_us, clock.ticks_diff(clock.ticks_us(), self.origin_tick))
        self._latest_us = now_us
        return now_us
