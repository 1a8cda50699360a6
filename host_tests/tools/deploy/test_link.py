"""Reaching a board: one that boots slowly, one that sleeps, and one whose port comes and goes."""

import threading
import time

import pytest

from host_tests.micropython import needs_micropython
from host_tests.tools.deploy.boards import Board, SilentPort, SleepingBoard, SlowBoard
from uwbgate_tools.deploy import link, ports
from uwbgate_tools.errors import InputError

pytestmark = needs_micropython


def reach(port, **options):
    with link.connect(port, **options) as board:
        assert board.value("6 * 7") == 42
    return board


@pytest.mark.parametrize("boot_s", [6, pytest.param(11, marks=pytest.mark.slow)])
def test_a_slow_boot_py_runs_to_its_end(tmp_path, boot_s):
    with SlowBoard(tmp_path, boot_s) as board:
        assert not reach(board.port).stopped_boot_py
    assert board.interrupted_boots == 0


def test_a_boot_py_that_never_ends_is_interrupted(tmp_path, monkeypatch):
    monkeypatch.setattr(link, "BOOT_S", 1)
    with SlowBoard(tmp_path, 3_600) as board:
        assert reach(board.port).stopped_boot_py


def test_a_board_that_is_awake_for_a_fiftieth_of_the_time_is_caught(tmp_path):
    with SleepingBoard(tmp_path, period_s=1.5, awake_s=0.03) as board:
        assert not reach(board.port).stopped_boot_py


def test_a_port_that_comes_and_goes_is_caught_when_the_board_answers(tmp_path):
    port, caught = tmp_path / "ttyACM0", threading.Event()

    def sleep_and_wake():
        time.sleep(0.1)
        with SilentPort() as too_brief:
            port.symlink_to(too_brief)
            time.sleep(0.1)
            port.unlink()
        with Board(tmp_path / "flash") as board:
            port.symlink_to(board.port)
            caught.wait(60)

    usb = threading.Thread(target=sleep_and_wake)
    usb.start()
    try:
        assert reach(str(port), wait_s=30).port == str(port)
    finally:
        caught.set()
        usb.join()


def test_the_wait_ends_when_it_was_told_to():
    with SilentPort() as port, pytest.raises(InputError, match="longer --wait"):
        reach(port, wait_s=0.05)


def test_a_port_has_the_names_that_mpremote_gives_it(plug_in):
    plug_in("COM3", serial_number="e660")
    for name in (None, "auto", "COM3", "c3", "port:COM3", "id:e660"):
        assert ports.find(name) == "COM3"
    assert ports.find("id:e661") is None
    assert ports.find("rfc2217://localhost:2217") == "rfc2217://localhost:2217"
