"""Where counters wrap, and scenes that any report with a limited life must get through."""

from collections.abc import Callable
from dataclasses import replace

from uwbgate_tools.conform.bench import SHORT_FRAME_US, Bench
from uwbgate_tools.conform.conditions import with_grace_us
from uwbgate_tools.conform.dialogue import Boot
from uwbgate_tools.conform.law import HOUR_US

DRIFT_PPM = 100
LONGEST_FRAME_US = 10_000_000
WARM_US = 6 * HOUR_US  # By now no port can still be paying for the time before its boot.
LONGEST_GAP_US = 6 * 24 * HOUR_US
# Silences after which 30 or 32 bits of microseconds seem to have stood still or gone back.
ALIASES_US = (1 << 29, 1 << 30, 1 << 31, 1 << 32)
_TIME_TO_RENEW_US = 60_000_000


def wrapping(boot: Boot, unit_us: int, after_us: int) -> Boot:
    """The set-up with its counter of `unit_us` wrapping then, whether at 30 bits or at 32."""
    return replace(boot, ticks=-(after_us // unit_us) % (1 << 32))


def lapses(bench: Bench, boot: Boot, life_us: int, renew: Callable[[], object]) -> None:
    """`renew` makes fresh something that is good for `life_us`. Ask when it is not."""

    def ask_after(gap_us: int, airtime_us: int = SHORT_FRAME_US) -> None:
        renew()
        bench.sleep(gap_us)
        bench.tx(airtime_us)
        bench.sleep(airtime_us + 1000)

    stale_us = with_grace_us(life_us)
    bench.say(replace(boot, ppm=-DRIFT_PPM))
    for gap_us in (life_us // 8, life_us - SHORT_FRAME_US + 1, stale_us, 2 * stale_us):
        ask_after(gap_us)
    ask_after(life_us // 2, min(life_us, LONGEST_FRAME_US))
    for airtime_us in (1, min(life_us // 2, LONGEST_FRAME_US)):  # Only its end is too late.
        for end_us in (life_us + 1, stale_us + 1):
            ask_after(end_us - airtime_us, airtime_us)

    bench.say(boot)
    for alias_us in ALIASES_US:
        ask_after(alias_us + life_us // 8)
    ask_after(LONGEST_GAP_US)
    renew()
    renewed_us = bench.now_us
    for quarter in range(1, 5):  # Once round the millisecond counter, with no gap too long.
        bench.sleep_until(renewed_us + quarter * (1000 << 28) + life_us // 8)
        bench.tx()

    for unit_us in (1, 1000):
        bench.sleep(HOUR_US)
        wrap_us = bench.now_us + WARM_US
        bench.say(wrapping(boot, unit_us, WARM_US))
        bench.sleep_until(wrap_us - stale_us - _TIME_TO_RENEW_US)
        renew()
        bench.sleep_until(wrap_us + life_us // 8)
        bench.tx()

    for after_us in (0, life_us // 8):
        renew()
        bench.cut_power()
        bench.sleep(after_us)
        bench.tx()
