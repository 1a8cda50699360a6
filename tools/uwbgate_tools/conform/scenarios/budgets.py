"""Greedy senders, against LDC's bursts and second, and against the shares."""

from dataclasses import replace
from itertools import product

from uwbgate_tools.conform.bench import Bench
from uwbgate_tools.conform.dialogue import Boot
from uwbgate_tools.conform.law import MINUTE_US, SECOND_US
from uwbgate_tools.conform.referee import MODEST_FRAME_US
from uwbgate_tools.conform.scenarios.clocks import (
    ALIASES_US,
    DRIFT_PPM,
    LONGEST_GAP_US,
    WARM_US,
    wrapping,
)
from uwbgate_tools.conform.service import POLITE_GAP_US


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
        bench.sleep(MINUTE_US)
    for step_us in (MODEST_FRAME_US, MODEST_FRAME_US - 1, MODEST_FRAME_US + 1, 0):
        bench.coax(MODEST_FRAME_US)
        for _ in range(30):
            bench.sleep(step_us)
            bench.tx(MODEST_FRAME_US)
        bench.sleep(MINUTE_US)


def seconds(bench: Bench, boot: Boot) -> None:
    """Fill a second in many ways: at any phase, with drift, across wraps and power cuts."""
    bench.say(replace(boot, ppm=DRIFT_PPM))
    duty = bench.referee.duties[0]
    most_us = duty.budgets[0].most_us
    large_us = large_frame_us(bench)

    def fill(airtime_us: int = large_us, duration_us: int = SECOND_US // 2) -> None:
        bench.press(airtime_us, duration_us)

    bench.sleep(WARM_US)
    # Lengths that divide the budget, that round badly, and that reach the count of bursts.
    for airtime_us in (large_us, large_us - 1, 2_999, 1_099, 470):
        bench.sleep(MINUTE_US + 370_000)
        fill(airtime_us, 3 * SECOND_US // 2)
        on_us = duty.bursts.on_us(bench.now_us - SECOND_US, bench.now_us)
        bench.tx(max(1, most_us - on_us + 1))
    bench.sleep(MINUTE_US)
    bench.press(most_us // 400, SECOND_US // 2, gap_us=50)
    for airtime_us in (duty.longest_us, duty.longest_us + 1):
        bench.sleep(MINUTE_US)
        bench.coax(airtime_us)

    for phase_us in (980_000, 800_000, 500_000):  # Just before a fixed window would start again.
        bench.sleep(MINUTE_US)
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
        bench.sleep(MINUTE_US)
        bench.say(wrapping(boot, unit_us, WARM_US))
        bench.sleep(WARM_US - SECOND_US // 4)
        fill()

    bench.sleep(MINUTE_US)
    bench.say(replace(boot, ppm=-DRIFT_PPM))  # On a slow clock a wait comes out too short.
    bench.sleep(WARM_US)
    fill(duration_us=30 * SECOND_US)


def edges(bench: Bench, boot: Boot) -> None:
    """Fill a second to the brim on a fast clock, and ask again just before there is room.

    A long frame hides a window that is a little short, so the first and the last are also tiny.
    """
    bench.say(replace(boot, ppm=DRIFT_PPM))
    duty = bench.referee.duties[0]
    large_us = large_frame_us(bench)
    bench.sleep(WARM_US)
    for first_us, last_us in product((1, 50, large_us), repeat=2):
        bench.sleep(MINUTE_US)
        fill_second(bench, first_us)
        bench.sleep_until(max(duty.last_illegal_us(last_us).values()))
        bench.supply()
        bench.tx(last_us)


def mean_off(bench: Bench, boot: Boot) -> None:
    """As many bursts as there may be: tiny ones, then ones that leave 1 us too little silence."""
    bench.say(replace(boot, ppm=DRIFT_PPM))
    bench.sleep(WARM_US)
    for airtime_us in (1, 50):
        bench.press(airtime_us, 3 * SECOND_US // 2)
        bench.sleep(MINUTE_US)
    most_bursts, on_us = divmod(bench.settings.mean_off_window_us, bench.settings.mean_off_us)
    each_us = max(1, on_us // most_bursts)
    for airtime_us in [each_us] * (most_bursts - 1) + [each_us + on_us % most_bursts + 1]:
        bench.supply()
        bench.tx(airtime_us)
        bench.sleep(airtime_us + POLITE_GAP_US)


def large_frame_us(bench: Bench) -> int:
    """A frame of which ten overfill the second, or the longest that there may be."""
    duty = bench.referee.duties[0]
    return min(duty.longest_us, -(-duty.budgets[0].most_us // 10))


def fill_second(bench: Bench, first_us: int) -> None:
    """Send one frame and pause. Then send ever shorter ones, for as long as any is granted."""
    bench.coax(first_us)
    bench.sleep(first_us + SECOND_US // 10)
    until_us, airtime_us = bench.now_us + SECOND_US // 2, large_frame_us(bench)
    while airtime_us and bench.now_us < until_us:
        bench.supply()
        duty = bench.referee.duties[0]
        room_us = duty.budgets[0].most_us - duty.bursts.on_us(until_us - SECOND_US, until_us)
        if 0 <= room_us < airtime_us and bench.tx(room_us + 1).verdict != "grant":
            airtime_us = room_us
        if airtime_us and bench.tx(airtime_us).verdict == "grant":
            bench.sleep(airtime_us + POLITE_GAP_US)
        else:
            airtime_us //= 2
