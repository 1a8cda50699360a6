"""Writes the C port's figures and tables from the firmware's: `make c-tables`."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from uwbgate import profiles
from uwbgate.law.bands import band_khz
from uwbgate.law.settings import TPC_RANGE_TENTHS, Settings
from uwbgate.mitigations import daa, height, lbt

FOLDER = Path(__file__).parent / "uwbgate"
_BANNER = (
    "/* Written by make_tables.py from the Python firmware, which gives each figure's source. */"
)
_NOTES = ("height", "tenth", "no-fixed-outdoor")  # The others are not for a gate to check.
_LAW = ("burst_us", "second_us", "hour_us", "mean_off_us")
_UNCONFIRMED = ("mean_off_window_us", "trigger_window_ms")
_CHOICES = (
    "sleep_ppm",
    "height_life_ms",
    "tpc_margin_tenths",
    "tpc_deadband_tenths",
    "tpc_evidence_ms",
)


def files() -> dict[str, str]:
    parts = {"uwbgate_figures.h": _figures(), "tables.c": _tables()}
    return {name: "\n".join([_BANNER, *lines, ""]) for name, lines in parts.items()}


def _figures() -> Iterator[str]:
    def define(name: str) -> str:
        return f"#define UWBGATE_{name.upper()} {getattr(Settings, name)}"

    yield "#ifndef UWBGATE_FIGURES_H\n#define UWBGATE_FIGURES_H\n\n/* The law. */"
    yield from map(define, _LAW)
    yield f"#define UWBGATE_TPC_RANGE_TENTHS {TPC_RANGE_TENTHS}"
    for names, kind in ((_UNCONFIRMED, "UNCONFIRMED figures"), (_CHOICES, "Engineering choices")):
        yield f"\n/* {kind}. Define your own to replace them. */"
        yield from (f"#ifndef UWBGATE_{name.upper()}\n{define(name)}\n#endif" for name in names)
    yield f"\n#define UG_DEFAULT_CLOCK_PPM {Settings.clock_ppm}"
    yield f"#define UG_LBT_WATCHES {len(lbt.RANGES)}"
    yield f"#define UG_DAA_WATCHES {sum(len(row[4]) for row in daa.TABLE)}"
    yield f"#define UG_HEIGHT_STEPS {len(_height_steps_m())}"
    yield "\n#endif"


def _tables() -> Iterator[str]:
    yield '#include "uwbgate_machines.h"'
    yield from _profiles()
    yield from _array(
        "const uwbgate_band ug_channels[]",
        (_braces(*band_khz(channel, None)) for channel in range(16)),
    )
    yield from _array(
        "const ug_protected ug_lbt_ranges[UG_LBT_WATCHES]",
        (
            _braces(_braces(lo, hi), threshold, "UG_ANY_LEVEL", quiet_us, lbt.SHUT_DOWN_US)
            for lo, hi, threshold, quiet_us in lbt.RANGES
        ),
    )
    yield from _array(
        "/* UNCONFIRMED, every figure. A table of your own must cover the same ranges. */\n"
        "const ug_protected ug_daa_table[UG_DAA_WATCHES]",
        (
            _braces(_braces(lo, hi), threshold, level, check_ms * 1000, lapse_ms * 1000)
            for lo, hi, check_ms, lapse_ms, steps in daa.TABLE
            for threshold, level in steps
        ),
    )
    steps_m = list(map(str, _height_steps_m()))
    yield from _array(
        "const uint16_t ug_height_steps_m[UG_HEIGHT_STEPS]",
        (", ".join(steps_m[start : start + 12]) for start in range(0, len(steps_m), 12)),
    )


def _profiles() -> Iterator[str]:
    tables = {name: profiles.load(name) for name in profiles.NAMES}
    kinds = list(dict.fromkeys(row[3] for table in tables.values() for row in table.ROWS))
    for number, options in enumerate(kinds):
        lines = [_braces(psd, _flags("UWBGATE_USE", words)) for psd, _, words in options]
        yield from _array(f"static const ug_option options_{number}[]", [*lines, "{0, 0}"])
    for name, table in tables.items():
        yield from _array(
            f"/* {table.SOURCE}. */\nstatic const ug_row {_symbol(name)}_rows[]",
            (
                _braces(
                    top,
                    psd,
                    _flags("UG_NOTE", [note for note in notes if note in _NOTES]),
                    f"options_{kinds.index(options)}",
                )
                for top, psd, _, options, notes in table.ROWS
            ),
        )
        fields = _flags("UG_IMPOSES", table.IMPOSES), table.SHARE_US, f"{_symbol(name)}_rows"
        yield f"const uwbgate_profile uwbgate_{_symbol(name)} =\n    {_braces(*fields)};"


def _height_steps_m() -> list[int]:
    """The height that earns each further tenth of a dB."""
    gain = height.gain_tenths
    return [metres for metres in range(1, 1 << 16) if gain(metres) > gain(metres - 1)]


def _array(declaration: str, items: Iterable[str]) -> list[str]:
    return [f"\n{declaration} = {{", *(f"    {item}," for item in items), "};"]


def _braces(*fields: object) -> str:
    return "{" + ", ".join(map(str, fields)) + "}"


def _flags(prefix: str, words: Iterable[str]) -> str:
    return " | ".join(f"{prefix}_{_symbol(word).upper()}" for word in words) or "0"


def _symbol(name: str) -> str:
    return name.replace("-", "_")


if __name__ == "__main__":
    for file_name, text in files().items():
        (FOLDER / file_name).write_text(text, encoding="utf-8")
