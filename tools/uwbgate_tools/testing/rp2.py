"""The rp2 port, on the RP2040 and the RP2350. It follows MicroPython's `ports/rp2`."""

import math
from types import ModuleType
from typing import Any, NoReturn

from uwbgate_tools.testing import port
from uwbgate_tools.testing.circuit import SUPPLY_MV, Pinout
from uwbgate_tools.testing.errors import NotModelledError, module

__tracebackhide__ = True
_YEAR_2021_US = 1_609_459_200e6  # Each boot sets the RTC to this.
_LONGEST_SLEEP_MS = 2**32 // 1000
_SCRATCH_OFFSETS = range(0x0C, 0x2C, 4)
_CONVERSION_US = 2
_FIRST_ADC_GPIO, _LED_GPIO = 26, 25


class Pin(port.Pin):
    IN, OUT, OPEN_DRAIN = 0, 1, 2
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_FALLING, IRQ_RISING = 4, 8
    high, low = port.Pin.on, port.Pin.off

    def init(self, mode: int | None = None, pull: int | None = None, *, value: Any = None) -> None:
        self.processor.check_power()
        self.wire.pulled_up = pull == self.PULL_UP
        self._configure(mode, 1 if mode == self.OPEN_DRAIN and value is None else value)

    def _set_irq(
        self, handler: port.Callback | None = None, trigger: int = 12, hard: bool = False
    ) -> None:
        self._listen(handler, trigger, hard)
        self._flags = 0
        vars(self._irq)["flags"] = lambda: self._flags

    def _on_edge(self, level: bool) -> None:
        if edge := self._trigger & (self.IRQ_RISING if level else self.IRQ_FALLING):
            self._flags = edge
        super()._on_edge(level)


class ADC(port.Peripheral):
    def __init__(self, source: object) -> None:
        if source == 4:
            raise NotModelledError("the temperature sensor")
        is_channel = isinstance(source, int) and 0 <= source < 4
        gpio = self.port.gpio(source) + _FIRST_ADC_GPIO * is_channel
        if gpio < _FIRST_ADC_GPIO:
            raise ValueError("Pin doesn't have ADC capabilities")
        self._wire = self.port.circuit.wires[gpio]

    def read_u16(self) -> int:
        self.processor.spend(_CONVERSION_US)
        raw = min(4095, int(self._wire.millivolts * 4096 / SUPPLY_MV))
        return raw << 4 | raw >> 8


class Timer(port.Timer):
    def __init__(self, id: int = -1, **keywords: Any) -> None:
        if id != -1:
            raise ValueError("Timer doesn't exist")
        if keywords:
            self.init(**keywords)


class Memory(port.Peripheral):
    """`machine.mem32`. Of all the registers, it has the watchdog's scratch ones."""

    def __getitem__(self, address: int) -> int:
        value: int = self.port.scratch[self._checked(address)]
        return (value + 2**31) % 2**32 - 2**31

    def __setitem__(self, address: int, value: int) -> None:
        self.port.scratch[self._checked(address)] = value

    def _checked(self, address: int) -> int:
        self.processor.check_power()
        if address not in self.port.scratch:
            raise NotModelledError(f"the address {address:#010x} of a {self.port.MACHINE}")
        return address


class Rp2040(port.Port):
    PLATFORM, MACHINE = "rp2", "Raspberry Pi Pico with RP2040"
    GPIOS = list(range(30))  # noqa: RUF012
    PINS = Pinout(18, 19, 16, cs=17, reset=21, button=15, contact=14, detector=26, comparator=27)
    SPI_PINS = {0: (18, 19, 16), 1: (10, 11, 8)}  # noqa: RUF012
    CPU_HZ, EPOCH_S = 125_000_000, 0
    FLASH_MASKS_INTERRUPTS = True
    WATCHDOG = 0x4005_8000

    def lose_power(self) -> None:
        super().lose_power()
        self.scratch = {self.WATCHDOG + offset: 0 for offset in _SCRATCH_OFFSETS}

    def _modules(self) -> dict[str, ModuleType]:
        self.calendar_us = _YEAR_2021_US
        machine = self._machine(Pin, ADC, Timer, port.RTC, Memory)
        machine["mem32"] = machine.pop("Memory")()
        return {"machine": module("machine", **machine)}

    def gpio(self, pin: object) -> int:
        if isinstance(pin, str):
            number = pin.removeprefix("GPIO").removeprefix("GP")
            pin = _LED_GPIO if pin == "LED" else int(number) if number.isdecimal() else pin
        return super().gpio(pin)

    def sleep_us(self, duration_us: int) -> None:
        """Queued callbacks run only in its whole milliseconds."""
        processor = self.processor
        end_us = self.world.now_us + duration_us / processor.rate
        if duration_us > 1000:
            processor.sleep(duration_us // 1000 * 1000)
        processor.stall(max(0, end_us - self.world.now_us))

    def reset(self) -> NoReturn:
        self.processor.halt(lambda: self.restart(self.WDT_RESET))

    def lightsleep(self, duration_ms: int | None = None) -> None:
        """Any interrupt ends it. With no time given the crystal stops, and no pin wakes it."""
        processor, seen = self.processor, self.processor.interrupts
        if duration_ms is None:
            processor.stall(math.inf, masked=True)
        elif duration_ms <= 1:
            processor.sleep(max(0, duration_ms) * 1000)
        elif duration_ms < _LONGEST_SLEEP_MS:
            processor.sleep(duration_ms * 1000, lambda: processor.interrupts != seen)
        else:
            raise ValueError("sleep too long")

    def deepsleep(self, duration_ms: int | None = None) -> NoReturn:
        self.lightsleep(duration_ms)
        self.reset()


class Rp2350(Rp2040):
    MACHINE = "Raspberry Pi Pico2 with RP2350"
    CPU_HZ = 150_000_000
    WATCHDOG = 0x400D_8000
