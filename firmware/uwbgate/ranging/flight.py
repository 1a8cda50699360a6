"""From two intervals to a distance."""

_METRES_PER_TICK = 0.004_690_357  # Light in air, in 1/(128 x 499.2 MHz).
# A wrong antenna delay can make a distance a little negative. Anything else is not an echo of ours.
_NEAREST_M, _FARTHEST_M = -10, 1_000


def distance_m(round_ticks: int, turnaround_ticks: int, faster_ppm: float) -> float | None:
    """The peer counted the turnaround, on a crystal that runs `faster_ppm` faster than ours."""
    # The large numbers cancel as integers, since a board's floats have 24 bits.
    both_ways = round_ticks - turnaround_ticks + turnaround_ticks * faster_ppm / (1e6 + faster_ppm)
    metres = both_ways * _METRES_PER_TICK / 2
    return metres if _NEAREST_M <= metres <= _FARTHEST_M else None
