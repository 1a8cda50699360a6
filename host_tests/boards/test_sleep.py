"""The boards' two sleeps, on each port's stand-in. A pin stands for the radio."""

import pytest

from host_tests.virtual_boards import make, on_each_port, run
from uwbgate_tools.testing import assert_legal

LDC = {"channel": 5, "use": ("ldc",)}
START = """
    import machine, time
    from uwb_board import board
    from uwbgate import Gate

    pin, button = machine.Pin(5, machine.Pin.OUT), board.button()
    def send(airtime_us):
        if not gate.acquire(airtime_us):
            return False
        pin.on()
        time.sleep_us(airtime_us - 5)
        pin.off()
        gate.release()
        return True
"""
RESUME = """
    slept_ms = board.slept_ms()
    gate = Gate("generic", channel=5, use=("ldc",), snapshot=board.snapshot(), slept_ms=slept_ms)
"""
KEY = """
    if not button():
        send(1_000)
    while not button():
        time.sleep_ms(5)
    gate.suspend()
    board.deep_sleep(3_600_000, wake=button)
"""
GREED = """
        while send(4_900):
            time.sleep_ms(1)
"""


@on_each_port
@pytest.mark.parametrize("presses", [30, pytest.param(1_000, marks=pytest.mark.slow)])
def test_a_key_that_its_button_wakes_answers_every_press_at_once(port, presses):
    board = make(port, tx_pin=5, sleep_ppm=-20_000, write_ms=5)
    presses_s = [60 * (count + 1) + 0.37 for count in range(presses)]
    for at_s in presses_s:
        board.pulse(board.pins.button, at_s, for_s=0.02, level=0)
    run(board, START + RESUME + KEY, presses_s[-1] + 1)
    assert len(board.frames) == presses
    for (start_us, _), at_s in zip(board.frames, presses_s, strict=True):
        assert 0 < start_us - at_s * 1e6 < 10_000


@on_each_port
@pytest.mark.parametrize(("press_s", "slept_ms"), [(7.5, 7_500), (99, 20_000)])
def test_a_deep_sleep_is_measured_whatever_ends_it(port, press_s, slept_ms):
    board = make(port)
    board.pulse(board.pins.button, press_s, for_s=0.001, level=0)
    source = """
        from uwb_board import board
        print(board.slept_ms())
        board.deep_sleep(20_000, board.button())
    """
    first, second = map(int, run(board, source, min(press_s, 20) + 1))
    assert (first, second) == (0, pytest.approx(slept_ms, abs=2))


@on_each_port
def test_a_power_cut_in_a_deep_sleep_credits_nothing(port):
    source = "from uwb_board import board; print(board.slept_ms()); board.deep_sleep(20_000)"
    assert run(make(port), source, 25, cuts_s=[19]) == ["0", "0"]


def test_an_esp32_measures_a_sleep_that_the_program_begins_by_itself():
    board = make("esp32")
    board.pulse(board.pins.button, 600, for_s=0.001, level=0)
    source = """
    print(slept_ms)
    import esp32
    esp32.wake_on_ext0(button, esp32.WAKEUP_ALL_LOW)
    gate.suspend()
    machine.deepsleep()
    """
    assert int(run(board, START + RESUME + source, 601)[1]) == pytest.approx(600_000, abs=2)


@pytest.mark.parametrize(("press_s", "slept_ms"), [(3, "0"), (99, "10000")])
def test_an_esp32_whose_calendar_was_set_trusts_only_its_timer(press_s, slept_ms):
    board = make("esp32")
    board.pulse(board.pins.button, press_s, for_s=0.001, level=0)
    source = """
        import machine
        from uwb_board import board
        if machine.reset_cause() == machine.DEEPSLEEP_RESET:
            machine.RTC().datetime((2000, 1, 1, 5, 1, 0, 0, 0))
        print(board.slept_ms())
        board.deep_sleep(10_000, board.button())
    """
    assert run(board, source, 11) == ["0", slept_ms]


@pytest.mark.parametrize("port", ["rp2040", "rp2350"])
def test_a_picos_sleep_is_not_credited_to_a_later_snapshot(port):
    source = """
        import machine, os
        from uwb_board import board
        boots = len(os.listdir())
        os.mkdir(str(boots))
        if boots == 1:
            board.deep_sleep(5_000)
        if boots == 2:
            board.snapshot()
            machine.reset()
        print(board.slept_ms())
    """
    assert run(make(port), source, 6) == ["0"]


@on_each_port
@pytest.mark.parametrize(
    "sleep",
    [
        "board.light_sleep(gate, 10_000)",
        "machine.lightsleep(10_000); gate.report_sleep(10_000)",
        pytest.param("gate.suspend(); board.deep_sleep(10_000)", marks=pytest.mark.slow),
    ],
)
def test_a_greedy_sleeper_on_the_worst_clock_neither_overruns_nor_starves(port, sleep):
    """Each waking, it would send ten frames in each of two seconds: twice the hour's share."""
    board = make(port, tx_pin=5, ppm=100, sleep_ppm=20_000, ticks=2**30 - 2_000_000)
    loop = f"    while True:{GREED}        time.sleep_ms(1_050){GREED}        {sleep}"
    run(board, START + RESUME + loop, 4_500, cuts_s=[300.004])
    assert_legal(board.frames, "generic", **LDC)
    assert sum(airtime_us for _, airtime_us in board.frames) > 0.92 * 18e6 * 4_500 / 3_600


@on_each_port
def test_a_light_sleep_lasts_through_interrupts_ends_at_the_pin_and_closes_a_trigger(port):
    board = make(port)
    board.pulse(board.pins.button, 4.5, for_s=0.0001, level=0)
    source = """
        import machine
        from uwb_board import board
        from uwbgate import Gate
        gate, button = Gate("vehicle-access", channel=9, use=("trigger", "ldc")), board.button()
        machine.Timer(-1, period=70, callback=lambda _: None)
        gate.trigger()
        print(board.light_sleep(gate, 3_000, button), gate.status()["closed_by"])
        print(board.light_sleep(gate, 3_000, button), button())
    """
    assert run(board, source, 7) == ["3000 trigger", "1500 0"]
