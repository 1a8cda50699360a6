"""Turns a log detector into listening reports. `docs/lbt.md` describes the hardware.

An ADC sees only instants, so it alone can vouch for no span of time. A comparator on the same
output can: while it has not tripped, the peak was below its level. A report is the worse of both.

A report vouches only for time in which a trip would surely have been noticed. A hard interrupt
always is. A soft one waits in a queue, which drops it when full: so either hardware counts the
edges too, or the polls must be too close together for the queue to have filled.

The detector is broadband, and its reading counts as if it all lay in one megahertz.
"""

import sys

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
# So is an output this near to ground. An ESP32's ADC reads ground as about 142 mV.
_UNPOWERED_MV = 150 if sys.platform == "esp32" else 50
_LONGEST_GAP_US = 100_000  # Between polls. After a longer one, the processor may have been asleep.
_LONGEST_SOFT_GAP_US = 10_000  # After a longer one, an uncounted edge may have been dropped.
_SECOND_US = 1_000_000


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
        edges: "Callable[[], int] | None" = None,
        blank_own: bool = False,
    ) -> None:
        self._gate, self._read_mv, self._comparator = gate, read_mv, comparator
        self._clock: Clock = clock or gate.clock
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
        self._check_against(gate.status(), blank_own)

        self._edges = getattr(comparator, "edges", None) if edges is None else edges
        if not (self._edges is None or callable(self._edges)):
            raise SetupError(f"edges is a function, such as a Counter's value, not {edges!r}")
        self._count = self._edges() if self._edges else 0
        self._polled_tick = self._granted_tick = self._blanked_tick = self._clock.ticks_us()
        self._listened_us = 0  # Without a break, up to the last poll.
        self._level_tenths = _OFF_THE_SCALE_TENTHS
        self._polling = self._blanking = self._off_the_scale = False
        self._blank_own = blank_own
        self._error: BaseException | None = None  # What the handler kept from escaping.
        self.hard = True  # Whether a pulse can stop a frame even during a garbage collection.
        try:
            comparator.irq(handler=self._on_edge, trigger=comparator.IRQ_RISING, hard=True)
        except TypeError:
            self.hard = False
            comparator.irq(handler=self._on_edge, trigger=comparator.IRQ_RISING)
        if blank_own:
            gate.on_air = self._on_air

    def poll(self) -> int:
        """Report to the gate, and return the level in tenths. It allocates nothing.

        A timer's callback may call it. One that interrupts another poll leaves the report to that.
        """
        if not self._polling:
            try:
                self._polling = True
                self._report()
            finally:
                self._polling = False
        return self._level_tenths

    def _report(self) -> None:
        error = self._error
        if error is not None:
            self._gate.alarm()
            self._error = None
            raise error
        level_tenths = self._read_tenths()
        if self._blanking:
            level_tenths = self._trip_tenths - 1
            self._report_deaf()
        if self._off_the_scale:  # It lasted into this span, and needed no new edge for that.
            self._gate.report_listening(self._lo_khz, self._hi_khz, _OFF_THE_SCALE_TENTHS, 0)
        self._off_the_scale = level_tenths == _OFF_THE_SCALE_TENTHS
        self._check_count()
        self._gate.report_listening(self._lo_khz, self._hi_khz, level_tenths, self._span_us())
        self._check_count()  # The gate dates the report, and a pause may have come before that.
        self._level_tenths = level_tenths

    def _read_tenths(self) -> int:
        output_mv = self._read_mv()
        level_tenths = self._intercept_tenths - output_mv * -10_000 // self._slope_uv
        if (
            not self._floor_tenths - _DEAD_TENTHS < level_tenths < self._ceiling_tenths
            or output_mv < _UNPOWERED_MV
            or self._comparator()
        ):
            return _OFF_THE_SCALE_TENTHS
        return level_tenths if level_tenths >= self._trip_tenths else self._trip_tenths - 1

    def _span_us(self) -> int:
        """It reaches behind the last report, so that a pause before this one opens no hole."""
        tick = self._clock.ticks_us()
        gap_us = self._clock.ticks_diff(tick, self._polled_tick)
        is_sure = self.hard or self._edges is not None
        longest_us = _LONGEST_GAP_US if is_sure else _LONGEST_SOFT_GAP_US
        span_us = self._listened_us + gap_us if 0 <= gap_us <= longest_us else 0
        self._polled_tick, self._listened_us = tick, min(span_us, longest_us)
        return span_us if is_sure else self._listened_us

    def _check_count(self) -> None:
        if self._edges is not None:
            count = self._edges()
            if count != self._count and not self._blanking:
                self._gate.alarm()
                self._count = count

    def _on_edge(self, _: object) -> None:
        try:
            if self._edges is not None and not self.hard and self._blank_own:
                self._check_count()  # It may have waited in the queue since our own frame.
            elif not self._blanking:
                self._gate.alarm()
        except BaseException as error:  # MicroPython would remove a hard handler that raised.
            self._error = error

    # The device's own frames.

    def _on_air(self, granted: bool) -> None:
        if self._blanking:
            self._report_deaf()
            self._count = self._edges() if self._edges else 0
            self._blanking = False
            if self._comparator():  # A victim that came in meanwhile will raise no further edge.
                self._gate.alarm()
        if granted:
            self._granted_tick = self._blanked_tick = self._clock.ticks_us()
            self._check_count()
            self._blanking = True

    def _report_deaf(self) -> None:
        """An interrupt in here can only make some of it count twice."""
        since_tick, tick = self._blanked_tick, self._clock.ticks_us()
        deaf_us = self._clock.ticks_diff(tick, since_tick)
        self._gate.report_deaf(deaf_us if 0 <= deaf_us < _SECOND_US else _SECOND_US)
        self._blanked_tick = tick
        # A grant that is never released has broken the listening by now, and must not end it.
        if not 0 <= self._clock.ticks_diff(tick, self._granted_tick) < _SECOND_US:
            self._blanking = False

    def _check_against(self, status: "dict[str, Any]", blank_own: bool) -> None:
        if blank_own and "lbt" in status["machines"]:
            raise SetupError("blank_own is for daa alone: lbt must listen without a pause")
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
