"""What is left of the second and the hour. A grant that stands counts as spent."""

from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.controls import Controls


def second_us(gate: "Controls") -> int | None:
    now_us, least_us = gate._timeline.now(), None
    for part in gate._parts:
        part.charge(now_us, now_us, now_us, 0)
        left_us = max(0, part.second_us - part.on_us - gate._granted_us)
        least_us = left_us if least_us is None else min(least_us, left_us)
    return least_us


def hour_us(gate: "Controls") -> int | None:
    _, use, _ = gate._setup
    if "ldc" not in use:
        return None
    hour = gate._parts[0].hour  # type: ignore[union-attr]
    return max(0, hour.charge(gate._timeline.now(), 0) - gate._granted_us)
