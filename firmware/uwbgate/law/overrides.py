"""Checks the settings that an application overrides. A gate with none never loads this."""

from uwbgate.errors import SetupError
from uwbgate.law.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from uwbgate.mitigations.daa import Table

_RANGES = {
    "burst_us": (1, Settings.burst_us),
    "second_us": (2, Settings.second_us),
    "hour_us": (100_000, Settings.hour_us),
    "mean_off_us": (10_000, 900_000),
    "mean_off_window_us": (100_000, 10_000_000),
    "trigger_window_ms": (1, 300_000),
    "clock_ppm": (1, 50_000),
    "sleep_ppm": (1, 500_000),
    "disregard_us": (0, 4_000),
    "reserve_us": (0, Settings.hour_us),
    "pace_depth_us": (1, 8_000_000),
    "height_life_ms": (1, 300_000),
    "tpc_margin_tenths": (0, 400),
    "tpc_deadband_tenths": (1, 100),
    "tpc_evidence_ms": (1, 3_600_000),
}


def override(settings: Settings, values: dict[str, object]) -> None:
    for name, value in values.items():
        if name in _RANGES:
            lowest, highest = _RANGES[name]
            if type(value) is not int or not lowest <= value <= highest:
                raise SetupError(
                    "{} must be a whole number from {} to {}, not {!r}".format(
                        name, lowest, highest, value
                    )
                )
        elif name == "psd_estimated":
            value = bool(value)
        elif name == "daa_table":
            _check_table(value)  # type: ignore[arg-type]
        else:
            known = ", ".join(sorted(_RANGES))
            raise SetupError("unknown setting {!r}; choose from daa_table, {}".format(name, known))
        setattr(settings, name, value)
    if settings.reserve_us >= settings.hour_us:
        raise SetupError("reserve_us must be less than hour_us")
    if settings.mean_off_us >= settings.mean_off_window_us:
        raise SetupError("mean_off_us must be less than mean_off_window_us")


def _check_table(table: "Table") -> None:
    """A table with a hole would unlock the hole unheard, so it must cover all of DAA's bands."""
    try:
        # An iterator would be used up here, and leave the gate with no ranges to watch.
        if any(type(part) not in (tuple, list) for part in [table] + [row[4] for row in table]):
            raise TypeError("it must be made of tuples or lists")
        reach_khz = 3_100_000
        for lo_khz, hi_khz, check_ms, lapse_ms, steps in sorted(table):
            numbers = [lo_khz, hi_khz, check_ms, lapse_ms]
            for threshold, level in steps:
                numbers += [threshold, level]
            if not all(type(number) is int and abs(number) < 1 << 29 for number in numbers):
                raise ValueError("every figure must be a small whole number")
            if not (lo_khz < hi_khz and 0 < check_ms <= 300_000 and 0 < lapse_ms <= 300_000):
                raise ValueError("a range must rise, and its times be from 1 to 300000 ms")
            if not steps:
                raise ValueError("a range needs a step")
            if lo_khz <= reach_khz < hi_khz:
                reach_khz = 8_500_000 if 4_800_000 <= hi_khz < 8_500_000 else hi_khz
        if reach_khz < 9_000_000:
            raise ValueError("nothing covers the range above {} kHz".format(reach_khz))
    except (IndexError, TypeError, ValueError) as error:
        raise SetupError(
            "daa_table is not shaped like uwbgate.mitigations.daa.TABLE: {}".format(error)
        )
