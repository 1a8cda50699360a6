"""Checks the settings that an application overrides. A gate with none never loads this."""

from uwbgate.errors import SetupError
from uwbgate.law.settings import Settings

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
}


def override(settings: Settings, values: dict[str, object]) -> None:
    for name, value in values.items():
        if name in _RANGES:
            lowest, highest = _RANGES[name]
            if type(value) is not int or not lowest <= value <= highest:
                raise SetupError(
                    f"{name} must be a whole number from {lowest} to {highest}, not {value!r}"
                )
        elif name == "psd_estimated":
            value = bool(value)
        elif name == "daa_table":
            from uwbgate.mitigations.daa import check_table

            check_table(value)  # type: ignore[arg-type]
        else:
            known = ", ".join(sorted(_RANGES))
            raise SetupError(f"unknown setting {name!r}; choose from daa_table, {known}")
        setattr(settings, name, value)
    if settings.reserve_us >= settings.hour_us:
        raise SetupError("reserve_us must be less than hour_us")
    if settings.mean_off_us >= settings.mean_off_window_us:
        raise SetupError("mean_off_us must be less than mean_off_window_us")
