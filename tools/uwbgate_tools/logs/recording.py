"""What every reader returns: frames in the file's order, with whatever the file says of them."""

import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np

from uwbgate.radios.airtime import Phy
from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.frames import HOUR, US, Events, Frames, Ints
from uwbgate_tools.logs.messages import listing, quoted
from uwbgate_tools.logs.request import Request
from uwbgate_tools.logs.values import Notation, is_value, parse_scaled
from uwbgate_tools.phy import describe

LONGEST_FRAME_NS = 24 * HOUR
MOST_DEVICES = 1000
UNNAMED = 0  # The sender of a frame that names none. An event with none befalls every device.
_Rows = tuple[Ints | slice, int | None]  # A device's frames, and its number if it has one.


def _spelling(name: str) -> str:
    plain = unicodedata.normalize("NFC", " ".join(name.split())).casefold()
    return re.sub(r"^([0-9]+)[.,]0$", r"\1", plain)


class Senders:
    """Gives each device's name a number, however it is spelled: `Tag` or `TAG`, 12 or 12.0."""

    def __init__(self) -> None:
        self.names = ["(unnamed)"]
        self._numbers = {"": UNNAMED}

    def number(self, name: str) -> int:
        number = self._numbers.setdefault(_spelling(name), len(self.names))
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
    senders: Ints | None = None

    def of(self, sender: int | None) -> tuple[Ints, Ints]:
        rows = np.argsort(self.starts_ns)
        if sender is not None and self.senders is not None:
            rows = rows[np.isin(self.senders[rows], (sender, UNNAMED))]
        return self.starts_ns[rows], self.ends_ns[rows]


@dataclass
class Recording:
    form: str
    starts_ns: Ints
    airtimes_ns: Ints
    senders: Ints | None = None
    names: list[str] = field(default_factory=list)
    levels_millidb: Ints | None = None
    events: dict[str, Happenings] = field(default_factory=dict)  # "trigger", "radar", "boot".

    def by_device(self, request: Request, assumptions: list[str]) -> dict[str, Frames]:
        if not len(self.starts_ns):
            raise InputError(f"this {self.form} holds no frames")
        devices = self._rows_by_device(request, assumptions)
        if any(_is_shuffled(self.starts_ns[rows]) for rows, _ in devices.values()):
            assumptions.append(
                "The rows were not in order, and were sorted. If the clock wrapped or restarted "
                "instead, the verdict is wrong: audit each part on its own."
            )
        return {name: self._frames(*devices[name]) for name in sorted(devices)}

    def _rows_by_device(self, request: Request, assumptions: list[str]) -> dict[str, _Rows]:
        if self.senders is None or request.as_one_device or not self.senders.any():
            if request.only is not None:
                raise InputError("--only needs a log that names its devices; see --device")
            return {"": (slice(None), None)}
        order = np.argsort(self.senders.astype(np.int16), kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(self.senders))[:-1])
        present: dict[str, _Rows] = {
            self.names[n]: (rows, n) for n, rows in enumerate(groups) if len(rows)
        }
        if request.only is not None:
            chosen = [name for name in present if _spelling(name) == _spelling(request.only)]
            if not chosen:
                raise InputError(
                    f"--only: there is no device {quoted(request.only)}, "
                    f"only {listing(list(present))}"
                )
            present = {name: present[name] for name in chosen}
            assumptions.append(f"Only the frames of {quoted(chosen[0])} were read.")
        if len(groups[UNNAMED]):
            assumptions.append(
                f"Frames that name no sender ({len(groups[UNNAMED]):,}) were taken for one more "
                "device. They may belong to the others: --device none judges all frames together."
            )
        return present

    def _frames(self, rows: Ints | slice, sender: int | None) -> Frames:
        found = {kind: happenings.of(sender) for kind, happenings in self.events.items()}
        events = Events(
            triggers_ns=found["trigger"][0] if "trigger" in found else None,
            boots_ns=found["boot"][0] if "boot" in found else None,
            radar_ns=found.get("radar"),
        )
        levels = None if self.levels_millidb is None else self.levels_millidb[rows]
        return Frames(self.starts_ns[rows], self.airtimes_ns[rows], levels, events)


def _is_shuffled(times_ns: Ints) -> bool:
    """Neither oldest first nor newest first."""
    return bool((times_ns[1:] < times_ns[:-1]).any() and (times_ns[1:] > times_ns[:-1]).any())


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
