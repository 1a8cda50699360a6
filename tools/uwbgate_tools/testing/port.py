"""What MicroPython's ports share: pins, SPI, timers, the calendar and the watchdog.

A `Port` is one microcontroller, and lasts through its boots. `rp2.py` and `esp32.py` have the rest.
"""

import calendar
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from types import ModuleType
from typing import Any, ClassVar, NoReturn, Self

from uwbgate_tools.testing.circuit import Circuit, Pinout
from uwbgate_tools.testing.errors import NotModelledError, StandIn, members
from uwbgate_tools.testing.processor import READ_US, Handler, Processor

__tracebackhide__ = True
Callback = Callable[[Any], object]
_SPI_CALL_US = 5
_RESET_US = 1_000  # Far less than a real one, which is the worse case for the gate.


class Port(ABC):
    PLATFORM: ClassVar[str]
    MACHINE: ClassVar[str]  # As in `os.uname()`.
    GPIOS: ClassVar[list[int]]
    PINS: ClassVar[Pinout]
    SPI_PINS: ClassVar[dict[int, tuple[int, int, int]]]  # Each bus's default SCK, MOSI and MISO.
    CPU_HZ: ClassVar[int]
    EPOCH_S: ClassVar[int]  # Where `time.time()` is 0, as a Unix time.
    FLASH_MASKS_INTERRUPTS: ClassVar[bool]
    PWRON_RESET, WDT_RESET = 1, 3

    processor: Processor  # The present boot's.

    def __init__(
        self,
        circuit: Circuit,
        sleep_ppm: float,
        end_boot: Callable[[], None],
        boot: Callable[[], None],
    ) -> None:
        self.circuit, self.world = circuit, circuit.world
        self.sleep_rate = 1 + sleep_ppm / 1e6
        self._end_boot, self._boot = end_boot, boot
        self.calendar_us = 0.0  # The RTC's time at the boot.
        self._restarts = 0
        self.lose_power()

    def lose_power(self) -> None:
        self.cause = self.PWRON_RESET
        self._restarts += 1

    def begin(self, processor: Processor) -> dict[str, ModuleType]:
        """A boot. Returns the port's own modules."""
        self.processor = processor
        self.pins: dict[int, Pin] = {}
        return self._modules()

    @abstractmethod
    def _modules(self) -> dict[str, ModuleType]: ...

    @abstractmethod
    def reset(self) -> NoReturn: ...

    @abstractmethod
    def lightsleep(self, duration_ms: int | None = None) -> None: ...

    @abstractmethod
    def deepsleep(self, duration_ms: int | None = None) -> NoReturn: ...

    def soft_reset(self) -> NoReturn:
        """An uncaught SystemExit causes one too. The outputs stay as they are."""

        def restart() -> None:
            self.calendar_us += self.processor.clock_us
            self._end_boot()
            self._boot_after(_RESET_US)

        self.processor.halt(restart)

    def on_outside_change(self) -> None:  # noqa: B027
        """The test has changed a voltage."""

    def _machine(self, *classes: type["Peripheral"]) -> dict[str, Any]:
        processor, bound = self.processor, {"port": self, "processor": self.processor}
        return {
            **{each.__name__: type(each.__name__, (each,), bound) for each in (*classes, SPI, WDT)},
            **members(self, "PWRON_RESET WDT_RESET reset soft_reset lightsleep deepsleep"),
            "freq": lambda hz=None: self.CPU_HZ if hz is None else None,
            "reset_cause": lambda: self.cause,
            "unique_id": lambda: b"uwbgate!",
            "idle": self._idle,
            "disable_irq": lambda: processor.mask(True),
            "enable_irq": lambda state: processor.mask(bool(state)),
        }

    def _idle(self) -> None:
        processor, seen = self.processor, self.processor.interrupts
        processor.sleep(1_000, lambda: processor.interrupts != seen)

    def sleep_us(self, duration_us: int) -> None:
        self.processor.sleep(duration_us)

    def now_ns(self) -> int:
        """By the RTC."""
        return round(self.calendar_us + self.processor.read_clock_us()) * 1000

    def gpio(self, pin: object) -> int:
        number = pin.gpio if isinstance(pin, Pin) else pin
        if not isinstance(number, int) or number not in self.GPIOS:
            raise ValueError("invalid pin")
        return number

    def restart(self, cause: int) -> None:
        """End the boot now, and begin another."""
        self._shut_down(cause)
        self._boot_after(_RESET_US)

    def _shut_down(self, cause: int, keep_holds: bool = False) -> None:
        self.calendar_us += self.processor.clock_us
        self.cause = cause
        self._end_boot()
        self.circuit.let_go(keep_holds)

    def _boot_after(self, delay_us: float, first: Callable[[], None] = lambda: None) -> None:
        """Unless the power is cut before, or another call comes due."""
        restarts = self._restarts

        def boot() -> None:
            if restarts == self._restarts:
                self._restarts += 1
                first()
                self._boot()

        if delay_us < math.inf:
            self.world.after(delay_us, boot)


