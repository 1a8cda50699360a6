import random
import struct
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.firmware.bench import (
    SECOND_US,
    at_most_us,
    grant_tenths,
    new_gate,
)
from uwbgate import Gate, SetupError
from uwbgate.mitigations.tpc import Tpc
from uwbgate.testing import MemoryStore, VirtualClock

LOWEST, REST, TOP = -713, -533, -413
TARGET = 60
EVIDENCE_US = at_most_us(60 * SECOND_US)


def alone(evidence_us=1_000, lowest=LOWEST):
    return Tpc(lowest, TOP, TARGET, 10, evidence_us)


@given(
    st.lists(st.integers(LOWEST - 50, TOP + 50), min_size=1, max_size=8),
    st.lists(st.tuples(st.sampled_from([0, 1, 500, 1_000, 1_001]), st.integers(0, 7)), min_size=9),
)
def test_alone_it_serves_the_neediest_peer_that_was_lately_heard_and_else_rests(needs, answers):
    tpc, now_us, heard_us = alone(), 0, {}
    assert tpc.allows_tenths(0) == REST
    for after_us, number in answers:
        now_us, peer = now_us + after_us, number % len(needs)
        for _ in range(4):
            sent = tpc.allows_tenths(now_us)
            tpc.on_margin(now_us, sent, sent + TARGET - needs[peer], peer)
        heard_us[peer] = now_us
        for end_us in (now_us, now_us + 500, now_us + 1_000):
            lately = [needs[each] for each in heard_us if end_us <= heard_us[each] + 1_000]
            needed = min(TOP, max(LOWEST, *lately))
            assert needed <= tpc.allows_tenths(end_us) < needed + 10
        assert tpc.allows_tenths(now_us + 1_001) <= REST


def needs(tpc, now_us, tenths, peer=None, times=1):
    for _ in range(times):
        tpc.on_margin(now_us, tenths, TARGET, peer)
    return tpc.allows_tenths(now_us)


def misses(tpc, now_us, peer=None, times=1):
    for _ in range(times):
        tpc.on_miss(now_us, tpc.allows_tenths(now_us), peer)
    return tpc.allows_tenths(now_us)


def levels(tpc, *ends_us):
    return [tpc.allows_tenths(end_us) for end_us in ends_us]


def test_evidence_lasts_to_the_microsecond_however_the_origin_moves():
    tpc = alone()
    misses(tpc, 5_000)
    tpc.age(2)
    assert levels(tpc, 4_000, 4_001) == [REST + 30, REST]
    assert (tpc.state(4_000), tpc.state(4_001)) == ("tracking", "resting")
    tpc.age(4)
    assert (tpc.tenths, tpc.until_us) == (REST + 30, 0)


def test_as_each_peer_lapses_the_next_neediest_is_served():
    tpc = alone()
    for now_us, tenths in ((0, -420), (100, -450), (200, -600)):
        needs(tpc, now_us, tenths, peer=now_us)
    assert levels(tpc, 1_000, 1_001, 1_100, 1_101, 1_201) == [-420, -450, -450, -600, REST]


def test_a_peer_is_remembered_up_to_the_last_microsecond_of_its_evidence():
    for now_us, expected in ((1_000, -420), (1_001, -450)):
        tpc = alone()
        needs(tpc, 0, -420, 1)
        needs(tpc, now_us, -450, 1)
        assert tpc.allows_tenths(1_500) == expected


@pytest.mark.parametrize("least", range(8))
def test_a_ninth_peer_takes_the_place_of_the_least_needy(least):
    tpc = alone()
    for peer in range(8):
        needs(tpc, 0, -500 if peer == least else -480 + peer, peer)
    needs(tpc, 1_000, -600, 8)
    assert saved_peers(tpc, 1_000) == set(range(9)) - {least}


@pytest.mark.parametrize("neediest", range(8))
def test_but_the_neediest_stays_though_all_others_are_being_missed(neediest):
    tpc = alone()
    for peer in range(8):
        if peer == neediest:
            needs(tpc, 0, -420, peer)
        else:
            misses(tpc, 0, peer)
    assert needs(tpc, 1, -600, 8) == -420
    assert saved_peers(tpc, 1) > {neediest, 8}


@pytest.mark.parametrize("near", [7, 8, 20])
def test_a_far_peer_is_reached_however_many_are_near(near):
    tpc, heard = alone(evidence_us=SECOND_US), 0
    for now_us in range(100):
        for peer, floor in enumerate([-540] * near + [-450]):
            sent = tpc.allows_tenths(now_us)
            if sent < floor:
                tpc.on_miss(now_us, sent, peer)
            else:
                tpc.on_margin(now_us, sent, sent - floor, peer)
                heard += peer == near
    assert heard == 97


