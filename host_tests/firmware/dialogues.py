"""Seeded random dialogues with a gate, to compare what two gates answer."""

import random

from uwbgate.testing import MemoryStore, VirtualClock

WRAP = 1 << 30
SETUPS = (
    ("generic", {"channel": 2, "use": ("ldc",)}),
    ("generic", {"channel": 2, "use": ("ldc",), "hour_us": 100_000, "reserve_us": 9_000}),
    ("generic", {"channel": 2, "use": ("ldc",), "disregard_us": 700}),
    ("generic", {"channel": 2, "use": ("ldc",), "mean_off_window_us": 300_000}),
    ("vehicle-other", {"channel": 9}),
    ("vehicle-access", {"channel": 9, "use": ("trigger", "ldc")}),
    ("vehicle", {"channel": 3, "use": ("daa", "tpc", "exterior"), "min_psd": -70}),
    ("material-contact", {"band": (3100, 3800), "use": ("lbt", "ldc")}),
    ("aircraft", {"channel": 9, "min_psd": -68}),
)
AIRTIMES_US = (1, 200, 200, 1_000, 2_500, 4_000, 5_000, 5_001)
PAUSES_US = (0, 1, 300, 2_000, 2_000, 40_000, 40_000, 900_000, 21_000_000, 70_000_000, WRAP)
MOVES = ("send", "delay", "slip", "exchange", "poll", "oblige", "loud", "cut", "sleep", "suspend")


def answers(kind, seed, moves=MOVES, steps=150):
    """Each request with its answer. The dice never depend on an answer, and nor does the time."""
    dice = random.Random(seed)
    profile, options = dice.choice(SETUPS)
    stores = {"store": dice.choice((None, MemoryStore())), "snapshot": MemoryStore()}
    ticks, ppm = dice.choice((0, WRAP - 3_000_000)), dice.choice((0, 100, -100))
    weights = [8 if move == "send" else dice.random() ** 2 for move in moves]

    def boot(slept_ms=0):
        clock = VirtualClock(ticks, ppm)
        return kind(profile, clock=clock, slept_ms=slept_ms, **stores, **options), clock

    def answer(granted):
        return gate.psd_tenths if granted else (gate.verdict, gate.reason, gate.wait_ms)

    gate, clock = boot()
    for move in dice.choices(moves, weights, k=steps):
        airtime_us, pause_us = dice.choice(AIRTIMES_US), dice.choice(PAUSES_US)
        clock.advance(pause_us if dice.random() < 0.3 else min(pause_us, 2_000))
        gate.second_left_us()  # So that both gates read the clock at the same moments.
        if move in ("send", "delay", "slip"):
            delay_us = dice.choice((3, 2_000, 300_000)) if move == "delay" else 0
            granted = gate.acquire_delayed(airtime_us, delay_us, dice.random() < 0.2)
            yield move, airtime_us, answer(granted)
            held_us = dice.choice((0, airtime_us + 9_000)) if move == "slip" else airtime_us
            clock.advance(delay_us + held_us)
            if move != "slip" or dice.random() < 0.6:
                gate.release()
        elif move == "exchange":
            granted = gate.begin_exchange((airtime_us, 200), dice.choice((0, airtime_us + 600)))
            yield move, airtime_us, granted or answer(granted)
        elif move == "poll":
            gate.poll()
        elif move in ("oblige", "loud"):
            clock.advance(15_000_000)
            gate.report_listening(0, 11_000_000, -900 if move == "oblige" else -400, 15_100_000)
            gate.trigger()
            gate.report_contact(True)
            gate.report_height(dice.choice((3_000, 40_000)))
            gate.report_margin(dice.choice((-50, 60, 200)))
        elif move == "sleep":
            gate.report_sleep(pause_us // 1000)
        else:
            if move == "suspend":
                gate.suspend()
            gate, clock = boot(pause_us // 1000)
