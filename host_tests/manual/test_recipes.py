"""Each recipe does what its page says. `test_testing_page.py` has the scanner."""

import pytest

from host_tests.manual.pages import FILES
from host_tests.virtual_boards import put
from uwbgate_tools.testing import VirtualBoard, assert_legal


def pair(name, peer_source):
    peer = VirtualBoard(name)
    peer.start(put(peer, peer_source))
    return VirtualBoard(name, beside=peer, position_m=3)


def test_the_tag_ranges_within_ldc_through_a_power_loss():
    tag = pair("pico-dw1000", FILES["anchor.py"].replace("channel=5", 'channel=2, use=("ldc",)'))
    tag.run(put(tag, FILES["tag.py"]), seconds=4, cuts_s=[2])
    lines = tag.output.splitlines()
    assert lines[-1].startswith(("{1: 2.99", "{1: 3.0")) and "boot" in lines
    assert_legal(tag.frames, "generic", channel=2, use=("ldc",), boots_us=tag.boots_us)


def test_the_car_answers_only_once_it_is_triggered():
    key = "import time\ntime.sleep(1)\n" + FILES["distances.py"]
    car = pair("pico-dw3000", key)
    car.pulse(car.pins.button, at_s=0.5, for_s=0.1, level=0)
    car.run(put(car, FILES["car.py"]), seconds=2)
    assert "key 100 is 3.0 m away" in car.output
    assert car.triggers_us[0] == pytest.approx(500_000, abs=10_000)
    setup = {"channel": 5, "use": ("trigger", "ldc")}
    assert_legal(car.frames, "vehicle-access", **setup, triggers_us=car.triggers_us)


def test_the_link_lowers_its_level_for_a_peer_that_is_near():
    tag = pair("pico-dw3000", FILES["anchor.py"])
    tag.run(put(tag, FILES["link.py"]), seconds=1.5)
    levels = [float(line.split()[-2]) for _, line in tag.printed if line.startswith("{1:")]
    assert levels[-1] < levels[0] <= -53.3


def test_daa_takes_its_channel_after_a_check_and_leaves_it_for_a_victim():
    board = VirtualBoard("pico-dw1000")
    board.drive(board.pins.comparator, 0)
    board.set_voltage(board.pins.detector, 1500)
    board.pulse(board.pins.comparator, at_s=7.25, for_s=10e-6)
    board.run(put(board, FILES["avoid.py"]), seconds=14)
    seconds = {int(each.start_us / 1e6) for each in board.chip.emissions if each.channel == 2}
    assert {6, 13} <= seconds <= {5, 6, 7, 12, 13}
    assert len(board.frames) >= 25


@pytest.mark.parametrize("name", ["pico-dw3000", "makerfabs-dw1000"])
def test_the_key_sends_as_soon_as_it_is_woken(name):
    key = VirtualBoard(name)
    key.pulse(key.pins.button, at_s=60, for_s=0.5, level=0)
    key.run(put(key, FILES["key.py"]), seconds=70)
    [(start_us, _)] = key.frames
    assert 60e6 < start_us < 60.3e6


@pytest.mark.parametrize("chip", ["dw1000", "dw3000"])
def test_two_boards_greet_each_other_from_tasks(chip):
    first = VirtualBoard(f"makerfabs-{chip}")
    second = VirtualBoard(f"pico-{chip}", beside=first, position_m=3)
    first.start(put(first, FILES["greet.py"]), cuts_s=[0.1])  # Or both would always speak at once.
    second.run(put(second, FILES["greet.py"]), seconds=2.5)
    for board in (first, second):
        assert board.output.splitlines().count("heard b'hello'") == 2
        assert_legal(board.frames, "generic", channel=5, use=("ldc",), boots_us=board.boots_us)
