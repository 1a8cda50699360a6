import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests import law
from host_tests.firmware.bench import (
    SECOND_US,
    Bench,
    around,
    at_least_us,
    at_most_us,
    clocks,
    grant_tenths,
    listen,
    listening,
    new_gate,
    scripts,
    step,
)
from uwbgate import SetupError
from uwbgate.mitigations.daa import TABLE, Daa

BLOCKED = "blocked daa"
CHECK_US = at_least_us(5_100_000)
RANGES_MHZ = [row[:2] for row in law.DAA]
STEPS = (
    *listening((5_100_000, 14 * SECOND_US), (-380, -610), [*RANGES_MHZ, (4000, 4100)]),
    step("wait", around(1_996_000, 2 * SECOND_US, 150 * SECOND_US)),
    step("alarm") | step("hear", [15 * SECOND_US], [-500]),
)
radios = st.sampled_from([(-413, -413), (-650, -413), (-800, -413), (-800, -500)])


def alone(now_us=0):
    """A check of 300 ms that lapses after 200 ms, with two steps up from -70 dBm/MHz."""
    table = ((100, 200, 300, 200, ((-380, -650), (-610, -413))),)
    return Daa(now_us, (120, 180), table, [-700], -800)


@given(
    st.lists(
        st.tuples(
            st.sampled_from([300_000, 299_999, 150_000, 1]),
            st.sampled_from([0, 0, 0, 0, 1]),  # By how much the span falls short.
            st.sampled_from([-611, -611, -611, -610, -381, -380]),
        ),
        min_size=4,
    )
)
def test_alone_it_allows_the_best_level_whose_threshold_a_whole_check_stayed_below(reports):
    daa, now_us, heard = alone(), 0, [(0, 0)]  # Nothing is known of the time before power-up.
    assert daa.allows_tenths(0) == -700
    for pause_us, short_us, level_tenths in reports:
        heard += [(now_us + short_us, 0)] * short_us
        now_us += pause_us
        heard.append((now_us, level_tenths))
        daa.hear(now_us, 100, 200, level_tenths, pause_us - short_us)
        peak_tenths = max(level for until_us, level in heard if until_us > now_us - 300_000)
        earned = -413 if peak_tenths < -610 else -650 if peak_tenths < -380 else -700
        assert daa.allows_tenths(now_us + 200_000) == earned
        assert daa.allows_tenths(now_us + 200_001) == -700


def is_broken(daa):
    return daa.watches[0].restarted_by == "break"


@given(st.lists(st.tuples(st.integers(0, 400_000), st.integers(1, 50_000)), min_size=3))
def test_deafness_is_a_break_above_a_tenth_of_any_second_and_not_well_below(frames):
    daa, now_us, ends = alone(), 0, []
    for gap_us, deaf_us in frames:
        now_us += gap_us + deaf_us
        ends.append((now_us, deaf_us))
        daa.on_deaf(now_us, deaf_us)
        within = [sum(us for end, us in ends if end > now_us - n) for n in (1_000_000, 1_020_000)]
        if is_broken(daa):
            assert within[1] > 100_000
            return
        assert within[0] <= 100_000


@pytest.mark.parametrize("moved_ms", [0, 500])
@pytest.mark.parametrize(
    ("first_us", "second_us", "deaf_us", "expected"),
    [
        (0, 0, 40_000, False),
        (0, 0, 40_001, True),
        (0, 1_019_999, 40_001, True),
        (0, 1_020_000, 100_000, False),
        (0, 1_020_000, 100_001, True),
        (19_999, 1_020_000, 100_000, False),
        (20_000, 1_039_999, 40_001, True),
        (50_000, 49_000, 40_001, True),
        (50_000, 99_000_000, 100_000, False),
    ],
)
def test_deafness_is_forgotten_just_over_a_second_later(
    first_us, second_us, deaf_us, expected, moved_ms
):
    daa = alone(7)
    for _ in range(2):
        daa.on_deaf(7 + first_us, 30_000)
    daa.age(moved_ms)
    daa.on_deaf(7 + second_us - moved_ms * 1000, deaf_us)
    assert is_broken(daa) == expected


def test_a_twentieth_of_each_second_can_go_on_for_ever():
    daa = alone()
    for now_us in range(0, 5_000_000, 30_000):
        daa.on_deaf(now_us, 1_500)
    assert not is_broken(daa)
    daa.on_deaf(now_us, 100_000 - 34 * 1_500 + 1)
    assert is_broken(daa)


@given(
    st.permutations([1, 2, 3, 10]),
    radios,
    clocks,
    scripts(*STEPS, step("choose_channel"), step("choose_channel") | step("tune", range(4))),
)
def test_a_usable_channel_is_named_whenever_there_is_one(channels, power, clock, steps):
    bench = Bench("generic", channels, ("daa",), power, clock)
    bench.run(steps)
    bench.recover()


def avoiding(**options):
    return new_gate("generic", use=("daa",), **options)


