"""What the ESP32 boards do about soft interrupts and an ADC that cannot read zero."""

import pytest

from host_tests.virtual_boards import make, run

# A detector whose output rises with the level, from 250 mV at its floor. Now and then a write to
# flash stalls the program, while a timer fills the queue of callbacks.
SCANNER = """
    import machine, time
    if not {has_counter}:
        del machine.Counter
    from uwb_board import board
    from uwbgate import Gate
    from uwbgate.radios.detector import Detector

    gate = Gate("generic", band=(2700, 3400), use=("lbt",), psd=-90)
    detector = Detector(
        gate, board.detector_mv(), board.comparator(), band_mhz=(2700, 3400), floor_dbm=-74,
        ceiling_dbm=10, slope_mv_per_db=25, intercept_dbm=-84, trip_dbm=-20,
    )
    def listen(until_ms):
        while time.ticks_ms() < until_ms:
            time.sleep_ms({period_ms})
            detector.poll()
        print(gate.status()["closed_by"])
    listen(12_500)
    machine.Timer(0, period=1, callback=lambda _: None)
    open("log", "w").close()
    listen(12_700)
"""


def scan(has_counter, period_ms, output_mv=300, radar=False):
    board = make("esp32", write_ms=80)
    board.drive(board.pins.comparator, 0)
    board.set_voltage(board.pins.detector, output_mv)
    if radar:
        board.pulse(board.pins.comparator, 12.56, for_s=10e-6)
    return run(board, SCANNER.format(has_counter=has_counter, period_ms=period_ms), 13)


def test_a_counter_hears_the_radar_whose_interrupt_was_dropped():
    assert scan(has_counter=True, period_ms=12) == ["None", "None"]
    assert scan(has_counter=True, period_ms=12, radar=True) == ["None", "lbt"]


@pytest.mark.parametrize(("period_ms", "said"), [(9, ["None", "lbt"]), (11, ["lbt", "lbt"])])
def test_without_one_the_polls_must_be_close(period_ms, said):
    assert scan(has_counter=False, period_ms=period_ms) == said


def test_a_dead_detector_reads_as_dead():
    assert scan(has_counter=True, period_ms=50, output_mv=0) == ["lbt", "lbt"]
