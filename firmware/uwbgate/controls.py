"""The half of `Gate` that is not about sending: reports, a change of band, sleep and status.

Each method only hands over to a file that is loaded when a set-up needs it. A report that the
set-up has no use for is ignored. Only `alarm` and `report_contact` are safe in an interrupt.
"""

from uwbgate.errors import check_range
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from uwbgate.interfaces import Meter, Store
    from uwbgate.ledger import Ledger
    from uwbgate.mitigations.ldc import Ldc
    from uwbgate.mitigations.share import Share
    from uwbgate.reports import Reports
    from uwbgate.timeline import Timeline


class Controls:
    channel: int | None
    band_khz: tuple[int, int]
    # The latest refusal.
    verdict: str | None
    reason: str | None
    wait_ms: int | None
    # The latest grant.
    psd_tenths: int
    aborted: bool
    on_abort: "Callable[[], object] | None"

    _setup: tuple[str, tuple[str, ...], tuple[int, int]]  # Profile, words, and range of power.
    _sleep_ppm: int
    _estimated: bool
    _disregard_us: int
    _snapshot: "Store | None"
    _timeline: "Timeline"
    _meter: "Meter"
    _parts: tuple["Ldc | Share", ...]  # The meter's own parts.
    _ledger: "Ledger | None"
    _permit: "Reports | None"
    _closed: str | None
    _allowance_us: int
    _budget_us: int
    _granted_us: int

    if TYPE_CHECKING:

        def _abort(self) -> None: ...
        def _age(self, by_ms: int, in_doubt: bool) -> None: ...

    def trigger(self) -> None:
        """The user or the vehicle has triggered."""
        if self._permit is not None:
            self._permit.report_trigger(True)

    def end_trigger(self) -> None:
        """Close the trigger's window early."""
        if self._permit is not None:
            self._permit.report_trigger(False)

    def report_listening(self, lo_khz: int, hi_khz: int, level_tenths: int, span_us: int) -> None:
        """Over this range, during the span that ends now, the peak was this level."""
        if self._permit is not None:
            self._permit.report_listening(lo_khz, hi_khz, level_tenths, span_us)

    def alarm(self) -> None:
        """A detection in every protected range. Safe in a hard interrupt."""
        if self._permit is not None:
            self._permit.alarm()

    def report_contact(self, touching: bool) -> None:
        """The sensor is on the material (or near it and aimed), or off it."""
        if self._permit is not None:
            self._permit.report_contact(touching)

    def report_height(self, height_m: int) -> None:
        """The aircraft's height above ground, rounded down."""
        if self._permit is not None:
            self._permit.report_height(height_m)

    def report_margin(self, margin_tenths: int) -> None:
        """The peer heard the last frame with this much to spare."""
        if self._permit is not None:
            self._permit.report_margin(margin_tenths)

    def report_miss(self) -> None:
        """The last frame was not answered."""
        if self._permit is not None:
            self._permit.report_miss()

    def report_sleep(self, slept_ms: int) -> None:
        """The ticks stood still for this long. It ages the budgets, and all reports lapse."""
        check_range("slept_ms", slept_ms, 0, 0x3FFF_FFFF)
        sure_ms = slept_ms - slept_ms // (1_000_000 // self._sleep_ppm) - 1
        self._age(max(0, min(sure_ms, 86_400_000)), False)
        self._meter.age(0, True)
        if self._permit is not None:
            self._permit.age(0, True)

    def usable_channel(self) -> int | None:
        """The channel in use if its level allows sending now, else one of `channels` that does."""
        return self.channel if self._permit is None else self._permit.usable_channel()

    def tune(self, channel: int | None = None, *, band: tuple[float, float] | None = None) -> None:
        """Change band, keeping every budget. If the band can never be legal, nothing changes."""
        from uwbgate import assembly

        assembly.tune(self, channel, band)  # type: ignore[arg-type]

    def close(self, why: object) -> None:
        """Refuse everything from now on, as after a fault in the radio."""
        self._closed = f"closed: {why}"
        self._allowance_us = self._budget_us = 0
        self._abort()

    def suspend(self) -> None:
        """Before deep sleep: close the gate, and write its snapshot for the next one."""
        from uwbgate import snapshot

        snapshot.suspend(self)  # type: ignore[arg-type]

    def second_left_us(self) -> int | None:
        """The on-time left in the sliding second; None where no rule limits it."""
        from uwbgate import remaining

        return remaining.second_us(self)

    def hour_left_us(self) -> int | None:
        """The on-time left in the sliding hour, or the credit if paced; None without LDC."""
        from uwbgate import remaining

        return remaining.hour_us(self)

    def status(self) -> dict[str, object]:
        """Everything worth logging: each machine's state, what is left, and the counts."""
        from uwbgate import status

        return status.describe(self)  # type: ignore[arg-type]
