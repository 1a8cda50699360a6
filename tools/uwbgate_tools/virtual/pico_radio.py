"""Chip models in the emulated Pico's world: one on its SPI bus, and peers driven from CPython."""

from collections.abc import Callable
from functools import partial

from greenlet import getcurrent, greenlet

from uwbgate_tools.chips import Chip
from uwbgate_tools.chips.bench import HostClock
from uwbgate_tools.virtual.pico import Pico

CS, IRQ, RESET, WAKEUP = 17, 20, 21, 22  # SPI0 itself is on 16, 18 and 19.
_CLK_PERI_CTRL = 0x40008048
_FROM_USB_PLL = 2


def attach_radio(pico: Pico, chip: Chip) -> None:
    """Wire a chip, whose timebase is the Pico, to SPI0. It has a power supply of its own."""
    spi, gpio = pico.mcu.spi[0], pico.mcu.gpio
    inputs: dict[int, Callable[[bool | None], None]] = {
        CS: lambda level: chip.spi.select(level is False),
        RESET: chip.drive_reset,
        WAKEUP: lambda level: chip.drive_wakeup(bool(level)),
    }

    def follow(number: int, *_: object) -> None:
        inputs[number]({"LOW": False, "HIGH": True}.get(gpio[number].value.name))

    def begin_byte(mosi: int) -> None:
        # The emulator moves a byte in no time, and assumes a peripheral clock of 125 MHz where
        # MicroPython boots with 48 MHz.
        from_usb_pll = pico.mcu.read_uint32(_CLK_PERI_CTRL) >> 5 & 7 == _FROM_USB_PLL
        clock_hz = spi.clock_frequency * (48 / 125 if from_usb_pll else 1)
        pico.after(8e6 / clock_hz, lambda: spi.complete_transmit(chip.spi.exchange(mosi, clock_hz)))

    for number in inputs:
        gpio[number].add_listener(partial(follow, number))
        pico.on_reset.append(partial(follow, number))
    spi.on_transmit = begin_byte
    chip.on_irq = gpio[IRQ].set_input_value
    gpio[IRQ].set_input_value(chip.irq)


class Peer(HostClock):
    """Another board, whose program runs on CPython but in the Pico's time. It is its own clock."""

    def __init__(self, pico: Pico) -> None:
        super().__init__()
        self._pico = pico
        self._program: greenlet | None = None

    @property
    def now_us(self) -> float:
        return self._pico.now_us

    def after(self, delay_us: float, action: Callable[[], None]) -> None:
        self._pico.after(delay_us, action)

    def start(self, program: Callable[[], object]) -> None:
        """Run `program` while the Pico is stepped. What it raises comes out of that step."""
        self._program = greenlet(program)
        self.after(0, partial(self._resume, self._program))

    def run_for(self, duration_us: float) -> None:
        program = self._program
        if program is not getcurrent() or not program or not program.parent:
            self._pico.run_for(duration_us)
        else:
            self.after(duration_us, partial(self._resume, program))
            program.parent.switch()

    def _resume(self, program: greenlet) -> None:
        if program is self._program:
            program.switch()
