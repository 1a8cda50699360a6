"""The disregard time alone: gaps under 100 us, known to within 2 us, are part of a burst.

A burst may last 1,000 us.
"""

import pytest

from host_tests.firmware.metering import check_ready_at, cost_of, left_us
from uwbgate.mitigations.disregard import Disregard
from uwbgate.units import NEVER


def send(burst, start_us, end_us, air_us, sent=True, now_us=None):
    """Book a frame as the gate does. Returns its gap, and the bursts that it counts as."""
    now_us = end_us if now_us is None else now_us
    gap_us = burst.gap_before(start_us, end_us, air_us)
    bursts = 0 if burst.surely_joins(start_us, gap_us) else 1
    if sent:
        burst.on_sent(now_us, start_us, air_us)
    burst.book(now_us, start_us, end_us, air_us + gap_us, bursts)
    return gap_us, bursts


def joining(*frames):
    """Each frame is (grant, release, airtime)."""
    burst = Disregard(1_000, 100, lambda duration: duration + 2)
    for frame in frames:
        send(burst, *frame)
    return burst


def quoted(burst, now_us, air_us, frames=1, span_us=0):
    cost = cost_of(air_us, frames)
    burst.quote(now_us, cost, span_us)
    return cost


def wait_steps(burst, now_us, *frames):
    return burst.wait_steps(now_us, quoted(burst, now_us, *frames))


@pytest.mark.parametrize(
    ("frame", "gap_us", "bursts", "room_us"),
    [
        pytest.param((301, 351, 50), 3, 0, 747, id="joined, at once"),
        pytest.param((397, 447, 50), 99, 0, 651, id="joined, just"),
        pytest.param((398, 448, 50), 100, 1, 650, id="either, just"),
        pytest.param((402, 452, 50), 100, 1, 650, id="either, still"),
        pytest.param((310, 900, 50), 100, 1, 650, id="either, held up"),
        pytest.param((300, 350, 50), 2, 1, 748, id="either, touching"),
        pytest.param((200, 250, 50), 0, 1, 750, id="either, queued"),
        pytest.param((403, 453, 50), 0, 1, 950, id="apart"),
    ],
)
def test_the_three_kinds_of_frame(frame, gap_us, bursts, room_us):
    burst = joining((100, 300, 200))
    assert send(burst, *frame) == (gap_us, bursts)
    assert left_us(burst, frame[1]) == [room_us]


def test_the_first_frame_is_a_burst_of_its_own():
    assert send(joining(), 0, 50, 50) == (0, 1)


def test_a_gap_runs_from_the_earliest_end_of_the_frame_before():
    assert send(joining((100, 340, 200)), 350, 400, 50) == (52, 0)


@pytest.mark.parametrize(
    ("air_us", "early_us", "gap_us"),
    [(200, 2, 12), (200, 3, 100), (3, 1, 12), (3, 2, 100), (4, 2, 12)],
)
def test_a_frame_released_before_its_end_may_never_be_sent_and_bridges_no_gap(
    air_us, early_us, gap_us
):
    burst = joining()
    send(burst, 300 - air_us, 300, air_us, now_us=300 - early_us)
    assert send(burst, 310, 360, 50)[0] == gap_us


def test_nor_does_one_that_is_known_not_to_have_been_sent():
    assert send(joining((100, 300, 200, False)), 310, 360, 50) == (100, 1)


def test_after_an_unknown_time_a_frame_that_may_join_pays_for_a_whole_gap():
    burst = joining((100, 300, 200))
    burst.lose_track()
    assert send(burst, 310, 360, 50) == (100, 1)


def test_moving_the_origin_changes_nothing():
    burst = joining((5_100, 5_300, 200))
    burst.age(5)
    assert send(burst, 397, 447, 50) == (99, 0)


@pytest.mark.parametrize(
    ("now_us", "frames", "span_us", "on_us", "longest_us", "growth_us"),
    [
        (403, 1, 0, 300, 300, 300),
        (403, 1, 350, 300, 300, 300),
        (402, 1, 0, 400, 300, 400),
        (403, 2, 0, 400, 400, 400),
        (403, 3, 0, 500, 500, 500),
        (402, 3, 0, 600, 500, 600),
        (403, 3, 350, 500, 354, 354),
        (403, 3, 50, 500, 304, 304),
        (403, 3, 900, 500, 500, 500),
    ],
)
def test_a_quote_adds_a_whole_gap_wherever_there_may_be_one(
    now_us, frames, span_us, on_us, longest_us, growth_us
):
    cost = quoted(joining((100, 300, 200)), now_us, 300, frames, span_us)
    assert (cost.on_us, cost.longest_us, cost.growth_us) == (on_us, longest_us, growth_us)
    assert (cost.air_us, cost.bursts, cost.joins) == (300, frames, now_us == 402)


def test_a_frame_that_its_exchange_has_room_for_still_pays_for_its_gap():
    cost = cost_of(300)
    cost.growth_us = 0
    joining((100, 300, 200)).quote(310, cost, 0)
    assert (cost.on_us, cost.growth_us) == (400, 0)


@pytest.mark.parametrize(
    ("fits", "too_much"),
    [
        ((1_000, 1, 0), (1_001, 1, 0)),
        ((800, 3, 0), (801, 3, 0)),
        ((801, 3, 996), (801, 3, 997)),
        ((800, 3, 5_000), (801, 3, 5_000)),
    ],
)
def test_an_exchange_must_fit_in_one_burst_by_its_gaps_or_by_its_span(fits, too_much):
    assert (wait_steps(joining(), 0, *fits), wait_steps(joining(), 0, *too_much)) == (0, NEVER)


@pytest.mark.parametrize(
    ("fits", "too_much"),
    [((700, 1, 0), (701, 1, 0)), ((500, 3, 0), (501, 3, 0)), ((501, 3, 696), (501, 3, 697))],
)
def test_what_cannot_join_waits_until_the_burst_is_surely_over(fits, too_much):
    burst = joining((100, 300, 200))
    assert wait_steps(burst, 310, *fits) == 0
    check_ready_at(403, lambda now_us: wait_steps(burst, now_us, *too_much))


def test_a_frame_that_parts_pays_for_no_gap_and_waits_until_the_burst_is_over():
    burst = joining((100, 300, 200))
    cost = quoted(burst, 310, 50)
    assert (burst.part(cost), cost.on_us) == (True, 50)
    assert (burst.part(cost), cost.on_us) == (False, 50)
    check_ready_at(403, lambda now_us: burst.wait_steps(now_us, cost))


def test_after_a_load_the_burst_is_full_and_a_frame_that_may_join_pays_for_a_whole_gap():
    burst = joining()
    assert burst.load(0, joining((100, 300, 200)).save(310))
    check_ready_at(93, lambda now_us: wait_steps(burst, now_us, 1))
    assert send(burst, 0, 50, 50) == (100, 1)
