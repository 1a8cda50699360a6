"""Lets the gate see any number of meters as one. A gate with exactly one never loads this."""

from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence

    from uwbgate.interfaces import Meter

_PLENTY_US = const(10_000_000)


class AllOf:
    """The strictest of its meters. With none, everything fits."""

    def __init__(self, meters: "Sequence[Meter]") -> None:
        self.reason = "second"
        self._meters = meters

    def charge(self, now_us: int, start_us: int, end_us: int, on_us: int) -> int:
        least_us = _PLENTY_US
        for meter in self._meters:
            left_us = meter.charge(now_us, start_us, end_us, on_us)
            if left_us < least_us:
                least_us = left_us
        return least_us

    def never(
        self, longest_us: int, total_us: int, frames: int, span_us: int, urgent: bool
    ) -> str | None:
        for meter in self._meters:
            reason = meter.never(longest_us, total_us, frames, span_us, urgent)
            if reason:
                return reason
        return None

    def wait_steps(
        self, now_us: int, total_us: int, frames: int, span_us: int, urgent: bool
    ) -> int:
        most = 0
        for meter in self._meters:
            steps = meter.wait_steps(now_us, total_us, frames, span_us, urgent)
            if steps > most:
                most, self.reason = steps, meter.reason
        return most

    def assume_worst(self, now_us: int) -> None:
        for meter in self._meters:
            meter.assume_worst(now_us)

    def age(self, by_ms: int, in_doubt: bool = False) -> None:
        for meter in self._meters:
            meter.age(by_ms, in_doubt)


class NoHour:
    """The hour of a second `Ldc`, whose only job is a mean_off window other than one second."""

    most_us = _PLENTY_US

    def charge(self, now_us: int, on_us: int) -> int:
        return _PLENTY_US

    def wait_steps(self, now_us: int, on_us: int) -> int:
        return 0

    def age(self, by_ms: int) -> None:
        pass
