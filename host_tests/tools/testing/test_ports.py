"""Where the ports differ. Each expected value is from MicroPython's source or a data sheet."""

import pytest

from host_tests.virtual_boards import make, on_each_port, run
from uwbgate_tools.testing import NotModelledError

SLEEPER = """
    import machine, time
    machine.Pin(4).irq(lambda pin: print("edge"), machine.Pin.IRQ_RISING)
    machine.lightsleep(1000)
    print(time.ticks_ms())
"""
STALLED = """
    import machine
    machine.Timer(-1, period=1, callback=lambda timer: print("timer"))
    machine.Pin(4).irq(lambda pin: print("edge"), machine.Pin.IRQ_RISING)
    open("file", "w").close()
    print("written")
"""


@pytest.mark.parametrize(
    ("port", "said", "woke_us"),
    [("rp2040", ["edge", "300"], 300_000), ("esp32", ["1000"], 800_000)],
)
def test_the_ticks_run_in_a_light_sleep_which_an_interrupt_ends_only_on_rp2(port, said, woke_us):
    board = make(port, sleep_ppm=250_000)
    board.drive(4, 1, at_s=0.3)
    assert run(board, SLEEPER, 2) == said
    assert board.printed[-1][0] == pytest.approx(woke_us, abs=2)


def test_an_rp2_that_sleeps_with_no_time_given_never_wakes():
    board = make()
    board.drive(4, 1, at_s=0.3)
    assert run(board, SLEEPER.replace("1000", ""), 2) == []
    with pytest.raises(ValueError, match="sleep too long"):
        run(board, SLEEPER.replace("1000", "4_294_967"))


@pytest.mark.parametrize(
    ("port", "said"), [("rp2040", ["timer", "edge"]), ("esp32", ["timer"] * 8)]
)
def test_in_a_write_rp2_remembers_each_interrupt_once_and_esp32_queues_eight(port, said):
    board = make(port, write_ms=30.5)
    board.drive(4, 1, at_s=0.02)
    assert run(board, STALLED, 0.0309) == [*said, "written"]


def test_only_rp2_has_hard_interrupts_and_one_that_raises_is_removed():
    source = "import machine; machine.Pin(4).irq(lambda pin: 1 / 0, hard=True)"
    board = make(keep_going=True)
    board.pulse(4, 0.1, for_s=0.1)
    assert run(board, source).count("ZeroDivisionError: division by zero") == 1
    with pytest.raises(TypeError, match="hard"):
        run(make("esp32"), source)


def test_irq_with_no_arguments_keeps_the_handler_and_only_rp2_has_its_flags():
    source = "import machine; machine.Pin(4).irq(lambda pin: print(pin.irq().flags()))"
    pico, esp32 = make(), make("esp32")
    for board in (pico, esp32):
        board.pulse(4, 0.1, for_s=0.1)
    assert run(pico, source) == ["8", "4"]
    with pytest.raises(NotModelledError, match=r"IRQ\.flags"):
        run(esp32, source)


@on_each_port
def test_spi_takes_its_id_as_a_keyword(port):
    assert run(make(port), "import machine; print(machine.SPI(id=1).read(1)[0])") == ["0"]


def test_a_hard_interrupt_breaks_into_a_soft_one_but_waits_while_they_are_disabled():
    board = make()
    board.pulse(4, 0.015, for_s=0.015)
    source = """
        import machine, time
        machine.Pin(4).irq(lambda pin: print("hard", time.ticks_ms()), hard=True)
        def soft(_):
            time.sleep_ms(10)
            print("soft")
        machine.Timer(mode=machine.Timer.ONE_SHOT, period=10, callback=soft)
        time.sleep_ms(25)
        state = machine.disable_irq()
        time.sleep_ms(15)
        machine.enable_irq(state)
    """
    assert run(board, source) == ["hard 15", "soft", "hard 40"]


@pytest.mark.parametrize(
    ("port", "own", "other"),
    [("rp2040", 0x4005_800C, 0x400D_800C), ("rp2350", 0x400D_800C, 0x4005_800C)],
)
def test_each_rp2_chip_has_its_own_scratch_register_which_a_cut_clears(port, own, other):
    source = """
        import machine, time
        print(machine.reset_cause(), machine.mem32[{0}], time.ticks_ms(), time.gmtime()[:6])
        machine.mem32[{0}] += 7
        machine.deepsleep(2000)
    """
    said = run(make(port), source.format(own), 4, cuts_s=[3])
    assert said == [f"{first} 0 (2021, 1, 1, 0, 0, 0)" for first in ("1 0", "3 7", "1 0")]
    with pytest.raises(NotModelledError):
        run(make(port), source.format(other))


def test_an_esp32_keeps_its_rtc_through_deep_sleep_and_says_what_woke_it():
    board = make("esp32", sleep_ppm=250_000)
    board.pulse(4, 12, for_s=0.0005)
    source = """
        import esp32, machine, time
        rtc = machine.RTC()
        print(machine.reset_cause(), machine.wake_reason(), time.time(), len(rtc.memory()))
        rtc.memory(rtc.memory() + b"x")
        esp32.wake_on_ext1([machine.Pin(4)], esp32.WAKEUP_ANY_HIGH)
        machine.deepsleep(10_000)
    """
    assert run(board, source, 14, cuts_s=[13]) == ["1 0 0 0", "4 4 10 1", "4 3 15 2", "1 0 0 0"]
    assert board.boots_us[1] == pytest.approx(8_000_000, abs=5)


def test_an_esp32s_held_pin_keeps_its_level_through_deep_sleep():
    board = make("esp32", tx_pin=5)
    source = """
        import machine, time
        if machine.reset_cause() == machine.PWRON_RESET:
            machine.Pin(5, machine.Pin.OUT, value=1, hold=True)
            machine.deepsleep(10)
        machine.Pin(5, machine.Pin.OUT, value=0)
        time.sleep_ms(5)
        machine.Pin(5, hold=False)
    """
    run(board, source)
    assert board.frames == [(0, 15_000)]


@pytest.mark.parametrize(
    ("port", "call", "millivolts", "read"),
    [
        ("rp2040", "read_u16", 0, 0),
        ("rp2040", "read_u16", 1650, 0x8008),
        ("rp2350", "read_u16", 3300, 0xFFFF),
        ("esp32", "read_uv", 0, 142_000),
        ("esp32", "read_uv", 1650, 1_650_000),
    ],
)
def test_the_adc(port, call, millivolts, read):
    board = make(port)
    board.set_voltage(26, millivolts)
    assert run(board, f"import machine; print(machine.ADC(machine.Pin(26)).{call}())") == [
        str(read)
    ]


@on_each_port
def test_a_radio_on_other_pins_than_the_programs_does_not_answer(port):
    source = "from uwb_board import board; board.radio('generic')"
    with pytest.raises(Exception, match="does not answer"):
        run(make(port, pins={"miso": 12}), source)
