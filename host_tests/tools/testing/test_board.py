"""What `VirtualBoard` promises on any port."""

import gc
import subprocess
import sys
import time
import traceback
from pathlib import Path

import pytest

from host_tests.virtual_boards import make, on_each_port, put, run
from uwbgate_tools.testing import NotModelledError, StuckError, VirtualBoard

PIN = "import machine, time; pin = machine.Pin(5, machine.Pin.OUT)\n"
WRITER = """
    try:
        print(open("/note").read())
    except OSError:
        print("none")
    for text in ("aaaa", "bbbb"):
        with open("/note", "w") as file:
            file.write(text)
"""


@on_each_port
def test_a_pin_gives_frames_in_true_time_and_a_cut_ends_one(port):
    board = make(port, tx_pin=5, ppm=10_000)
    source = PIN + "time.sleep_ms(101); pin.on(); time.sleep_us(2020); pin.off()"
    run(board, source, cuts_s=[0.5, 0.6005], off_s=0)
    assert board.frames == [(100_000, 2_000), (600_000, 500), (700_500, 2_000)]
    assert board.boots_us == [0, 500_000, 600_500]


def test_a_cut_ends_the_chip_models_frame_and_keeps_the_board_off():
    source = """
        from uwb_board import board
        board.radio("generic").send(bytes(100))
    """
    whole, cut = make(), make()
    run(whole, source)
    ((start_us, airtime_us),) = whole.frames
    run(cut, source, cuts_s=[(start_us + 50) / 1e6], off_s=0.5)
    assert cut.frames[0] == (start_us, pytest.approx(50, abs=1))
    assert cut.frames[1] == (pytest.approx(2 * start_us + 500_050, abs=2), airtime_us)


@pytest.mark.parametrize(("torn", "found"), [(False, "aaaa"), (True, "bb")])
def test_a_cut_in_mid_write(torn, found):
    whole = make()
    run(whole, WRITER)
    start_us, length_us = whole.writes[1]
    cuts_s = [(start_us + 0.6 * length_us) / 1e6]
    assert run(make(torn_writes=torn), WRITER, cuts_s=cuts_s) == ["none", found]


def test_nothing_that_a_program_does_as_it_dies_has_any_effect():
    board = make(tx_pin=5)
    source = """
        import asyncio, machine, time
        pin = machine.Pin(5, machine.Pin.OUT)
        async def task():
            try:
                await asyncio.sleep(99)
            finally:
                print("task")
        async def main():
            asyncio.create_task(task())
            await asyncio.sleep(0)
            asyncio.create_task(task())
            while True:
                try:
                    time.sleep(99)
                except:
                    try:
                        open("dying", "w")
                    finally:
                        try:
                            pin.on()
                        except:
                            pass
        asyncio.run(main())
    """
    assert run(board, source, cuts_s=[0.5]) == []
    assert (board.frames, [each.name for each in board.folder.iterdir()]) == ([], ["main.py"])


def test_the_ticks_start_where_they_are_told_and_wrap_and_a_busy_wait_ends():
    source = """
        import time
        began = time.ticks_us()
        while time.ticks_diff(time.ticks_us(), began) < 10:
            pass
        print(began, time.ticks_us())
        began = time.ticks_ms()
        while time.ticks_diff(time.ticks_ms(), began) < 20_000:
            pass
        print(time.ticks_ms())
    """
    assert run(make(ticks=2**30 - 5), source, 21) == [f"{2**30 - 4} 7", "19995"]


def test_a_busy_wait_does_not_lengthen_a_frame():
    board = make(tx_pin=5)
    wait = "while time.ticks_diff(time.ticks_us(), began) < 4000: pass\n"
    run(board, PIN + "began = time.ticks_us(); pin.on()\n" + wait + "pin.off()")
    assert board.frames == [(1, 4_000)]


def test_a_polling_loop_sees_an_edge_at_once():
    board = make()
    board.drive(3, 1, at_s=5.000_123)
    run(board, "import machine\npin = machine.Pin(3)\nwhile not pin(): pass\nprint()", 6)
    assert 5_000_123 <= board.printed[0][0] <= 5_000_125


def test_a_task_that_polls_with_sleep_0_slows_down_and_the_others_stay_on_time():
    source = """
        import asyncio, time
        laps = 0
        async def poll():
            global laps
            while True:
                laps += 1
                await asyncio.sleep(0)
        asyncio.create_task(poll())
        asyncio.run(asyncio.sleep(2))
        print(laps, time.ticks_ms())
    """
    laps, woke_ms = map(int, run(make(), source, 3)[0].split())
    assert laps < 3_000 and 2_000 <= woke_ms <= 2_001


@pytest.mark.parametrize("loop", ["while True:", "for _ in range(10**12):"])
def test_a_program_that_never_lets_time_pass_is_stopped_at_its_line(loop):
    with pytest.raises(StuckError, match=r"main.py, line 3: `(while|for) "):
        run(make(), f"import time\ntry:\n    {loop}\n        pass\nexcept:\n    pass")


