"""Reads one cell as a number or a clock time, with no float in between.

Each function raises ValueError with words that can follow the cell in a message.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Self

from uwbgate_tools.logs.frames import LATEST_NS, SECOND

UNIT_PLACES = {"s": 9, "ms": 6, "us": 3, "ns": 0}  # The decimal places down to a nanosecond.
DTU = "dtu"  # A Decawave chip's own unit of time, 15.65 ps. Only `--time` can name it.
DAY = 86_400 * SECOND
ROUNDED_FROM = 10**18  # A spreadsheet saves the Unix time 1734501485317590607 as 1.7345E+18.

_UNIT_WORDS = {
    word + plural: unit
    for unit, words in {
        "s": "sec second",
        "ms": "msec millisecond milli",
        "us": "usec microsecond micro \N{GREEK SMALL LETTER MU}sec",
        "ns": "nsec nanosecond nano",
    }.items()
    for word in words.split()
    for plural in ("", "s")
} | {unit: unit for unit in UNIT_PLACES} | {"\N{GREEK SMALL LETTER MU}s": "us"}  # fmt: skip
_SPACES = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\u2019"
_NUMBER = re.compile(
    rf"(?P<sign>[-+\N{{MINUS SIGN}}]?)(?P<digits>[.,]?[0-9](?:[0-9.,]|[{_SPACES}](?=[0-9]))*)"
    r"(?P<power>[eE][-+]?[0-9]{1,3})?\s*(?P<unit>[^\W\d]+(?:/MHz)?)?"
)
_GROUPS = re.compile(rf"[1-9][0-9]{{0,2}}([.,{_SPACES}])[0-9]{{3}}(?:\1[0-9]{{3}})*")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?ai:(?:{'|'.join(_MONTHS)})[a-z]{{0,6}})"
_DATE = (
    r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}"
    rf"|(?:[0-9]{{1,2}}[- ]{_MONTH}|{_MONTH}  ?[0-9]{{1,2}},?)[- ][0-9]{{4}}"
)
CLOCK = re.compile(
    rf"(?:(?P<date>{_DATE})(?:[Tt_]|,?\s+)|(?P<days>[0-9]{{1,4}}) days?,? )?"
    r"(?P<hour>[0-9]{1,5}):(?P<minute>[0-9]{2}):(?P<seconds>[0-9]{2}(?:[.,][0-9]+)?)"
    r"(?:\s*(?P<half>[AaPp])[Mm])?(?:\s*(?:[Zz]|UTC|GMT|(?P<zone>[-+][0-9]{2}(?::?[0-9]{2})?)))?"
)
_EXACT = Context(prec=60, rounding=ROUND_HALF_UP)


def unit_named(word: str) -> str | None:
    return _UNIT_WORDS.get(word.casefold())  # Folding turns the micro sign into a mu.


def is_value(text: str) -> bool:
    if number := _NUMBER.fullmatch(text):
        return not number["unit"] or unit_named(number["unit"]) is not None
    return CLOCK.fullmatch(text) is not None


@dataclass(frozen=True)
class Notation:
    """How a file writes numbers and dates. Where `1,234` could be either, only `mark` decides."""

    mark: str | None = "."
    date_order: str | None = None

    @classmethod
    def seen_in(cls, cells: Iterable[str], usual: str | None, date_order: str | None) -> Self:
        """The decimal mark that these cells give away, or else the usual one."""
        marks = set()
        for number in filter(None, map(_NUMBER.fullmatch, cells)):
            try:
                _, mark = _ungrouped(number["digits"], None)
            except ValueError:
                continue
            marks |= {mark} - {None}
        return cls(marks.pop() if len(marks) == 1 else usual, date_order)


def parse_scaled(text: str, places: int, notation: Notation, unit: str = "") -> int:
    """The number times 10**places, to the nearest whole. A cell may name a time unit of its own."""
    number = _NUMBER.fullmatch(text)
    if not number:
        raise ValueError("is not a number")
    if written := number["unit"]:
        if unit in UNIT_PLACES and (own := unit_named(written)):
            places = UNIT_PLACES[own]
        elif written != unit:
            raise ValueError("is not a number")
    digits, _ = _ungrouped(number["digits"], notation.mark)
    value = Decimal(digits + (number["power"] or "")).scaleb(places, _EXACT)
    if value > LATEST_NS:
        raise ValueError("is too large; check its unit")
    if number["power"] and value > ROUNDED_FROM and len(value.as_tuple().digits) < 13:
        raise ValueError("has lost its last digits, as in a spreadsheet; use the original file")
    whole = int(value.to_integral_value(ROUND_HALF_UP))
    return whole if number["sign"] in ("", "+") else -whole


def _ungrouped(digits: str, mark: str | None) -> tuple[str, str | None]:
    """Plain digits with a point, and the decimal mark that they prove the file to use."""
    if digits.isdigit():
        return digits, None
    if groups := _GROUPS.fullmatch(digits):
        between = groups[1]
        if between in ".," and digits.count(between) == 1:
            if mark is None:
                raise ValueError(
                    "may have a decimal mark or a thousands separator; "
                    "add --decimal point or --decimal comma"
                )
            return digits.replace(between, "." if between == mark else ""), None
        return digits.replace(between, ""), {".": ",", ",": "."}.get(between)
    at = max(digits.rfind("."), digits.rfind(","))
    whole, fraction = digits[:at], digits[at + 1 :]
    if (groups := _GROUPS.fullmatch(whole)) and groups[1] != digits[at]:
        whole = whole.replace(groups[1], "")
    if at < 0 or not (whole + fraction).isdigit():
        raise ValueError("is not a number")
    return f"{whole}.{fraction}", digits[at]


def parse_date(text: str, notation: Notation) -> int:
    """Its midnight, as a Unix time in nanoseconds."""
    if not re.fullmatch(_DATE, text):
        raise ValueError("is not a date")
    parts = re.findall("[0-9]+", text)
    if name := re.search(_MONTH, text):
        parts = [parts[1], str(_MONTHS.index(name[0][:3].lower()) + 1), parts[0]]
    first, second, third = map(int, parts)
    if len(parts[0]) == 4:
        year, month, day = first, second, third
    else:
        year, month, day = third + (2000 if third < 100 else 0), second, first
        order = notation.date_order or ("dmy" if "." in text else None)
        if order is None and first != second and max(first, second) <= 12:
            raise ValueError("may have the day or the month first; add --date-order dmy or mdy")
        if order == "mdy" or (order is None and second > 12):
            month, day = first, second
    try:
        midnight_ns = (date(year, month, day) - date(1970, 1, 1)).days * DAY
    except ValueError:
        raise ValueError("is not a date") from None
    if abs(midnight_ns) > LATEST_NS:
        raise ValueError("is too far in the past or the future")
    return midnight_ns


def parse_clock(text: str, notation: Notation, dated: bool) -> int:
    """With a date, a Unix time in nanoseconds; without, the time since midnight or a start."""
    clock = CLOCK.fullmatch(text)
    if not clock or bool(clock["date"]) != dated:
        raise ValueError(f"is not a {'date and time' if dated else 'time of day'} like the first")
    hour, minute = int(clock["hour"]), int(clock["minute"])
    seconds_ns = parse_scaled(clock["seconds"].replace(",", "."), 9, Notation())
    most_hours = 12 if clock["half"] else 23 if dated or clock["zone"] else hour
    if hour > most_hours or minute > 59 or seconds_ns >= 61 * SECOND:
        raise ValueError("is not a time of day")
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] in "Pp" else 0)
    if zone := clock["zone"]:
        ahead = int(zone[1:3]) * 60 + (int(zone[-2:]) if len(zone) > 3 else 0)
        minute -= ahead if zone[0] == "+" else -ahead
    midnight_ns = parse_date(clock["date"], notation) if dated else int(clock["days"] or 0) * DAY
    return midnight_ns + (hour * 60 + minute) * 60 * SECOND + seconds_ns