class Peripheral(StandIn):
    """Each boot has subclasses of its own, which know that boot."""

    port: Any
    processor: Processor


class IRQ(StandIn):
    """What `Pin.irq` returns."""


class Pin(Peripheral):
    IN: ClassVar[int]
    OUT: ClassVar[int]
    OPEN_DRAIN: ClassVar[int]
    IRQ_RISING: ClassVar[int]
    IRQ_FALLING: ClassVar[int]
    _set_irq: Callable[..., None]  # Each port has its own keywords.

    def __new__(cls, pin: object, *_: object, **__: object) -> Self:
        """There is one object for each GPIO."""
        cls.processor.check_power()
        gpio = cls.port.gpio(pin)
        if gpio not in cls.port.pins:
            cls.port.pins[gpio] = made = super().__new__(cls)
            made._attach(gpio)
        found: Self = cls.port.pins[gpio]
        return found

    def __init__(self, pin: object, *arguments: Any, **keywords: Any) -> None:
        if arguments or keywords:
            self.init(*arguments, **keywords)

    def _attach(self, gpio: int) -> None:
        self.gpio, self.wire = gpio, self.port.circuit.wires[gpio]
        kept = None if self.wire.held else self.wire.output  # Through a soft reset.
        self._mode, self._latch = self.IN if kept is None else self.OUT, bool(kept)
        self._handler, self._trigger, self._irq = Handler(None, self), 0, IRQ()
        self._is_select = gpio == self.port.circuit.pins.cs
        self.wire.on_edge = self._on_edge

    def __repr__(self) -> str:
        return f"Pin({self.gpio})"

    def value(self, *level: object) -> int | None:
        if not level:
            self.processor.spend(READ_US)
            return int(self.wire.level)
        self._latch = bool(level[0])
        self._drive()
        return None

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    def toggle(self) -> None:
        self.value(not self._latch)

    def _configure(self, mode: int | None, value: object) -> None:
        if mode not in (None, self.IN, self.OUT, self.OPEN_DRAIN):
            raise NotModelledError(f"a pin's mode {mode!r}")
        self._mode = self._mode if mode is None else mode
        self._latch = self._latch if value is None else bool(value)
        self._drive()

    def _drive(self) -> None:
        self.processor.check_power()
        drives = self._mode == self.OUT or (self._mode == self.OPEN_DRAIN and not self._latch)
        self.wire.set_output(self._latch if drives else None)
        if not self._is_select:  # To poll the radio is still to poll.
            self.processor.note_change()

    def irq(self, *arguments: Any, **keywords: Any) -> IRQ:
        """With no arguments it changes nothing."""
        if arguments or keywords:
            self._set_irq(*arguments, **keywords)
        return self._irq

    def _listen(self, function: Callback | None, trigger: int, hard: bool) -> None:
        if trigger & ~(self.IRQ_RISING | self.IRQ_FALLING):
            raise NotModelledError("an interrupt on a level")
        self._handler, self._trigger = Handler(function, self, hard), trigger

    def _on_edge(self, level: bool) -> None:
        if self._trigger & (self.IRQ_RISING if level else self.IRQ_FALLING):
            self.processor.interrupt(self._handler)


