from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests import law
from host_tests.firmware.bench import (
    QUIET_TENTHS,
    SECOND_US,
    at_least_us,
    at_most_us,
    grant_tenths,
    listen,
    new_gate,
)
from uwbgate import Gate
from uwbgate.mitigations.lbt import Lbt
from uwbgate.mitigations.permit import ANY_LEVEL, SILENCE
from uwbgate.testing import MemoryStore, VirtualClock

FRESH_US = at_most_us(10_000)
RADAR_US = at_least_us(12 * SECOND_US)
BLOCKED = "blocked lbt"
RANGES_MHZ = [row[:2] for row in law.LBT]
every_range = pytest.mark.parametrize(("low", "high", "threshold", "quiet_s"), law.LBT)


@given(
    st.lists(
        st.tuples(
            st.sampled_from([12 * SECOND_US, 11_990_000, 10_000, 9_999, 100_000, 100_001]),
            st.sampled_from([0, 0, 0, -500, 1, None]),  # By how much the span falls short.
            st.sampled_from([-71, -71, -71, -71, -70]),
        ),
        min_size=4,
    )
)
def test_alone_it_allows_a_frame_just_if_12_s_were_heard_quiet_until_10_ms_before_its_end(reports):
    lbt, now_us, doubts_us = Lbt(0, (2_700_000, 3_400_000)), 0, [0]
    assert lbt.allows_tenths(0) == SILENCE
    for pause_us, short_us, level_tenths in reports:
        span_us = None if short_us is None else pause_us - short_us
        lbt.hear(now_us + pause_us, 2_700_000, 3_400_000, level_tenths, span_us)
        if span_us is None:
            span_us = pause_us if now_us and pause_us <= 100_000 else 0
        now_us += pause_us
        # The latest moments at which a radar was, or may have been, on the air.
        doubts_us += [now_us] * (level_tenths >= -70) + [now_us - span_us] * (span_us < pause_us)
        is_clear = now_us - max(doubts_us) >= 12 * SECOND_US
        assert lbt.allows_tenths(now_us + 10_000) == (ANY_LEVEL if is_clear else SILENCE)
        assert lbt.allows_tenths(now_us + 10_001) == SILENCE


def sensor(band=(2700, 3400), heard_us=0):
    """A gate with LBT alone."""
    gate, clock = new_gate("generic", band=band, use=("lbt",), psd=-90)
    if heard_us:
        listen(gate, clock, heard_us)
    return gate, clock


@every_range
def test_the_quiet_time_after_power_up_and_after_a_detection(low, high, threshold, quiet_s):
    gate, clock = sensor((low, high))
    for _ in range(2):
        clock.advance(at_least_us(round(quiet_s * SECOND_US)) - 1)
        gate.report_listening(low * 1000, high * 1000, threshold * 10 - 1, 100 * SECOND_US)
        assert grant_tenths(gate) == BLOCKED
        listen(gate, clock, 1, threshold * 10 - 1, (low * 1000, high * 1000))
        assert grant_tenths(gate) == -900
        listen(gate, clock, 100, threshold * 10, (low * 1000, high * 1000))
        assert grant_tenths(gate) == BLOCKED


@every_range
def test_a_band_that_only_touches_a_range_need_not_listen(low, high, threshold, quiet_s):
    for band in (
        (low - 1, low),
        (high, high + 1),
        (low - 1, low + 0.001),
        (high - 0.001, high + 1),
    ):
        protected = any(band[0] < other[1] and other[0] < band[1] for other in RANGES_MHZ)
        assert grant_tenths(sensor(band)[0]) == (BLOCKED if protected else -900), band


@pytest.mark.parametrize("heard_again", [False, True])
@pytest.mark.parametrize(("late_us", "expected"), [(0, -900), (1, BLOCKED)])
def test_a_grant_ends_within_10_ms_of_the_last_report(heard_again, late_us, expected):
    gate, clock = sensor(heard_us=RADAR_US)
    if heard_again:
        listen(gate, clock, 3_000)
    clock.advance(FRESH_US - 200 + late_us)
    assert grant_tenths(gate, 200) == expected
    assert gate.acquire_delayed(100, 100) == (expected != BLOCKED)


def test_a_frame_longer_than_that_can_never_be_sent():
    gate, _ = sensor(heard_us=RADAR_US)
    assert grant_tenths(gate, FRESH_US + 1) == "never lbt"
    assert not gate.acquire_delayed(200, FRESH_US - 199)
    assert gate.verdict == "never"
    assert grant_tenths(gate, FRESH_US) == -900


def test_a_long_emission_is_a_chain_of_grants():
    gate, clock = sensor(heard_us=RADAR_US)
    assert gate.begin_exchange([8_000] * 20, 160_000)
    for _ in range(20):
        assert gate.acquire(8_000)
        listen(gate, clock, 8_000)
        assert not gate.aborted
        gate.release()


@pytest.mark.parametrize(("span_us", "expected"), [(500, -900), (499, BLOCKED)])
def test_a_microsecond_unheard_starts_the_count_again(span_us, expected):
    gate, clock = sensor(heard_us=RADAR_US)
    listen(gate, clock, 700)
    clock.advance(500)
    gate.report_listening(0, 9_000_000, QUIET_TENTHS, span_us)
    assert grant_tenths(gate) == expected


@pytest.mark.parametrize(
    ("range_khz", "expected"),
    [
        ((2_600_000, 3_000_000), -900),
        ((2_600_001, 3_000_000), BLOCKED),
        ((2_600_000, 2_999_999), BLOCKED),
    ],
)
def test_a_report_must_cover_all_that_the_band_overlaps(range_khz, expected):
    gate, clock = sensor((2600, 3000), RADAR_US)
    listen(gate, clock, 20_000, range_khz=range_khz)
    assert grant_tenths(gate) == expected


