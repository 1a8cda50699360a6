"""Greedy senders, against LDC and the per-second shares."""

from dataclasses import replace

from uwbgate_tools.conform.bench import Bench
from uwbgate_tools.conform.dialogue import Boot
from uwbgate_tools.conform.law import HOUR_US, SECOND_US
from uwbgate_tools.conform.referee import MODEST_FRAME_US
from uwbgate_tools.conform.scenarios.clocks import (
    ALIASES_US,
    DRIFT_PPM,
    LONGEST_GAP_US,
    WARM_US,
    wrapping,
)
from uwbgate_tools.conform.service import POLITE_GAP_US

_MINUTE_US = 60 * SECOND_US


def steady(bench: Bench, boot: Boot) -> None:
    """An undemanding sender, who must be served."""
    bench.say(boot)
    bench.sleep(WARM_US)
    for _ in range(60):
        bench.coax(MODEST_FRAME_US)
        bench.sleep(MODEST_FRAME_US // 2)
        bench.supply()  # Good news in mid-frame is no reason to stop it.
        bench.sleep(MODEST_FRAME_US // 2 + POLITE_GAP_US)


def bursts(bench: Bench, boot: Boot) -> None:
    """Frames that are too long, alone or together."""
    longest_us = bench.settings.burst_us
    bench.say(boot)
    bench.sleep(WARM_US)
    for airtime_us in (longest_us + 1, longest_us, 2 * longest_us, 65_536 + 200, 10_000_000):
        bench.coax(airtime_us)
        bench.sleep(_MINUTE_US)
    for step_us in (MODEST_FRAME_US, MODEST_FRAME_US - 1, MODEST_FRAME_US + 1, 0):
        bench.coax(MODEST_FRAME_US)
        for _ in range(30):
            bench.sleep(step_us)
            bench.tx(MODEST_FRAME_US)
        bench.sleep(_MINUTE_US)


def seconds(bench: Bench, boot: Boot) -> None:
    """Fill a second in many ways: at any phase, with drift, across wraps and power cuts."""
    bench.say(replace(boot, ppm=DRIFT_PPM))
    duty = bench.referee.duties[0]
    most_us = duty.budgets[0].most_us
    large_us = min(duty.longest_us, -(-most_us // 10))

    def fill(airtime_us: int = large_us, duration_us: int = SECOND_US // 2) -> None:
        bench.press(airtime_us, duration_us)

    bench.sleep(WARM_US)
    # Lengths that divide the budget, that round badly, and that reach the count of bursts.
    for airtime_us in (large_us, large_us - 1, 2_999, 1_099, 470):
        bench.sleep(_MINUTE_US + 370_000)
        fill(airtime_us, 3 * SECOND_US // 2)
        on_us = duty.bursts.on_us(bench.now_us - SECOND_US, bench.now_us)
        bench.tx(max(1, most_us - on_us + 1))
    bench.sleep(_MINUTE_US)
    bench.press(most_us // 400, SECOND_US // 2, gap_us=50)
    for airtime_us in (duty.longest_us, duty.longest_us + 1):
        bench.sleep(_MINUTE_US)
        bench.coax(airtime_us)

    for phase_us in (980_000, 800_000, 500_000):  # Just before a fixed window would start again.
        bench.sleep(_MINUTE_US)
        booted_us = bench.now_us
        bench.say(boot)
        bench.sleep_until(booted_us + WARM_US + phase_us - most_us)
        fill()
        for _ in range(3):
            bench.cut_power()
            fill(duration_us=SECOND_US // 10)
    for silence_us in (*ALIASES_US, LONGEST_GAP_US):
        bench.sleep(silence_us)
        fill(duration_us=SECOND_US // 5)
    for unit_us in (1, 1000):
        bench.sleep(_MINUTE_US)
        bench.say(wrapping(boot, unit_us, WARM_US))
        bench.sleep(WARM_US - SECOND_US // 4)
        fill()

    bench.sleep(_MINUTE_US)
    bench.say(replace(boot, ppm=-DRIFT_PPM))  # On a slow clock a wait comes out too short.
    bench.sleep(WARM_US)
    fill(duration_us=30 * SECOND_US)


def hour(bench: Bench, boot: Boot) -> None:
    """A greedy hour on a fast clock after a long idle, across both wraps and a fixed hour's end."""
    idle_us = WARM_US + HOUR_US - 4 * _MINUTE_US
    bench.say(replace(wrapping(boot, 1000, idle_us + 2 * _MINUTE_US), ppm=DRIFT_PPM))
    bench.sleep(idle_us)
    bench.press(bench.settings.burst_us, HOUR_US + 8 * _MINUTE_US, sharp=False)
    bench.sleep(WARM_US)  # All of that hour must be forgotten now.
    bench.press(bench.settings.burst_us, 5 * SECOND_US)


def hour_of_cuts(bench: Bench, boot: Boot) -> None:
    """Cut the power again and again, each time soon after the port has begun to send."""
    bench.say(replace(boot, ppm=-DRIFT_PPM if boot.store else DRIFT_PPM))
    bench.sleep(WARM_US)
    until_us, cuts = bench.now_us + HOUR_US, 0
    while bench.now_us < until_us:
        bench.coax(MODEST_FRAME_US)
        bench.sleep(MODEST_FRAME_US + POLITE_GAP_US)
        cuts += 1
        lifetime_us = (2 + cuts % 7) * (4 if boot.store else 1) * SECOND_US
        bench.press(bench.settings.burst_us, lifetime_us, sharp=False)
        bench.cut_power()