@pytest.mark.parametrize(("low", "high", "check_s", "lapse_s", "steps"), law.DAA)
def test_each_check_threshold_and_lapse(low, high, check_s, lapse_s, steps):
    plain = law.limits("generic", law.khz((low, high)), ())[0]
    for threshold, level in steps.items():
        gate, clock = avoiding(band=(low, high), min_psd=-80)
        lower = -650 if (threshold, len(steps)) == (-61, 2) else plain
        for _ in range(2):
            listen(gate, clock, at_least_us(round(check_s * SECOND_US)) - 1, threshold * 10 - 1)
            assert grant_tenths(gate) in (plain, lower)
            listen(gate, clock, 1, threshold * 10 - 1)
            assert grant_tenths(gate) == round(level * 10)
            listen(gate, clock, 1, threshold * 10)
            assert grant_tenths(gate) == lower
        listen(gate, clock, 15 * SECOND_US, threshold * 10 - 1)
        clock.advance(at_most_us(lapse_s * SECOND_US) - 200)
        assert grant_tenths(gate, 201) == plain
        assert grant_tenths(gate, 200) == round(level * 10)


@pytest.mark.parametrize("band", [(3400, 3800), (3400, 3500), (3700, 3800)])
def test_only_the_ranges_that_a_band_overlaps_are_watched(band):
    watches = avoiding(band=band)[0].status()["machines"]["daa"]
    assert {watch["range_khz"] for watch in watches} == {(3_400_000, 3_800_000)}


def test_a_band_that_only_touches_a_range_need_not_listen():
    gate, _ = avoiding(band=(6000, 8500))
    assert grant_tenths(gate) == -413
    gate.tune(band=(6000, 8500.001))
    assert grant_tenths(gate) == BLOCKED
    gate, clock = avoiding(band=(3400, 3800))
    listen(gate, clock, CHECK_US, range_khz=(3_400_000, 3_800_000))
    listen(gate, clock, 1, 0, (3_100_000, 3_400_000))
    listen(gate, clock, 1, 0, (3_800_000, 4_800_000))
    assert grant_tenths(gate) == -413


@pytest.mark.parametrize(("min_psd", "expected"), [(-65, -650), (-64.9, BLOCKED)])
def test_a_radio_that_cannot_reach_the_zone_is_silent(min_psd, expected):
    gate, clock = avoiding(channel=3, min_psd=min_psd)
    listen(gate, clock, CHECK_US, -500)
    assert grant_tenths(gate) == expected


@pytest.mark.parametrize(
    ("profile", "words", "expected"),
    [("generic", ("ldc",), -413), ("material-contact", (), -500), ("generic", (), -700)],
)
def test_a_detection_never_goes_below_what_holds_without_daa(profile, words, expected):
    gate, clock = new_gate(profile, channel=3, use=("daa", *words), min_psd=-80)
    gate.report_contact(True)
    listen(gate, clock, CHECK_US)
    listen(gate, clock, 1, 0)
    assert grant_tenths(gate) == expected


def test_daa_earns_nothing_where_the_profile_does_not_let_it():
    for profile, words in (("lt1", ()), ("vehicle", ("tpc",)), ("vehicle", ("exterior",))):
        gate, clock = new_gate(profile, channel=3, use=("daa", *words), min_psd=-90)
        listen(gate, clock, CHECK_US)
        gate.report_margin(-500)
        assert grant_tenths(gate) == -700


@pytest.mark.parametrize(("psd", "aborted"), [(-64.9, True), (-65, False)])
def test_a_frame_is_stopped_only_if_it_is_above_the_new_zone(psd, aborted):
    gate, clock = avoiding(channel=3, psd=psd, min_psd=-80)
    listen(gate, clock, CHECK_US)
    assert gate.acquire(500)
    listen(gate, clock, 100, -610)
    assert gate.aborted == aborted


def test_a_frame_that_outlasts_a_report_can_never_be_sent_unless_the_radio_can_go_low():
    lapse_us = at_most_us(2 * SECOND_US)
    for min_psd, expected in ((-69.9, "never daa"), (-70, -700)):
        gate, clock = avoiding(channel=3, min_psd=min_psd)
        listen(gate, clock, CHECK_US)
        assert grant_tenths(gate, lapse_us + 1) == expected
        assert grant_tenths(gate, lapse_us) == -413


def test_deaf_time_counts_towards_no_check():
    gate, clock = avoiding(channel=3)
    gate.report_deaf(50_000)
    listen(gate, clock, CHECK_US + 49_999)
    assert grant_tenths(gate) == BLOCKED
    assert {watch["to_go_ms"] for watch in gate.status()["machines"]["daa"]} == {1}
    listen(gate, clock, 1)
    assert grant_tenths(gate) == -413