def test_each_range_has_its_own_threshold_time_and_freshness():
    mobile_khz, radar_khz = (2_500_000, 2_690_000), (2_700_000, 3_400_000)
    gate, clock = sensor((2500, 3400), RADAR_US)
    listen(gate, clock, 100, -500)  # Too loud for the mobile range alone.
    assert grant_tenths(gate) == BLOCKED
    listen(gate, clock, at_least_us(40_000))
    assert grant_tenths(gate) == -900
    listen(gate, clock, 20_000, range_khz=radar_khz)
    assert grant_tenths(gate) == BLOCKED
    gate.report_listening(*mobile_khz, QUIET_TENTHS, 20_000)
    assert grant_tenths(gate) == -900
    listen(gate, clock, 5_000, range_khz=radar_khz)
    listen(gate, clock, 1_000)  # Unbroken for the radar range, but not for the mobile one.
    assert grant_tenths(gate) == BLOCKED


def test_no_number_of_retries_opens_the_band():
    gate, clock = sensor()
    for _ in range(100):
        clock.advance(SECOND_US)
        assert grant_tenths(gate) == BLOCKED


@pytest.mark.parametrize("span_us", [RADAR_US, 400 * SECOND_US, (1 << 30) - 1])
def test_one_long_report_after_days_of_silence_is_enough(span_us):
    gate, clock = sensor()
    clock.advance(5 * 86_400 * SECOND_US)
    gate.report_listening(0, 9_000_000, QUIET_TENTHS, span_us)
    assert grant_tenths(gate) == -900


def test_listening_carries_on_through_both_wraps_of_the_origin_and_the_ticks():
    gate, clock = sensor(heard_us=RADAR_US)
    for _ in range(200):
        listen(gate, clock, 7_000_001)
        assert grant_tenths(gate, FRESH_US) == -900


def test_with_the_span_left_out_the_gate_measures_it_and_opens_after_12_s():
    gate, clock = sensor()
    clock.advance(5 * SECOND_US)
    for _ in range(121):  # The first covers no time.
        clock.advance(100_000)
        gate.report_listening(2_700_000, 3_400_000, QUIET_TENTHS)
    assert grant_tenths(gate) == BLOCKED
    clock.advance(RADAR_US - 12 * SECOND_US)
    gate.report_listening(2_700_000, 3_400_000, QUIET_TENTHS)
    assert grant_tenths(gate) == -900


def test_a_range_that_can_only_be_in_mhz_is_refused():
    gate = sensor()[0]
    gate.report_listening(2900, 100_000, 100, 1_000)
    with pytest.raises(ValueError, match=r"^a report's range is in kHz, and 2900-99999 can only"):
        gate.report_listening(2900, 99_999, 100, 1_000)


@pytest.mark.parametrize(("deaf_us", "expected"), [(0, -900), (1, BLOCKED)])
def test_any_deafness_is_a_break(deaf_us, expected):
    gate, clock = sensor(heard_us=RADAR_US)
    gate.report_deaf(deaf_us)
    listen(gate, clock, 1_000)
    assert grant_tenths(gate) == expected


@pytest.mark.parametrize(("write_us", "silences"), [(50_000, 0), (400_000, 1)])
def test_a_slow_write_to_the_ledger_is_a_break_that_costs_12_s(write_us, silences):
    class Flash(MemoryStore):
        def write(self, slot, data):
            clock.advance(write_us)
            super().write(slot, data)

    clock, sent_us = VirtualClock(), []
    gate = Gate(
        "generic", band=(2700, 3400), use=("lbt", "ldc"), psd=-90, store=Flash(), clock=clock
    )
    while clock.true_us < 160 * SECOND_US:
        clock.advance(45_000)
        gate.report_listening(2_700_000, 3_400_000, QUIET_TENTHS)
        if grant_tenths(gate, 200) == -900 and clock.true_us > 100 * SECOND_US:
            sent_us.append(clock.true_us)
    gaps_s = [(later - earlier) // SECOND_US for earlier, later in pairwise(sent_us)]
    assert sent_us
    assert list(filter(None, gaps_s)) == [12] * silences


def test_tuning_to_the_band_in_use_changes_nothing():
    gate, _ = sensor(heard_us=RADAR_US)
    gate.tune(band=(2700, 3400))
    assert grant_tenths(gate) == -900


@pytest.mark.parametrize(
    ("cause", "event"),
    [
        ("detection", lambda gate: gate.report_listening(2_900_000, 2_901_000, -70)),
        ("detection", lambda gate: gate.alarm()),
        ("break", lambda gate: gate.report_listening(0, 9_000_000, QUIET_TENTHS, 0)),
        ("sleep", lambda gate: gate.report_sleep(5)),
        ("tune", lambda gate: gate.tune(band=(2800, 3400))),
    ],
)
def test_the_status_says_what_restarted_the_count_and_how_long_is_left(cause, event):
    def progress():
        (watch,) = gate.status()["machines"]["lbt"]
        return watch["restarted_by"], watch["to_go_ms"]

    gate, clock = sensor()
    assert progress() == ("power-up", 12_002)
    listen(gate, clock, RADAR_US - 1)
    assert progress() == ("power-up", 1)
    listen(gate, clock, 1)
    assert progress() == ("power-up", 0)
    clock.advance(1)
    event(gate)
    assert progress() == (cause, 12_002)
    listen(gate, clock, 0)
    listen(gate, clock, 2 * SECOND_US)
    assert progress() == (cause, 10_002)
