import pytest
from hypothesis import Phase, find, settings

from uwbgate import SetupError
from uwbgate_tools.testing import UncheckedWarning, assert_legal, strategies

pytestmark = pytest.mark.filterwarnings("error")
LDC = {"channel": 2, "use": ("ldc",)}
KEY = {"profile": "vehicle-access", "channel": 9, "use": ("trigger", "ldc")}
SCANNER = {"profile": "material-contact", "band": (2700, 3400), "use": ("lbt",), "psd": -50}
AT_13_S = [(13_000_000, 200)]


def test_a_breach_names_its_rule_its_worst_window_and_its_time():
    assert_legal([(2_500_000, 5_000)], "generic", **LDC, store=object(), clock_ppm=500)
    with pytest.raises(AssertionError, match=r"burst is broken at 2.5 s: .* 5.0005 ms, .* 5 ms"):
        assert_legal(iter([(9e6, 1), (2_500_000, 5_000.5)]), "generic", **LDC)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (KEY, "give the triggers' times as triggers_us"),
        (KEY | {"triggers_us": []}, "trigger is broken at 13 s"),
        (KEY | {"triggers_us": [1e6]}, "trigger is broken at 1 s"),
        (KEY | {"triggers_us": [4e6], "boots_us": [0, 5e6]}, "trigger is broken"),
        (KEY | {"triggers_us": [4e6], "trigger_window_ms": 5_000}, "trigger is broken"),
        (SCANNER, "give the radars' times as radars_us"),
        (SCANNER | {"radars_us": [2e6]}, "silence is broken at 2 s"),
        (SCANNER | {"radars_us": [], "boots_us": [0, 3e6]}, "silence is broken at 3 s"),
        (SCANNER | {"radars_us": [], "psd": -49.9}, "allows -50 dBm/MHz, not -49.9 .* as psd"),
        ({"profile": "generic", "channel": 2}, "not -41.3 .* mitigations in use"),
        ({"profile": "generic", "channel": 5, "channels": (5, 2)}, "channel 2"),
    ],
)
def test_it_does_not_pass_in_vain(keywords, message):
    with pytest.raises(AssertionError, match=message):
        assert_legal(AT_13_S, **keywords)


def test_frames_with_no_airtime_show_nothing():
    with pytest.raises(AssertionError, match=r"0 us long.*sleep_us"):
        assert_legal([(start_us, 0) for start_us in range(0, 10**6, 1_000)], "generic", **LDC)
    assert_legal([(0, 0), *AT_13_S], "generic", **LDC)  # A power cut as a frame began.


def test_with_their_events_the_same_frames_pass():
    assert_legal(AT_13_S, **KEY, triggers_us=[1e6], acks_us=[8e6])
    assert_legal(AT_13_S, **SCANNER, radars_us=[20e6, 1e6])


def test_a_scanner_that_sends_from_power_up_fails():
    with pytest.raises(AssertionError, match="silence is broken at 0 s"):
        assert_legal([(1_000, 200)], **SCANNER, radars_us=[])


@pytest.mark.parametrize(
    ("frames", "keywords", "warning"),
    [
        (AT_13_S, {"profile": "generic", "channel": 2, "use": ("daa",)}, "DAA"),
        (AT_13_S, {"profile": "vehicle", "channel": 5, "use": ("tpc", "exterior")}, "TPC"),
        (AT_13_S, SCANNER | {"band": (2500, 2690), "radars_us": []}, "LBT"),
        ([], {"profile": "generic", **LDC}, "no frame"),
    ],
)
def test_it_warns_of_what_it_cannot_judge(frames, keywords, warning):
    with pytest.warns(UncheckedWarning, match=warning):
        assert_legal(frames, **keywords)


@pytest.mark.parametrize(
    ("frames", "keywords", "error", "message"),
    [
        ([1, 2], LDC, ValueError, "pair"),
        ([(0, -1)], LDC, ValueError, "negative"),
        ([(float("nan"), 1)], LDC, ValueError, "finite"),
        (AT_13_S, {"channel": 2, "use": "ldc"}, TypeError, "tuple"),
        (AT_13_S, {"channel": 2, "use": ("lcd",)}, SetupError, "lcd"),
        (AT_13_S, LDC | {"radar_us": []}, SetupError, "radar_us"),
        (AT_13_S, {}, SetupError, "channel"),
    ],
)
def test_a_slip_is_no_verdict(frames, keywords, error, message):
    with pytest.raises(error, match=message):
        assert_legal(frames, "generic", **keywords)


def simplest(strategy, condition):
    return find(strategy, condition, settings=settings(phases=[Phase.generate, Phase.shrink]))


def test_the_strategies_shrink_to_the_simplest_case():
    assert simplest(strategies.power_cuts(900), lambda cuts: max(cuts, default=0) >= 450) == [450]
    assert simplest(strategies.radars(100), lambda times: max(times, default=0) >= 3e7) == [3e7]
    assert simplest(strategies.clocks(60), lambda c: c["ppm"]) == {"ppm": 100, "ticks": 0}
    assert simplest(strategies.clocks(60), lambda c: c["ticks"]) == {"ppm": 0, "ticks": 2**30 - 1}
