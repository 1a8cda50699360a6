"""How a keyword is spelled on the command line, and what several commands check of a value."""

import re
from decimal import Decimal

from uwbgate_tools.errors import InputError

_SHORTEST_FRAME_US = 20
# The values that the law leaves open: each one's keyword, and its help.
READINGS = {
    "disregard_us": "count frames closer than this as one burst, with their gaps",
    "mean_off_window_us": "the window over which the mean off-time is taken (UNCONFIRMED)",
    "trigger_window_ms": "how long a trigger allows transmission (UNCONFIRMED)",
}


def flag_named(name: str) -> str:
    return "--" + name.replace("_", "-")


def listed(values: list[str]) -> list[str]:
    """The words of a flag that takes a list, and may be given more than once."""
    return [word.strip().lower() for word in ",".join(values).split(",")]


def check_airtime_unit(text: str | None) -> None:
    """A fraction that is shorter than any frame was meant in another unit."""
    if not text or not re.fullmatch(
        r"[0-9]{0,12}\.?[0-9]{1,20}(e-[0-9]{1,2})?|0,[0-9]{1,20}", text
    ):
        return
    number = Decimal(text.replace(",", "."))
    if number < _SHORTEST_FRAME_US and number % 1:
        unit, meant = ("ms", number * 1000) if number * 50 >= 1 else ("s", number * 10**6)
        raise InputError(
            f"--airtime is in microseconds, and no frame is as short as {text}; "
            f"for {text} {unit}, give --airtime {meant.normalize():f}"
        )
