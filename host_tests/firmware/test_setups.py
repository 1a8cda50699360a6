"""Which set-ups a gate accepts, at what level, and what it says of the others."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from host_tests import law
from uwbgate import Gate, SetupError
from uwbgate.testing import VirtualClock


def complaint(profile, **options):
    """Why the set-up is refused; None if it is not."""
    try:
        Gate(profile, clock=VirtualClock(), **options)
    except SetupError as error:
        return str(error)
    return None


def is_legal(profile, channel, words, lowest):
    band = law.khz(law.CHANNELS_MHZ[channel])
    if "fixed-outdoor" in words and not law.may_be_fixed_outdoors(profile, band, words):
        return False
    return law.best_tenths(profile, band, words, lowest, -413)[0] >= lowest


set_ups = given(
    profile=st.sampled_from(sorted(law.TABLES)),
    channel=st.sampled_from([1, 2, 3, 4, 5, 9, 10, 0, 7, 8, 12]),
    words=st.lists(st.sampled_from((*law.UNLOCKING, "fixed-outdoor")), unique=True, max_size=4),
    lowest=st.sampled_from([-413, -500, -532, -533, -650, -700, -800]),
)
many = settings(max_examples=5 * settings.default.max_examples)


@many
@set_ups
def test_a_set_up_is_refused_exactly_when_it_can_never_be_legal(profile, channel, words, lowest):
    message = complaint(profile, channel=channel, use=words, min_psd=lowest / 10)
    assert (message is None) == is_legal(profile, channel, words, lowest), message


@many
@set_ups
def test_advice_that_is_followed_works(profile, channel, words, lowest):
    message = complaint(profile, channel=channel, use=words, min_psd=lowest / 10) or ""
    if cures := re.search(r"add (.*) for", message):
        for cure in cures[1].split(" or "):
            assert is_legal(
                profile, channel, words + cure.split("+"), -533 if "min_psd" in message else lowest
            ) or is_legal(profile, channel, words + cure.split("+"), lowest), message
    if level := re.search(r"min_psd is (-[\d.]+)", message):
        assert is_legal(profile, channel, words, round(float(level[1]) * 10)), message


@pytest.mark.parametrize(
    ("profile", "options", "expected"),
    [
        ("generic", {"channel": 2}, "channel 2 allows -80 dBm/MHz; add ldc or daa for -41.3"),
        ("generic", {"channel": 10}, "channel 10 allows -65 dBm/MHz; add daa for -41.3"),
        ("generic", {"band": (3800, 4243.2)}, "band 3800-4243.2 MHz allows -70 dBm/MHz; add ldc"),
        ("generic", {"channel": 7, "use": ("ldc",)}, "allows -70 dBm/MHz; no technique unlocks"),
        ("aircraft", {"channel": 5}, "channel 5 allows -62.3 dBm/MHz; add notch for -41.3"),
        ("vehicle", {"channel": 9}, "add ldc+exterior or tpc+exterior for -41.3"),
        ("vehicle-access", {"channel": 9, "use": ("trigger",)}, "add ldc or tpc for -41.3"),
        ("material-contact", {"band": (2700, 3100), "psd": -50}, "add lbt for -50"),
        (
            "vehicle",
            {"channel": 9, "use": ("tpc", "exterior"), "min_psd": -53.2},
            "tpc unlocks -41.3 only if min_psd is -53.3 or lower",
        ),
        ("vehicle", {"channel": 5, "use": ("tpc",)}, "min_psd"),
        ("material-contact", {"channel": 3, "use": ("fixed-outdoor",)}, "no technique unlocks"),
        ("generic", {"channel": 5, "use": ("fixed-outdoor",)}, "Article 3"),
        ("material-contact", {"channel": 5, "use": ("fixed-outdoor",)}, "note 5"),
        ("generic", {"channel": 5, "channels": (9, 2)}, "channel 2 allows -80"),
        ("Generic", {"channel": 5}, "unknown profile 'Generic'; choose from generic, "),
        ("generic", {"channel": 5, "use": ("lcd",)}, "unknown word 'lcd'"),
        ("generic", {"channel": 5, "use": "ldc"}, "use must be a tuple"),
        ("generic", {"channel": 5, "min_psd": -41.2}, "min_psd -41.2 is above psd -41.3"),
        ("generic", {"channel": 5, "psd": float("nan")}, "psd and min_psd are dBm/MHz"),
    ],
)
def test_what_a_refused_set_up_is_told(profile, options, expected):
    assert expected in complaint(profile, **options)


@pytest.mark.parametrize("profile", law.TABLES)
@pytest.mark.parametrize("words", [(), ("ldc",), ("daa",), ("lbt",)])
def test_where_a_fixed_outdoor_installation_is_allowed(profile, words):
    for band in ((3800, 4800), (5725, 6000), (5999, 6000.001), (8499.999, 9000), (8500, 9000)):
        message = complaint(profile, band=band, use=(*words, "fixed-outdoor"), min_psd=-90)
        assert (message is None) == law.may_be_fixed_outdoors(profile, law.khz(band), words), band


@pytest.mark.parametrize(
    ("profile", "options", "expected_tenths"),
    [
        ("generic", {"channel": 5, "psd": -30, "min_psd": -50}, -413),
        ("generic", {"channel": 5, "psd": -45.25}, -453),
        ("generic", {"channel": 2, "min_psd": -80}, -800),
        ("indoor-enhanced", {"channel": 9}, -413),
        ("indoor-enhanced", {"channel": 9, "psd": 0, "min_psd": -41.3}, -313),
        ("vehicle", {"channel": 9, "use": ("exterior",), "min_psd": -60}, -533),
        ("vehicle", {"channel": 9, "use": ("ldc",), "min_psd": -60}, -533),
        ("vehicle", {"channel": 9, "use": ("ldc", "exterior"), "min_psd": -60}, -413),
        ("aircraft", {"channel": 5, "min_psd": -70}, -623),
        ("aircraft", {"channel": 5, "use": ("notch",), "min_psd": -70}, -413),
    ],
)
def test_a_grant_is_the_highest_legal_level_up_to_the_one_wanted(profile, options, expected_tenths):
    clock = VirtualClock()
    gate = Gate(profile, clock=clock, **options)
    clock.advance(5_000_000)
    assert gate.acquire(200)
    assert gate.psd_tenths == expected_tenths


def test_a_radio_a_hundredth_too_hot_is_refused():
    assert complaint("generic", channel=2, min_psd=-80) is None
    assert "allows -80" in complaint("generic", channel=2, min_psd=-79.99)
