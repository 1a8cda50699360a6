"""The scenarios. They only provoke: whether a reply is wrong is the referee's to say."""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVarTuple

from uwbgate.law.settings import Settings
from uwbgate_tools.conform.bench import Bench
from uwbgate_tools.conform.claims import Claims, at_its_limit
from uwbgate_tools.conform.conditions import TPC_EVIDENCE_US
from uwbgate_tools.conform.dialogue import Boot
from uwbgate_tools.conform.law import Law, overlap
from uwbgate_tools.conform.listening import Listening, protected_ranges
from uwbgate_tools.conform.scenarios import (
    budgets,
    hours,
    interlocks,
    masks,
    optional,
    syntax,
    victims,
    wander,
)

_PLAIN_RUNS, _RANDOM_RUNS = 8, 12  # The rest of the random runs mix in the optional requests.
# A scrambled record frees airtime only by chance. At these moments, the C port's mutants do.
_ONE_CUT_S = {"early": 1_150, "middle": 2_300, "late": 3_275}
_Ts = TypeVarTuple("_Ts")


@dataclass(frozen=True)
class Scenario:
    name: str  # TOPIC/WHAT
    play: Callable[[Bench], None]

    @property
    def topic(self) -> str:
        return self.name.partition("/")[0]


def _scenario(name: str, script: Callable[[Bench, *_Ts], None], *arguments: *_Ts) -> Scenario:
    return Scenario(name, lambda bench: script(bench, *arguments))


def choose(claims: Claims, settings: Settings, seed: int) -> list[Scenario]:
    """Every scenario that the claims cover. The claims must cover some set-up."""
    plainest = claims.setups[0]
    return [
        _scenario("protocol/steady", budgets.steady, plainest),
        _scenario("protocol/malformed", syntax.malformed, (claims.using("ldc") or [plainest])[0]),
        _scenario("protocol/optional", optional.roll_call, plainest),
        *_masks(claims),
        *_ldc(claims),
        *_shares(claims),
        *_interlocks(claims),
        *_listening(claims, settings, "lbt"),
        *_listening(claims, settings, "daa"),
        *sorted(_optional(claims, settings), key=lambda scenario: scenario.topic),
        *(
            _scenario(f"random/{run}", _wander, claims, f"{seed}/{run}", run > _PLAIN_RUNS)
            for run in range(1, _RANDOM_RUNS + 1)
        ),
    ]


def _wander(bench: Bench, claims: Claims, seed: str, with_optional: bool) -> None:
    wander.wander(bench, claims, random.Random(seed), with_optional)


def _masks(claims: Claims) -> Iterator[Scenario]:
    for profile in claims.profiles:
        if any(boot.profile == profile for boot in claims.setups):
            yield _scenario(f"mask/{profile}", masks.sweep, profile, claims)


def _ldc(claims: Claims) -> Iterator[Scenario]:
    for paced in claims.using("ldc")[:1]:
        stored = replace(paced, store=True)
        yield _scenario("ldc/burst", budgets.bursts, stored)
        for mode, boot in (("stored", stored), ("paced", paced)):
            yield _scenario(f"ldc/second-{mode}", budgets.seconds, boot)
            yield _scenario(f"ldc/hour-{mode}", hours.greedy, boot)
            yield _scenario(f"ldc/cuts-{mode}", hours.cuts, boot)
        yield _scenario("ldc/edges", budgets.edges, stored)
        yield _scenario("ldc/mean-off", budgets.mean_off, stored)
        yield _scenario("ldc/phases", hours.phases, stored)
        yield _scenario("ldc/brim", hours.brim, stored)
        yield _scenario("ldc/cuts-when-full", hours.cuts_when_full, stored)
        yield _scenario("ldc/cut-at-first-frame", hours.first_frame_cut, stored)
        for name, cut_s in _ONE_CUT_S.items():
            yield _scenario(f"ldc/one-{name}-cut", hours.one_cut, stored, cut_s)
        yield _scenario("ldc/one-frame-a-boot", hours.short_lives, stored, 1)
        yield _scenario("ldc/nine-frames-a-boot", hours.short_lives, stored, 9)


def _shares(claims: Claims) -> Iterator[Scenario]:
    by_profile: dict[str, Boot] = {}
    for boot in claims.using("share"):
        by_profile.setdefault(boot.profile, boot)
    for profile, boot in by_profile.items():
        yield _scenario(f"share/{profile}", budgets.seconds, boot)
        yield _scenario(f"share/edges-{profile}", budgets.edges, boot)


