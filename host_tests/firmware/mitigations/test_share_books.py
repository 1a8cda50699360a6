"""The share's books alone: 1,000 us in a window of 32,031 us, whose 32nd is 1,000 us."""

import pytest

from host_tests.firmware.metering import FullQueue, check_ready_at
from uwbgate.mitigations.share import Share

SPAN_US = 32_031


def new_share(*frames):
    """Each frame is (end, airtime)."""
    share = Share(1_000, SPAN_US)
    for end_us, on_us in frames:
        share.charge(end_us, end_us - on_us, end_us, on_us)
    return share


def left_us(share, *times_us):
    return [share.charge(now_us, now_us, now_us, 0) for now_us in times_us]


def check_wait(share, total_us, ready_us, reason):
    check_ready_at(ready_us, lambda now_us: share.wait_steps(now_us, total_us, 1, 0, False))
    assert share.reason == reason


def test_a_frame_counts_until_the_whole_window_has_passed_its_end():
    share = new_share((300, 300), (5_000, 200))
    assert left_us(share, 299 + SPAN_US, 300 + SPAN_US, 5_000 + SPAN_US) == [500, 800, 1_000]


@pytest.mark.parametrize(
    ("end_us", "entries"),
    [
        (5_999, [(100, 1), (2_000, 2), (5_999, 30)]),
        (4_900, [(100, 1), (2_000, 2), (5_000, 30)]),
        (6_000, [(100, 1), (2_000, 2), (5_000, 10), (6_000, 20)]),
    ],
)
def test_frames_within_a_32nd_share_an_entry_at_their_latest_end(end_us, entries):
    share = new_share((100, 1), (2_000, 2), (5_000, 10), (end_us, 20))
    assert list(zip(share.ends, share.lengths, strict=True)) == entries


def test_frames_booked_far_ahead_cannot_overflow_the_books():
    share = new_share()
    for index in range(50):
        share.charge(0, 0, 1_000 * index, 10)
    assert list(share.lengths) == [10] * 33 + [170]
    assert share.ends[-1] == 49_000
    # MicroPython demands a bound. `assume_worst` adds an entry, and an exception may leave one.
    assert share.ends.maxlen == share.lengths.maxlen == 34 + 2


def test_only_more_than_the_share_can_never_be_sent():
    assert [new_share().never(1, on_us, 9, 0, False) for on_us in (1_000, 1_001)] == [
        None,
        "second",
    ]


@pytest.mark.parametrize(
    ("total_us", "cut_us"),
    # The window that ends with the new frame must start this far into the traffic.
    [(101, 1), (400, 300), (401, 4_701), (700, 5_000), (701, 8_701), (1_000, 9_000)],
)
def test_only_as_much_must_leave_as_is_over(total_us, cut_us):
    share = new_share((300, 300), (5_000, 300), (9_000, 300))
    assert share.wait_steps(9_000, 100, 1, 0, False) == 0
    check_wait(share, total_us, cut_us + SPAN_US - total_us, "second")


@pytest.mark.parametrize(
    ("frames", "now_us", "from_us"),
    [([], 700, 700), ([(100, 5), (2_000, 5), (4_000, 5)], 700, 4_000), ([(100, 5)], 700, 700)],
)
def test_an_unknown_second_is_full_up_to_now_or_the_last_end(frames, now_us, from_us):
    share = new_share(*frames)
    share.assume_worst(now_us)
    assert left_us(share, now_us) == [1_000 - SPAN_US]
    # A frame may end as soon as the window holds no more than the share.
    check_wait(share, 300, from_us + SPAN_US - 1_000, "boot")
    assert left_us(share, from_us + SPAN_US) == [1_000]


def test_a_frame_shares_no_entry_with_an_unknown_second():
    share = new_share((100, 5))
    share.assume_worst(200)
    share.charge(300, 290, 300, 10)
    assert left_us(share, 200 + SPAN_US) == [990]


@pytest.mark.parametrize("queue", ["lengths", "ends"])
@pytest.mark.parametrize(
    "book",
    [lambda share: share.charge(2_000, 1_900, 2_000, 100), lambda share: share.assume_worst(2_000)],
)
def test_an_exception_while_booking_leaves_too_much_and_then_costs_a_silent_second(queue, book):
    share = new_share((300, 300))
    sound = getattr(share, queue)
    setattr(share, queue, FullQueue(sound))
    with pytest.raises(MemoryError):
        book(share)
    setattr(share, queue, sound)
    assert share.on_us >= max(400, sum(share.lengths))
    share.wait_steps(3_000, 1, 1, 0, False)
    check_wait(share, 1, 3_000 + SPAN_US - 1_000, "boot")


def test_moving_the_origin_changes_nothing():
    share = new_share()
    share.age(9)
    share.charge(300, 0, 300, 300)
    share.charge(5_000, 4_800, 5_000, 200)
    share.age(5)
    share.charge(999, 989, 999, 10)
    share.charge(1_000, 999, 1_000, 1)
    times_us = (-4_701 + SPAN_US, -4_700 + SPAN_US, 998 + SPAN_US, 999 + SPAN_US)
    assert left_us(share, *times_us) == [489, 789, 789, 999]
