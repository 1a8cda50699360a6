"""Seeded random dialogues over random combinations of what the port claims."""

from contextlib import suppress
from dataclasses import replace
from random import Random

from uwbgate_tools.conform.bench import Bench, LeftOut
from uwbgate_tools.conform.claims import LOWEST_TENTHS, Claims, at_its_limit
from uwbgate_tools.conform.dialogue import (
    Ack,
    Acquire,
    Boot,
    Contact,
    Height,
    Margin,
    Miss,
    Release,
    Report,
    Sense,
    Tear,
    Trigger,
    Tx,
)
from uwbgate_tools.conform.law import SECOND_US
from uwbgate_tools.conform.scenarios.clocks import ALIASES_US, DRIFT_PPM, WARM_US, wrapping
from uwbgate_tools.conform.scenarios.optional import LONGEST_DELAY_US, exchange

_SETUPS_IN_A_RUN = 4
_STEPS_IN_A_SETUP = 100
_MOST_LINES = 5_000  # For a port that needs much coaxing.


def wander(bench: Bench, claims: Claims, random: Random, with_optional: bool) -> None:
    has_store = random.random() < 0.6
    for _ in range(_SETUPS_IN_A_RUN):
        boot = replace(_setup(claims, random), store=has_store)
        if bench.say(boot).verdict == "ok":
            bench.sleep(random.choice((0, SECOND_US, WARM_US)))
            for _ in range(_STEPS_IN_A_SETUP):
                if len(bench.dialogue) > _MOST_LINES:
                    return
                if with_optional and random.random() < 0.4:
                    with suppress(LeftOut):
                        _optional_step(bench, random)
                else:
                    _step(bench, claims, random)
                bench.sleep(_pause_us(random))
        bench.sleep(WARM_US)  # No rule says what one set-up owes to another.


def _setup(claims: Claims, random: Random) -> Boot:
    by_technique = [boots for word in claims.techniques if (boots := claims.using(word))]
    boot = random.choice(random.choice(by_technique or [claims.setups]))
    extra = [
        word
        for word in ("ldc", "trigger", "daa", "tpc")
        if word in claims.techniques and word not in boot.use and random.random() < 0.15
    ]
    boot = at_its_limit(replace(boot, use=(*boot.use, *extra)))
    if random.random() < 0.4:
        boot = replace(boot, min_psd_tenths=min(boot.min_psd_tenths, LOWEST_TENTHS))
    boot = wrapping(boot, random.choice((1, 1000)), random.randrange(100 * SECOND_US))
    return replace(boot, ppm=random.choice((-DRIFT_PPM, 0, DRIFT_PPM)))


def _pause_us(random: Random) -> int:
    if random.random() < 0.02:
        return random.choice(ALIASES_US) + random.randrange(5_000)
    return random.choice((0, 1, 100, 2_000, 2_000, 40_000, SECOND_US, 11 * SECOND_US))


def _step(bench: Bench, claims: Claims, random: Random) -> None:
    airtime_us = random.choice((1, 200, 2_000, random.randrange(1, 5_001), 5_000, 12_000))
    roll = random.random()
    if roll < 0.3:
        bench.tx(airtime_us)
    elif roll < 0.5:
        bench.coax(airtime_us)
    elif roll < 0.55:
        bench.press(max(airtime_us, 1_000), SECOND_US // 10, random.choice((1, 1_000)))
    elif roll < 0.58:
        bench.cut_power()
    elif roll < 0.8 and bench.conditions.listening.ranges:
        bench.say(_report(bench, random))
    else:
        reports: dict[str, list[Report]] = {
            "trigger": [Trigger()],
            "contact": [Contact(random.random() < 0.5)],
            "height": [Height(random.randrange(15_000))],
            "tpc": [Miss(), Margin(random.randrange(-100, 300))],
        }
        claimed = [each for word in claims.techniques for each in reports.get(word, ())]
        if claimed:
            bench.say(random.choice(claimed))


def _optional_step(bench: Bench, random: Random) -> None:
    airtime_us = random.choice((1, 200, 2_000, 5_000))
    if random.random() < 0.7:
        bench.supply()
    roll = random.random()
    if roll < 0.2:
        bench.say(Acquire(airtime_us))
    elif roll < 0.4:
        bench.say(Release())
    elif roll < 0.6:
        bench.say(Tx(airtime_us, random.choice((1, 1_500, 30_000, LONGEST_DELAY_US))))
    elif roll < 0.75:
        exchange(bench, (airtime_us, 200, airtime_us))
    elif roll < 0.88:
        bench.doze(_pause_us(random), random.choice((-1, 0, 1)))
    elif roll < 0.98:
        bench.say(Ack())
    else:
        bench.say(Tear(random.randrange(500)))


def _report(bench: Bench, random: Random) -> Sense:
    listening = bench.conditions.listening
    heard = random.choice(listening.ranges)
    range_khz = random.choice(
        (bench.conditions.boot.band_khz, heard.part_khz, heard.protected.range_khz)
    )
    level_tenths = heard.protected.threshold_tenths + random.choice((-300, -300, -1, 0, 100))
    # Either it reaches back, or it misses by more than a drifting clock could hide.
    unheard_us = bench.now_us - heard.last_us
    span_us = random.choice(
        (unheard_us, unheard_us, unheard_us * 9 // 10 if unheard_us > 999 else 5)
    )
    return Sense(range_khz, level_tenths, min(span_us, 300 * SECOND_US))
