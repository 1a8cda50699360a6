"""Every example on each port, for virtual hours, with cuts. The audit judges the chip model."""

import pytest

from host_tests.virtual_boards import make, on_each_port, put
from uwbgate_tools.audit import judge
from uwbgate_tools.chips.record import as_frames
from uwbgate_tools.deploy.catalogue import find_example
from uwbgate_tools.testing import VirtualBoard, assert_legal
from uwbgate_tools.testing.scenes import EXAMPLES, Scene

pytestmark = pytest.mark.slow
HOURS_S, MINUTES_S = 7_200, 120


def program(board, example, settings):
    (board.folder / "example.py").write_bytes(find_example(example).read_bytes())
    return put(board, f"import example\nvars(example).update({settings})\nexample.main()")


def make_worst(port, example="", **keywords):
    keywords |= {"ppm": 100, "sleep_ppm": 20_000, "ticks": 2**30 - 50_000}
    if (port, example) == ("rp2350", "wall_scanner"):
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
        ("beacon", {}, Scene(), 3_900, 24 * 3_900),
        ("sleeping_tag", {}, Scene(), HOURS_S, 1_400),
        ("sleeping_tag", {"SLEEP_MS": 1}, Scene(), MINUTES_S, 10 * MINUTES_S),
        ("car_key", {}, Scene(press_every_s=450), HOURS_S, 16 * 70),
        ("car_key", {"PERIOD_MS": 0}, Scene(press_every_s=11), MINUTES_S, 15 * MINUTES_S),
        ("wall_scanner", {"PERIOD_MS": 95}, Scene(radar_every_s=15), 3_900, 260 * 20),
        ("wall_scanner", {"PERIOD_MS": 0}, Scene(radar_every_s=31), 45, 1_000),
    ],
)
def test_an_example_neither_overruns_nor_starves(
    port, example, settings, scene, seconds, least_frames
):
    board = make_worst(port, example)
    radars_us = scene.stage(board, seconds)
    board.run(program(board, example, settings), seconds, cuts_s(seconds))
    check(board, example, seconds, least_frames, radars_us)


@on_each_port
@pytest.mark.parametrize(
    ("period_ms", "seconds", "least_frames"), [(10_000, 3_900, 2 * 370), (0, 60, 20 * 60)]
)
def test_nor_does_a_ranging_pair(port, period_ms, seconds, least_frames):
    tag = make_worst(port)
    anchor = make_worst(port, beside=tag, position_m=3)
    anchor.start(program(anchor, "ranging_anchor", {}), [0.45 * seconds])
    tag.run(program(tag, "ranging_tag", {"PERIOD_MS": period_ms}), seconds, cuts_s(seconds))
    check(tag, "ranging_tag", seconds, least_frames)
    check(anchor, "ranging_anchor", seconds, least_frames)
