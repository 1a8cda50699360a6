"""`uwbgate plan`: how often may I range, which rule binds, and what would raise it?"""

import argparse
import json
import math
import re
from decimal import Decimal

from uwbgate import SetupError
from uwbgate.law.overrides import override
from uwbgate.law.settings import Settings
from uwbgate.law.tuning import power_range
from uwbgate.ranging.frames import MOST_ANCHORS
from uwbgate_tools.errors import InputError
from uwbgate_tools.flags import READINGS, check_airtime_unit, flag_named, listed
from uwbgate_tools.phy import add_phy_arguments, frame_airtime_us, phy_from_arguments
from uwbgate_tools.plan import report, site
from uwbgate_tools.plan.exchange import CHANNELS, Exchange, Frame
from uwbgate_tools.plan.question import DEFAULT_PSD, Question
from uwbgate_tools.setups import Setup

# The gate takes no larger an exchange.
_MOST_FRAMES = 100
_LONGEST_US = 10_000_000
_LONGEST_PERIOD_US = 86_400_000_000
_GAP_US = 1000
_MOST_TAGS = 10_000
# Keywords of `Gate`.
_SETTINGS = {
    "pace_depth_us": "the airtime that a gate with no ledger in flash can save up; default 100000",
    "clock_ppm": "the clock's tolerance; default 100, as on rp2; give 20000 for other boards",
} | {name: f"{meaning}; default {getattr(Settings, name)}" for name, meaning in READINGS.items()}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Try: uwbgate plan --profile generic --channel 2 --use ldc --bytes 25,53"
    Setup.add_arguments(parser)
    exchange = parser.add_argument_group("exchange: the frames that this one device sends")
    add = exchange.add_mutually_exclusive_group(required=True).add_argument
    add(
        "--bytes",
        action="append",
        metavar="N,N",
        help="each frame's size, with the 2-byte FCS; or sp3 for STS only",
    )
    add(
        "--airtime",
        action="append",
        metavar="US,US",
        help="each frame's duration in microseconds, for any radio",
    )
    add("--anchors", type=int, metavar="N", help="plan a uwbgate.ranging site with N anchors")
    exchange.add_argument(
        "--tags", type=int, metavar="N", help="how many tags share the anchors; default 1"
    )
    exchange.add_argument(
        "--gap-us", type=int, metavar="N", help=f"the silence between frames; default {_GAP_US}"
    )
    exchange.add_argument(
        "--jitter-ms",
        default="0",
        metavar="N",
        help="how late an exchange may start, as with round hopping; default 0",
    )
    add = parser.add_argument_group("a rate to check").add_mutually_exclusive_group().add_argument
    add("--hz", metavar="N", help="exchanges a second")
    add("--every-ms", metavar="N", help="the time from one exchange's start to the next")
    add_phy_arguments(parser)
    add = parser.add_argument_group("gate").add_argument
    add(
        "--psd",
        type=float,
        default=DEFAULT_PSD,
        metavar="N",
        help="the level wanted, in dBm/MHz; default -41.3",
    )
    add("--min-psd", type=float, metavar="N", help="the radio's lowest level; default --psd")
    for name, meaning in _SETTINGS.items():
        add(flag_named(name), type=int, metavar="N", help=meaning)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    if args.anchors is not None:
        whole = _site(args)
        print(json.dumps(site.as_json(whole), indent=2) if args.json else site.in_words(whole))
        return 0 if whole.fits else 1
    if args.tags is not None:
        raise InputError("--tags needs --anchors, in place of --bytes or --airtime")
    plan = report.Plan(_question(args, _exchange(args)), _wanted_us(args))
    print(json.dumps(report.as_json(plan), indent=2) if args.json else report.in_words(plan))
    return 0 if plan.fits else 1


def _site(args: argparse.Namespace) -> site.Site:
    tags = 1 if args.tags is None else args.tags
    if not 1 <= args.anchors <= MOST_ANCHORS:
        raise InputError(
            f"--anchors must be from 1 to {MOST_ANCHORS}, the most in one round, not {args.anchors}"
        )
    if not 1 <= tags <= _MOST_TAGS:
        raise InputError(f"--tags must be from 1 to {_MOST_TAGS}, not {tags}")
    if args.gap_us is not None:
        raise InputError("--gap-us would change nothing with --anchors: a round has its own slots")
    own, response = site.exchanges(phy_from_arguments(args), args.anchors)
    return site.Site(_question(args, own), response, args.anchors, tags, _wanted_us(args))


