"""The units that every machine shares.

A *stamp* is a moment in microseconds on the gate's timeline, whose origin moves forward now and
then so that stamps stay small integers. A *wait* is counted in steps of 100 us, because an hour
of microseconds is no small integer.
"""

try:
    from micropython import const as const
except ImportError:

    def const(value):  # type: ignore[no-untyped-def,misc]
        return value


LONG_AGO = -500_000_000  # Older than any rule can see.
STEP_US = 100


def aged(stamp_us: int, by_ms: int) -> int:
    """The same moment, after the origin has moved `by_ms` forward."""
    if by_ms > (stamp_us - LONG_AGO) // 1000:
        return LONG_AGO
    return stamp_us - by_ms * 1000
