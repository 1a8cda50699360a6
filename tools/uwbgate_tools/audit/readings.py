"""What neither the law nor a log settles, and the flags that do."""

import argparse
from dataclasses import dataclass

from uwbgate import SetupError
from uwbgate.law.overrides import override
from uwbgate.law.settings import Settings
from uwbgate_tools.errors import InputError
from uwbgate_tools.flags import READINGS, flag_named


@dataclass(frozen=True)
class Reading:
    """The first three are also settings of the gate."""

    disregard_us: int = Settings.disregard_us
    mean_off_window_us: int = Settings.mean_off_window_us  # UNCONFIRMED.
    trigger_window_ms: int = Settings.trigger_window_ms  # UNCONFIRMED.
    height_m: int | None = None  # The lowest that an aircraft flew while it sent.


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("values that the law leaves open").add_argument
    for name, meaning in READINGS.items():
        default = getattr(Settings, name)
        add(flag_named(name), type=int, metavar="N", help=f"{meaning}; default {default}")


def given_readings(args: argparse.Namespace) -> dict[str, int]:
    """Those that have a flag on the command line. Each is one that a gate can be set to."""
    given = {name: value for name in READINGS if (value := getattr(args, name)) is not None}
    for name, value in given.items():
        try:
            override(Settings(), {name: value})
        except SetupError as error:
            raise InputError(str(error).replace(name, flag_named(name))) from error
    return given
