"""The machine that LBT and DAA share, to the microsecond, the kilohertz and the tenth of a dB."""

import pytest

from uwbgate.mitigations.listener import Listener
from uwbgate.mitigations.permit import ANY_LEVEL, SILENCE
from uwbgate.mitigations.watch import CLEAR, DEAF, LISTENING, Watch
from uwbgate.units import FAR_AHEAD

QUIET = 0, 999, -71


def new_watch(band_khz=(120, 180), quiet_us=1_000):
    """It protects 100-200 kHz at -70, and a report is good for 50 us."""
    return Watch(0, (100, 200), band_khz, -70, quiet_us, 50)


def clear_watch(band_khz=(120, 180)):
    watch = new_watch(band_khz)
    watch.hear(1_000, *QUIET, 1_000)
    return watch


def count(watch):
    return watch.state, watch.restarted_by, watch.quiet_since_us


def cause(watch):
    return watch.detected_tenths, watch.short_span_us, watch.missed_us


def hole(watch):
    return watch.hole_lo_khz, watch.hole_hi_khz


def test_only_reported_time_since_the_start_counts():
    watch = new_watch()
    assert (watch.has_report, cause(watch), hole(watch)) == (False, (None, None, 0), (0, 0))
    watch.hear(999, *QUIET, 5_000)
    assert count(watch) == (LISTENING, "power-up", 0)
    watch.hear(1_000, *QUIET, 1)
    assert watch.state == CLEAR


@pytest.mark.parametrize(("span_us", "since_us"), [(None, 700), (0, 700), (300, 400)])
def test_a_late_first_report_is_no_break(span_us, since_us):
    watch = new_watch()
    watch.hear(700, *QUIET, span_us)
    assert count(watch) == (LISTENING, "power-up", since_us)


def test_a_microsecond_unheard_is_a_break():
    watch = clear_watch()
    watch.hear(1_010, *QUIET, 10)
    assert watch.state == CLEAR
    watch.hear(1_020, *QUIET, 9)
    assert (count(watch), cause(watch)) == ((LISTENING, "break", 1_011), (None, 9, 1))


def test_with_no_span_a_pause_of_over_100_ms_is_a_break_and_covers_no_time():
    watch = clear_watch()
    watch.hear(101_000, *QUIET, None)
    assert watch.state == CLEAR
    watch.hear(201_001, *QUIET, None)
    assert (count(watch), cause(watch)) == ((LISTENING, "break", 201_001), (None, None, 100_001))


@pytest.mark.parametrize(("span_us", "state"), [(1_000, CLEAR), (999, LISTENING)])
def test_after_a_break_the_count_starts_with_the_span(span_us, state):
    watch = clear_watch()
    watch.hear(5_000, *QUIET, span_us)
    assert watch.state == state


@pytest.mark.parametrize(
    ("lo_khz", "hi_khz", "detected"),
    [(0, 100, False), (0, 101, True), (199, 999, True), (200, 999, False), (150, 151, True)],
)
def test_a_detection_counts_anywhere_in_the_range_even_outside_the_band(lo_khz, hi_khz, detected):
    watch = clear_watch()
    watch.hear(1_010, lo_khz, hi_khz, -70, 10)
    assert count(watch) == ((LISTENING, "detection", 1_010) if detected else (CLEAR, "power-up", 0))
    assert watch.detected_tenths == (-70 if detected else None)


@pytest.mark.parametrize(("lo_khz", "since_us"), [(120, 1_010), (121, 1_500)])
def test_a_report_with_no_span_follows_on_from_a_detection_that_covered_the_range(lo_khz, since_us):
    watch = clear_watch()
    watch.hear(1_010, lo_khz, 180, -70, 10)
    watch.hear(1_500, *QUIET, None)
    assert count(watch) == (LISTENING, "detection", since_us)


