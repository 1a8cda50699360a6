"""Which set-ups a gate accepts, at what level, and what it says of the others."""

import re
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from host_tests import law
from uwbgate import Gate, SetupError, assembly
from uwbgate.law.rules import Rules
from uwbgate.law.tuning import power_range
from uwbgate.testing import MemoryStore, VirtualClock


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


@pytest.mark.parametrize(
    ("profile", "options", "message"),
    [
        ("generic", {"channel": 2, "psd": 0, "min_psd": -41.3},
         "channel 2 allows -80 dBm/MHz; add ldc or daa for -41.3"),
        ("generic", {"band": (0, 0.001)},
         "band 0-0.001 MHz allows -90 dBm/MHz; no technique unlocks -41.3 there in profile "
         "generic: choose another band, or a radio whose min_psd is -90"),
        ("aircraft", {"band": (6650, 7500)},
         "band 6650-7500 MHz allows -62.3 dBm/MHz; add notch for -41.3"),
        ("material-contact", {"channel": 3},
         "channel 3 allows -50 dBm/MHz; add ldc or daa for -41.3"),
        ("vehicle", {"channel": 9},
         "channel 9 allows -53.3 dBm/MHz; add ldc+exterior or tpc+exterior for -41.3 "
         "(tpc needs a min_psd 12 dB lower)"),
        ("vehicle", {"channel": 9, "use": ("tpc", "exterior")},
         "channel 9 allows -53.3 dBm/MHz; tpc unlocks -41.3 only if min_psd is -53.3 or lower"),
        ("generic", {"channel": 5, "use": ("fixed-outdoor",)},
         "profile generic allows no fixed outdoor installation (Article 3); "
         "use profile fixed-outdoor or vehicle-station"),
        ("material-contact", {"channel": 5, "use": ("fixed-outdoor",)},
         "a material sensor may not be fixed outdoors in 6-8.5 GHz, nor with ldc or daa (note 5)"),
    ],
)  # fmt: skip
def test_the_whole_of_the_advice(profile, options, message):
    assert complaint(profile, **options) == message


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channel": 16}, "give a band, or a channel from 0 to 15; not 16"),
        ({"band": (1, 2)}, "give a channel or a band, not both"),
        ({"channel": None, "band": 7},
         "a band is (low, high) in MHz, rising, within 0-300000; not 7"),
        ({"channels": 9}, "channels must be a tuple such as (2, 5), not 9"),
        ({"use": "ldc"}, "use must be a tuple of words, such as (\"ldc\",); not 'ldc'"),
        ({"use": ("lcd",)},
         "unknown word 'lcd' in use; "
         "choose from ldc, trigger, daa, lbt, tpc, exterior, notch, fixed-outdoor"),
        ({"psd": 50.1}, "psd and min_psd are dBm/MHz, from -200 to 50; not 50.1"),
        ({"min_psd": -200.1}, "psd and min_psd are dBm/MHz, from -200 to 50; not -200.1"),
        ({"min_psd": -41}, "min_psd -41 is above psd -41.3"),
        ({"burst_us": 0}, "burst_us must be a whole number from 1 to 5000, not 0"),
        ({"reserve_us": 18_000_000}, "reserve_us must be less than hour_us"),
        ({"mean_off_us": 100_000, "mean_off_window_us": 100_000},
         "mean_off_us must be less than mean_off_window_us"),
        ({"hour_us": 100_001, "pace_depth_us": 50_001},
         "without a store, pace_depth_us and reserve_us may sum to 50000, not 50001"),
        ({"store": "/ledger"}, "a store is such as uwbgate.stores.FileStore(path), not '/ledger'"),
        (dict.fromkeys(("store", "snapshot"), MemoryStore()),
         "the ledger and the snapshot each need a store of their own"),
    ],
)  # fmt: skip
def test_a_malformed_argument_is_named_with_what_would_do(options, message):
    assert complaint("generic", **{"channel": 5} | options) == message


def test_an_unknown_setting_is_shown_those_that_exist():
    message = complaint("generic", channel=5, hour=5)
    assert message.startswith("unknown setting 'hour'; choose from daa_table, burst_us, clock_ppm")


def test_a_store_must_both_read_and_write():
    assert complaint("generic", channel=5, store=SimpleNamespace(read=bytes)).startswith("a store")


@pytest.mark.parametrize("slept_ms", [False, 1 << 30])
def test_a_sleep_is_a_small_whole_number(slept_ms):
    with pytest.raises(ValueError, match=r"^slept_ms must be a whole number from 0 to 1073741823"):
        Gate("generic", channel=5, slept_ms=slept_ms)


def test_the_edges_of_what_may_be_set():
    assert complaint("generic", channel=5, psd=50, min_psd=-200) is None
    assert complaint("generic", channel=5, hour_us=100_000, pace_depth_us=50_000) is None


@pytest.mark.parametrize(
    ("levels", "tenths"), [((-41.25, -50.25), (-502, -413)), ((1.25, 0.25), (3, 12))]
)
def test_a_range_of_power_is_rounded_inwards(levels, tenths):
    assert power_range(*levels) == tenths


def test_tpc_with_too_little_range_unlocks_nothing_without_daa_either():
    tuning = Rules("vehicle", ("tpc", "exterior"), -41.3, -53.3, {}, False).tuning(9, None)
    assert tuning.without_daa_tenths(0, 9_000_000) == tuning.ground_tenths == -413
    tuning = Rules("vehicle", ("tpc", "exterior"), -53.3, -60, {}, False).tuning(9, None)
    assert tuning.without_daa_tenths(0, 9_000_000) == tuning.ground_tenths == -533


def test_a_reserve_that_only_a_ledger_allows_does_not_hinder_a_change_of_band():
    gate = Gate("generic", channel=2, use=("ldc",), store=MemoryStore(), reserve_us=9_000_000)
    gate.tune(5)
    assert gate.channel == 5


def test_a_gate_that_waits_for_no_event_has_no_permits():
    assert Gate("generic", channel=2, use=("ldc",))._reports is None


def test_a_board_drops_what_only_building_needs(monkeypatch):
    law_package, package = SimpleNamespace(mask=1), SimpleNamespace(law=1, gate=1, restarts=1)
    kept = {"uwbgate": package, "uwbgate.gate": 1, "uwbgate.restarts": SimpleNamespace(), "law": 1}
    dropped = {"uwbgate.law.mask": 1, "uwbgate.law": law_package, "uwbgate.restarts.snapshot": 1}
    board = SimpleNamespace(
        implementation=SimpleNamespace(name="micropython"), modules=kept | dropped
    )
    monkeypatch.setattr(assembly, "sys", board)
    assembly.unload()
    assert (board.modules, vars(package), vars(law_package)) == (
        kept,
        {"gate": 1, "restarts": 1},
        {},
    )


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
