"""What a profile imposes with no word: contact with the material, and an aircraft's height."""

from bisect import bisect_left

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests import law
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
from uwbgate.mitigations.contact import Contact
from uwbgate.mitigations.height import Height, gain_tenths
from uwbgate.mitigations.permit import ANY_LEVEL, SILENCE
from uwbgate.units import FAR_AHEAD

SENSORS = ("material-contact", "material-noncontact")


@given(
    st.sampled_from(SENSORS),
    clocks,
    scripts(step("contact", (True, False)), step("wait", (0, 100, SECOND_US))),
)
def test_a_sensor_sends_exactly_while_it_is_on_the_material(profile, clock, steps):
    bench = Bench(profile, [5], (), (-413, -413), clock)
    bench.run(steps)
    bench.recover()


@pytest.mark.parametrize("profile", SENSORS)
def test_losing_contact_stops_a_frame_and_regaining_it_does_not_revive_it(profile):
    gate, _ = new_gate(profile, channel=5)
    assert grant_tenths(gate) == "blocked contact"
    gate.report_contact(True)
    assert gate.acquire(200)
    gate.report_contact(True)
    assert not gate.aborted
    gate.report_contact(False)
    gate.report_contact(True)
    assert gate.aborted


@given(
    st.sampled_from([8, 9, (7750, 7900), (7000, 7251), (7800, 8600)]),
    st.sampled_from([(-713, -413), (-660, -413), (-713, -500)]),
    clocks,
    scripts(
        step("height", (0, 1000, 1011, 1012, 1841, 1842, 9_999, 10_000, 14_126, 31_622, 100_000)),
        step("wait", (10, *around(59_996_000, 60 * SECOND_US))),
    ),
)
def test_the_level_follows_a_height_for_as_long_as_it_is_fresh(place, power, clock, steps):
    bench = Bench("aircraft", [place], (), power, clock)
    bench.run(steps)
    bench.recover()


def test_the_gain_at_every_metre_is_the_formula_rounded_down():
    # A gain of t tenths is earned when (height / 1000) ** 200 >= 10 ** t.
    steps_m = [
        bisect_left(range(100_000), 10 ** (tenths + 600), key=lambda height_m: height_m**200)
        for tenths in range(1, 301)
    ]
    expected = [bisect_left(steps_m, height_m + 1) for height_m in range(32_000)]
    assert [gain_tenths(height_m) for height_m in range(32_000)] == expected
    assert gain_tenths(100_000) == 300


@pytest.mark.parametrize(("band", "at_10_km"), [((7250, 7750), -513), ((7750, 7900), -443)])
def test_both_formulas_through_a_gate(band, at_10_km):
    gate, _ = new_gate("aircraft", band=band, psd=0, min_psd=-80)
    assert grant_tenths(gate) == at_10_km - 200
    for height_m in (0, 1000, 1012, 5188, 5189, 9999, 10_000, 14_125, 14_126, 31_623, 100_000, 0):
        gate.report_height(height_m)
        assert grant_tenths(gate) == law.aircraft_tenths(at_10_km, height_m)


@pytest.mark.parametrize(("min_psd", "stale"), [(-71.3, -713), (-71.2, "blocked height")])
@pytest.mark.parametrize("life_ms", [60_000, 500])
def test_a_height_must_be_fresh_until_the_frame_ends(life_ms, min_psd, stale):
    options = {} if life_ms == 60_000 else {"height_life_ms": life_ms}
    gate, clock = new_gate("aircraft", channel=8, min_psd=min_psd, **options)
    clock.advance(777)
    gate.report_height(10_000)
    clock.advance(at_most_us(life_ms * 1000) - 200)
    assert grant_tenths(gate, 200) == -513
    assert grant_tenths(gate, 201) == stale


@pytest.mark.parametrize(("height_m", "aborted"), [(10_000, False), (20_000, False), (9_999, True)])
def test_a_descent_stops_a_frame_that_is_now_too_loud(height_m, aborted):
    gate, _ = new_gate("aircraft", channel=8, min_psd=-80)
    gate.report_height(10_000)
    assert gate.acquire(200)
    gate.report_height(height_m)
    assert gate.aborted == aborted


def test_outside_the_protected_ranges_height_is_not_needed():
    gate, _ = new_gate("aircraft", channel=6)
    assert grant_tenths(gate) == -413
    gate.tune(8)
    assert grant_tenths(gate) == "blocked height"


def seen(permit, now_us):
    return permit.state(now_us), permit.allows_tenths(now_us)


def test_contact_starts_off_and_only_a_report_changes_it():
    contact = Contact()
    assert seen(contact, 0) == ("off", SILENCE)
    contact.on_report(True)
    contact.age(86_400_000)
    contact.lapse(0, "sleep")
    assert seen(contact, FAR_AHEAD) == ("on", ANY_LEVEL)
    contact.on_report(False)
    assert seen(contact, 0) == ("off", SILENCE)


def test_a_gain_lasts_to_the_microsecond_however_the_origin_moves():
    height = Height(1_000, -713, -713)
    assert (seen(height, 0), height.height_m) == (("unknown", -713), 0)
    height.on_report(5_000, 10_000)
    height.age(2)
    assert [seen(height, 4_000), seen(height, 4_001)] == [("known", -513), ("unknown", -713)]
    height.lapse(3_000, "sleep")
    assert seen(height, 3_000) == ("unknown", -713)


def test_another_band_takes_over_a_height_with_the_life_that_it_has_left():
    old, new = Height(1_000, -713, -713), Height(1_000, -643, -713)
    old.on_report(5_000, 10_000)
    new.take_over(old)
    assert [seen(new, 6_000), seen(new, 6_001)] == [("known", -443), ("unknown", -643)]


@pytest.mark.parametrize(("lowest_tenths", "longest_us"), [(-713, FAR_AHEAD), (-712, 1_000)])
def test_a_radio_that_needs_height_sends_no_frame_longer_than_a_report_lives(
    lowest_tenths, longest_us
):
    assert Height(1_000, -713, lowest_tenths).longest_us == longest_us