def test_a_report_that_is_taken_late_turns_back_no_time():
    watch = clear_watch()
    watch.hear(900, *QUIET, 0)
    assert (watch.state, watch.heard_us) == (CLEAR, 1_000)
    watch.hear(900, 0, 999, -70, 0)
    assert watch.quiet_since_us == 1_000


@pytest.mark.parametrize(("band_khz", "lo", "hi"), [((120, 180), 120, 180), ((0, 999), 100, 200)])
def test_a_quiet_report_must_cover_the_overlap_and_what_it_left_out_is_kept(band_khz, lo, hi):
    for range_khz, left_out in {
        (lo + 1, hi): (lo, lo + 1),
        (lo, hi - 1): (hi - 1, hi),
        (hi - 1, 999): (lo, hi - 1),
        (0, lo + 1): (lo + 1, hi),
        (hi, 999): (0, 0),
        (0, lo): (0, 0),
    }.items():
        watch = clear_watch(band_khz)
        watch.hear(1_100, *range_khz, -71, 100)
        assert (watch.heard_us, hole(watch)) == (1_000, left_out)
        watch.hear(1_200, lo, hi, -71, 200)
        assert (watch.heard_us, hole(watch)) == (1_200, (0, 0))


def test_deaf_time_lengthens_the_count_and_leaves_a_clear_watch_alone():
    watch = new_watch()
    watch.discount(500, 30)
    watch.hear(1_029, *QUIET, 1_029)
    assert watch.state == LISTENING
    watch.hear(1_030, *QUIET, 1)
    watch.discount(1_030, 30)
    assert count(watch) == (CLEAR, "power-up", 30)


def test_no_amount_of_deaf_time_leaves_the_small_integers():
    watch = new_watch()
    watch.discount(0, FAR_AHEAD + 1)
    assert watch.quiet_since_us == FAR_AHEAD


@pytest.mark.parametrize("aged_ms", [0, 3])
def test_nor_does_deaf_time_count_in_the_span_after_a_break(aged_ms):
    watch, moved_us = clear_watch(), aged_ms * 1000
    watch.discount(4_500, 30)
    watch.age(aged_ms)
    watch.hear(5_000 - moved_us, *QUIET, 1_000)
    assert count(watch) == (LISTENING, "break", 4_500 - moved_us)


def test_moving_the_origin_changes_nothing():
    watch = new_watch()
    watch.hear(999, *QUIET, 999)
    watch.age(3)
    assert (watch.quiet_since_us, watch.heard_us) == (-3_000, -2_001)


# The listener takes most reports itself, and must answer as if each watch had heard them.


def new_listener(plain_tenths=SILENCE, lowest_tenths=-600):
    """Two ranges. The lower has two steps; the upper is slower, and its reports last longer."""
    band_khz = (120, 380)
    lower = [
        (Watch(0, (100, 200), band_khz, -70, 1_000, 50), -400),
        (Watch(0, (100, 200), band_khz, -30, 1_000, 50), -500),
    ]
    upper = [(Watch(0, (300, 400), band_khz, -50, 2_000, 80), -300)]
    return Listener([(plain_tenths, lower), (-550, upper)], lowest_tenths)


def clear_listener(**options):
    """Its last report, at 3,000 us, did not reach its watches."""
    listener = new_listener(**options)
    for now_us in (2_000, 3_000):
        listener.hear(now_us, *QUIET, 2_000)
    return listener


def states(listener, now_us):
    return [listener.state(watch, now_us) for watch in listener.watches]


def test_each_range_earns_its_level_at_the_very_microsecond():
    listener = new_listener()
    assert listener.allows_tenths(0) == SILENCE
    for now_us, tenths, to_go_us in [
        (1, SILENCE, [999, 999, 1_999]),
        (999, SILENCE, [1, 1, 1_001]),
        (1_000, -550, [0, 0, 1_000]),
        (1_999, -550, [0, 0, 1]),
        (2_000, -400, [0, 0, 0]),
    ]:
        listener.hear(now_us, *QUIET, 5_000)
        assert listener.allows_tenths(now_us) == tenths
        assert [listener.to_go_us(watch) for watch in listener.watches] == to_go_us


