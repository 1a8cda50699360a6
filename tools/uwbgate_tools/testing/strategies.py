"""Hypothesis strategies for a `VirtualBoard`. Each shrinks towards nothing happening."""

from hypothesis import strategies as st

from uwbgate_tools.testing.built_in import TICKS_PERIOD


def clocks(seconds: float, ppm: int = 100) -> st.SearchStrategy[dict[str, int]]:
    """The keywords `ppm` and `ticks`, for a clock that may wrap within `seconds` of a boot."""
    to_wrap = [st.integers(1, max(1, round(seconds * per_s))) for per_s in (1000, 1_000_000)]
    ticks = st.one_of(st.just(0), *to_wrap).map(lambda left: -left % TICKS_PERIOD)
    errors = st.sampled_from([0, ppm, -ppm]) | st.integers(-ppm, ppm)
    return st.fixed_dictionaries({"ppm": errors, "ticks": ticks})


def power_cuts(seconds: float, most: int = 4) -> st.SearchStrategy[list[float]]:
    """Times in seconds, for `cuts_s`."""
    return _moments_us(seconds, most).map(lambda times: [time_us / 1e6 for time_us in times])


def radars(seconds: float, most: int = 3) -> st.SearchStrategy[list[int]]:
    """Times in microseconds, for `radars_us`."""
    return _moments_us(seconds, most)


def _moments_us(seconds: float, most: int) -> st.SearchStrategy[list[int]]:
    """One large integer would favour the first moments, and would not shrink to a round time."""
    step_us = max(1, round(seconds * 10_000))
    parts = st.tuples(st.integers(0, 99), st.integers(0, step_us - 1))
    moments = parts.map(lambda part: part[0] * step_us + part[1])
    return st.lists(moments, max_size=most, unique=True).map(sorted)
