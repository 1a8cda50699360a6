import numpy as np
from matplotlib.figure import Figure

from uwbgate_tools.audit import Frames, judge, plots
from uwbgate_tools.setups import Setup

LDC = Setup("generic", ("ldc",), channel=2)


def test_a_long_log_is_thinned_but_each_peak_is_the_audit_s():
    random = np.random.default_rng(5)
    starts_us = np.cumsum(random.integers(5_000, 200_000, 50_000))
    verdict = judge(Frames.from_us(starts_us, random.integers(100, 4000, 50_000)), LDC)
    for rule, draw, unit_us in (
        ("second", plots.draw_second, 1000),
        ("hour", plots.draw_hour, 10**6),
        ("mean_off", plots.draw_mean_off, 1000),
    ):
        axes = Figure().subplots()
        draw(axes, verdict)
        trace, limit = axes.lines
        assert len(trace.get_ydata()) < 5000
        assert max(trace.get_ydata()) == verdict.rules[rule].worst_us / unit_us
        assert limit.get_ydata()[0] == verdict.rules[rule].limit_us / unit_us
        assert axes.get_ylim()[1] > max(*trace.get_ydata(), *limit.get_ydata())


def test_an_overlay_shares_one_limit_and_an_empty_log_draws():
    axes = Figure().subplots()
    for frames in (Frames.from_us([5000, 9000], [300, 700]), Frames.from_us([], [])):
        plots.draw_bursts(axes, judge(frames, LDC), time_unit="ms")
        plots.draw_second(Figure().subplots(), judge(frames, LDC))
    stems = [stem.tolist() for stem in axes.collections[0].get_segments()]
    assert stems == [[[0, 0], [0, 0.3]], [[4, 0], [4, 0.7]]]
    assert len(axes.lines) == 1