def test_with_no_ranges_it_allows_anything():
    assert Listener([], 0).allows_tenths(0) == ANY_LEVEL


@pytest.mark.parametrize("moved_ms", [None, 0, 2])
def test_each_watch_goes_deaf_after_its_own_time(moved_ms):
    listener, heard_us = clear_listener(plain_tenths=-520), 3_000
    if moved_ms is not None:
        listener.age(moved_ms)
        heard_us -= moved_ms * 1000
    levels = [listener.allows_tenths(heard_us + late_us) for late_us in (50, 51, 80, 81)]
    assert levels == [-400, -520, -520, -550]
    assert states(listener, heard_us + 80) == [DEAF, DEAF, CLEAR]


@pytest.mark.parametrize(
    ("report", "expected"),
    [
        ((3_100, 120, 380, -71, 100), [CLEAR, CLEAR, CLEAR]),
        ((3_100, 121, 380, -71, 100), [DEAF, DEAF, CLEAR]),
        ((3_100, 120, 379, -71, 100), [CLEAR, CLEAR, DEAF]),
        ((3_100, 120, 380, -70, 100), [LISTENING, CLEAR, CLEAR]),
        ((3_100, 120, 380, -30, 100), [LISTENING] * 3),
        ((3_100, *QUIET, 99), [LISTENING] * 3),
        ((103_000, *QUIET), [CLEAR] * 3),
        ((103_001, *QUIET), [LISTENING] * 3),
    ],
)
def test_only_a_whole_quiet_unbroken_report_changes_nothing(report, expected):
    listener = clear_listener()
    listener.hear(*report)
    assert states(listener, report[0]) == expected


@pytest.mark.parametrize(("heard_us", "tenths"), [(1_000, -550), (2_000, -400)])
def test_no_watch_is_asked_about_such_a_report_or_about_a_frame_that_it_covers(heard_us, tenths):
    listener = new_listener()
    listener.hear(heard_us, *QUIET, 2_000)
    listener.watches = listener.tenths_after = None
    assert listener.allows_tenths(heard_us + 50) == tenths
    for now_us in (heard_us, heard_us + 100):
        listener.hear(now_us, *QUIET, 100)
        assert listener.allows_tenths(now_us + 50) == tenths


def test_a_report_that_is_taken_late_does_not_shorten_the_permit():
    listener = clear_listener()
    listener.hear(2_999, *QUIET, 0)
    assert listener.allows_tenths(3_050) == -400


def test_a_whole_report_closes_a_hole():
    listener = clear_listener()
    listener.hear(3_010, 150, 999, -71, 10)
    listener.hear(3_020, *QUIET, 20)
    assert hole(listener.watches[0]) == (0, 0)


@pytest.mark.parametrize("why", ["sleep", "break"])
def test_after_a_lapse_the_count_starts_at_the_next_report_whatever_its_span(why):
    listener = clear_listener()
    listener.lapse(3_010, "sleep") if why == "sleep" else listener.on_deaf(3_010, 1)
    assert (listener.allows_tenths(3_010), states(listener, 3_060)) == (SILENCE, [LISTENING] * 3)
    for now_us in (4_000, 4_500):
        listener.hear(now_us, *QUIET, 9_000)
        assert {count(watch) for watch in listener.watches} == {(LISTENING, why, 4_000)}
    listener.hear(5_000, *QUIET, 9_000)
    assert listener.allows_tenths(5_000) == -550


@pytest.mark.parametrize(("lowest", "longest_us"), [(-550, FAR_AHEAD), (-549, 80), (-519, 50)])
def test_a_frame_must_lie_within_a_report_only_where_the_plain_level_is_too_low(lowest, longest_us):
    assert new_listener(-520, lowest).longest_us == longest_us