class SPI(Peripheral):
    """On other pins than the radio's, writes go nowhere and reads give zeros."""

    MSB, LSB = 0, 1

    def __init__(self, id: int, baudrate: int = 1_000_000, **keywords: Any) -> None:
        if id not in self.port.SPI_PINS:
            raise ValueError(f"SPI({id}) doesn't exist")
        self._gpios = self.port.SPI_PINS[id]
        self.init(baudrate, **keywords)

    def init(
        self,
        baudrate: int | None = None,
        *,
        polarity: int = 0,
        phase: int = 0,
        bits: int = 8,
        firstbit: int = MSB,
        sck: object = None,
        mosi: object = None,
        miso: object = None,
    ) -> None:
        circuit = self.port.circuit
        given = zip((sck, mosi, miso), self._gpios, strict=True)
        self._gpios = tuple(old if new is None else self.port.gpio(new) for new, old in given)
        self._baudrate: int = baudrate or self._baudrate
        wired = self._gpios == (circuit.pins.sck, circuit.pins.mosi, circuit.pins.miso)
        self._radio = circuit.chip.spi if wired else None
        self._is_plain = (polarity, phase, bits, firstbit) == (0, 0, 8, self.MSB)

    def deinit(self) -> None:
        self._radio = None

    def write(self, data: Any) -> None:
        self._transfer(bytes(data))

    def read(self, count: int, write: int = 0) -> bytes:
        return self._transfer(bytes([write]) * count)

    def readinto(self, target: Any, write: int = 0) -> None:
        target[:] = self.read(len(target), write)

    def write_readinto(self, data: Any, target: Any) -> None:
        if len(data) != len(target):
            raise ValueError("buffers must be the same length")
        target[:] = self._transfer(bytes(data))

    def _transfer(self, data: bytes) -> bytes:
        radio, baudrate = self._radio, self._baudrate
        self.processor.spend(_SPI_CALL_US + len(data) * 8e6 / baudrate)
        if radio is None or not radio.selected:
            return bytes(len(data))
        if not self._is_plain:
            raise NotModelledError("SPI to the radio in another mode than 0")
        return bytes([radio.exchange(byte, baudrate) for byte in data])


class Timer(Peripheral):
    ONE_SHOT, PERIODIC = 0, 1
    _handler: Handler | None = None

    def init(
        self,
        *,
        mode: int = PERIODIC,
        callback: Callback | None = None,
        period: int = 0xFFFF_FFFF,
        tick_hz: int = 1000,
        freq: float | None = None,
        hard: bool = False,
    ) -> None:
        processor = self.processor
        period_us = max(1, int(1e6 / freq) if freq else period * 1_000_000 // tick_hz)
        true_us = period_us / processor.rate
        self._handler = handler = Handler(callback, self, hard)

        def fire() -> None:
            if self._handler is handler and handler.function and not processor.dead:
                processor.interrupt(handler)
                if mode == self.PERIODIC:
                    processor.world.after(true_us, fire)

        processor.world.after(true_us, fire)

    def deinit(self) -> None:
        self._handler = None


class RTC(Peripheral):
    def datetime(self, date: tuple[int, ...] | None = None) -> tuple[int, ...] | None:
        port = self.port
        if date is None:
            seconds, nanoseconds = divmod(port.now_ns(), 10**9)
            now = time.gmtime(port.EPOCH_S + seconds)
            return *now[:3], now.tm_wday, *now[3:6], nanoseconds // 1000
        self.processor.check_power()
        seconds = calendar.timegm((*date[:3], *date[4:7])) - port.EPOCH_S
        port.calendar_us = seconds * 1e6 + date[7] - self.processor.clock_us
        return None


class WDT(Peripheral):
    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        self._timeout_us = timeout * 1000 / self.processor.rate
        self.feed()
        self._check()

    def feed(self) -> None:
        self._due_us = self.processor.world.now_us + self._timeout_us

    def _check(self) -> None:
        world = self.processor.world
        if self.processor.dead:
            return
        if world.now_us < self._due_us:
            world.at(self._due_us, self._check)
        else:
            self.port.restart(self.port.WDT_RESET)
