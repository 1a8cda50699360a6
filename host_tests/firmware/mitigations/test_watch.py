"""The machine that LBT and DAA share, to the microsecond, the kilohertz and the tenth of a dB."""

import pytest

from uwbgate.mitigations.watch import CLEAR, DEAF, LISTENING, Watch


def new_watch(band_khz=(120, 180)):
    """It protects 100-200 kHz at -70, needs 1,000 us of quiet, and a report is good for 50 us."""
    watch = Watch((100, 200), band_khz, -70, 1_000, 50)
    watch.restart(0)
    return watch


def clear_watch(band_khz=(120, 180)):
    watch = new_watch(band_khz)
    watch.hear(1_000, 0, 999, -71, 1_000)
    return watch


def test_it_starts_deaf():
    assert Watch((100, 200), (120, 180), -70, 1_000, 50).state(0) == DEAF


def test_only_reported_time_since_the_start_counts():
    watch = new_watch()
    assert not watch.hear(999, 0, 999, -71, 5_000)
    assert watch.state(999) == watch.state(1_049) == LISTENING
    assert not watch.hear(1_000, 0, 999, -71, 1)
    assert watch.state(1_000) == watch.state(1_050) == CLEAR
    assert watch.state(1_051) == DEAF


@pytest.mark.parametrize(("span_us", "state"), [(11, CLEAR), (10, CLEAR), (9, LISTENING)])
def test_a_microsecond_unheard_is_a_break(span_us, state):
    watch = clear_watch()
    assert watch.hear(1_010, 0, 999, -71, span_us) == (state == LISTENING)
    assert watch.state(1_010) == state


@pytest.mark.parametrize(("span_us", "state"), [(1_000, CLEAR), (999, LISTENING)])
def test_after_a_break_the_count_starts_with_the_span(span_us, state):
    watch = clear_watch()
    watch.hear(5_000, 0, 999, -71, span_us)
    assert watch.state(5_000) == state


@pytest.mark.parametrize(
    ("lo_khz", "hi_khz", "detected"),
    [(0, 100, False), (0, 101, True), (199, 999, True), (200, 999, False), (150, 151, True)],
)
def test_a_detection_counts_anywhere_in_the_range_even_outside_the_band(lo_khz, hi_khz, detected):
    watch = clear_watch()
    assert watch.hear(1_010, lo_khz, hi_khz, -70, 10) == detected
    assert watch.state(1_010) == (LISTENING if detected else CLEAR)


@pytest.mark.parametrize(("now_us", "state"), [(2_009, LISTENING), (2_010, CLEAR)])
def test_after_a_detection_the_count_starts_at_its_report(now_us, state):
    watch = clear_watch()
    watch.hear(1_010, 0, 999, -70, 10)
    watch.hear(now_us, 0, 999, -71, 9_999)
    assert watch.state(now_us) == state


@pytest.mark.parametrize(
    ("band_khz", "overlap"), [((120, 180), (120, 180)), ((0, 999), (100, 200))]
)
@pytest.mark.parametrize(
    ("short_lo", "short_hi", "state"), [(0, 0, CLEAR), (1, 0, DEAF), (0, 1, DEAF)]
)
def test_a_clear_report_must_cover_the_overlap(band_khz, overlap, short_lo, short_hi, state):
    watch = clear_watch(band_khz)
    assert not watch.hear(1_100, overlap[0] + short_lo, overlap[1] - short_hi, -71, 100)
    assert watch.state(1_100) == state


def test_moving_the_origin_changes_nothing():
    watch = new_watch()
    watch.hear(999, 0, 999, -71, 999)
    watch.age(3)
    assert (watch.state(-1_951), watch.state(-1_950)) == (LISTENING, DEAF)
    watch.hear(-2_000, 0, 999, -71, 1)
    assert watch.state(-2_000) == CLEAR
