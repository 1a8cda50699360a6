"""What is particular to the ESP32. Its pin interrupts are soft only."""

import struct

import machine
from machine import Pin
from uwb_base import Board

from uwbgate.stores import RtcStore

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from uwbgate.interfaces import Store
    from uwbgate.radios.radio import Radio

_port: "Any" = machine  # The type stubs are the RP2040's.
_COUNTER = 7  # The last of the eight pulse counters, so as to leave the first to applications.
_ADC_FLOOR_MV = 150  # The ADC reads nothing lower, and a grounded input as about 142 mV.


class _Memory:
    """The RTC's memory, less the four bytes at its start that hold the length of the sleep."""

    def memory(self, data: bytes | None = None) -> bytes:
        if data is not None:
            _port.RTC().memory(bytes(4) + data)
        return bytes(_port.RTC().memory()[4:])


class _CountedPin:
    """A pin, with `edges`: its rising edges, counted in hardware, where none can be dropped."""

    def __init__(self, pin: Pin) -> None:
        self._pin = pin
        self.edges = _port.Counter(_COUNTER, pin).value

    def __call__(self) -> int:
        return self._pin.value()

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._pin, name)


class Makerfabs(Board):
    SPI_ID, SCK, MOSI, MISO, CS, RESET = 2, 18, 23, 19, 4, 27
    BUTTON, CONTACT, DETECTOR, COMPARATOR = 0, 25, 36, 26

    def snapshot(self) -> "Store":
        return RtcStore(_Memory())

    def slept_ms(self) -> int:
        """Ask before the radio is made, which erases the snapshot and this with it."""
        by_timer = _port.wake_reason() == _port.TIMER_WAKE
        if not by_timer or _port.reset_cause() != _port.DEEPSLEEP_RESET:
            return 0
        return int.from_bytes(_port.RTC().memory()[:4], "little")

    def deep_sleep(self, duration_ms: int) -> None:
        _port.RTC().memory(struct.pack("<I", duration_ms) + _Memory().memory())
        # Left to float, chip select would wake the radio.
        _port.Pin(self.CS, Pin.OUT, value=1, hold=True)
        machine.deepsleep(duration_ms)

    def radio(self, profile: str, **keywords: "Any") -> "Radio":
        _port.Pin(self.CS, Pin.OUT, value=1, hold=False)
        return super().radio(profile, **keywords)

    def comparator(self) -> "Any":
        pin = super().comparator()
        return _CountedPin(pin) if hasattr(machine, "Counter") else pin

    def detector_mv(self) -> "Callable[[], int]":
        adc = _port.ADC(Pin(self.DETECTOR), atten=_port.ADC.ATTN_11DB)

        def read_mv() -> int:
            output_mv: int = adc.read_uv() // 1000
            return output_mv if output_mv > _ADC_FLOOR_MV else 0

        return read_mv
