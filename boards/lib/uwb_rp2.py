"""What is particular to the RP2040."""

import time

import machine
from machine import ADC, Pin, mem32
from uwb_base import Board

from uwbgate.stores import FileStore

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from uwbgate.interfaces import Store

_SCRATCH = 0x4005_800C  # A watchdog register that a reset keeps, and a power cut clears.
_LONGEST_NAP_MS = 60_000


class Pico(Board):
    SPI_ID, SCK, MOSI, MISO, CS, RESET = 0, 18, 19, 16, 17, 21
    BUTTON, CONTACT, DETECTOR, COMPARATOR = 15, 14, 26, 27

    def snapshot(self) -> "Store":
        return FileStore("/uwb-snapshot")

    def slept_ms(self) -> int:
        slept_ms, mem32[_SCRATCH] = mem32[_SCRATCH], 0
        return slept_ms if 0 <= slept_ms <= 0x3FFF_FFFF else 0

    def deep_sleep(self, duration_ms: int) -> None:
        """The port's own is a light sleep and a reset too, but may end early without saying so."""
        began, slept_ms = time.ticks_ms(), 0
        while slept_ms < duration_ms:
            machine.lightsleep(min(duration_ms - slept_ms, _LONGEST_NAP_MS))
            slept_ms = time.ticks_diff(time.ticks_ms(), began)
        mem32[_SCRATCH] = slept_ms
        machine.reset()

    def detector_mv(self) -> "Callable[[], int]":
        adc = ADC(self.DETECTOR)
        return lambda: adc.read_u16() * 3300 >> 16

    def on_rise(self, pin: Pin, handler: "Callable[[Pin], None]") -> None:
        pin.irq(handler=handler, trigger=Pin.IRQ_RISING, hard=True)