def test_an_exception_has_its_own_traceback_and_the_virtual_time():
    with pytest.raises(ZeroDivisionError) as caught:
        run(make(), "import time\ntime.sleep(12.5)\n1 / 0", 20)
    shown = "".join(traceback.format_exception(caught.value))
    assert 'main.py", line 3' in shown and "at 12.500000 s of virtual time" in shown


def test_the_exception_of_a_board_beside_it_names_that_board():
    board = make()
    other = make("esp32", beside=board)
    other.start(put(other, "1 / 0"))
    with pytest.raises(ZeroDivisionError) as caught:
        run(board, "")
    assert "makerfabs" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    "source",
    [
        "import machine; machine.Timer(period=5, callback=lambda _: 1 / 0)",
        "import asyncio\nasync def f(): 1 / 0\nasyncio.create_task(f()); asyncio.run(asyncio.sleep(9))",  # noqa: E501
    ],
)
def test_so_has_one_in_a_handler_or_a_task_unless_it_is_to_keep_going(source):
    with pytest.raises(ZeroDivisionError):
        run(make(), source)
    assert "ZeroDivisionError: division by zero" in run(make(keep_going=True), source, 0.01)


@pytest.mark.parametrize(
    ("source", "error", "name"),
    [
        ("import network", ImportError, "network"),
        ("import subprocess", ImportError, "subprocess"),
        ("from machine import I2C", ImportError, "I2C"),
        ("import machine; machine.PWM", NotModelledError, "machine.PWM"),
        ("import machine; machine.RTC().memory()", NotModelledError, "RTC.memory"),
        ("import machine; machine.mem32[0x4000]", NotModelledError, "0x00004000"),
        ("import _thread; _thread.start_new_thread", NotModelledError, "start_new_thread"),
        ("import asyncio; asyncio.Queue", NotModelledError, "asyncio.Queue"),
    ],
)
def test_what_is_not_modelled_is_named(source, error, name):
    with pytest.raises(error, match=name):
        run(make(), source)


@on_each_port
@pytest.mark.parametrize("call", ["import sys; sys.exit()", "machine.soft_reset()"])
def test_a_soft_reset_runs_it_again_and_leaves_a_radio_on(port, call):
    board = make(port, tx_pin=5)
    run(board, PIN + f"pin.on(); time.sleep_ms(400); {call}", 1)
    assert (len(board.boots_us), board.frames) == (3, [(0, 1_000_000)])


def test_modules_beside_it_are_fresh_at_each_boot_and_the_host_is_left_alone(tmp_path):
    (tmp_path / "lib/kit").mkdir(parents=True)
    (tmp_path / "lib/kit/__init__.py").write_text("from . import part")
    (tmp_path / "lib/kit/part.py").write_text("from utime import ticks_ms\nboots = []")
    (tmp_path / "app.py").write_text(
        "import os, kit, uwbgate\nkit.part.boots.append(1)\nos.chdir('/..')\n"
        "open('../../kept', 'w').close()\nprint(__name__, kit.part.boots)"
    )
    run(make(), "import struct, uwbgate.radios.errors")
    before = dict(sys.modules), dict(vars(time)), Path.cwd(), sorted(tmp_path.rglob("*"))
    board = make()
    board.run(tmp_path / "app.py", 1, cuts_s=[0.5])
    assert board.output == "__main__ [1]\n" * 2
    assert before == (sys.modules, vars(time), Path.cwd(), sorted(tmp_path.rglob("*")))
    folder = board.folder
    assert (folder / "kept").exists()
    del board
    gc.collect()
    assert not folder.exists()


def test_a_second_run_goes_on_in_time_with_the_same_files_and_none_of_the_first_ones_cuts():
    board = make()
    run(board, WRITER, cuts_s=[1.5])
    assert run(board, WRITER, cuts_s=[0.25]) == ["none", "bbbb", "bbbb"]
    assert board.boots_us == [0, 1_000_000, 1_250_000]


@on_each_port
def test_a_watchdog_that_is_not_fed_resets_the_board(port):
    source = """
        import machine, time
        print(machine.reset_cause() == machine.WDT_RESET)
        dog = machine.WDT(timeout=1000)
        time.sleep_ms(900)
        dog.feed()
    """
    board = make(port)
    assert run(board, source, 2) == ["False", "True"]
    assert board.boots_us[1] == pytest.approx(1_900_000, abs=2_000)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: VirtualBoard("pico"), "choose from makerfabs"),
        (lambda: VirtualBoard("pico-dw1000", mcu="esp32"), "rp2040 or rp2350"),
        (lambda: make(tx_pin=40), "no GPIO 40"),
        (lambda: make(pins={"sclk": 10}), "unknown pin 'sclk'; choose from sck"),
        (lambda: make(ppm=float("nan")), "ppm"),
        (lambda: make().drive(3, 1, at_s=-1), "at_s"),
        (lambda: run(make(), "", float("inf")), "seconds"),
    ],
)
def test_a_slip_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_importing_the_kit_loads_no_plotting_or_testing_library():
    source = "import sys, uwbgate_tools.testing; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", source], text=True).split()
    assert {"matplotlib", "hypothesis", "pytest"}.isdisjoint(loaded)
