"""What a log holds once it is read: each device's frames, in whole nanoseconds."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.messages import listing

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

US, MS, SECOND, HOUR = 10**3, 10**6, 10**9, 3600 * 10**9
LATEST_NS = 4 * 10**18  # The year 2096 as a Unix time. Sums and differences stay within 64 bits.


@dataclass(frozen=True)
class Events:
    """When things happened to a device. None stands for what the log does not record."""

    triggers_ns: Ints | None = None
    boots_ns: Ints | None = None
    radar_ns: tuple[Ints, Ints] | None = None  # When each detection began, and when it ended.
    acks_ns: Ints | None = None  # When the peer acknowledged.
    restarts_ns: Ints | None = None  # Where runs were joined. The boot itself was not seen.


@dataclass(frozen=True)
class Frames:
    """One device's frames, oldest first, on the log's own clock."""

    starts_ns: Ints
    airtimes_ns: Ints
    levels_millidb: Ints | None = None  # Thousandths of a dBm/MHz.
    events: Events = Events()
    watched_ns: int = 0  # How long a capture lasted, with its quiet time.

    @classmethod
    def from_us(cls, starts_us: ArrayLike, airtimes_us: ArrayLike) -> Self:
        """From whole microseconds, in any order."""
        starts, airtimes = np.asarray(starts_us), np.asarray(airtimes_us)
        if starts.shape != airtimes.shape:
            raise ValueError("each frame needs one start and one airtime")
        if len(starts) and (starts.dtype.kind not in "iu" or airtimes.dtype.kind not in "iu"):
            raise ValueError("starts and airtimes must be whole microseconds")
        if (airtimes < 0).any():
            raise ValueError("an airtime is negative")
        return cls(starts.astype(np.int64) * US, airtimes.astype(np.int64) * US)

    def __post_init__(self) -> None:
        if (self.starts_ns[1:] < self.starts_ns[:-1]).any():
            order = np.argsort(self.starts_ns, kind="stable")
            for name in ("starts_ns", "airtimes_ns", "levels_millidb"):
                if (values := getattr(self, name)) is not None:
                    object.__setattr__(self, name, values[order])

    def __len__(self) -> int:
        return len(self.starts_ns)

    def joined(self, other: Self) -> Self:
        """As one radio's, for the duty rules alone."""
        return replace(
            self,
            starts_ns=np.append(self.starts_ns, other.starts_ns),
            airtimes_ns=np.append(self.airtimes_ns, other.airtimes_ns),
            levels_millidb=None,
        )

    def whole_us(self) -> tuple[Ints, Ints]:
        """For a gate: starts counted from the first frame, rounded down; airtimes rounded up."""
        return (self.starts_ns - self.starts_ns[:1]) // US, -(-self.airtimes_ns // US)


@dataclass(frozen=True)
class Doubt:
    """Another way to read a log, which must give the same verdict."""

    cause: str
    cure: str
    devices: dict[str, Frames]  # Empty if it cannot be read that way.


@dataclass(frozen=True)
class Log:
    path: Path
    form: str
    devices: dict[str, Frames]  # The name is "" in a log that names no device.
    assumptions: list[str]
    content: bytes = field(repr=False)  # The very bytes that were read, for a checksum.
    doubts: list[Doubt] = field(default_factory=list)
    lost: int = 0  # How many frames the file says that it lacks.
    channels: tuple[int, ...] = ()  # The UWB channels that it says they were on.
    step_ns: int | None = None  # Between a trace's samples, and so how uncertain its edges are.

    @property
    def frames(self) -> Frames:
        """The frames of a log that must be of one device."""
        if len(self.devices) > 1:
            raise InputError(
                f"{self.path} holds several devices ({listing(list(self.devices))}); "
                "choose one with --only NAME"
            )
        return next(iter(self.devices.values()))