@pytest.mark.parametrize("lapsed", range(8))
def test_or_rather_of_one_that_has_lapsed(lapsed):
    tpc = alone()
    for peer in range(8):
        needs(tpc, 0, -420 if peer == lapsed else -500, peer)
    for peer in set(range(8)) - {lapsed}:
        needs(tpc, 500, -500, peer)
    needs(tpc, 1_001, -600, 8)
    assert saved_peers(tpc, 1_001) == set(range(9)) - {lapsed}


def test_a_newcomer_that_is_missed_starts_from_rest_or_from_a_lower_level_in_use():
    for other, expected in ((-420, REST + 30), (-650, -620)):
        tpc = alone()
        needs(tpc, 0, other, 1, times=4)
        misses(tpc, 500, 2)
        assert tpc.allows_tenths(1_001) == expected


def test_a_miss_of_a_louder_frame_than_is_now_sent_is_passed_over():
    tpc = alone()
    tpc.on_miss(0, REST + 1)
    assert (tpc.allows_tenths(0), tpc.state(0)) == (REST, "resting")


def test_after_nothing_but_misses_at_the_top_it_rests_and_climbs_afresh():
    tpc = alone()
    assert misses(tpc, 0, times=4) == TOP
    assert misses(tpc, 1_000) == TOP
    assert tpc.allows_tenths(1_001) == REST
    assert misses(tpc, 1_001) == REST + 30


def test_peers_that_have_all_gone_give_up_together():
    tpc = alone()
    misses(tpc, 0, 1, times=4)
    misses(tpc, 500, 2, times=3)
    assert levels(tpc, 1_000, 1_001, 1_501) == [TOP, TOP - 30, REST]
    misses(tpc, 900, 2)
    assert levels(tpc, 1_000, 1_001) == [TOP, REST]


def test_but_the_first_to_reach_the_top_has_its_whole_time_there():
    tpc = alone()
    needs(tpc, 0, TOP - 1, 1)
    misses(tpc, 500, 2, times=4)
    assert levels(tpc, 1_500, 1_501) == [TOP, REST]


@pytest.mark.parametrize(("lowest", "rest"), [(-500, -500), (TOP, TOP), (TOP + 10, TOP)])
def test_a_radio_with_little_range_rests_at_its_lowest(lowest, rest):
    tpc = alone(lowest=lowest)
    assert tpc.allows_tenths(0) == needs(tpc, 0, -900, times=4) == rest


@pytest.mark.parametrize("evidence_ms", [300_000, 300_001, 3_600_000])
@pytest.mark.parametrize("saved", [False, True])
def test_long_evidence_stays_in_small_integers_and_is_exact(evidence_ms, saved):
    tpc = alone(evidence_ms * 1000)
    misses(tpc, 0)
    tpc.age(1)
    assert (type(tpc.until_us), tpc.until_us <= 300_000_000) == (int, True)
    if saved:
        data, tpc = tpc.save(0), alone(evidence_ms * 1000)
        tpc.load(0, data)
    tpc.age(evidence_ms - 2)
    assert levels(tpc, 1_000, 1_001) == [REST + 30, REST]


PEER = struct.Struct("<BihhhBii")


def saved_peers(tpc, now_us):
    return {fields[1] for fields in PEER.iter_unpack(tpc.save(now_us)[4:])}


def saved(*peers, power=(LOWEST, TOP)):
    return struct.pack("<hh", *power) + b"".join(PEER.pack(*peer) for peer in peers)


def test_all_that_it_knows_is_saved():
    tpc = alone()
    needs(tpc, 0, -450)
    needs(tpc, 100, -480, 0)
    needs(tpc, 200, -440, 7)
    needs(tpc, 200, -500, 7, times=3)
    misses(tpc, 300, 7)
    data = tpc.save(400)
    assert sorted(PEER.iter_unpack(data[4:])) == [
        (0, 0, -450, -450, 0, 0, 600, 0),
        (1, 0, -480, -480, 0, 0, 700, 0),
        (1, 7, TOP, -440, -500, 3, 900, 0),
    ]
    other = alone()
    other.load(50, data)
    assert (other.tenths, other.until_us) == (TOP, 950)
    assert other.save(50) == data
    assert needs(other, 50, -510, 7) == -450


@pytest.mark.parametrize(
    ("data", "kept"),
    [
        (saved((1, 1, TOP, LOWEST, 0, 0, 0, 0)), saved((1, 1, TOP, LOWEST, 0, 0, 0, 0))),
        (saved((1, 1, TOP, TOP, 0, 7, 1_001, 5)), saved((1, 1, TOP, TOP, 0, 3, 1_000, 0))),
        (saved((1, 1, TOP, TOP, 0, 0, 9, -1)), saved((1, 1, TOP, TOP, 0, 0, 9, 0))),
        (saved((1, 1, TOP + 1, TOP, 0, 0, 9, 0)), saved()),
        (saved((1, 1, TOP, LOWEST - 1, 0, 0, 9, 0)), saved()),
        (saved((1, 1, TOP - 1, TOP, 0, 0, 9, 0)), saved()),
        (saved((1, 1, TOP, TOP, 0, 0, -1, 0)), saved()),
        (saved((1, 1, TOP, TOP, 0, 0, 9, 0))[:-1], saved()),
        (saved((1, 1, TOP, TOP, 0, 0, 9, 0), power=(LOWEST, TOP + 1)), saved()),
    ],
)
def test_no_saved_field_leads_out_of_range(data, kept):
    tpc = alone()
    tpc.load(0, data)
    assert tpc.save(0) == kept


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
        ([100, 100, 100, None], REST + 30),
        ([100, 100, 100, None, 130], REST - 40),
        ([None, None, 120], REST),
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


