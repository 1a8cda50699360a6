"""What is particular to the ESP32. Its pin interrupts are soft only."""

import struct
import time

import machine
from machine import Pin
from uwb_base import LONGEST_SLEEP_MS, Board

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
# Ahead of the snapshot in the RTC's memory: the RTC's time then, and the sleep asked for, or 0.
_HEAD, _HEAD_BYTES = "<qq", 16
_LONGEST_BOOT_MS = 5_000


def _rtc_ms() -> int:
    """It runs through every sleep, whatever ends it."""
    return time.time_ns() // 1_000_000


def _wake_on_low(pin: Pin | None) -> None:
    __import__("esp32").wake_on_ext0(pin, False)


class _Memory:
    def memory(self, data: bytes | None = None, duration_ms: int = 0) -> bytes:
        if data is not None:
            _port.RTC().memory(struct.pack(_HEAD, _rtc_ms(), duration_ms) + data)
        return bytes(_port.RTC().memory()[_HEAD_BYTES:])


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
        head = _port.RTC().memory()[:_HEAD_BYTES]
        if len(head) < _HEAD_BYTES or _port.reset_cause() != _port.DEEPSLEEP_RESET:
            return 0
        began_ms, duration_ms = struct.unpack(_HEAD, head)
        slept_ms: int = _rtc_ms() - began_ms
        most_ms = duration_ms + _LONGEST_BOOT_MS if duration_ms else LONGEST_SLEEP_MS
        if not 0 <= slept_ms <= most_ms:  # The RTC has been set, so only the timer can tell.
            slept_ms = duration_ms if _port.wake_reason() == _port.TIMER_WAKE else 0
        return max(0, min(slept_ms, LONGEST_SLEEP_MS))

    def deep_sleep(self, duration_ms: int, wake: Pin | None = None) -> None:
        duration_ms = max(1, duration_ms)  # Some builds take 0 to mean for ever.
        if wake is not None:
            _wake_on_low(wake)
        _Memory().memory(_Memory().memory(), duration_ms)
        # Left to float, chip select would wake the radio.
        _port.Pin(self.CS, Pin.OUT, value=1, hold=True)
        machine.deepsleep(duration_ms)

    def _doze(self, duration_ms: int, wake: Pin | None) -> int:
        began_ms = _rtc_ms()
        if wake is not None:
            _wake_on_low(wake)
        machine.lightsleep(max(1, duration_ms))
        if wake is not None:
            _wake_on_low(None)
            wake.init(Pin.IN)  # The sleep has handed the pin to the RTC.
        return max(0, _rtc_ms() - began_ms)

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
