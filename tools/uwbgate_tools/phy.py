"""The PHY flags that several commands share."""

import argparse
import re
from contextlib import suppress

from uwbgate import SetupError
from uwbgate.radios.airtime import Phy
from uwbgate_tools.errors import InputError

KEYWORDS = ("rate_kbps", "prf_mhz", "preamble", "sfd", "sts", "sts_length", "phr_rate")


def add_phy_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("PHY settings").add_argument
    add(
        "--chip",
        choices=("dw1000", "dw3000"),
        type=str.lower,
        help="the radio; default: whichever has these settings",
    )
    add(
        "--rate",
        dest="rate_kbps",
        type=_kbps,
        metavar="KBPS",
        help="the data rate: 110, 850 or 6800 (default)",
    )
    add(
        "--prf",
        dest="prf_mhz",
        type=int,
        metavar="MHZ",
        help="the pulse repetition frequency: 16 or 64 (default)",
    )
    add("--preamble", type=int, metavar="SYMBOLS", help="the preamble's length; default 128")
    add("--sfd", type=int, metavar="SYMBOLS", help="the SFD's length; default 8, or 64 at 110 kb/s")
    add(
        "--sts",
        choices=("sp0", "sp1", "sp2", "sp3"),
        type=str.lower,
        help="the STS packet configuration; default sp0, no STS",
    )
    add("--sts-length", type=int, metavar="UNITS", help="in units of 512 chips; default 64")
    add(
        "--phr-rate",
        choices=("base", "data"),
        type=str.lower,
        help="the PHY header's rate; default base",
    )


def _kbps(text: str) -> int:
    number = re.fullmatch(r"([0-9]{0,9}[.,]?[0-9]{1,9}) ?[A-Za-z/]*", text.strip())
    value = float(number[1].replace(",", ".")) if number else 0
    for kbps in (110, 850, 6800):
        if text.strip() != str(kbps) and any(
            0.99 < value * s / kbps < 1.01 for s in (1e3, 1, 1e-3)
        ):
            raise argparse.ArgumentTypeError(f"the unit is kb/s, so give {kbps}, not {text!r}")
    if not text.strip().isdecimal():
        raise argparse.ArgumentTypeError(f"give 110, 850 or 6800 (kb/s), not {text[:40]!r}")
    return int(text)


def phy_from_arguments(args: argparse.Namespace) -> Phy:
    if args.sts_length and args.chip == "dw1000":
        raise InputError("the dw1000 has no STS, so leave --sts-length out, or give --chip dw3000")
    if args.sts_length and args.sts is None:
        raise InputError(
            "--sts-length would change nothing without an STS; add --sts sp1, sp2 or sp3"
        )
    given = {name: getattr(args, name) for name in KEYWORDS if getattr(args, name) is not None}
    if args.chip is None:
        with suppress(SetupError):
            return Phy("dw1000", **given)
    try:
        return Phy(args.chip or ("dw1000" if args.rate_kbps == 110 else "dw3000"), **given)
    except SetupError as error:
        raise InputError(str(error)) from error


def frame_airtime_us(phy: Phy, frame_bytes: int) -> int:
    try:
        return phy.airtime_us(frame_bytes)
    except ValueError as error:
        raise InputError(str(error)) from error


def describe(phy: Phy) -> str:
    text = f"{phy.rate_kbps} kb/s, PRF {phy.prf_mhz} MHz, preamble {phy.preamble}, SFD {phy.sfd}"
    if phy.sts_length:
        text += f", {phy.sts.upper()} with STS {phy.sts_length}"
    return text + (", PHR at the data rate" if phy.phr_rate == "data" else "")
