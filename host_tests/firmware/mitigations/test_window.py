"""The sliding window alone, to the microsecond.

A share holds 1,000 us in 32,000 us. A "second" holds 2,000 us in 10,000 us, and each burst owes it
1,000 us of silence. On the clock, each lasts a little longer.
"""

import struct

import pytest

from host_tests.firmware.metering import book, check_ready_at, cost_of, left_us
from uwbgate.mitigations.window import Window
from uwbgate.units import NEVER

SHARE_SPAN_US, SPAN_US = 32_031, 10_010


def share(*frames):
    window = Window("share", 32_000, SHARE_SPAN_US, 1_000)
    window.assume_silence()
    return book(window, *frames)


def second(count=0, on_us=0):
    """With frames that start a millisecond apart."""
    window = Window("second", 10_000, SPAN_US, 2_000, 1_000, 13)
    window.assume_silence()
    return book(window, *((1_000 * index + on_us, on_us) for index in range(count)))


def entries(window):
    """The end and the length of each, as they are saved."""
    return [(-ago_us, on_us) for ago_us, on_us in struct.iter_unpack("<ii", window.save(0)[16:])]


def check_wait(window, cost, ready_us, reason):
    # First from afar, since asking later drops the bursts that have left by then.
    assert window.wait_steps(ready_us % 100, cost) == ready_us // 100
    assert refusal(window, ready_us - 101, cost) == (2, reason)
    check_ready_at(ready_us, lambda now_us: window.wait_steps(now_us, cost))


def refusal(window, now_us, cost):
    return window.wait_steps(now_us, cost), window.reason


def test_it_starts_closed_for_a_whole_window():
    window = Window("share", 32_000, SHARE_SPAN_US, 1_000)
    assert (window.name, window.reason) == ("share", "boot")
    for ask in (window.left_us, window.unspent_us):
        assert [ask(SHARE_SPAN_US - 1), ask(SHARE_SPAN_US)] == [0, 1_000]
    check_wait(window, cost_of(1), SHARE_SPAN_US, "boot")


def test_a_frame_counts_until_the_whole_window_has_passed_its_end():
    times_us = (299 + SHARE_SPAN_US, 300 + SHARE_SPAN_US, 5_000 + SHARE_SPAN_US)
    assert left_us(share((300, 300), (5_000, 200)), *times_us) == [500, 800, 1_000]
    assert list(map(share((300, 300), (5_000, 200)).unspent_us, times_us)) == [500, 800, 1_000]


def test_mean_off_leaves_what_the_next_burst_and_its_silence_do_not_need():
    window = second(8, 100)
    assert (window.left_us(9_000), window.unspent_us(9_000)) == (10_000 - 9_000 - 800, 1_200)


@pytest.mark.parametrize(
    ("fits", "too_much", "reason"),
    [
        (cost_of(2_000), cost_of(2_000, gaps_us=1), "second"),
        (cost_of(1_000, 9), cost_of(1_001, 9), "mean_off"),
    ],
)
def test_what_no_wait_would_admit(fits, too_much, reason):
    assert second().wait_steps(0, fits) == 0
    assert refusal(second(), 0, too_much) == (NEVER, reason)


def test_each_rule_may_be_met_exactly():
    assert second(4, 450).wait_steps(5_000, cost_of(200)) == 0
    assert second(8, 100).wait_steps(8_000, cost_of(200)) == 0


@pytest.mark.parametrize(
    ("air_us", "gaps_us", "cut_us"),
    # The window that ends with the new frames must start this far into the traffic.
    [(201, 0, 1), (200, 1, 1), (500, 0, 300), (650, 0, 450), (651, 0, 1_001), (1_101, 0, 2_001)],
)
def test_only_as_much_must_leave_as_is_over_the_limit(air_us, gaps_us, cut_us):
    check_wait(
        second(4, 450), cost_of(air_us, gaps_us=gaps_us), cut_us + SPAN_US - air_us, "second"
    )


def test_a_share_may_be_the_whole_window():
    window = Window("share", 1_000, 1_000, 1_000)
    window.assume_silence()
    check_wait(book(window, (700, 700)), cost_of(400), 700, "second")


@pytest.mark.parametrize(
    ("air_us", "frames", "gone"), [(201, 1, 1), (300, 2, 1), (301, 2, 2), (400, 3, 2), (401, 3, 3)]
)
def test_for_mean_off_whole_bursts_must_leave(air_us, frames, gone):
    ready_us = (gone - 1) * 1_000 + 100 + SPAN_US
    check_wait(second(8, 100), cost_of(air_us, frames), ready_us, "mean_off")


def test_of_equal_waits_the_first_is_named():
    window = Window("share", 32_000, SHARE_SPAN_US, 1_000)
    check_wait(book(window, (1_000, 1_000)), cost_of(1_000), SHARE_SPAN_US, "boot")


@pytest.mark.parametrize(
    ("end_us", "expected"),
    [
        (5_999, [(100, 1), (2_000, 2), (5_999, 30)]),
        (4_900, [(100, 1), (2_000, 2), (5_000, 30)]),
        (6_000, [(100, 1), (2_000, 2), (5_000, 10), (6_000, 20)]),
    ],
)
def test_frames_within_a_32nd_share_an_entry_at_their_latest_end(end_us, expected):
    assert entries(share((100, 1), (2_000, 2), (5_000, 10), (end_us, 20))) == expected


