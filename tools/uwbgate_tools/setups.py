"""A set-up from the command line: `--profile NAME (--channel N | --band LO-HI) [--use ...]`."""

import argparse
import re
from dataclasses import dataclass
from typing import Self

from uwbgate import SetupError, profiles
from uwbgate.law.advice import decimal
from uwbgate.law.bands import band_khz
from uwbgate.law.mask import WORDS, Mask
from uwbgate_tools.errors import InputError
from uwbgate_tools.flags import listed

_BAND = re.compile(r"\s*(\d{1,12}(?:\.\d+)?)\s*-\s*(\d{1,12}(?:\.\d+)?)\s*")
# Each unit that a band may be given in by mistake: its size in MHz, and the UWB bands in it.
_WRONG_UNITS = {"GHz": (1e3, 1, 20), "kHz": (1e-3, 1e6, 2e7), "Hz": (1e-6, 1e9, 2e10)}


@dataclass(frozen=True)
class Setup:
    profile: str
    use: tuple[str, ...] = ()
    channel: int | None = None
    band_mhz: tuple[float, float] | None = None

    @staticmethod
    def add_arguments(
        parser: argparse.ArgumentParser,
        *,
        band_required: bool = True,
        profile_required: bool = True,
    ) -> None:
        group = parser.add_argument_group("set-up")
        group.add_argument(
            "--profile",
            required=profile_required,
            type=str.lower,
            metavar="NAME",
            help=f"the kind of product: {', '.join(profiles.NAMES)}",
        )
        place = group.add_mutually_exclusive_group(required=band_required)
        place.add_argument("--channel", type=int, metavar="N", help="an IEEE 802.15.4 UWB channel")
        place.add_argument("--band", metavar="LO-HI", help="the occupied band, in MHz")
        group.add_argument(
            "--use",
            action="append",
            default=[],
            metavar="WORD,WORD",
            help=f"the mitigation techniques and declarations in use: {', '.join(WORDS)}",
        )

    @classmethod
    def from_arguments(cls, args: argparse.Namespace) -> Self:
        use = tuple(dict.fromkeys(filter(None, listed(args.use))))
        band_mhz = None if args.band is None else _band_mhz(args.band)
        setup = cls(args.profile, use, args.channel, band_mhz)
        try:
            # The whole mask has rows where a fixed installation is allowed, if any has.
            setup.mask.check_installation(*(setup.band_khz if setup.has_band else (0, 1)))
        except SetupError as error:
            raise InputError(str(error)) from error
        return setup

    @property
    def mask(self) -> Mask:
        return Mask(self.profile, self.use)

    @property
    def has_band(self) -> bool:
        return self.channel is not None or self.band_mhz is not None

    @property
    def band_khz(self) -> tuple[int, int]:
        return band_khz(self.channel, self.band_mhz)

    @property
    def band_text(self) -> str:
        return "-".join(decimal(khz, 1000) for khz in self.band_khz)

    def boot_keys(self) -> str:
        """The set-up as the line protocol's `boot` takes it."""
        place = f"band={self.band_text}" if self.channel is None else f"channel={self.channel}"
        return f"profile={self.profile} {place}" + (
            f" use={','.join(self.use)}" if self.use else ""
        )

    def __str__(self) -> str:
        parts = [f"profile {self.profile}"]
        if self.channel is not None:
            parts.append(f"channel {self.channel} ({self.band_text} MHz)")
        elif self.has_band:
            parts.append(f"{self.band_text} MHz")
        if self.use:
            parts.append(f"with {', '.join(self.use)}")
        return ", ".join(parts)


def _band_mhz(text: str) -> tuple[float, float]:
    if not (match := _BAND.fullmatch(text)):
        raise InputError(f"--band must be LO-HI in MHz, such as 3744-4243.2, not {text!r}")
    low, high = float(match[1]), float(match[2])
    for unit, (mhz, least, most) in _WRONG_UNITS.items():
        if least <= low < high <= most:
            meant = f"{low * mhz:.9g}-{high * mhz:.9g}"
            raise InputError(f"--band is in MHz; for {text.strip()} {unit}, give --band {meant}")
    return low, high
