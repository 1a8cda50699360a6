"""`uwbgate limits`: a profile's whole mask, what holds for one band, or where a band is legal."""

import argparse
import json
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from uwbgate.law.advice import decimal
from uwbgate.law.mask import Mask
from uwbgate.profiles import NAMES, TOP_KHZ
from uwbgate_tools.allowance import HIGHEST_M, Unlock, installable, levels, unlocks
from uwbgate_tools.conditions import AMENDED_PROFILES, Band, Condition, conditions
from uwbgate_tools.errors import InputError
from uwbgate_tools.flags import listed
from uwbgate_tools.provenance import Source
from uwbgate_tools.setups import Setup

_WIDTH = 100
_EVERYWHERE = (0, TOP_KHZ)
_USUAL_TENTHS = -413
_NARROW_KHZ = 50_000
_NARROW = "The Decision counts as UWB only a signal wider than 50 MHz, so it does not cover this."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    Setup.add_arguments(parser, band_required=False, profile_required=False)
    parser.add_argument(
        "--height", metavar="METRES", help="an aircraft's height above ground (default: unknown)"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    height_m = None if args.height is None else _whole_metres(args.height)
    if args.profile is None:
        setups = _in_each_profile(args)
        found, lines = _survey_json(setups, height_m), _survey_text(setups, height_m or 0)
    else:
        setups = [Setup.from_arguments(args)]
        found, lines = _as_json(setups[0], height_m), _as_text(setups[0], height_m)
    low_khz, high_khz = _span(setups[0])
    notes = [_NARROW] if high_khz - low_khz <= _NARROW_KHZ else []
    if args.json:
        print(json.dumps(found | {"notes": notes}, indent=2))
    else:
        print(*lines, *(f"\n{note}" for note in notes), sep="\n")
    return 0


def _in_each_profile(args: argparse.Namespace) -> list[Setup]:
    if args.channel is None and args.band is None:
        raise InputError(
            "give --profile NAME for its limits, or --channel N to see where that channel is legal "
            "(see `uwbgate limits --help`)"
        )
    # No profile is chosen, so none may object to a word.
    words = tuple(dict.fromkeys(filter(None, listed(args.use))))
    others = [word for word in words if word != "fixed-outdoor"]
    setup = Setup.from_arguments(
        argparse.Namespace(**vars(args) | {"profile": NAMES[0], "use": others})
    )
    return [replace(setup, profile=name, use=words) for name in NAMES]


def _survey_json(setups: list[Setup], height_m: int | None) -> dict[str, object]:
    return {"profiles": [_as_json(setup, height_m) for setup in setups]}


def _survey_text(setups: list[Setup], height_m: int) -> Iterator[str]:
    yield str(setups[0]).partition(", ")[2]
    yield ""
    yield f"{'Profile':<21}{'Mean dBm/MHz':>12}  At the usual -41.3"
    for setup in setups:
        name = setup.profile + "*" * (setup.profile in AMENDED_PROFILES)
        if installable(setup.mask, setup.band_khz):
            psd, _ = levels(setup.mask, setup.band_khz, height_m)
            yield f"{name:<21}{psd / 10:12.1f}  {_needs(setup, psd, height_m)}"
        else:
            yield f"{name:<21}{'-':>12}  forbidden to a fixed outdoor installation"
    yield ""
    yield "* From the 2024 amendment, and UNCONFIRMED: its own annex was not seen."
    yield "Each profile is for one kind of product. Add --profile NAME for its conditions."


def _needs(setup: Setup, psd_tenths: int, height_m: int) -> str:
    found = unlocks(setup.mask, setup.band_khz, height_m)
    enough = [unlock for unlock in found if unlock.psd_tenths >= _USUAL_TENTHS]
    if psd_tenths < _USUAL_TENTHS and not enough:
        return "not legal" + (f"; {_unlocks_text(found)}" if found else "")
    text = "legal" if psd_tenths >= _USUAL_TENTHS else f"legal {_ways_text(enough)}"
    if share_us := setup.mask.share_us(*setup.band_khz):
        text += f"; {decimal(share_us, 1000)} ms a second"
    return text + "; only in contact" * ("contact" in setup.mask.profile.IMPOSES)


def _whole_metres(text: str) -> int:
    """Rounded down, as the gate takes it."""
    try:
        if 0 <= float(text) <= HIGHEST_M:
            return int(float(text))
    except ValueError:
        pass
    raise InputError(f"--height must be from 0 to {HIGHEST_M} metres above ground, not {text!r}")


def _span(setup: Setup) -> Band:
    return setup.band_khz if setup.has_band else _EVERYWHERE


def _rows(setup: Setup) -> list[Band]:
    """The rows of the mask that the set-up overlaps, each whole."""
    lo_khz, hi_khz = _span(setup)
    edges = [0, *(row[0] for row in setup.mask.profile.ROWS)]
    return [(low, high) for low, high in pairwise(edges) if low < hi_khz and lo_khz < high]


def _conditions(setup: Setup) -> list[Condition]:
    return list(dict.fromkeys(conditions(setup.mask, _span(setup))))


def _source(mask: Mask) -> Source:
    return Source("national" if mask.name in AMENDED_PROFILES else "decision", mask.profile.SOURCE)


def _as_json(setup: Setup, height_m: int | None) -> dict[str, object]:
    mask, duties = setup.mask, _conditions(setup)

    def band_json(band: Band) -> dict[str, object]:
        psd, peak = levels(mask, band, height_m or 0)
        return {
            "lo_mhz": band[0] / 1000,
            "hi_mhz": None if band[1] == TOP_KHZ else band[1] / 1000,
            "psd_dbm_mhz": psd / 10,
            "peak_dbm": peak / 10,
            "allowed": installable(mask, band),
            "unlocks": [
                {
                    "add": unlock.words,
                    "height_m": unlock.height_m,
                    "psd_dbm_mhz": unlock.psd_tenths / 10,
                    "peak_dbm": unlock.peak_tenths / 10,
                }
                for unlock in unlocks(mask, band, height_m or 0)
            ],
        }

    unconfirmed = [duty.name for duty in duties if duty.source.grade == "unconfirmed"]
    if mask.name in AMENDED_PROFILES:
        unconfirmed.append("amendment")
    return {
        "profile": setup.profile,
        "use": setup.use,
        "height_m": height_m,
        **({"channel": setup.channel, **band_json(setup.band_khz)} if setup.has_band else {}),
        "provenance": _source(mask).grade,
        "source": _source(mask).text,
        "rows": [band_json(row) for row in _rows(setup)],
        "conditions": [
            {
                "name": duty.name,
                "text": duty.text,
                "kept_by": duty.kept_by,
                "provenance": duty.source.grade,
                "source": duty.source.text,
            }
            for duty in duties
        ],
        "unconfirmed": list(dict.fromkeys(unconfirmed)),
    }


def _as_text(setup: Setup, height_m: int | None) -> Iterator[str]:
    mask = setup.mask
    yield f"{setup}{_height_text(mask, height_m)}"
    yield f"[{_source(mask)}]"
    if mask.name in AMENDED_PROFILES:
        yield "[UNCONFIRMED against the amendment's own annex, which was not seen]"
    yield ""
    if setup.has_band:
        psd, peak = levels(mask, setup.band_khz, height_m or 0)
        yield f"Mean limit  {psd / 10:5.1f} dBm/MHz e.i.r.p."
        yield f"Peak limit  {peak / 10:5.1f} dBm e.i.r.p. in 50 MHz"
        if more := _unlocks_text(unlocks(mask, setup.band_khz, height_m or 0)):
            yield f"More        {more}"
        yield ""
    yield from _table(setup, height_m or 0)
    duties = _conditions(setup)
    for keeper, title in (("gate", "The gate enforces:"), ("integrator", "You must ensure:")):
        if kept := [duty for duty in duties if duty.kept_by == keeper]:
            yield ""
            yield title
            yield from _bullets(kept)


def _height_text(mask: Mask, height_m: int | None) -> str:
    if "height" in mask.profile.IMPOSES:
        return ", height unknown" if height_m is None else f", {height_m} m above ground"
    return "" if height_m is None else " (height changes nothing in this profile)"


def _table(setup: Setup, height_m: int) -> Iterator[str]:
    yield f"{'MHz':<15}{'Mean dBm/MHz':>12}{'Peak dBm':>10}  More"
    for row in _rows(setup):
        low, high = (decimal(khz, 1000) for khz in row)
        place = f"above {low}" if row[1] == TOP_KHZ else f"{low}-{high}"
        if installable(setup.mask, row):
            psd, peak = levels(setup.mask, row, height_m)
            more = _unlocks_text(unlocks(setup.mask, row, height_m))
            yield f"{place:<15}{psd / 10:12.1f}{peak / 10:10.1f}  {more}".rstrip()
        else:
            yield f"{place:<15}{'-':>12}{'-':>10}  forbidden to a fixed outdoor installation"


def _unlocks_text(found: Sequence[Unlock]) -> str:
    return "; ".join(
        f"{psd / 10:.1f} {_ways_text(ways)}"
        for psd, ways in groupby(found, key=lambda unlock: unlock.psd_tenths)
    )


def _ways_text(ways: Iterable[Unlock]) -> str:
    return " or ".join(
        f"with {'+'.join(way.words)}" if way.words else f"from {way.height_m} m" for way in ways
    ).replace(" or with ", " or ")


def _bullets(duties: Sequence[Condition]) -> Iterator[str]:
    """Neighbours with one source share its line."""
    for source, group in groupby(duties, key=lambda duty: duty.source):
        for duty in group:
            yield textwrap.fill(duty.text, _WIDTH, initial_indent="- ", subsequent_indent="  ")
        yield textwrap.fill(
            f"[{source}]", _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 5
        )
