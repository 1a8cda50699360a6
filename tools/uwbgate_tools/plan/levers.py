"""Changes that would raise a rate. Each is tried by asking the changed question."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

from uwbgate import SetupError
from uwbgate.law.advice import decimal
from uwbgate.law.overrides import override
from uwbgate.law.settings import TPC_RANGE_TENTHS, Settings
from uwbgate.law.tuning import power_range
from uwbgate.radios.airtime import FCS_BYTES
from uwbgate_tools.allowance import installable
from uwbgate_tools.flags import flag_named
from uwbgate_tools.plan.answer import Never, Rates, answer
from uwbgate_tools.plan.budgets import longer
from uwbgate_tools.plan.exchange import CHANNELS, Frame
from uwbgate_tools.plan.question import Question

_WORTHWHILE = 1.01
_SHORTEST_PREAMBLE, _SHORTEST_STS = 64, 32
_CLOSE_GAP_US = 200
_FLAGS = {"rate_kbps": "--rate"}
# What each word that may be added costs the product.
_PRICES = {
    "ldc": "the duty rules",
    "trigger": "a trigger before sending",
    "daa": "a detector; DAA is UNCONFIRMED",
    "lbt": "a detector",
    "tpc": "12 dB of power control",
    "exterior": "the exterior limit",
    "notch": "a notch filter",
}
_DECLARATIONS = ("exterior", "notch", "fixed-outdoor")


class Change(NamedTuple):
    flags: dict[str, str]  # Each replaces the flag of that name.
    price: str
    question: Question


class Lever(NamedTuple):
    change: Change
    rates: Rates  # With a ledger.


def levers(question: Question) -> list[Lever]:
    """Those that raise the sustained rate or that of a short run, the best first."""
    now = answer(question, with_ledger=True)
    found: list[Lever] = []
    if isinstance(now, Rates) and now.is_unbound:
        return found
    for change in (*_phy(question), *_shorter_frames(question), *_disregard(question)):
        if isinstance(rates := answer(change.question, True), Rates) and _beats(rates, now):
            found.append(Lever(change, rates))
    found += _setups(question, now)
    return sorted(found, key=lambda lever: lever.rates.sustained.period_us)


def _beats(rates: Rates, other: Rates | Never) -> bool:
    return isinstance(other, Never) or (
        rates.sustained.period_us * _WORTHWHILE < other.sustained.period_us
        or rates.short_run.period_us * _WORTHWHILE < other.short_run.period_us
    )


def _phy(question: Question) -> Iterator[Change]:
    phys = question.exchange.phys
    if not phys:
        return
    phy, sts_length = phys[0], max(phy.sts_length for phy in phys)
    sfd = {"sfd": 8} if phy.rate_kbps == 110 else {}
    shorter = {128, _SHORTEST_PREAMBLE} if phy.rate_kbps == 6800 else {phy.preamble // 2}
    options: list[tuple[dict[str, Any], str]] = [
        *(
            ({"preamble": preamble}, "less range")
            for preamble in sorted(shorter)
            if _SHORTEST_PREAMBLE <= preamble < phy.preamble
        ),
        *(
            ({"rate_kbps": rate, **sfd, "preamble": min(preamble, phy.preamble)}, "less range")
            for rate, preamble in ((850, 512), (6800, 128))  # A preamble that suits the rate.
            if rate > phy.rate_kbps
        ),
        ({"phr_rate": "data"}, "a DW3000 at both ends"),
    ]
    if sts_length > _SHORTEST_STS:
        options.append(({"sts_length": _SHORTEST_STS}, "weaker proof of the distance"))
    tunable = [chip for chip in question.chips if question.setup.channel in CHANNELS[chip]]
    for changes, price in options:
        flags = {_FLAGS.get(k, flag_named(k)): str(v) for k, v in changes.items()}
        for chip in tunable or question.chips:
            if exchange := question.exchange.on_chip(chip, **changes):
                yield Change(flags, price, replace(question, exchange=exchange))
                break


def _shorter_frames(question: Question) -> Iterator[Change]:
    """Where a frame is too long for one burst, the most bytes that are not."""
    if "ldc" not in question.setup.use:
        return
    frames = []
    for frame in question.exchange.frames:
        if frame.phy and frame.airtime_us > question.settings.burst_us:
            sizes = range(FCS_BYTES, frame.size)
            fitting = bisect_right(sizes, question.settings.burst_us, key=frame.phy.airtime_us)
            frame = Frame.sent_with(frame.phy, sizes[fitting - 1]) if fitting else frame
        frames.append(frame)
    if tuple(frames) != question.exchange.frames:
        exchange = replace(question.exchange, frames=tuple(frames))
        flags = {"--bytes": ",".join(str(frame.size or "sp3") for frame in frames)}
        yield Change(flags, "less data", replace(question, exchange=exchange))


def _disregard(question: Question) -> Iterator[Change]:
    exchange, price = question.exchange, "a lab must accept it"
    if question.settings.disregard_us:
        overrides = question.overrides | {"disregard_us": 0}
        yield Change({"--disregard-us": "0"}, "nothing", replace(question, overrides=overrides))
    if len(exchange.frames) == 1:
        return
    for gap_us in dict.fromkeys((exchange.gap_us, min(exchange.gap_us, _CLOSE_GAP_US))):
        # A tenth over, since no frame is sent on the very microsecond.
        disregard_us = -(-longer(question, gap_us * 11 // 10) // 10) * 10
        overrides = question.overrides | {"disregard_us": disregard_us}
        try:
            override(Settings(), overrides)
        except SetupError:
            continue
        flags = {"--disregard-us": str(disregard_us)}
        if gap_us < exchange.gap_us:
            flags, price = flags | {"--gap-us": str(gap_us)}, f"quick replies; {price}"
        changed = replace(question, exchange=replace(exchange, gap_us=gap_us), overrides=overrides)
        yield Change(flags, price, changed)


def _setups(question: Question, now: Rates | Never) -> list[Lever]:
    """Other techniques and channels, at no lower a level, and with no needless change."""
    here, found = question.setup.channel, list[Lever]()
    level_tenths = question.level_tenths or power_range(question.psd, question.min_psd)[0]
    for change in _other_setups(question):
        setup = change.question.setup
        if (change.question.level_tenths or level_tenths - 1) < level_tenths:
            continue
        simpler = [
            lever.rates
            for lever in found
            if lever.change.question.setup.channel in (here, setup.channel)
            and set(lever.change.question.setup.use) <= set(setup.use)
        ]
        rates = answer(change.question, True)
        if isinstance(rates, Rates) and all(_beats(rates, other) for other in (now, *simpler)):
            found.append(Lever(change, rates))
    return found


def _other_setups(question: Question) -> Iterator[Change]:
    """The present channel first, and a set of words before any that holds it."""
    setup = question.setup
    channels = {channel for chip in _able_chips(question) for channel in CHANNELS[chip]}
    elsewhere = [
        replace(setup, channel=channel, band_mhz=None)
        for channel in sorted(channels - {setup.channel})
    ]
    declared = tuple(word for word in setup.use if word in _DECLARATIONS)
    for place in (setup, *elsewhere):
        rows = place.mask.rows(*place.band_khz)
        useful = {word for row in rows for *_, words in row[3] for word in words}
        optional = [word for word in _PRICES if word in useful and word not in declared]
        for count in range(len(optional) + 1):
            for words in combinations(optional, count):
                other = replace(place, use=words + declared)
                if installable(other.mask, other.band_khz):
                    yield _setup_change(question, replace(question, setup=other))


def _able_chips(question: Question) -> list[str]:
    return [chip for chip in question.chips if question.exchange.on_chip(chip)]


def _setup_change(old: Question, new: Question) -> Change:
    flags, channel = {}, new.setup.channel
    prices = [_PRICES[word] for word in new.setup.use if word not in old.setup.use]
    if channel != old.setup.channel:
        flags["--channel"] = str(channel)
        chips = [chip.upper() for chip in _able_chips(old) if channel in CHANNELS[chip]]
        prices.insert(0, f"a {' or '.join(chips)} on that channel")
    if set(new.setup.use) != set(old.setup.use):
        flags["--use"] = ",".join(new.setup.use)
    lowest_tenths, wanted_tenths = power_range(old.psd, old.min_psd)
    needed_tenths = wanted_tenths - TPC_RANGE_TENTHS
    if "tpc" in new.setup.use and -2000 <= needed_tenths < lowest_tenths:
        flags["--min-psd"] = decimal(needed_tenths, 10)
        new = replace(new, min_psd=needed_tenths / 10)
        prices = list(dict.fromkeys([*prices, _PRICES["tpc"]]))
    return Change(flags, "; ".join(prices) or "nothing", new)
