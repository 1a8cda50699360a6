"""The firmware's tables against the second transcription in `host_tests/law.py`."""

from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests import law
from uwbgate import SetupError, profiles
from uwbgate.law.bands import band_khz
from uwbgate.law.mask import Mask
from uwbgate.mitigations import daa, lbt

WORD_SETS = [words for count in range(8) for words in combinations(law.UNLOCKING, count)]
every_profile = pytest.mark.parametrize("profile", law.TABLES)


def test_both_transcriptions_know_the_same_profiles():
    assert set(profiles.NAMES) == set(law.TABLES)


@every_profile
def test_no_row_ends_where_the_law_has_no_edge(profile):
    tops = [row[0] for row in profiles.load(profile).ROWS]
    assert tops == sorted(set(tops))
    assert set(tops[:-1]) <= set(law.edges_khz(profile))


@every_profile
def test_every_row_with_every_set_of_words(profile):
    for words in WORD_SETS:
        mask = Mask(profile, words)
        for stretch in law.stretches_khz(profile):
            expected = law.limits_at(profile, stretch[1], words)
            assert mask.limits(*stretch) == expected, (stretch, words)


@every_profile
@pytest.mark.parametrize("words", [(), law.UNLOCKING])
def test_an_edge_belongs_to_the_row_below_it(profile, words):
    mask = Mask(profile, words)
    for edge in law.edges_khz(profile):
        below, above = (law.limits_at(profile, at, words) for at in (edge, edge + 1))
        assert mask.limits(edge - 1, edge) == below
        assert mask.limits(edge, edge + 1) == above
        assert mask.limits(edge - 1, edge + 1) == tuple(map(min, below, above))


@every_profile
def test_notes_and_shares(profile):
    mask = Mask(profile, ())
    for stretch in law.stretches_khz(profile):
        notes = law.notes_at(profile, stretch[1])
        in_3400_3800 = 3_400_000 < stretch[1] <= 3_800_000
        expected = {
            "total-5": 2 in notes and in_3400_3800,
            "total-10": 2 in notes and not in_3400_3800,
            "total-65": 3 in notes,
            "tenth": 4 in notes,
            "no-fixed-outdoor": 5 in notes,
            "height": profile == "aircraft" and 7_250_000 < stretch[1] <= 7_900_000,
        }
        assert {note: mask.has_note(*stretch, note) for note in expected} == expected, stretch
        assert mask.share_us(*stretch) == law.share_us(profile, stretch), stretch


@given(st.sampled_from(sorted(law.TABLES)), st.sampled_from(WORD_SETS), st.data())
def test_a_band_over_several_rows_takes_the_strictest_and_all_their_conditions(
    profile, words, data
):
    near_edges = [edge + off for edge in law.edges_khz(profile) for off in (-1, 0, 1)]
    band = sorted(data.draw(st.sets(st.sampled_from(near_edges), min_size=2, max_size=2)))
    mask = Mask(profile, words)
    assert mask.limits(*band) == law.limits(profile, band, words)
    assert mask.share_us(*band) == law.share_us(profile, band)


def test_the_lbt_table():
    assert list(lbt.RANGES) == [
        (low * 1000, high * 1000, threshold * 10, round(quiet_s * 1e6))
        for low, high, threshold, quiet_s in law.LBT
    ]


def test_the_daa_table():
    assert [(*row[:4], dict(row[4])) for row in daa.TABLE] == [
        (
            *law.khz((low, high)),
            round(check_s * 1000),
            lapse_s * 1000,
            {threshold * 10: round(level * 10) for threshold, level in steps.items()},
        )
        for low, high, check_s, lapse_s, steps in law.DAA
    ]


@every_profile
@pytest.mark.parametrize(("word", "table"), [("lbt", lbt.RANGES), ("daa", daa.TABLE)])
def test_nothing_is_raised_unheard(profile, word, table):
    for words in (words for words in WORD_SETS if word in words):
        mask = Mask(profile, words)
        for low, high in law.stretches_khz(profile):
            if not any(row[0] <= low and high <= row[1] for row in table):
                assert mask.limits(low, high) == mask.limits(low, high, (word,))


@pytest.mark.parametrize("channel", law.CHANNELS_MHZ)
def test_channels(channel):
    assert band_khz(channel, None) == law.khz(law.CHANNELS_MHZ[channel])


def test_a_band_is_kept_to_the_kilohertz():
    assert band_khz(None, (6675.2, 6675.201)) == (6_675_200, 6_675_201)
    assert band_khz(None, [0, 300_000]) == (0, 300_000_000)


@pytest.mark.parametrize("channel", [-1, 16, 5.0, "5", True, None])
def test_an_unknown_channel_is_refused(channel):
    with pytest.raises(SetupError, match="channel from 0 to 15"):
        band_khz(channel, None)


@pytest.mark.parametrize(
    "band",
    [
        (4000, 4000), (4200, 3800), (-1, 100), (0, 300_001), (4000, 4000.0001), (4000,),
        (1, 2, 3), "3800-4200", ("3800", "4200"), (float("nan"), 4200), (3800, float("inf")), 4000,
    ],
)  # fmt: skip
def test_a_malformed_band_is_refused(band):
    with pytest.raises(SetupError, match="a band is"):
        band_khz(None, band)


def test_a_channel_and_a_band_together_are_refused():
    with pytest.raises(SetupError, match="not both"):
        band_khz(5, (6240, 6739.2))
