"""What is particular to the RP2040 and the RP2350."""

import os
import time

import machine
from machine import ADC, Pin, mem32
from uwb_base import LONGEST_SLEEP_MS, Board

from uwbgate.stores import FileStore

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from uwbgate.interfaces import Store

# A watchdog register that a reset keeps, and a power cut clears. `sys.platform` is the same on both
# chips, and the one's address is the USB clock's divider on the other.
_SCRATCH = {"RP2040": 0x4005_800C, "RP2350": 0x400D_800C}
_LONGEST_NAP_MS = 1_000


def _swap_scratch(value: int) -> int:
    """On an unknown chip nothing is kept, so no sleep is credited."""
    for chip, address in _SCRATCH.items():
        if chip in os.uname().machine:
            kept, mem32[address] = mem32[address], value
            return kept if 0 <= kept <= LONGEST_SLEEP_MS else 0
    return 0


class Pico(Board):
    SPI_ID, SCK, MOSI, MISO, CS, RESET = 0, 18, 19, 16, 17, 21
    BUTTON, CONTACT, DETECTOR, COMPARATOR = 15, 14, 26, 27
    _slept_ms = 0
    _woken = False

    def snapshot(self) -> "Store":
        # Left in the register, this sleep could be credited to a later snapshot.
        self._slept_ms += _swap_scratch(0)
        return FileStore("/uwb-snapshot")

    def slept_ms(self) -> int:
        slept_ms, self._slept_ms = self._slept_ms + _swap_scratch(0), 0
        return slept_ms

    def deep_sleep(self, duration_ms: int, wake: Pin | None = None) -> None:
        """The port's own is a light sleep and a reset too, but may end early without saying so."""
        self._doze(duration_ms, wake, _swap_scratch)
        machine.reset()

    def _doze(
        self, duration_ms: int, wake: Pin | None, note: "Callable[[int], int] | None" = None
    ) -> int:
        """Any interrupt ends a nap. `note` is told the time so far, since a reset may come."""
        slept_ms, tick, self._woken = 0, time.ticks_ms(), False
        if wake is not None:
            wake.irq(handler=self._on_wake, trigger=Pin.IRQ_FALLING, hard=True)
        while slept_ms < duration_ms and not self._woken and (wake is None or wake()):
            machine.lightsleep(min(duration_ms - slept_ms, _LONGEST_NAP_MS))
            last_tick, tick = tick, time.ticks_ms()
            slept_ms += time.ticks_diff(tick, last_tick)
            if note is not None:
                note(min(slept_ms, LONGEST_SLEEP_MS))
        if wake is not None:
            wake.irq(handler=None)
        return slept_ms

    def _on_wake(self, _: Pin) -> None:
        self._woken = True

    def detector_mv(self) -> "Callable[[], int]":
        adc = ADC(self.DETECTOR)
        return lambda: adc.read_u16() * 3300 >> 16

    def on_rise(self, pin: Pin, handler: "Callable[[Pin], None]") -> None:
        pin.irq(handler=handler, trigger=Pin.IRQ_RISING, hard=True)