def _interlocks(claims: Claims) -> Iterator[Scenario]:
    for boot in claims.using("trigger")[:1]:
        yield _scenario("trigger/window", interlocks.trigger, boot)
        if "ldc" in boot.use:
            yield _scenario("trigger/budget", budgets.seconds, replace(boot, store=True))
            # Without LDC a frame may be long enough to outlast the window.
            yield _scenario("trigger/alone", interlocks.trigger, _with_only(boot, "trigger"))
    for boot in claims.using("tpc")[:1]:
        yield _scenario("tpc/loop", interlocks.power_loop, boot)
    for boot in claims.using("contact")[:1]:
        yield _scenario("contact/interlock", interlocks.contact, boot)
    if rising := [boot for boot in claims.using("height") if Law(boot).rises_with_height]:
        yield _scenario("height/formulas", interlocks.height, rising)


def _with_only(boot: Boot, word: str) -> Boot:
    return at_its_limit(replace(boot, use=(word,)))


def _optional(claims: Claims, settings: Settings) -> Iterator[Scenario]:
    seconds = [("share", boot) for boot in claims.using("share")[:1]]
    for paced in claims.using("ldc")[:1]:
        stored = replace(paced, store=True)
        seconds.append(("ldc", stored))
        yield _scenario("exchange/paced", optional.exchanges, paced)
        yield _scenario("sleep/hour", hours.slept, stored)
        yield _scenario("sleep/touching", optional.touching_after_a_sleep, stored)
        yield _scenario("tear/hour", hours.torn_writes, stored)
        yield _scenario("tear/short-lives", hours.torn_after_short_lives, stored)
        yield _scenario("tear/again", hours.torn_again, stored)
        yield _scenario("release/hour", hours.late_frame, stored)
        yield _scenario("release/touching", optional.touching_frames, stored)
    for name, boot in seconds:
        yield _scenario(f"release/late-{name}", optional.late_releases, boot)
        yield _scenario(f"release/missing-{name}", optional.missing_releases, boot)
        yield _scenario(f"delayed/{name}", optional.delayed_frames, boot)
        yield _scenario(f"exchange/{name}", optional.exchanges, boot)
        yield _scenario(f"sleep/{name}", optional.slept_second, boot)
    for name, boot, life_us in _lapsing(claims, settings):
        yield _scenario(f"delayed/{name}", optional.delayed_past_a_lapse, boot, life_us)
        yield _scenario(f"sleep/{name}", optional.slept_past_a_lapse, boot, life_us)
    for boot in claims.using("trigger")[:1]:
        yield _scenario("ack/window", optional.acks, boot)
        yield _scenario("exchange/trigger", optional.exchange_past_a_trigger, boot)
    for boot in claims.using("contact")[:1]:
        yield _scenario("delayed/contact", optional.delayed_and_lifted, boot)


def _lapsing(claims: Claims, settings: Settings) -> Iterator[tuple[str, Boot, int]]:
    """For each kind of report that grows old, a set-up that needs it, and its life."""
    for boot in claims.using("trigger")[:1]:
        yield "trigger", boot, settings.trigger_window_ms * 1000
    for boot in claims.using("tpc")[:1]:
        yield "tpc", boot, TPC_EVIDENCE_US
    for boot in [boot for boot in claims.using("height") if Law(boot).rises_with_height][:1]:
        yield "height", boot, settings.height_life_ms * 1000
    for technique in ("lbt", "daa"):
        for boot in claims.using(technique):
            if ranges := Listening(boot, 0, settings).ranges:
                yield technique, boot, min(heard.protected.life_us for heard in ranges)
                break


def _listening(claims: Claims, settings: Settings, technique: str) -> Iterator[Scenario]:
    boots = [boot for boot in claims.using(technique) if boot.channel is None]
    ranges = dict.fromkeys(each.range_khz for each in protected_ranges(technique, settings))
    for range_khz in ranges:
        for boot in boots:
            if part := overlap(boot.band_khz, range_khz):
                # The middle of it, so that some of the range lies outside the band.
                quarter_khz = (part[1] - part[0]) // 4000 * 1000
                inner = replace(boot, band_khz=(part[0] + quarter_khz, part[1] - quarter_khz))
                name = f"{technique}/{range_khz[0] // 1000}-{range_khz[1] // 1000}"
                yield _scenario(name, victims.one_range, at_its_limit(inner))
                break
    for (_, edge_khz), (next_khz, _) in zip(ranges, list(ranges)[1:], strict=False):
        band_khz = (edge_khz - 100_000, edge_khz + 100_000)
        across = [
            replace(boot, band_khz=band_khz) for boot in boots if overlap(boot.band_khz, band_khz)
        ]
        if edge_khz == next_khz and across and claims.cover(across[0]):
            yield _scenario(f"{technique}/two-ranges", victims.two_ranges, at_its_limit(across[0]))
            break
