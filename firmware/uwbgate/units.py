"""The units that every machine shares.

A *moment* is in microseconds on the gate's timeline, whose origin moves forward now and then so
that moments stay small integers. A *wait* is in steps of 100 us, because an hour of microseconds
is no small integer.
"""

try:
    from micropython import const as const
except ImportError:

    def const(value):  # type: ignore[no-untyped-def,misc]
        return value


LONG_AGO = -500_000_000  # Older than any rule can see.
FAR_AHEAD = 500_000_000  # Later than any frame can end, and longer than any budget.
STEP_US = 100
NEVER = 0x3FFF_FFFF  # The longest wait: no amount of time would do.


def aged(moment_us: int, by_ms: int) -> int:
    """The same moment, after the origin has moved `by_ms` forward."""
    if by_ms > (moment_us - LONG_AGO) // 1000:
        return LONG_AGO
    return moment_us - by_ms * 1000


def steps_until(now_us: int, moment_us: int) -> int:
    return (moment_us - now_us + STEP_US - 1) // STEP_US if moment_us > now_us else 0
