"""The traffic of published firmware, as worked out from its source, where it runs and under LDC."""

import pytest

from host_tests.tools.plan.ranging import MODES, SECOND_US, Tag, check_sustained, plan

FREE = "--profile generic --channel 5"
LDC = "--profile generic --channel 2 --use ldc"
CAR = "--profile vehicle-access --channel 9 --use trigger,ldc"

# 41 frames in 21 ticks of 102 ms.
ARDUINO = "--chip dw1000 --rate 110 --preamble 2048 --bytes 92 --every-ms 52.244"
MAKERFABS_DW1000 = f"{ARDUINO} --prf 16"
MAKERFABS_DW3000 = "--bytes 20 --hz 1"
DWM1001 = "--bytes 12 --hz 10"
TDOA2 = "--bytes 80 --every-ms 16.804"
TDOA2_WITH_POSITION = "--bytes 94 --every-ms 16.804"
LOCO_TAG = "--bytes 25,25"
LOCO_ANCHOR = "--bytes 25,53"
FIRA = "--preamble 64 --bytes 71,sp3,sp3,57 --gap-us 1850 --every-ms 200"


@pytest.mark.parametrize(
    ("traffic", "airtimes_us"),
    [
        (ARDUINO, [9543]),
        (MAKERFABS_DW1000, [9492]),
        (MAKERFABS_DW3000, [187]),
        (DWM1001, [179]),
        (TDOA2, [255]),
        (TDOA2_WITH_POSITION, [275]),
        (LOCO_TAG, [192, 192]),
        (LOCO_ANCHOR, [192, 227]),
        (FIRA, [180, 141, 141, 166]),
    ],
)
def test_all_of_it_fits_on_channel_5(traffic, airtimes_us):
    answer = plan(f"{FREE} {traffic}")
    assert answer["exchange"]["airtimes_us"] == airtimes_us
    assert (answer["fits"], answer["paced"]["sustained"]["rule"]) == (True, "air")
    assert answer["levers"] == answer["unconfirmed"] == []
    tag = Tag(f"{FREE} {traffic}", "paced")
    assert tag.range(tag.answer["sustained"]["period_us"], SECOND_US // 10) is None


@pytest.mark.parametrize(("traffic", "most_bytes"), [(ARDUINO, "34"), (MAKERFABS_DW1000, "35")])
def test_frames_at_110_kbps_are_too_long_for_ldc(traffic, most_bytes):
    answer = plan(f"{LDC} {traffic}")
    assert (answer["fits"], answer["ledger"]["never"]) == (False, "burst")
    flags = [lever["flags"] for lever in answer["levers"]]
    assert {"--bytes": most_bytes} in flags
    assert {"--rate": "6800", "--sfd": "8", "--preamble": "128"} in flags
    assert {"--channel": "5", "--use": ""} in flags


def test_frames_at_110_kbps_overrun_a_fixed_anchors_share():
    answer = plan(f"--profile fixed-outdoor --channel 5 {ARDUINO}")
    assert (answer["fits"], answer["paced"]["wanted"]["rule"]) == (False, "share")
    assert 5 <= answer["paced"]["sustained"]["hz"] < 50_000 / 9543


@pytest.mark.parametrize(
    ("flags", "fits", "lowest_hz", "highest_hz", "rule"),
    [
        (f"{LDC} {MAKERFABS_DW3000}", True, 25.9, 26, "mean_off"),
        (f"{LDC} {DWM1001}", True, 25.9, 26, "mean_off"),
        (f"{LDC} {TDOA2}", False, 0.99 * 5000 / 255, 5000 / 255, "hour"),
        (f"{LDC} {TDOA2_WITH_POSITION}", False, 0.99 * 5000 / 275, 5000 / 275, "hour"),
        (f"{LDC} {LOCO_TAG}", True, 0.99 * 5000 / 384, 13, "hour"),
        (f"{LDC} {LOCO_ANCHOR}", True, 0.99 * 5000 / 419, 12, "hour"),
        (f"{CAR} {FIRA}", True, 5.9, 6, "mean_off"),
    ],
)
def test_under_ldc(flags, fits, lowest_hz, highest_hz, rule):
    assert plan(flags)["fits"] == fits
    for mode in MODES:
        tag = Tag(flags, mode)
        sustained, wanted = tag.answer["sustained"], tag.answer["wanted"]
        assert sustained["rule"] == rule
        assert lowest_hz <= sustained["hz"] < highest_hz
        assert tag.wake().range(sustained["period_us"], 10 * SECOND_US) is None
        if wanted:
            refusal = tag.rest().range(wanted["period_us"], 10 * SECOND_US)
            assert (refusal and refusal.rule) == wanted["rule"] == (None if fits else "mean_off")


@pytest.mark.parametrize(
    ("flags", "rule", "mode"),
    [
        (f"{LDC} {LOCO_ANCHOR}", "hour", "ledger"),
        (f"{CAR} {FIRA}", "mean_off", "paced"),
        *(
            pytest.param(f"{LDC} {traffic}", rule, mode, marks=pytest.mark.slow)
            for mode in MODES
            for traffic, rule in [
                (MAKERFABS_DW3000, "mean_off"),
                (DWM1001, "mean_off"),
                (TDOA2, "hour"),
                (TDOA2_WITH_POSITION, "hour"),
                (LOCO_TAG, "hour"),
            ]
        ),
    ],
)
def test_for_over_an_hour(flags, rule, mode):
    check_sustained(flags, mode, rule)
