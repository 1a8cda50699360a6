"""What a column's name says: its role and its unit."""

import re
from collections.abc import Sequence

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.messages import listing, quoted
from uwbgate_tools.logs.values import DTU, UNIT_PLACES, unit_named

# For each flag, the names that need no flag. Those of an earlier group win.
_NAMES = {
    "time": (
        "start starttime txstart txtime",
        "time timestamp t ts datetime epoch unixtime uptime utime elapsed "
        "frametimeepoch frametimerelative",
    ),
    "airtime": ("airtime timeonair toa ontime ton", "duration dur txduration"),
    "end": ("end endtime txend stop",),
    "date": ("date",),
    "bytes": ("bytes framebytes framelen framelength length len",),
    "device": ("device deviceid dev sender transmitter source src node nodeid",),
    "level": ("psd psddbmmhz leveldbmmhz powerdbmmhz txpsd eirpdbmmhz",),
    "event": ("event",),
    "trigger": ("trigger triggered",),
    "radar": ("radar",),
}


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold())


def _stem(name: str) -> str:
    words = _words(name)
    if len(words) > 1 and (unit_named(words[-1]) or words[-1] == "utc"):
        words.pop()
    return "".join(word for word in words if word != "in")


def unit_in(name: str) -> str | None:
    """The unit that ends a name such as `start_us`, `Time [s]` or `timeMs`."""
    words = _words(name)
    if words == ["utime"]:  # As Decawave's Mynewt firmware calls its microseconds.
        return "us"
    unit = unit_named(words[-1]) if words else None
    # In a wrongly guessed code page, the micro sign may pass for punctuation.
    garbled = unit == "s" and re.search(r"(?:[^\x00-\x7f]|\?)s\W*$", name, re.IGNORECASE)
    return None if garbled else unit


def suggests(role: str, names: Sequence[str]) -> list[int]:
    """The columns whose names suggest the role."""
    stems = [_stem(name) for name in names]
    for group in _NAMES[role]:
        if found := [index for index, stem in enumerate(stems) if stem in group.split()]:
            return found
    if role == "time":  # A name such as `millis` or `seconds`.
        return [index for index, stem in enumerate(stems) if len(stem) > 1 and unit_named(stem)]
    return []


def count_roles(names: Sequence[str]) -> int:
    return sum(bool(suggests(role, names)) for role in _NAMES)


def split_unit(flag_value: str) -> tuple[str, str | None]:
    """COLUMN[:UNIT] as its two parts."""
    column, colon, word = flag_value.rpartition(":")
    unit = DTU if word.strip().casefold() == DTU else unit_named(word.strip())
    return (column, unit) if colon and unit else (flag_value, None)


def called(wanted: str, names: Sequence[str]) -> list[int]:
    """The columns of that name: spelled exactly so if any is, or else more loosely."""
    for key in (str.strip, _words, _stem):
        if key(wanted) and (
            found := [i for i, name in enumerate(names) if key(name) == key(wanted)]
        ):
            return found
    return []


def find(role: str, wanted: str | None, names: Sequence[str], noun: str = "column") -> int | None:
    """The column that the flag `--role` names; with no flag, the one whose name says so."""
    found = suggests(role, names) if wanted is None else called(wanted, names)
    if len(found) > 1:
        choices = " or ".join(f"{index + 1} ({quoted(names[index])})" for index in found[:8])
        raise InputError(f"the {role} may be {noun} {choices}; add --{role} with its number")
    if found or wanted is None:
        return found[0] if found else None
    if re.fullmatch("[0-9]{1,6}", wanted) and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    column, colon, unit = wanted.rpartition(":")
    if colon and role in ("time", "airtime") and called(column, names):
        raise InputError(f"--{role}: {quoted(unit)} is not one of {', '.join(UNIT_PLACES)}")
    raise InputError(f"--{role}: there is no {noun} {quoted(wanted)}, only {listing(names)}")
