"""What both chips do while the radio is off: registers, clock, interrupt line, reset and sleep."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import StrEnum
from functools import partial
from typing import ClassVar

from uwbgate_tools.chips.air import Timebase
from uwbgate_tools.chips.faults import Fault
from uwbgate_tools.chips.layout import Event, Layout
from uwbgate_tools.chips.registers import Field, Registers, register
from uwbgate_tools.chips.spi_port import SpiPort, Transaction

TICKS_PER_US = 128 * 499.2
TICKS_PERIOD = 1 << 40
_WAKE_PULSE_US = 500
_COUNTERS_ON, _COUNTERS_CLEAR = 1, 2


class State(StrEnum):
    RESET = "reset"
    STARTING = "starting"  # The oscillators settle. The bus is dead.
    INIT = "init"
    IDLE_RC = "idle_rc"  # DW3000: ready, but with no PLL.
    IDLE = "idle"
    TX_WAIT = "tx_wait"
    TX = "tx"
    TX_STALLED = "tx_stalled"  # DW3000: an erratum of delayed sends.
    RX_WAIT = "rx_wait"
    RX = "rx"
    SLEEP = "sleep"
    HUNG = "hung"  # DW3000: only a reset helps.


_BUS_DEAD = (State.RESET, State.STARTING, State.SLEEP)


class Core(ABC):
    layout: ClassVar[Layout]
    RESET_US: ClassVar[float]  # From the end of a reset to INIT.
    WAKE_US: ClassVar[float]  # From the wake-up event to INIT.
    RESET_ENDS_SLEEP: ClassVar[bool]

    def __init__(self, timebase: Timebase, ppm: float) -> None:
        self.timebase = timebase
        self.ppm = ppm
        self.faults: set[Fault] = set()
        self.complaints: list[str] = []  # What the host did that the manual forbids.
        self.on_irq: Callable[[bool], object] | None = None
        self.irq = False
        self.spi = SpiPort(self)
        self.state = State.RESET
        self._reset_held = self._wakeup_high = False
        self._epoch = self._wake_epoch = 0
        self._saved: dict[Field, int] = {}
        self._read_only = {address for f in self.layout.read_only for address in f.addresses}
        self._status_bytes = set(self.layout.status.addresses)
        # What a write to each byte sets off.
        self._on_write: dict[tuple[int, int], Callable[[], None]] = {}
        self._watch(self.layout.interrupt_mask, self._update_irq)
        # The counters' control takes effect only once its last byte is written.
        self._on_write[self.layout.counter_control.addresses[-1]] = self._control_counters
        self._lose_settings()

    # Pins.

    def drive_reset(self, level: bool | None) -> None:
        """RSTn is to be pulled low or left floating (None)."""
        if level:
            self.complain("RSTn was driven high")
        held = level is False
        if Fault.RESET_OPEN in self.faults or held == self._reset_held:
            return
        self._reset_held = held
        if not held:
            self._leave_reset()
        elif self.state != State.SLEEP or self.RESET_ENDS_SLEEP:
            self._enter_reset()

    def drive_wakeup(self, high: bool) -> None:
        if high != self._wakeup_high:
            self._wakeup_high = high
            self._time_wake_pulse()

    def power_cycle(self) -> None:
        self._enter_reset()
        if not self._reset_held:
            self._leave_reset()

    def lose_lock(self) -> None:
        """The PLL drifts off, and says so. Whatever is sent before it locks again is spurious."""
        self._lock_is_lost = True
        self._raise(self.layout.losing_lock)

    # The bus.

    def peek(self, file: int, offset: int, size: int = 4) -> int:
        """Read registers behind the driver's back. It takes no time."""
        self._refresh(file, offset)
        return self._registers[register(file, offset, size)]

    def poke(self, file: int, offset: int, value: int, size: int = 4) -> None:
        """Write registers behind the driver's back, with every effect of an SPI write."""
        for index, byte in enumerate(value.to_bytes(size, "little")):
            if self.state not in _BUS_DEAD:
                self._write(file, offset + index, byte)

    def complain(self, complaint: str) -> None:
        if complaint not in self.complaints:
            self.complaints.append(complaint)

    @property
    def fastest_spi_hz(self) -> float | None:
        return None if self.state in _BUS_DEAD else self._spi_limit_hz()

    def on_select(self, selected: bool) -> None:
        self._time_wake_pulse()

    @abstractmethod
    def transaction(self) -> Transaction:
        """Everything from one fall of chip select to its rise."""

    @abstractmethod
    def _spi_limit_hz(self) -> float: ...

    def _reading(self, file: int, offset: int) -> Transaction:
        self._refresh(file, offset)
        if Fault.RESERVED_BITS_FLICKER in self.faults:
            self._flicker(file, offset)
        # A copy, so that a counter cannot change between its bytes.
        for byte in self._registers.files[file][offset : offset + 1024]:  # noqa: UP028
            yield byte
        while True:
            yield 0

    def _flicker(self, file: int, offset: int) -> None:
        for field, mask in self.layout.reserved.items():
            if (file, offset) in field.addresses:
                self._registers[field] ^= mask

    def _writing(self, file: int, offset: int) -> Transaction:
        for address in range(offset, offset + 1024):
            self._write(file, address, (yield 0))
        while True:
            yield 0

    def _write(self, file: int, offset: int, byte: int) -> None:
        address = file, offset
        if address in self._status_bytes:
            self._clear(byte << 8 * (offset - self.layout.status.offset))
        elif address not in self._read_only:
            self._registers.files[file][offset] = byte
            if effect := self._on_write.get(address):
                effect()

    def _watch(self, field: Field, effect: Callable[[], None]) -> None:
        self._on_write.update(dict.fromkeys(field.addresses, effect))

    @abstractmethod
    def _refresh(self, file: int, offset: int) -> None:
        """Bring up to date the live registers that a read from here may reach."""

    # Events.

    def _raise(self, events: int) -> None:
        self._registers[self.layout.status] |= int(events)
        self._update_irq()

    def _clear(self, events: int) -> None:
        self._registers[self.layout.status] &= ~int(events)
        self._update_irq()

    def _update_irq(self) -> None:
        registers, layout = self._registers, self.layout
        status = registers[layout.status] & ~Event.IRQS.value
        irq = bool(status & registers[layout.interrupt_mask])
        registers[layout.status] = status | irq
        if irq != self.irq:
            self.irq = irq
            if self.on_irq:
                self.on_irq(irq)

    def _control_counters(self) -> None:
        control = self._registers[self.layout.counter_control]
        self._registers[self.layout.counter_control] = 0
        if control == _COUNTERS_CLEAR:
            self._registers[self.layout.sent_count], self._counting = 0, False
        elif control & _COUNTERS_ON:
            self._counting = True

    # Time.

    def _ticks(self, true_us: float) -> int:
        """The 40-bit system time at a true time."""
        elapsed_us = (true_us - self._clock_origin_us) * (1 + self.ppm / 1e6)
        return round(elapsed_us * TICKS_PER_US) % TICKS_PERIOD

    def _true_us(self, ticks: float) -> float:
        """How long the chip takes to count so many ticks."""
        return ticks / TICKS_PER_US / (1 + self.ppm / 1e6)

    def _enter(self, state: State) -> None:
        """Change state, which cancels whatever the last state had scheduled."""
        self.state = state
        self._epoch += 1

    def _later(self, delay_us: float, action: Callable[[], None]) -> None:
        self.timebase.after(max(0.0, delay_us), partial(self._if_current, self._epoch, action))

    def _if_current(self, epoch: int, action: Callable[[], None]) -> None:
        if epoch == self._epoch:
            action()

    # Reset and sleep.

    def _lose_settings(self) -> None:
        self._registers = Registers(self.layout.reset_values)
        self._counting = self._lock_is_lost = False
        self._clock_origin_us = self.timebase.now_us
        self._update_irq()

    def _power_down(self, state: State) -> None:
        self._enter(state)
        self._lose_settings()

    def _enter_reset(self) -> None:
        self._saved = {}
        self._power_down(State.RESET)

    def _leave_reset(self) -> None:
        if self.state == State.RESET:
            self._start(self.RESET_US)

    def _start(self, delay_us: float) -> None:
        self._enter(State.STARTING)
        self._later(delay_us, self._initialise)

    @abstractmethod
    def _initialise(self) -> None:
        """Enter INIT, and go on from there."""

    def _lock_pll(self) -> None:
        if self.faults.isdisjoint((Fault.NEVER_READY, Fault.NO_PLL_LOCK)):
            self._enter(State.IDLE)
            self._lock_is_lost = False
            self._raise(0 if Fault.LOST_LOCK_FLAG in self.faults else Event.CPLOCK)

    def _sleep_if_enabled(self) -> None:
        registers, layout = self._registers, self.layout
        if registers[layout.sleep_enable]:
            kept = registers[layout.restore_on_wake] and Fault.SLEEP_LOSES_ALL not in self.faults
            self._saved = registers.save(layout.always_on + (layout.kept_in_sleep if kept else ()))
            self._power_down(State.SLEEP)
            self._registers.restore({field: self._saved[field] for field in layout.always_on})
            self._time_wake_pulse()

    def _time_wake_pulse(self) -> None:
        self._wake_epoch += 1
        if self.state == State.SLEEP and (
            (self.spi.selected and self._registers[self.layout.wake_by_select])
            or (self._wakeup_high and self._registers[self.layout.wake_by_pin])
        ):
            self._later(_WAKE_PULSE_US, partial(self._wake, self._wake_epoch))

    def _wake(self, wake_epoch: int) -> None:
        if wake_epoch == self._wake_epoch and Fault.NEVER_WAKES not in self.faults:
            self._registers.restore(self._saved)
            self._registers[self.layout.sleep_enable] = 0
            self._clock_origin_us = self.timebase.now_us
            self._start(self.WAKE_US)
            self._on_wake()
            if self._reset_held:
                self._enter_reset()

    @abstractmethod
    def _on_wake(self) -> None: ...