def test_a_frame_that_joins_a_burst_grows_the_newest_entry_if_there_is_one():
    window = second()
    for end_us, bursts in ((100, 0), (200, 1), (200, 1), (300, 0)):
        window.book(end_us, end_us - 10, end_us, 10, bursts)
    assert entries(window) == [(100, 10), (200, 10), (300, 20)]


def test_frames_booked_far_ahead_cannot_overflow_the_ring():
    window = share(*((1_000 * index, 10) for index in range(50)))
    assert entries(window) == [(1_000 * index, 10) for index in range(35)] + [(49_000, 150)]


def test_the_ring_goes_round():
    window = second()
    for index in range(30):
        end_us = 3_000 * index
        assert window.unspent_us(end_us) == 2_000 - sum(range(max(0, index - 3), index))
        book(window, (end_us, index))
    window.book(87_001, 87_000, 87_001, 1, 0)
    window.age(80)
    assert entries(window) == [(-2_000, 26), (1_000, 27), (4_000, 28), (7_001, 30)]
    check_wait(window, cost_of(1_970), 4_000 + SPAN_US - 1_970, "second")


@pytest.mark.parametrize(("now_us", "from_us"), [(2_000, 2_450), (3_000, 3_000)])
def test_a_window_that_is_distrusted_is_unknown_from_now_or_its_last_end(now_us, from_us):
    window = second(3, 450)
    window.distrust(now_us)
    window.distrust(0)
    check_wait(window, cost_of(1), from_us + SPAN_US, "boot")
    assert left_us(window, from_us + SPAN_US) == [2_000]
    assert entries(book(window, (20_000, 7))) == [(20_000, 7)]


def test_moving_the_origin_changes_nothing():
    window = book(Window("share", 32_000, SHARE_SPAN_US, 1_000), (300, 300), (5_000, 200))
    window.age(5)
    assert entries(book(window, (999, 10), (1_000, 1))) == [(-4_700, 300), (999, 210), (1_000, 1)]
    check_wait(window, cost_of(1), SHARE_SPAN_US - 5_000, "boot")


@pytest.mark.parametrize("count", [14, 16])
def test_nor_does_it_where_the_entries_straddle_the_end_of_the_ring(count):
    window = second()
    for index in range(count):
        window.left_us(3_000 * index)
        book(window, (3_000 * index, 1))
    window.age(3 * (count - 1))
    assert entries(window) == [(-9_000, 1), (-6_000, 1), (-3_000, 1), (0, 1)]
    window.distrust(0)
    check_wait(window, cost_of(1), SPAN_US, "boot")


def saved(*fields, span_us=SPAN_US, limit_us=2_000, off_us=1_000, unknown_us=0):
    return struct.pack(f"<IIIi{len(fields)}i", span_us, limit_us, off_us, unknown_us, *fields)


def test_it_saves_its_shape_and_how_long_ago_each_burst_in_it_ended():
    assert second(3, 450).save(450 + SPAN_US) == saved(9_010, 450, 8_010, 450)


def test_it_goes_on_as_the_saved_window_would_have():
    window = second(5, 7)
    window.left_us(12_000)
    assert window.load(500, saved(9_010, 400, -90, 0, -100, 450)) is True
    assert entries(window) == [(-8_510, 400), (590, 0), (600, 450)]
    assert left_us(window, 500, 1_499, 1_500) == [1_150, 1_150, 1_550]


def test_a_window_that_was_unknown_stays_so_for_the_rest_of_its_time():
    data = Window("second", 10_000, SPAN_US, 2_000, 1_000).save(4_000)
    assert data == saved(unknown_us=6_010)
    window = second()
    assert window.load(500, data)
    check_wait(window, cost_of(1), 6_510, "boot")


FURTHEST_US = 2 * SPAN_US + 1_000_000


@pytest.mark.parametrize(
    ("sound", "unsound"),
    [
        (saved(), saved()[:8]),
        (saved(1, 1), saved(1)),
        (saved(*[1] * 26), saved(*[1] * 28)),
        (saved(span_us=10_000), saved(span_us=9_999)),
        (saved(span_us=10_528), saved(span_us=10_529)),
        (saved(), saved(limit_us=2_001)),
        (saved(), saved(off_us=0)),
        (saved(unknown_us=FURTHEST_US), saved(unknown_us=FURTHEST_US + 1)),
        (saved(-FURTHEST_US, 1), saved(-FURTHEST_US - 1, 1)),
        (saved(-1, 0, 1, 1), saved(1, -1, 1, 1)),
        (saved(1, 1, -1, 0), saved(1, 1, 1, -1)),
    ],
    ids=range(11),
)
def test_bytes_of_another_window_or_that_make_no_sense_change_nothing(sound, unsound):
    window = second(2, 450)
    assert window.load(0, unsound) is False
    assert window.save(0) == second(2, 450).save(0)
    assert window.load(0, sound)
