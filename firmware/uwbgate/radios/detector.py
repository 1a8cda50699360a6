"""Turns a log detector into listening reports. `docs/sensing.md` describes the hardware.

An ADC sees only instants, so it alone can vouch for no span of time. A comparator on the same
output can: while it has not tripped, the peak was below its level. A report is the worse of both.

The detector is broadband, and its reading counts as if it all lay in one megahertz.
"""

import time

from uwbgate.errors import SetupError
from uwbgate.law.advice import decimal
from uwbgate.law.bands import band_khz
from uwbgate.radios.power import tenths_up

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from machine import Pin

    from uwbgate.gate import Gate
    from uwbgate.interfaces import Clock

_OFF_THE_SCALE_TENTHS = 9_999
_DEAD_TENTHS = 200  # A reading this far below the floor is a fault, not a quiet band.
_UNPOWERED_MV = 50  # So is an output this near to ground.
_LONGEST_GAP_US = 100_000  # After a longer one, the processor may have been asleep.


class Detector:
    """Levels in dBm are at the detector's input, `gain_db` above an isotropic antenna's."""

    def __init__(
        self,
        gate: "Gate",
        read_mv: "Callable[[], int]",
        comparator: "Pin",
        *,
        band_mhz: tuple[float, float],
        floor_dbm: float,
        ceiling_dbm: float,
        slope_mv_per_db: float,
        intercept_dbm: float,
        trip_dbm: float,
        gain_db: float = 0,
        error_db: float = 1,
        clock: "Clock | None" = None,
    ) -> None:
        self._gate, self._read_mv, self._comparator = gate, read_mv, comparator
        self._clock: Clock = clock or time
        if not hasattr(self._clock, "ticks_us"):
            raise SetupError("give the clock that the gate has")
        self._lo_khz, self._hi_khz = band_khz(None, band_mhz)
        if type(slope_mv_per_db) not in (int, float) or not 1 <= abs(slope_mv_per_db) <= 1000:
            raise SetupError(
                f"slope_mv_per_db is from 1 to 1000, of either sign; not {slope_mv_per_db!r}"
            )
        self._slope_uv = round(slope_mv_per_db * 1000)
        error_tenths = tenths_up("error_db", error_db)
        if error_tenths < 0:
            raise SetupError(f"error_db cannot be negative, as {error_db} is")
        tenths_up("gain_db", gain_db)

        # From here on, a level is the most that it could be at an isotropic antenna.
        def at_antenna(name: str, level_dbm: float) -> int:
            return tenths_up(name, level_dbm) + error_tenths - int((gain_db * 10 + 0.01) // 1)

        self._floor_tenths = at_antenna("floor_dbm", floor_dbm)
        self._ceiling_tenths = at_antenna("ceiling_dbm", ceiling_dbm) - error_tenths
        self._intercept_tenths = at_antenna("intercept_dbm", intercept_dbm)
        self._trip_tenths = at_antenna("trip_dbm", trip_dbm)
        self._check_against(gate.status())

        self._polled_tick = self._clock.ticks_us()
        self._listened_us = 0  # Without a break, up to that tick.
        self.hard = True  # Whether a pulse can stop a frame even during a garbage collection.
        try:
            comparator.irq(handler=self._on_pulse, trigger=comparator.IRQ_RISING, hard=True)
        except TypeError:
            self.hard = False
            comparator.irq(handler=self._on_pulse, trigger=comparator.IRQ_RISING)

    def poll(self) -> int:
        """Report to the gate, and return the level in tenths. It allocates nothing."""
        output_mv = self._read_mv()
        level_tenths = self._intercept_tenths - output_mv * -10_000 // self._slope_uv
        if (
            not self._floor_tenths - _DEAD_TENTHS < level_tenths < self._ceiling_tenths
            or output_mv < _UNPOWERED_MV
            or self._comparator()
        ):
            level_tenths = _OFF_THE_SCALE_TENTHS
        elif level_tenths < self._trip_tenths:
            level_tenths = self._trip_tenths - 1

        tick = self._clock.ticks_us()
        gap_us = self._clock.ticks_diff(tick, self._polled_tick)
        # The span reaches well behind the last report, so that a pause here opens no hole.
        span_us = self._listened_us + gap_us if 0 <= gap_us <= _LONGEST_GAP_US else 0
        self._polled_tick, self._listened_us = tick, min(span_us, _LONGEST_GAP_US)
        self._gate.report_listening(self._lo_khz, self._hi_khz, level_tenths, span_us)
        return level_tenths

    def _on_pulse(self, _: object) -> None:
        self._gate.alarm()

    def _check_against(self, status: "dict[str, Any]") -> None:
        watches = status["machines"].get("lbt", []) + status["machines"].get("daa", [])
        if not watches:
            raise SetupError("this gate listens for nothing: it needs lbt or daa, in their bands")
        for watch in watches:
            lo_khz = max(watch["range_khz"][0], status["band_khz"][0])
            hi_khz = min(watch["range_khz"][1], status["band_khz"][1])
            place = f"{decimal(lo_khz, 1000)}-{decimal(hi_khz, 1000)} MHz"
            if lo_khz < self._lo_khz or self._hi_khz < hi_khz:
                raise SetupError(f"the detector's band does not cover {place}")
            threshold_tenths = watch["threshold_tenths"]
            threshold = f"the threshold of {decimal(threshold_tenths, 10)} dBm in {place}"
            if not self._floor_tenths < threshold_tenths < self._ceiling_tenths:
                low = self._floor_tenths >= threshold_tenths
                raise SetupError(
                    f"the detector spans {decimal(self._floor_tenths, 10)} to "
                    f"{decimal(self._ceiling_tenths, 10)} dBm at the antenna, which leaves out "
                    f"{threshold}: put an {'amplifier' if low else 'attenuator'} before it"
                )
            if not self._floor_tenths < self._trip_tenths <= threshold_tenths:
                raise SetupError(
                    f"the comparator trips at {decimal(self._trip_tenths, 10)} dBm at the antenna; "
                    f"it must be above the floor, and at or below {threshold}"
                )