def exchange(gate, deaf_tenths, peer=None):
    """One frame and its answer. Returns whether the peer heard it."""
    margin = grant_tenths(gate) - deaf_tenths
    gate.report_miss(peer) if margin < 0 else gate.report_margin(margin, peer)
    return margin >= 0


@pytest.mark.parametrize("near_peers", [4, 20])
def test_near_peers_do_not_starve_a_far_one(near_peers):
    gate, _ = controlled()
    heard = 0
    for _ in range(50):
        assert all(exchange(gate, -620, peer + 1) for peer in range(near_peers))
        heard += exchange(gate, -480, 0)
    assert (heard, grant_tenths(gate)) == (48, -420)


def test_lost_answers_do_not_wipe_out_the_margins_that_arrive():
    gate, _ = controlled(TOP)
    sent = []
    for frame in range(100):
        sent.append(grant_tenths(gate))
        gate.report_miss() if frame % 4 == 3 else gate.report_margin(sent[-1] + 800)
    assert set(sent[10:]) == {LOWEST, LOWEST + 30}


@pytest.mark.parametrize("lag", [1, 3, 8])
def test_late_margins_that_name_their_level_do_not_swing_it(lag):
    gate, _ = controlled()
    sent = [grant_tenths(gate) for _ in range(lag)]
    for frame in range(100):
        sent.append(grant_tenths(gate))
        gate.report_margin(sent[frame] + 560, sent_tenths=sent[frame])
    assert set(sent[20:]) == {-500}


def test_tuning_to_the_channel_in_use_changes_nothing():
    gate, _ = controlled(TOP)
    gate.tune(9)
    assert grant_tenths(gate) == TOP


@pytest.mark.parametrize("evidence_ms", [1_000, 300_000, 3_600_000])
@pytest.mark.parametrize("calls", [1, 100])
def test_a_slow_sender_may_keep_its_evidence_for_up_to_an_hour(evidence_ms, calls):
    gate, clock = controlled(TOP, tpc_evidence_ms=evidence_ms)
    for _ in range(calls):
        clock.advance((at_most_us(evidence_ms * 1000) - 100) // calls)
        assert grant_tenths(gate) == TOP
    clock.advance(2_000)
    assert grant_tenths(gate) == REST


def test_but_for_no_longer():
    with pytest.raises(SetupError, match="tpc_evidence_ms"):
        controlled(tpc_evidence_ms=3_600_001)


@pytest.mark.parametrize("deep", [False, True])
@pytest.mark.parametrize(
    ("evidence_ms", "sleeps_ms", "expected"),
    [
        (60_000, [57_000], TOP),
        (60_000, [57_200], REST),  # With `sleep_ppm`, that may have been over 60 s.
        (60_000, [30_000, 27_000], TOP),
        (60_000, [30_000, 27_200], REST),
        (60_000, [0], REST),
        (3_600_000, [3_400_000], TOP),
        (3_600_000, [3_430_000], REST),
    ],
)
def test_a_sleep_of_known_length_ages_the_evidence(evidence_ms, sleeps_ms, expected, deep):
    def boot(**options):
        return Gate(
            "generic", channel=9, use=("tpc",), min_psd=-60, snapshot=store, clock=VirtualClock(),
            tpc_evidence_ms=evidence_ms, **options,
        )  # fmt: skip

    store = MemoryStore()
    gate = boot()
    gate.report_margin(-500)
    for slept_ms in sleeps_ms:
        if deep:
            gate.suspend()
            gate = boot(slept_ms=slept_ms)
        else:
            gate.report_sleep(slept_ms)
    assert grant_tenths(gate) == expected


@pytest.mark.parametrize("pause", ["a minute", "light sleep", "deep sleep"])
def test_a_sender_that_pauses_after_each_frame_still_climbs(pause):
    options = {"snapshot": MemoryStore(), "tpc_evidence_ms": 300_000}
    (gate, clock), heard = controlled(**options), []
    for _ in range(10):
        heard.append(exchange(gate, REST + 13))
        if pause == "a minute":
            clock.advance(60 * SECOND_US)
        elif pause == "light sleep":
            gate.report_sleep(1_000)
        else:
            gate.suspend()
            gate, clock = controlled(slept_ms=1_000, **options)
    assert heard == [False] + [True] * 9
