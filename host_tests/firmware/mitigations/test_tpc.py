import random
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.firmware.bench import (
    SECOND_US,
    Bench,
    around,
    at_most_us,
    clocks,
    grant_tenths,
    new_gate,
    scripts,
    step,
)
from uwbgate import SetupError
from uwbgate.mitigations.tpc import Tpc

LOWEST, REST, TOP = -713, -533, -413
TARGET = 60
EVIDENCE_US = at_most_us(60 * SECOND_US)


@given(
    st.sampled_from([(-533, -413), (-700, -413), (-600, -450), (-540, -430)]),
    clocks,
    scripts(
        step("margin", (-200, 0, 59, 60, 70, 150, 400)),
        step("miss"),
        step("wait", (10, *around(59_996_000, 60 * SECOND_US))),
    ),
)
def test_high_power_needs_evidence_and_evidence_gets_it(power, clock, steps):
    bench = Bench("vehicle", [9], ("tpc", "exterior"), power, clock)
    bench.run(steps)
    bench.recover()


def controlled(level=None, **options):
    gate, clock = new_gate("generic", channel=9, use=("tpc",), min_psd=LOWEST / 10, **options)
    if level is not None:
        for _ in range(4):
            gate.report_margin(grant_tenths(gate) + TARGET - level)
    return gate, clock


def talk(gate, clock, deaf_tenths, frames, step_tenths=1, fading=lambda: 0):
    """The levels that a radio with such steps sends at, to a peer that hears down to a level."""
    sent = []
    for _ in range(frames):
        level = LOWEST + (grant_tenths(gate) - LOWEST) // step_tenths * step_tenths
        sent.append(level)
        clock.advance(100_000)
        margin = level - deaf_tenths + fading()
        if margin < 0:
            gate.report_miss()
        else:
            gate.report_margin(margin)
    return sent


starts = st.integers(LOWEST, TOP)
peers = st.integers(LOWEST - 150, TOP + 50)


@given(starts, peers, peers)
def test_it_settles_within_40_frames_on_the_lowest_level_that_keeps_the_margin(start, near, far):
    gate, clock = controlled(start)
    for deaf in (near, far):
        (settled,) = set(talk(gate, clock, deaf, 80)[39:])
        assert min(TOP, deaf + TARGET) <= settled <= max(LOWEST, deaf + TARGET + 9)


@given(starts, peers, st.sampled_from([5, 10, 15, 25, 30]))
def test_it_does_not_hunt_with_a_radio_that_has_coarse_steps(start, deaf, step_tenths):
    # As the drivers set it: a dead band narrower than a step cannot hold the level still.
    gate, clock = controlled(start, tpc_deadband_tenths=max(10, step_tenths))
    (settled,) = set(talk(gate, clock, deaf, 120, step_tenths)[39:])
    assert min(TOP, deaf + TARGET) <= settled <= max(LOWEST, deaf + TARGET + step_tenths + 9)


