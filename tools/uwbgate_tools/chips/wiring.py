"""Stand-ins for `machine.SPI` and `machine.Pin`, wired to a chip model."""

from collections.abc import Callable
from functools import partial

from uwbgate_tools.chips.bench import HostClock
from uwbgate_tools.chips.chip import Chip

Buffer = bytes | bytearray | memoryview


class Pin:
    """`on_drive` is told the level that the host drives, or None when it lets go."""

    IN, OUT, OPEN_DRAIN = 0, 1, 2
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_FALLING, IRQ_RISING = 4, 8

    def __init__(
        self, on_drive: Callable[[bool | None], object], mode: int = OUT, value: int = 0
    ) -> None:
        self._on_drive, self._mode, self._output = on_drive, mode, bool(value)
        self._input = bool(value)
        self._handler: Callable[[Pin], object] | None = None
        self._trigger = 0

    def init(self, mode: int = -1, pull: int | None = -1, *, value: int | None = None) -> None:
        self._mode = self._mode if mode == -1 else mode
        self.value(self._output if value is None else value)

    def value(self, value: int | None = None) -> int | None:
        if value is None:
            return int(self._input if self._mode == self.IN else self._output)
        self._output = bool(value)
        floating = self._mode == self.IN or (self._mode == self.OPEN_DRAIN and self._output)
        self._on_drive(None if floating else self._output)
        return None

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    def irq(
        self,
        handler: "Callable[[Pin], object] | None" = None,
        trigger: int = IRQ_FALLING | IRQ_RISING,
        hard: bool = False,
    ) -> None:
        self._handler, self._trigger = handler, trigger

    def receive(self, level: bool) -> None:
        """The far end drives the wire."""
        if level != self._input:
            self._input = level
            if self._handler and self._trigger & (self.IRQ_RISING if level else self.IRQ_FALLING):
                self._handler(self)


class Spi:
    """Each byte takes its true time, so an interrupt can fall between any two."""

    def __init__(self, chip: Chip, clock: HostClock) -> None:
        self._port, self._clock = chip.spi, clock
        self.baudrate = 2_000_000

    def init(self, baudrate: int | None = None, *, polarity: int = 0, phase: int = 0) -> None:
        if polarity or phase:
            raise ValueError("the chip models speak only SPI mode 0")
        self.baudrate = baudrate or self.baudrate

    def write(self, data: Buffer) -> None:
        for byte in data:
            self._exchange(byte)

    def read(self, count: int, write: int = 0) -> bytes:
        return bytes(self._exchange(write) for _ in range(count))

    def readinto(self, target: bytearray | memoryview, write: int = 0) -> None:
        target[:] = self.read(len(target), write)

    def write_readinto(self, data: Buffer, target: bytearray | memoryview) -> None:
        if len(data) != len(target):
            raise ValueError("buffers must be the same length")
        target[:] = bytes(map(self._exchange, data))

    def _exchange(self, byte: int) -> int:
        self._clock.run_for(8e6 / self.baudrate)
        return self._port.exchange(byte, self.baudrate)


class SlowHostSpi(Spi):
    """Each call takes `call_us` and its bytes' time in one step, so a poll loop has fewer laps."""

    def __init__(self, chip: Chip, clock: HostClock, call_us: float) -> None:
        super().__init__(chip, clock)
        self._call_us = call_us

    def write(self, data: Buffer) -> None:
        self._transfer(data)

    def read(self, count: int, write: int = 0) -> bytes:
        return self._transfer(bytes((write,)) * count)

    def _transfer(self, data: Buffer) -> bytes:
        self._clock.run_for(self._call_us + len(data) * 8e6 / self.baudrate)
        return bytes([self._port.exchange(byte, self.baudrate) for byte in data])


class Wiring:
    """The host's end of each wire to a chip that is on a `Bench`.

    `call_us` is what the host spends on each call of the bus. It makes a long run much quicker.
    """

    def __init__(self, chip: Chip, call_us: float = 0) -> None:
        clock = chip.timebase
        if not isinstance(clock, HostClock):
            raise TypeError("Wiring needs a chip on a Bench; on a Pico, use attach_radio")
        self.spi = SlowHostSpi(chip, clock, call_us) if call_us else Spi(chip, clock)
        self.cs = Pin(lambda level: chip.spi.select(level is False), value=1)
        self.reset = Pin(chip.drive_reset, Pin.OPEN_DRAIN, value=1)
        self.wakeup = Pin(lambda level: chip.drive_wakeup(bool(level)))
        self.sync = Pin(lambda level: chip.pulse_sync() if level else None)
        self.tx_state = Pin(lambda level: None, Pin.IN)  # The chip's GPIO5.
        chip.on_tx_state = self.tx_state.receive
        self.irq = Pin(lambda level: None, Pin.IN, chip.irq)
        # The handler must not run until the chip has finished what it is doing.
        chip.on_irq = lambda level: clock.after(0, partial(self.irq.receive, level))
