import json

import pytest

from host_tests.firmware.bench import SECOND_US, at_most_us, grant_tenths, listen, new_gate
from uwbgate.testing import MemoryStore


def test_it_follows_each_machine_and_counts_by_reason():
    gate, clock = new_gate(
        "material-contact",
        band=(3100, 3800),
        use=("ldc", "trigger", "lbt", "daa", "tpc"),
        min_psd=-60,
        store=MemoryStore(),
    )

    def states():
        status = gate.status()
        machines = status["machines"]
        return (
            status["closed_by"],
            machines["contact"],
            machines["trigger"],
            " ".join(watch["state"] for watch in machines["lbt"] + machines["daa"]),
            machines["tpc"]["state"],
        )

    clock.advance(20_000)
    assert states() == ("contact", "off", "closed", "deaf listening listening listening", "resting")
    assert grant_tenths(gate) == grant_tenths(gate) == "blocked contact"
    gate.report_contact(True)
    listen(gate, clock, 6 * SECOND_US, -500)
    assert states() == ("trigger", "on", "closed", "listening listening clear listening", "resting")
    gate.trigger()
    assert (states()[0], grant_tenths(gate)) == ("lbt", "blocked lbt")
    listen(gate, clock, 9 * SECOND_US)
    gate.report_miss()
    assert states() == (None, "on", "open", "clear clear clear clear", "tracking")
    assert grant_tenths(gate, 5_001) == "never burst"
    assert gate.acquire(1_000)

    status = gate.status()
    assert status["machines"]["lbt"] == [
        {
            "range_khz": (2_700_000, 3_400_000),
            "threshold_tenths": -70,
            "state": "clear",
            "quiet_ms": 15_000,
            "to_go_ms": 0,
            "restarted_by": "power-up",
        },
    ]
    assert status["machines"]["tpc"]["psd_tenths"] == status["psd_tenths"] == -503
    assert (status["closed_by"], status["grants"]) == ("busy", 1)
    assert status["refusals"] == {"contact": 2, "lbt": 1, "burst": 1}
    assert status["second_left_us"] == 48_999
    assert status["unconfirmed"] == ["mean_off_window_us", "trigger_window_ms", "daa_table"]
    assert json.loads(json.dumps(status))["band_khz"] == [3_100_000, 3_800_000]

    gate.alarm()
    assert states()[0::3] == ("lbt", "listening listening listening listening")


def test_a_height_is_known_until_it_lapses():
    gate, clock = new_gate("aircraft", channel=8)
    for advance_us, expected in (
        (59 * SECOND_US, ("known", None)),
        (60 * SECOND_US, ("unknown", "height")),
    ):
        gate.report_height(40_000)
        clock.advance(advance_us)
        status = gate.status()
        assert (status["machines"]["height"], status["closed_by"]) == expected


def test_a_budget_and_a_fault_are_named_too():
    gate, clock = new_gate("vehicle-other", channel=9)
    assert gate.status()["closed_by"] == "boot"
    clock.advance(2 * SECOND_US)
    assert gate.status()["closed_by"] is None
    gate.close("no radio")
    assert gate.status()["closed_by"] == "closed: no radio"


@pytest.mark.parametrize(
    ("options", "airtimes_us", "closed_by"),
    [
        ({}, [4_999], None),
        ({}, [5_000], "burst"),
        ({"burst_us": 1}, [], None),
        ({}, [1] * 25, None),
        ({}, [1] * 26, "mean_off"),
        ({"hour_us": 100_000, "reserve_us": 99_999 - 3_200}, [3_200], "hour"),
    ],
)
def test_it_is_closed_when_no_ordinary_frame_of_a_microsecond_fits(options, airtimes_us, closed_by):
    gate, clock = new_gate("generic", channel=5, use=("ldc",), store=MemoryStore(), **options)
    for airtime_us in airtimes_us:
        clock.advance(1)
        assert gate.acquire(airtime_us)
        clock.advance(airtime_us)
        gate.release()
    assert gate.status()["closed_by"] == closed_by


@pytest.mark.parametrize(("left_us", "closed_by"), [(1, None), (0, "trigger")])
def test_or_when_it_would_outlast_a_permit(left_us, closed_by):
    gate, clock = new_gate("generic", channel=5, use=("trigger",))
    gate.trigger()
    clock.advance(at_most_us(10 * SECOND_US) - left_us)
    assert gate.status()["closed_by"] == closed_by


def test_a_suspended_gate_says_so():
    gate, _ = new_gate("generic", channel=5, snapshot=MemoryStore())
    gate.suspend()
    assert gate.status()["closed_by"] == "closed: suspended"


def test_a_plain_gate_has_nothing_to_tell():
    status = new_gate("generic", channel=5)[0].status()
    assert (status["profile"], status["channel"], status["psd_tenths"]) == ("generic", 5, -413)
    assert not any(status[key] for key in ("machines", "closed_by", "refusals", "unconfirmed"))


@pytest.mark.parametrize(
    ("profile", "options", "expected"),
    [("aircraft", {"channel": 8}, -713), ("generic", {"channel": 2, "use": ("daa",)}, -800)],
)
def test_the_level_shown_before_the_first_grant_is_legal(profile, options, expected):
    gate, _ = new_gate(profile, min_psd=-90, **options)
    assert gate.psd_tenths == gate.status()["psd_tenths"] == expected


@pytest.mark.parametrize(
    ("options", "unused"),
    [
        ({}, []),
        ({"disregard_us": 9, "trigger_window_ms": 9}, ["disregard_us", "trigger_window_ms"]),
        ({"use": ("ldc",), "disregard_us": 9, "reserve_us": 9, "pace_depth_us": 9_000}, []),
        ({"reserve_us": 9, "store": MemoryStore()}, ["reserve_us", "store"]),
        ({"hour_us": 100_000, "pace_depth_us": 9, "store": MemoryStore()}, ["pace_depth_us"]),
        ({"slept_ms": 1}, ["slept_ms"]),
        ({"slept_ms": 1, "snapshot": MemoryStore()}, []),
    ],
)
def test_it_names_each_keyword_that_the_set_up_has_no_use_for(options, unused):
    assert new_gate("generic", channel=5, **options)[0].status()["unused"] == unused


def test_a_profile_of_the_amendment_and_an_estimated_level_are_unconfirmed():
    gate, _ = new_gate("indoor-enhanced", channel=5, psd_estimated="yes")
    assert gate.status()["unconfirmed"] == ["profile", "calibration estimate"]
