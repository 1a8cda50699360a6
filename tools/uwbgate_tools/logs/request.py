"""The flags that say how to read a log."""

import argparse
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

from uwbgate.radios.airtime import Phy
from uwbgate_tools.errors import InputError
from uwbgate_tools.flags import flag_named
from uwbgate_tools.phy import add_phy_arguments, phy_from_arguments

# Each setting of `Phy`, and its flag.
_PHY_FLAGS = {"rate_kbps": "rate", "prf_mhz": "prf"} | {
    name: name for name in ("chip", "preamble", "sfd", "sts", "sts_length", "phr_rate")
}


def add_log_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "log",
        "A COLUMN is a name, or a number counted from 1. A UNIT is s, ms, us or ns; "
        "--time also takes dtu, for a DW chip's raw timestamps.",
    ).add_argument
    add("file", type=Path, metavar="FILE", help="a table, capture, trace or serial log")
    add("--time", metavar="COLUMN[:UNIT]", help="the column of each frame's start time")
    add(
        "--airtime",
        metavar="US|COLUMN[:UNIT]",
        help="one duration for all frames, in microseconds, or a column of durations",
    )
    add("--bytes", metavar="COLUMN", help="each frame's size with its FCS; needs PHY settings")
    add("--signal", metavar="NAME", help="the signal that is high while the radio transmits")
    add(
        "--threshold",
        metavar="LEVEL",
        help="read an analogue trace: the radio transmits at this level or above",
    )
    add("--match", metavar="TEXT", help="in a serial log, count only the lines with this text")
    add("--device", metavar="COLUMN", help="each frame's sender; `none` counts all as one device")
    add("--only", metavar="NAME", help="read only the frames of this device")
    add("--level", metavar="COLUMN", help="each frame's mean e.i.r.p. density, in dBm/MHz")
    add("--event", metavar="COLUMN", help="what each row is: tx, rx, trigger, acked, radar or boot")
    add("--trigger", metavar="COLUMN", help="a column or signal that is 1 at a trigger")
    add("--radar", metavar="COLUMN", help="a column or signal that is 1 at a radar detection")
    add = parser.add_argument_group(
        "ambiguous logs", "An error message tells you when one of these is needed."
    ).add_argument
    add("--restarts", action="store_true", help="where the time goes backwards, join the runs")
    add("--sort", action="store_true", help="where the time goes backwards, sort the rows")
    add("--frames", action="store_true", help="count each row as a frame, and not as a sample")
    add("--sniffer", type=str.lower, metavar="N|all", help="which interface of a pcapng to read")
    add("--sheet", metavar="NAME", help="which sheet of a workbook to read")
    add("--encoding", metavar="NAME", help="the text's encoding, such as cp1250")
    add("--decimal", choices=("point", "comma"), type=str.lower, help="the file's decimal mark")
    add("--date-order", choices=("dmy", "mdy"), type=str.lower, help="how to read 01/02/2026")
    add_phy_arguments(parser)


@dataclass(frozen=True)
class Request:
    time: str | None = None
    airtime: str | None = None
    bytes: str | None = None
    signal: str | None = None
    threshold: str | None = None
    match: str | None = None
    device: str | None = None
    only: str | None = None
    level: str | None = None
    event: str | None = None
    trigger: str | None = None
    radar: str | None = None
    restarts: bool = False
    sort: bool = False
    frames: bool = False
    sniffer: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    phy: Phy | None = None  # None unless a PHY flag was given.

    @classmethod
    def from_arguments(cls, args: argparse.Namespace) -> Self:
        given = {flag.name: getattr(args, flag.name) for flag in fields(cls) if flag.name != "phy"}
        has_phy = any(getattr(args, name) is not None for name in _PHY_FLAGS)
        if args.airtime is not None and (has_phy or args.bytes is not None):
            raise InputError("give --airtime, or frame lengths and PHY settings, but not both")
        if args.restarts and args.sort:
            raise InputError("give --restarts or --sort, but not both")
        return cls(**given, phy=phy_from_arguments(args) if has_phy else None)

    def as_flags(self) -> dict[str, object]:
        """Each flag's value by its name, with None or False for one that was not given."""
        flags = {flag.name: getattr(self, flag.name) for flag in fields(self) if flag.name != "phy"}
        if self.phy:
            flags |= {_PHY_FLAGS[name]: getattr(self.phy, name) for name in _PHY_FLAGS}
            flags["sts_length"] = self.phy.sts_length or None
        return flags

    @property
    def as_one_device(self) -> bool:
        return (self.device or "").casefold() == "none"

    def refuse_all_but(self, form: str, *usable: str) -> None:
        """A flag that was ignored would let the user believe in a check that was never made."""
        usable += ("airtime", "only", "sheet", "encoding") + ("device",) * self.as_one_device
        for flag in fields(self):
            if getattr(self, flag.name) not in (None, False) and flag.name not in usable:
                name = "a PHY setting" if flag.name == "phy" else flag_named(flag.name)
                raise InputError(f"{name} does not apply to this {form}")
