"""What the ESP32 boards do about soft interrupts and an ADC that cannot read zero."""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from uwbgate import Gate
from uwbgate.radios.detector import Detector
from uwbgate.testing import VirtualClock

LIB = Path(__file__).parents[2] / "boards/lib"
# A detector whose output rises with the level, from 250 mV at its floor.
RISING = {
    "band_mhz": (2700, 3400), "floor_dbm": -74, "ceiling_dbm": 10, "slope_mv_per_db": 25,
    "intercept_dbm": -84, "trip_dbm": -20,
}  # fmt: skip


class Pin:
    """Its interrupt is soft, and here always dropped."""

    IN, PULL_UP, IRQ_RISING = 1, 2, 1

    def __init__(self, number, *_):
        self.number = number

    def value(self):
        return 0

    __call__ = value

    def irq(self, handler, trigger):
        pass


class Scanner:
    def __init__(self, monkeypatch, has_counter, output_mv=300):
        self.edges = 0

        def adc(pin, atten):
            return SimpleNamespace(read_uv=lambda: max(142, output_mv) * 1000)

        def counter(unit, source):
            assert (unit in range(8), type(source), source.number) == (True, Pin, 26)
            return SimpleNamespace(value=lambda: self.edges)

        adc.ATTN_11DB = 3
        machine = SimpleNamespace(Pin=Pin, SPI=None, ADC=adc)
        if has_counter:
            machine.Counter = counter
        monkeypatch.setitem(sys.modules, "machine", machine)
        base = SimpleNamespace(**runpy.run_path(str(LIB / "uwb_base.py")))
        monkeypatch.setitem(sys.modules, "uwb_base", base)
        board = runpy.run_path(str(LIB / "uwb_esp32.py"))["Makerfabs"](None, "dw1000")
        self.clock = clock = VirtualClock()
        self.gate = gate = Gate("generic", band=(2700, 3400), use=("lbt",), psd=-90, clock=clock)
        self.detector = Detector(
            gate, board.detector_mv(), board.comparator(), clock=clock, **RISING
        )

    def opens(self, duration_ms, period_ms):
        for _ in range(duration_ms // period_ms):
            self.clock.advance(period_ms * 1000)
            self.detector.poll()
        return self.gate.status()["closed_by"] is None


def test_the_comparator_carries_a_counter_where_the_build_has_one(monkeypatch):
    scanner = Scanner(monkeypatch, has_counter=True)
    assert scanner.opens(12_100, period_ms=50)
    scanner.edges += 1
    assert not scanner.opens(12_000, period_ms=50)


@pytest.mark.parametrize("period_ms", [10, 11])
def test_without_one_the_polls_must_be_close(monkeypatch, period_ms):
    assert Scanner(monkeypatch, has_counter=False).opens(12_100, period_ms) == (period_ms == 10)


def test_a_dead_detector_reads_as_dead(monkeypatch):
    assert not Scanner(monkeypatch, has_counter=True, output_mv=0).opens(12_100, period_ms=50)
