"""`uwbgate airtime`: a frame's length."""

import argparse
import json

from uwbgate.law.settings import Settings
from uwbgate_tools.phy import (
    KEYWORDS,
    add_phy_arguments,
    describe,
    frame_airtime_us,
    phy_from_arguments,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--bytes",
        type=int,
        required=True,
        metavar="N",
        help="the frame's size, with its 2-byte FCS; 0 for sp3",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_phy_arguments(parser)


def run(args: argparse.Namespace) -> int:
    phy = phy_from_arguments(args)
    airtime_us = frame_airtime_us(phy, args.bytes)
    chips = phy.chips(args.bytes)
    if args.json:
        settings = {name: getattr(phy, name) for name in ("chip", *KEYWORDS)}
        print(
            json.dumps({"chips": chips, "airtime_us": airtime_us, "bytes": args.bytes} | settings)
        )
        return 0
    print(f"{airtime_us} us ({chips} chips): {args.bytes} bytes at {describe(phy)}")
    if airtime_us > Settings.burst_us:
        print(f"That is longer than the {Settings.burst_us} us that LDC allows one burst.")
    return 0