def _question(args: argparse.Namespace, exchange: Exchange) -> Question:
    setup = Setup.from_arguments(args)
    if args.chip and setup.channel not in (None, *CHANNELS[args.chip]):
        channels = ", ".join(map(str, CHANNELS[args.chip]))
        raise InputError(f"the {args.chip} has no channel {setup.channel}; it has {channels}")
    overrides = {name: value for name in _SETTINGS if (value := getattr(args, name)) is not None}
    try:
        override(Settings(), overrides)
        power_range(args.psd, args.min_psd)
    except SetupError as error:
        keyword = rf"\b({'|'.join(_SETTINGS)}|min_psd|psd)\b"
        raise InputError(re.sub(keyword, lambda name: flag_named(name[0]), str(error))) from error
    chips = (args.chip,) if args.chip else tuple(CHANNELS)
    return Question(setup, exchange, chips, args.psd, args.min_psd, overrides, _jitter_us(args))


def _jitter_us(args: argparse.Namespace) -> int:
    jitter_ms = _number(args.jitter_ms)
    if jitter_ms is None or jitter_ms * 1000 > _LONGEST_PERIOD_US:
        raise InputError(f"--jitter-ms must be from 0 ms to a day, not {args.jitter_ms[:40]!r}")
    return math.ceil(jitter_ms * 1000)


def _exchange(args: argparse.Namespace) -> Exchange:
    words = listed(args.bytes or args.airtime)
    if len(words) > _MOST_FRAMES:
        raise InputError(f"an exchange has at most {_MOST_FRAMES} frames, not {len(words)}")
    gap_us = _GAP_US if args.gap_us is None else args.gap_us
    if gap_us < 1:
        raise InputError("--gap-us must be 1 or more; give frames that touch as one airtime")
    if args.bytes is None:
        _refuse_phy_flags(args)
        frames = [Frame(_airtime_us(word)) for word in words]
    else:
        # With an SP3 frame among them, --sts-length has a use even if the others have no STS.
        if "sp3" in words and args.sts is None:
            args = argparse.Namespace(**vars(args) | {"sts": "sp0"})
        frames = [_frame(args, word) for word in words]
    exchange = Exchange(tuple(frames), gap_us)
    if exchange.span_us > _LONGEST_US:
        raise InputError(f"an exchange lasts at most 10 s with its gaps, not {exchange.span_us} us")
    return exchange


def _refuse_phy_flags(args: argparse.Namespace) -> None:
    phy_only = argparse.ArgumentParser()
    add_phy_arguments(phy_only)
    if any(
        getattr(args, name) is not None for name in vars(phy_only.parse_args([])).keys() - {"chip"}
    ):
        raise InputError("PHY settings would change nothing with --airtime; give --bytes instead")


def _airtime_us(word: str) -> int:
    check_airtime_unit(word)
    if not (airtime_us := _number(word)):
        raise InputError(f"--airtime is microseconds above 0, such as 178,187; not {word[:40]!r}")
    return math.ceil(airtime_us)


def _frame(args: argparse.Namespace, word: str) -> Frame:
    if word == "sp3":
        sts_only = argparse.Namespace(**vars(args) | {"sts": "sp3"})
        return Frame.sent_with(phy_from_arguments(sts_only), 0)
    if not re.fullmatch("[0-9]{1,9}", word):
        raise InputError(f"--bytes is whole numbers or sp3, such as 25,53; not {word[:40]!r}")
    phy = phy_from_arguments(args)
    return Frame(frame_airtime_us(phy, int(word)), phy, int(word))


def _wanted_us(args: argparse.Namespace) -> int | None:
    """Rounded down, so that what is checked is no slower than what is wanted."""
    flag, text = ("--every-ms", args.every_ms) if args.hz is None else ("--hz", args.hz)
    if text is None:
        return None
    if number := _number(text):
        period_us = int(number * 1000 if args.hz is None else 1_000_000 / number)
        if 1 <= period_us <= _LONGEST_PERIOD_US:
            return period_us
    raise InputError(f"{flag} is a number, for a period from 1 us to a day; not {text[:40]!r}")


def _number(text: str) -> Decimal | None:
    return (
        Decimal(text) if re.fullmatch(r"[0-9]{1,12}(\.[0-9]{0,20})?|\.[0-9]{1,20}", text) else None
    )
