"""What every reader returns: frames in the file's order, with whatever the file says of them."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from uwbgate.radios.airtime import Phy
from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.frames import HOUR, US, Ints
from uwbgate_tools.logs.messages import quoted
from uwbgate_tools.logs.request import Request
from uwbgate_tools.logs.values import Notation, is_value, parse_scaled
from uwbgate_tools.phy import describe

LONGEST_FRAME_NS = 24 * HOUR
MOST_DEVICES = 1000
UNNAMED = 0  # The sender of a frame that names none. An event with none befalls every device.
NO_NAME, DAMAGED = "(unnamed)", "(damaged)"


def spelling(name: str) -> str:
    plain = unicodedata.normalize("NFC", " ".join(name.split())).casefold()
    return re.sub(r"^([0-9]+)[.,]0$", r"\1", plain)


class Senders:
    """Gives each device's name a number, however it is spelled: `Tag` or `TAG`, 12 or 12.0."""

    def __init__(self) -> None:
        self.names = [NO_NAME]
        self._numbers = {"": UNNAMED}

    def number(self, name: str) -> int:
        number = self._numbers.setdefault(spelling(name), len(self.names))
        if number == len(self.names):
            if number > MOST_DEVICES:
                raise InputError(
                    f"it names more than the limit of {MOST_DEVICES} devices; "
                    "if they are not devices, add --device none"
                )
            self.names.append(name)
        return number


@dataclass(frozen=True)
class Happenings:
    """Events of one kind."""

    starts_ns: Ints
    ends_ns: Ints
    rows: Ints  # Where the file has them.
    senders: Ints | None = None

    def of(self, sender: int | None) -> Self:
        if sender is None or self.senders is None:
            return self
        own = np.isin(self.senders, (sender, UNNAMED))
        return type(self)(self.starts_ns[own], self.ends_ns[own], self.rows[own])

    def in_order(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.starts_ns)
        return self.starts_ns[order], self.ends_ns[order]


class Rival(NamedTuple):
    """Other flags that the user may have meant. The file is read with those too."""

    cause: str
    cure: str
    request: Request


@dataclass
class Recording:
    """The fields that are not explained here are those of `Frames` and `Log`."""

    form: str
    starts_ns: Ints
    airtimes_ns: Ints
    senders: Ints | None = None
    names: list[str] = field(default_factory=list)
    levels_millidb: Ints | None = None
    events: dict[str, Happenings] = field(default_factory=dict)  # By the word of `--event`.
    rows: Ints | None = None  # Where the file has the frames, if it has events among them.
    rivals: list[Rival] = field(default_factory=list)
    has_damaged_frames: bool = False  # Those whose sender is DAMAGED.
    watched_ns: int = 0
    lost: int = 0
    channels: tuple[int, ...] = ()
    step_ns: int | None = None


def constant_airtime_ns(
    request: Request, assumptions: list[str], *, or_column: bool = False
) -> int | None:
    """The airtime that `--airtime` gives every frame, if it does."""
    if request.airtime is None or (or_column and not is_value(request.airtime)):
        return None
    try:
        airtime_ns = parse_scaled(request.airtime, 3, Notation(), "us")
    except ValueError as error:
        raise InputError(f"--airtime {quoted(request.airtime)} {error}") from None
    if not 0 < airtime_ns <= LONGEST_FRAME_NS:
        raise InputError(f"--airtime must be above zero and at most a day, not {request.airtime}")
    assumptions.append(f"Every frame lasts {airtime_ns / US:.12g} us, as --airtime says.")
    return airtime_ns


def airtime_of_length_ns(phy: Phy, frame_bytes: int) -> int:
    """Raises ValueError for a length that no frame has."""
    return phy.airtime_us(0 if phy.sts == "sp3" else frame_bytes) * US


def phy_for_lengths(phy: Phy | None, assumptions: list[str]) -> Phy:
    if phy is None:
        raise InputError(
            "it gives each frame's length but not its airtime; add the radio's settings, "
            "such as --rate 6800 --prf 64 --preamble 128, or --airtime MICROSECONDS"
        )
    assumptions.append(f"Airtime follows from each frame's length, rounded up, at {describe(phy)}.")
    return phy