@pytest.mark.parametrize("over_us", [0, 1])
def test_too_much_of_it_stops_a_frame_and_costs_a_whole_check(over_us):
    gate, clock = avoiding(channel=3)
    listen(gate, clock, CHECK_US)
    assert gate.acquire(200)
    gate.report_deaf(at_most_us(100_000) + over_us)
    assert gate.aborted == bool(over_us)
    gate.release()
    listen(gate, clock, 0)
    listen(gate, clock, CHECK_US - 1)
    assert grant_tenths(gate) == (BLOCKED if over_us else -413)


def test_leaving_for_another_channel_and_coming_back():
    gate, clock = avoiding(channels=(1, 3, 10))
    assert (gate.channel, gate.usable_channel()) == (1, None)
    listen(gate, clock, 15 * SECOND_US)
    assert gate.usable_channel() == 1
    listen(gate, clock, 1, -300, (3_100_000, 3_200_000))
    assert (grant_tenths(gate), gate.usable_channel()) == (BLOCKED, 3)
    gate.tune(3)
    assert (grant_tenths(gate), gate.channel) == (-413, 3)
    listen(gate, clock, 15 * SECOND_US)
    assert gate.usable_channel() == 3
    gate.tune(1)
    assert grant_tenths(gate) == -413


def test_a_channel_that_needs_no_daa_is_a_refuge():
    gate, _ = avoiding(channel=2, channels=(5,))
    assert gate.usable_channel() == 5
    gate.tune(5)
    assert grant_tenths(gate) == -413


@pytest.mark.parametrize("place", [{"channel": 2}, {"band": (3900, 4400)}])
def test_a_band_that_was_not_listed_starts_with_nothing_heard(place):
    gate, clock = avoiding(band=(4300, 4800), channels=(3,))
    listen(gate, clock, 15 * SECOND_US)
    gate.tune(**place)
    clock.advance(CHECK_US - 1)
    gate.report_listening(0, 9_000_000, -900, 100 * SECOND_US)
    assert grant_tenths(gate) == BLOCKED
    listen(gate, clock, 1)
    assert grant_tenths(gate) == -413
    gate.tune(3)
    assert grant_tenths(gate) == -413


def test_tuning_to_an_illegal_channel_changes_nothing():
    gate, clock = avoiding(channel=3)
    listen(gate, clock, CHECK_US)
    with pytest.raises(SetupError, match="channel 7 allows -70"):
        gate.tune(7)
    assert (gate.channel, grant_tenths(gate)) == (3, -413)


RANGE = (3_100_000, 9_000_000, 100, 50, ((-700, -413), (-500, -600)))


def test_another_table_replaces_every_figure():
    gate, clock = avoiding(channel=3, min_psd=-80, daa_table=(RANGE,))
    listen(gate, clock, at_least_us(100_000) - 1, -701)
    assert grant_tenths(gate) == -700
    listen(gate, clock, 1, -701)
    assert grant_tenths(gate) == -413
    listen(gate, clock, 1, -700)
    assert grant_tenths(gate, at_most_us(50_000)) == -600
    assert grant_tenths(gate, at_most_us(50_000) + 1) == -700


def test_no_table_lifts_the_level_above_the_law():
    table = [
        (3_100_000, 4_800_000, 1, 300_000, [(0, 0)]),
        (8_500_000, 9_000_000, 300_000, 1, [(0, 0)]),
    ]
    gate, clock = avoiding(channel=3, psd=0, min_psd=-80, daa_table=table)
    listen(gate, clock, SECOND_US)
    assert grant_tenths(gate) == -413


def changed(index, value):
    return ((*RANGE[:index], value, *RANGE[index + 1 :]),)


@pytest.mark.parametrize(
    "table",
    [
        (), 7, "table", (RANGE[:4],), iter(TABLE),
        *(TABLE[:index] + TABLE[index + 1 :] for index in range(4)),
        changed(0, 3_100_001), changed(1, 8_999_999), (*TABLE, (5, 5, *RANGE[2:])),
        (*changed(1, 4_799_999), TABLE[3]), (*TABLE[:3], *changed(0, 8_500_001)),
        changed(2, 0), changed(2, 300_001), changed(3, 0), changed(3, 300_001), changed(2, 5.1),
        changed(4, ()), changed(4, ((-61.0, -413),)), changed(4, ((-610, 1 << 29),)),
        changed(4, iter(RANGE[4])),
    ],
)  # fmt: skip
def test_a_table_with_a_hole_or_a_bad_figure_is_refused(table):
    with pytest.raises(SetupError, match="daa_table"):
        avoiding(channel=3, daa_table=table)


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        (iter(TABLE), "it must be made of tuples or lists"),
        (changed(2, 5.1), "every figure must be a small whole number"),
        (changed(2, 0), "a range must rise, and its times be from 1 to 300000 ms"),
        (changed(4, ()), "a range needs a step"),
        (changed(1, 8_500_001), "nothing covers the range above 8500001 kHz"),
    ],
)
def test_the_refusal_names_the_fault(table, fault):
    with pytest.raises(SetupError, match=f"TABLE: {fault}$"):
        avoiding(channel=3, daa_table=table)
