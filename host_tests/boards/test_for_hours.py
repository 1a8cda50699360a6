"""Every example on each port, for virtual hours, with cuts. The audit judges the chip model."""

from bisect import bisect
from itertools import cycle

import pytest

from host_tests.virtual_boards import PORTS, make, on_each_port, put_example
from uwbgate_tools.audit import judge
from uwbgate_tools.chips.record import as_frames
from uwbgate_tools.testing import VirtualBoard, assert_legal
from uwbgate_tools.testing.scenes import EXAMPLES, Scene

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:DAA", "ignore:TPC")]
HOURS_S, MINUTES_S = 7_200, 120


def make_worst(port, example="", **keywords):
    keywords |= {"ppm": 100, "sleep_ppm": 20_000, "ticks": 2**30 - 50_000}
    if port == "rp2350" and example in ("wall_scanner", "daa_beacon"):
        return VirtualBoard("pico-dw1000", mcu=port, **keywords)
    return make(port, **keywords)


def cuts_s(seconds):
    return [0.015, 0.31 * seconds, 0.31 * seconds + 1.03, 0.57 * seconds]


def check(board, example, seconds, least_frames, radars_us=()):
    setup = EXAMPLES[example].setup
    assert_legal(
        board.frames,
        setup.profile,
        channel=setup.channel,
        use=setup.use,
        psd=max(emission.psd_dbm_mhz for emission in board.chip.emissions),
        radars_us=radars_us,
        triggers_us=board.triggers_us,
        acks_us=board.acks_us,
        boots_us=board.boots_us,
    )
    assert judge(as_frames(board.chip.emissions), setup).compliant
    assert board.chip.complaints == []
    assert len(board.frames) >= least_frames
    assert board.frames[-1][0] > 0.9 * seconds * 1e6


@on_each_port
@pytest.mark.parametrize(
    ("example", "settings", "scene", "seconds", "least_frames"),
    [
        ("beacon", {}, Scene(), 60, 24 * 56),  # Each cut costs a second.
        ("sleeping_tag", {}, Scene(), HOURS_S, 1_400),
        ("sleeping_tag", {"SLEEP_MS": 1}, Scene(), MINUTES_S, 10 * MINUTES_S),
        ("daa_beacon", {"PERIOD_MS": 2_000}, Scene(radar_every_s=15), 3_900, 1_900),
        ("wall_scanner", {"PERIOD_MS": 95}, Scene(radar_every_s=15), 3_900, 260 * 20),
        ("wall_scanner", {"PERIOD_MS": 0}, Scene(radar_every_s=31), 45, 1_000),
    ],
)
def test_an_example_neither_overruns_nor_starves(
    port, example, settings, scene, seconds, least_frames
):
    board = make_worst(port, example)
    radars_us = scene.stage(board, seconds)
    board.run(put_example(board, example, **settings), seconds, cuts_s(seconds))
    check(board, example, seconds, least_frames, radars_us)
    if example == "daa_beacon":  # The audit takes DAA's level as earned.
        at_home_us = [each.start_us for each in board.chip.emissions if each.channel == 2]
        doubts_us = sorted(radars_us + board.boots_us)
        assert len(at_home_us) > least_frames / 2
        assert all(at_us - doubts_us[bisect(doubts_us, at_us) - 1] > 5.1e6 for at_us in at_home_us)


@on_each_port
def test_nor_does_a_beacon_whose_frames_are_long_enough_to_spend_the_hour(port):
    """It is cut every ten minutes, and so mostly while it waits."""
    board = make_worst(port)
    phy = f"Phy({board.name.split('-')[1]!r}, preamble=4096)"
    (board.folder / "uwb_calibration.py").write_text(
        f"from uwbgate.radios.airtime import Phy\nPHY = {phy}"
    )
    board.run(put_example(board, "beacon"), 4_500, range(200, 4_500, 600))
    check(board, "beacon", 4_500, least_frames=8_000)


PAIRS = [
    ("ranging_tag", "ranging_anchor"),
    ("site_tag", "site_anchor"),
    ("stock_initiator", "stock_responder"),
    ("car_key", "car_anchor"),
    ("car_key", "car_anchor_tpc"),
]


@on_each_port
@pytest.mark.parametrize("pair", PAIRS, ids=lambda pair: pair[1])
def test_nor_does_a_pair_that_asks_for_more_than_ldc_allows(port, pair):
    range_together(port, pair, period_ms=15, seconds=20, least_rounds=170)


# An anchor that listens for an hour is dear, so the ports take turns.
@pytest.mark.parametrize(("pair", "port"), list(zip(PAIRS, cycle(PORTS))))
def test_nor_does_a_pair_that_ranges_for_over_an_hour(pair, port):
    range_together(port, pair, period_ms=9_000, seconds=3_900, least_rounds=415)


def range_together(port, pair, period_ms, seconds, least_rounds):
    tag = make_worst(port)
    anchor = make_worst(port, beside=tag, position_m=3)
    shared = {"PRF_MHZ": 16} if "tpc" in pair[1] and "dw1000" in tag.name else {}
    for at_s in (0, *cuts_s(seconds)):  # A key's attempt lasts from each boot to the next cut.
        tag.pulse(tag.pins.button, at_s + 0.2, 0.1, level=0)
    settings = {"PERIOD_MS": period_ms, "ATTEMPT_MS": seconds * 1000, **shared}
    anchor.start(put_example(anchor, pair[1], **shared), [0.45 * seconds])
    tag.run(put_example(tag, pair[0], **settings), seconds, cuts_s(seconds))
    for board, example in zip((tag, anchor), pair, strict=True):
        check(board, example, seconds, least_rounds * (2 if "ranging" in example else 1))


def test_every_example_is_here():
    alone = {"beacon", "daa_beacon", "sleeping_tag", "wall_scanner"}
    assert alone.union(*PAIRS) == set(EXAMPLES)
