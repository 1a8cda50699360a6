"""The one place that knows that ticks wrap and clocks drift.

The machines see plain microseconds since an origin, and compare them with `<`. About once a
minute the origin moves up to the present, and `on_age` tells them by how much. A C port with a
64-bit clock needs none of this.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from uwbgate.interfaces import Clock

# Later than any time, so that a move cut short by an exception shows as a step back.
_MOVING = 0x3FFF_FFFF


class Timeline:
    # The origin is moved once it is this old.
    ORIGIN_LIFE_MS = 60_000
    # A difference of `ticks_us` changes its sign after 536 s. Past this, only `ticks_ms` counts.
    MICROS_REACH_MS = 500_000

    def __init__(self, clock: "Clock", ppm: int, on_age: "Callable[[int, bool], None]") -> None:
        self._clock = clock
        self._on_age = on_age
        self._parts = (1_000_000 - ppm) // ppm  # The clock is wrong by one part in this many.
        self._latest_us = 0
        self.origin_tick = clock.ticks_us()
        self._origin_ms = clock.ticks_ms()

    def now(self) -> int:
        """Microseconds since the origin: never more than have passed, by the device's clock."""
        clock = self._clock
        if 0 <= clock.ticks_diff(clock.ticks_ms(), self._origin_ms) < self.ORIGIN_LIFE_MS:
            now_us = clock.ticks_diff(clock.ticks_us(), self.origin_tick)
            if now_us >= self._latest_us:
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
        clock, latest_us = self._clock, self._latest_us
        passed_ms = clock.ticks_diff(clock.ticks_ms(), self._origin_ms)
        tick = clock.ticks_us()
        passed_us = clock.ticks_diff(tick, self.origin_tick)
        in_doubt = latest_us == _MOVING
        if passed_ms >= self.MICROS_REACH_MS:
            passed_ms -= 1  # A difference of ticks can be up to one tick too long.
            now_us = 0
        else:
            if passed_ms < 0 or passed_us < latest_us:
                # The clock stepped back, or more than six days went by. Take it that no time did.
                passed_us = 0 if in_doubt else latest_us
                in_doubt = True
            passed_ms = passed_us // 1000
            now_us = passed_us % 1000
        self._latest_us = _MOVING
        self._origin_ms, self.origin_tick = clock.ticks_ms(), clock.ticks_add(tick, -now_us)
        self._on_age(passed_ms, in_doubt)
        self._latest_us = now_us
        return now_us
