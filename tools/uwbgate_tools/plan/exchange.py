"""The frames that one device sends in one round of ranging."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from uwbgate import SetupError
from uwbgate.radios.airtime import Phy

CHANNELS = {"dw1000": (1, 2, 3, 4, 5, 7), "dw3000": (5, 9)}


class Frame(NamedTuple):
    airtime_us: int
    phy: Phy | None = None  # None if only the airtime is known.
    size: int = 0  # In bytes, with the FCS.

    @classmethod
    def sent_with(cls, phy: Phy, size: int) -> Self:
        return cls(phy.airtime_us(size), phy, size)


@dataclass(frozen=True)
class Exchange:
    frames: tuple[Frame, ...]
    gap_us: int  # The silence between two of the frames.

    @property
    def airtimes_us(self) -> list[int]:
        return [frame.airtime_us for frame in self.frames]

    @property
    def on_us(self) -> int:
        return sum(self.airtimes_us)

    @property
    def span_us(self) -> int:
        return self.on_us + (len(self.frames) - 1) * self.gap_us

    @property
    def phys(self) -> list[Phy]:
        return [frame.phy for frame in self.frames if frame.phy]

    def timeline(self) -> Iterator[tuple[int, int]]:
        """Each frame's start and end, from the start of the first."""
        start_us = 0
        for airtime_us in self.airtimes_us:
            yield start_us, start_us + airtime_us
            start_us += airtime_us + self.gap_us

    def on_chip(self, chip: str, **changes: Any) -> Self | None:
        """The same bytes with other PHY settings. None if the chip lacks one of them."""
        with suppress(SetupError):
            frames = tuple(
                Frame.sent_with(_changed(phy, chip, changes), size) if phy else Frame(airtime_us)
                for airtime_us, phy, size in self.frames
            )
            return replace(self, frames=frames)
        return None


def _changed(phy: Phy, chip: str, changes: dict[str, Any]) -> Phy:
    names = ("rate_kbps", "prf_mhz", "preamble", "sfd", "sts", "sts_length", "phr_rate")
    return Phy(chip, **{name: getattr(phy, name) for name in names} | changes)