@given(
    starts, st.integers(LOWEST - 30, TOP - 100), st.sampled_from([4, 10, 20]), st.integers(0, 99)
)
def test_with_noise_it_rests_near_the_worst_of_the_link(start, deaf, noise, seed):
    gate, clock = controlled(start)
    dice = random.Random(seed)
    sent = talk(gate, clock, deaf, 240, fading=lambda: dice.randint(-noise, noise))[39:]
    assert deaf + TARGET - noise <= min(sent) <= max(sent) <= deaf + TARGET + noise + 9
    drops = sum(after < before for before, after in pairwise(sent))
    assert drops <= (1 if 2 * noise < 10 else len(sent) // 5)


def test_it_starts_12_db_down_and_climbs_3_db_a_miss():
    gate, _ = controlled()
    for expected in (REST, -503, -473, -443, TOP, TOP):
        assert grant_tenths(gate) == expected
        gate.report_miss()


@pytest.mark.parametrize(("margin", "expected"), [(60, REST), (59, -532), (-59, -414), (-61, TOP)])
def test_a_shortfall_is_made_up_at_once(margin, expected):
    gate, _ = controlled()
    gate.report_margin(margin)
    assert grant_tenths(gate) == expected


@pytest.mark.parametrize(
    ("margins", "expected"),
    [
        ([70] * 3, REST),
        ([70] * 4, REST - 10),
        ([69] * 9, REST),
        ([100, 80, 120, 90], REST - 20),
        ([80, 120, 120, 120], REST - 20),
        ([120, 120, 120, 80], REST - 20),
        ([100, 100, 100, 65, 100, 100, 100], REST),
        ([70, 70, 65, 100, 100, 100, 100], REST - 40),
        ([100, 100, 100, None, 100, 100, 100], REST + 30),
        ([100, None, 100, 100, 100, 100], REST - 10),
        ([70] * 4 + [100] * 3, REST - 10),
        ([70] * 4 + [100] * 4, REST - 50),
        ([2000] * 4, LOWEST),
    ],
)
def test_it_comes_down_after_four_reports_with_a_db_to_spare(margins, expected):
    gate, _ = controlled()
    for margin in margins:
        grant_tenths(gate)
        gate.report_miss() if margin is None else gate.report_margin(margin)
    assert grant_tenths(gate) == expected


def test_a_margin_belongs_to_the_level_that_was_sent():
    gate, _ = controlled()
    assert grant_tenths(gate) == REST
    for _ in range(3):  # Three peers heard the same frame.
        gate.report_margin(20)
    assert grant_tenths(gate) == REST + 40


@pytest.mark.parametrize(("level", "stale"), [(TOP, REST), (REST + 1, REST), (-600, -600)])
def test_evidence_lasts_60_seconds(level, stale):
    gate, clock = controlled(level)
    clock.advance(EVIDENCE_US - 200)
    assert grant_tenths(gate, 200) == level
    assert grant_tenths(gate, 201) == stale
    clock.advance(SECOND_US)
    gate.report_miss()
    assert grant_tenths(gate) == stale + 30


def test_and_to_the_microsecond_however_the_origin_moves():
    tpc = Tpc(TARGET, 10, 1_000)
    tpc.set_range(LOWEST, TOP)
    tpc.on_miss(5_000)
    tpc.age(2)
    assert (tpc.level_tenths(4_000), tpc.level_tenths(4_001)) == (REST + 30, REST)


def test_the_target_and_the_dead_band_can_be_set():
    gate, _ = controlled(tpc_margin_tenths=100, tpc_deadband_tenths=30)
    for margin, expected in ((129, REST), (130, REST - 30)):
        for _ in range(4):
            gate.report_margin(margin)
        assert grant_tenths(gate) == expected


def test_a_new_channel_needs_new_evidence():
    gate, _ = controlled(TOP)
    gate.tune(5)
    assert grant_tenths(gate) == REST


def test_feedback_does_not_stop_a_frame_in_the_air():
    gate, _ = controlled(TOP)
    assert gate.acquire(200)
    for _ in range(4):
        gate.report_margin(300)
    assert not gate.aborted


@pytest.mark.parametrize(
    ("psd", "min_psd", "top"), [(-41.3, -53.3, TOP), (-45, -57, -450), (-45, -56.9, -533)]
)
def test_it_unlocks_a_level_only_for_a_radio_that_can_go_12_db_below_it(psd, min_psd, top):
    gate, _ = new_gate("vehicle", channel=9, use=("tpc", "exterior"), psd=psd, min_psd=min_psd)
    assert grant_tenths(gate) == round(min_psd * 10)
    gate.report_margin(-500)
    assert grant_tenths(gate) == top
    with pytest.raises(SetupError, match="tpc unlocks"):
        new_gate("vehicle", channel=9, use=("tpc", "exterior"), psd=psd, min_psd=-53.2)
