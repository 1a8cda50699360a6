"""Every reachable state of a small world keeps every invariant, and can get back to sending."""

from fractions import Fraction
from math import ceil, floor

import pytest

from host_tests.proofs.explorer import explore, scale, wander
from host_tests.proofs.small import Air, Limits
from host_tests.proofs.worlds import gates, machines
from uwbgate.testing import VirtualClock
from uwbgate.timeline import Timeline

CLOSED = (
    machines.TimelineWorld, machines.LdcWorld, machines.DisregardWorld, machines.ShareWorld,
    machines.HourWorld, machines.PaceWorld, machines.LedgerWorld, machines.TpcWorld,
    gates.PromptPacedGate, gates.ShareGate, gates.ContactGate, gates.HeightGate, gates.TriggerGate,
    gates.RadarGate, gates.DaaGate,
)  # fmt: skip
# These have too many states to visit, so the nearest are.
BOUNDED = (
    machines.UnluckyLedgerWorld, machines.CrowdedTpcWorld, gates.PacedGate, gates.LedgerGate,
    gates.DisregardGate, gates.KeyGate, gates.LbtGate,
)  # fmt: skip
every_world = pytest.mark.parametrize("world", CLOSED + BOUNDED, ids=lambda world: world.__name__)


@every_world
def test_the_nearest_states(world, monkeypatch):
    scale(monkeypatch, world.CONSTANTS)
    assert explore(world, 300).states > 100


@pytest.mark.slow
@every_world
def test_every_state(world, monkeypatch):
    scale(monkeypatch, world.CONSTANTS)
    exploration = explore(world, 200_000 if world in CLOSED else 6_000)
    print(f"\nexplored {world.__name__}: {exploration}")
    assert exploration.closed == (world in CLOSED)


@pytest.mark.parametrize("world", BOUNDED, ids=lambda world: world.__name__)
@pytest.mark.parametrize("walks", [10, pytest.param(500, marks=pytest.mark.slow)])
def test_long_walks_beyond_the_bound(world, walks, monkeypatch):
    scale(monkeypatch, world.CONSTANTS)
    wander(world, walks)


@pytest.mark.parametrize("ppm", [1, 7, 100, 2_500, 50_000])
def test_the_margins_cover_the_clock_s_error_and_a_tick(ppm):
    """The small worlds have exact clocks. This is what carries their results over to others."""
    timeline = Timeline(VirtualClock(), ppm, 1, False, None)
    slow, fast = Fraction(1_000_000 - ppm, 1_000_000), Fraction(1_000_000 + ppm, 1_000_000)
    for duration in (*range(1, 1_500), *range(9_990, 10_010), 10**6, 3_601_000, 3 * 10**8):
        # A difference of ticks is less than one tick from the time that the clock has run.
        assert timeline.longer(duration) >= ceil(duration * fast) + 1
        assert timeline.longer(duration) >= floor(duration / slow) + 1
        assert timeline.shorter(duration) <= floor(duration * slow) - 1


@pytest.mark.parametrize(
    ("limits", "legal", "rule"),
    [
        (Limits(burst=2, second=(5, 5)), "##.##", "burst"),
        (Limits(burst=4, second=(9, 9), disregard=2), "####..#.##", "burst"),
        (Limits(second=(5, 3)), "##.#.##", "second"),
        (Limits(second=(6, 6), mean_off=2), "#.#...#.#.", "mean_off"),
        (Limits(hour=(6, 2)), "##....##...", "hour"),
    ],
)
def test_the_watcher_lets_each_limit_be_met_and_not_passed(limits, legal, rule):
    air = Air(limits)
    for millisecond in legal:
        (air.frame if millisecond == "#" else air.silence)(1)
    with pytest.raises(AssertionError, match=rule):
        air.frame(1)
