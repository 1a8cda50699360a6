"""The one place that knows that ticks wrap, clocks drift and processors sleep.

The machines see plain microseconds since an origin, and compare them with `<`. About once a
minute, and whenever a counter wraps, the origin moves up to the present and `on_age` tells them by
how much. A C port with a 64-bit clock needs only `longer`, `shorter` and the sleep.
"""

from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from uwbgate.interfaces import Clock

_TICKS_US = const(2)  # A difference of ticks can be out by one at each end.
_LIFE_MS = const(65_536)  # The origin moves once it is this old.
# A difference of `ticks_us` changes its sign after 536 s. Past this, only `ticks_ms` counts.
_MICROS_REACH_MS = const(500_000)
_LONGEST_SLEEP_MS = const(86_400_000)  # More would free nothing further.


class Timeline:
    def __init__(
        self,
        clock: "Clock",
        clock_ppm: int,
        sleep_ppm: int,
        runs_in_sleep: bool,
        on_age: "Callable[[int, bool], None]",
    ) -> None:
        """`on_age` also learns whether the clock is in doubt: more time may have passed."""
        self.clock = clock
        self.ticks_us = clock.ticks_us
        self._ticks_ms = clock.ticks_ms
        self._ticks_diff = clock.ticks_diff
        self.ppm = clock_ppm
        self._on_age = on_age
        self._parts = (1_000_000 - clock_ppm) // clock_ppm  # It is wrong by one part in this many.
        self._sleep_parts = 1_000_000 // sleep_ppm
        self._runs_in_sleep = runs_in_sleep
        # Where the ticks may stop, a sleep is credited less the longest gap between two calls.
        self.times_gaps = not runs_in_sleep
        self._longest_gap_ms = 0
        self._called_us = 0  # The last call.
        self._aged_ms = 0  # How far the origin has moved since.
        self.latest_us = 0
        self._origin_us = clock.ticks_us()
        self._origin_ms = clock.ticks_ms()

    def now(self) -> int:
        """Microseconds since the origin: never more than have passed, by the device's clock."""
        # After a wrap, a plain difference fails these tests, and the origin moves past the wrap.
        if 0 <= self._ticks_ms() - self._origin_ms < _LIFE_MS:
            now_us = self.ticks_us() - self._origin_us
            if self.latest_us <= now_us < _MICROS_REACH_MS * 1000:
                self.latest_us = now_us
                if self.times_gaps:
                    self._end_gap()
                return now_us
        return self._move_origin()

    def placed_ticks_us(self) -> int:
        """`ticks_us`, with the origin brought up first, so that `may_have_wrapped` is exact."""
        self.now()
        return self.ticks_us()

    def moment_us(self, ticks_us: int) -> int:
        """When `ticks_us` had this value; after a wrap, a later moment. Call `now` first."""
        moment_us = self._ticks_diff(ticks_us, self._origin_us)
        return moment_us if moment_us < self.latest_us else self.latest_us

    def may_have_wrapped(self, ticks_us: int, by_ms: int) -> bool:
        """As the origin moves: could this value be too old for `moment_us`, by the next move?"""
        return max(by_ms, -self.moment_us(ticks_us) // 1000) >= _MICROS_REACH_MS // 2

    def has_passed(self, since_us: int, duration_us: int) -> bool:
        """Has so much true time passed since that moment? Call `now` first."""
        return self.latest_us - since_us >= duration_us + duration_us // self._parts

    def longer(self, duration: int) -> int:
        """A duration that is surely no shorter on the other clock: the device's, or true time."""
        return duration + duration // self._parts + _TICKS_US

    def shorter(self, duration: int) -> int:
        """A duration on the device's clock that is surely no longer in true time."""
        return duration - duration // self._parts - _TICKS_US

    def wait_ms(self, steps: int) -> int:
        """A wait in steps of 100 us, as true milliseconds that are never too few."""
        # The last term covers the milliseconds that a long silence loses.
        return (self.longer(steps) + (steps >> 16) + 8) // 10

    def least_slept_ms(self, slept_ms: int, restarted: bool) -> int:
        """How much of a reported sleep surely passed without the ticks counting it."""
        least_ms = min(slept_ms - slept_ms // self._sleep_parts - 1, _LONGEST_SLEEP_MS)
        if restarted:
            return max(0, least_ms)
        # The sleep lay between two calls, so the ticks ran for no more than the longest gap.
        return 0 if self._runs_in_sleep else max(0, least_ms - self._longest_gap_ms)

    def most_slept_ms(self, slept_ms: int, restarted: bool) -> int | None:
        """How much of it may have. None for a sleep of 0, whose length is unknown."""
        if not slept_ms:
            return None
        slept_ms = min(slept_ms, _LONGEST_SLEEP_MS)
        error_ms = slept_ms // self._sleep_parts + 1
        return error_ms if self._runs_in_sleep and not restarted else slept_ms + error_ms

    def end_sleep(self) -> None:
        self._longest_gap_ms = 0

    def _end_gap(self) -> None:
        gap_ms = self._aged_ms + (self.latest_us - self._called_us + 999) // 1000
        self._longest_gap_ms = max(self._longest_gap_ms, gap_ms)
        self._called_us, self._aged_ms = self.latest_us, 0

    def _move_origin(self) -> int:
        clock, latest_us = self.clock, self.latest_us
        by_ms = clock.ticks_diff(clock.ticks_ms(), self._origin_ms)
        ticks_us = clock.ticks_us()
        age_us = clock.ticks_diff(ticks_us, self._origin_us)
        in_doubt = False
        if by_ms >= _MICROS_REACH_MS:
            by_ms -= 1  # A difference of ticks can be up to one tick too long.
            now_us = 0
        else:
            if by_ms < 0 or age_us < latest_us:
                # The clock stepped back, or more than six days went by. Take it that no time did.
                age_us, in_doubt = latest_us, True
            by_ms, now_us = age_us // 1000, age_us % 1000
        self._aged_ms = min(self._aged_ms, _LONGEST_SLEEP_MS) + by_ms
        self._origin_us = clock.ticks_add(ticks_us, -now_us)
        self._origin_ms = clock.ticks_ms()
        self.latest_us = now_us
        self._on_age(by_ms, in_doubt)
        # Ageing takes time too, which must not make a report seem fresher than it is.
        self.latest_us = max(now_us, clock.ticks_diff(clock.ticks_us(), self._origin_us))
        if self.times_gaps:
            self._end_gap()
        return self.latest_us
