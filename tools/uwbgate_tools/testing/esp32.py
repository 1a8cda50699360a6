"""The esp32 port, on the first ESP32. It follows MicroPython's `ports/esp32`."""

import math
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any, NoReturn, Self

from uwbgate_tools.testing import port
from uwbgate_tools.testing.circuit import Pinout
from uwbgate_tools.testing.errors import members, module
from uwbgate_tools.testing.processor import READ_US

__tracebackhide__ = True
_FIRST_INPUT_ONLY_GPIO = 34  # These have no pulls either.
_RTC_GPIOS = (0, 2, 4, 12, 13, 14, 15, 25, 26, 27, *range(32, 40))  # The ADC has the same ones.
_RTC_MEMORY_BYTES = 2048
_TIMERS, _COUNTERS = 4, 8
_CONVERSION_US = 40
_SHORTEST_DEEP_SLEEP_US = 1_000
# What the calibrated ADC reads at the ends of its scale, for each attenuation. Typical figures.
_ADC_RANGES_MV = ((75, 1039), (78, 1358), (107, 1877), (142, 3134))


class Pin(port.Pin):
    IN, OUT, OPEN_DRAIN = 1, 3, 7
    PULL_DOWN, PULL_UP = 1, 2
    IRQ_RISING, IRQ_FALLING, WAKE_LOW, WAKE_HIGH = 1, 2, 4, 5

    def init(
        self,
        mode: int | None = None,
        pull: int | None = -1,
        *,
        value: Any = None,
        drive: int | None = None,
        hold: bool | None = None,
    ) -> None:
        self.processor.check_power()
        input_only = self.gpio >= _FIRST_INPUT_ONLY_GPIO
        if input_only and mode in (self.OUT, self.OPEN_DRAIN):
            raise ValueError("pin can only be input")
        if pull != -1:
            self.wire.pulled_up = pull == self.PULL_UP and not input_only
        self.wire.held &= hold is None
        self._configure(mode, value)
        self.wire.held |= bool(hold)

    def _set_irq(
        self, handler: port.Callback | None = None, trigger: int = 3, wake: int | None = None
    ) -> None:
        """There is no `hard`: the interrupt only queues its handler."""
        if trigger in (self.WAKE_LOW, self.WAKE_HIGH) and wake is not None:
            self.port.wake_on_ext0(self, trigger == self.WAKE_HIGH, wake)
        else:
            self._listen(handler, trigger, hard=False)

    def _on_edge(self, level: bool) -> None:
        if not self.port.asleep:  # The pins' and the counters' clock is stopped.
            for counter in self.port.counters.values():
                counter.on_edge(self.gpio, level)
            super()._on_edge(level)


class ADC(port.Peripheral):
    ATTN_0DB, ATTN_2_5DB, ATTN_6DB, ATTN_11DB = range(4)

    def __init__(self, pin: object, *, atten: int = ATTN_11DB) -> None:
        if self.port.gpio(pin) not in _RTC_GPIOS:
            raise ValueError("invalid pin")
        self._wire = self.port.circuit.wires[self.port.gpio(pin)]
        self.atten(atten)

    def atten(self, atten: int) -> None:
        self._lowest_mv, self._highest_mv = _ADC_RANGES_MV[atten]

    def read_uv(self) -> int:
        self.processor.spend(_CONVERSION_US)
        return 1000 * min(max(self._lowest_mv, int(self._wire.millivolts)), self._highest_mv)

    def read(self) -> int:
        above_mv = self.read_uv() // 1000 - self._lowest_mv
        return above_mv * 4095 // (self._highest_mv - self._lowest_mv)

    def read_u16(self) -> int:
        raw = self.read()
        return raw << 4 | raw >> 8


class Timer(port.Timer):
    def __new__(cls, id: int = -1, **_: object) -> Self:
        """A hardware timer has one object."""
        if id >= _TIMERS:
            raise ValueError(f"Timer({id}) doesn't exist, there are only 4 hardware timers")
        made = super().__new__(cls)
        return made if id < 0 else cls.port.timers.setdefault(id, made)

    def __init__(self, id: int = -1, **keywords: Any) -> None:
        if keywords:
            self.init(**keywords)

    def init(self, **keywords: Any) -> None:
        if keywords.get("hard"):
            raise ValueError("hard Timers are not implemented")
        super().init(**keywords)


class Counter(port.Peripheral):
    """It counts in hardware, so a full queue loses it nothing. Its filter is not modelled."""

    RISING, FALLING = 1, 2
    UP, DOWN = 1, -1
    _gpio: int | None = None

    def __new__(cls, id: int, *_: object, **__: object) -> Self:
        if not 0 <= id < _COUNTERS:
            raise ValueError("invalid id")
        found: Self = cls.port.counters.setdefault(id, super().__new__(cls))
        return found

    def __init__(self, id: int, *arguments: Any, **keywords: Any) -> None:
        if arguments or keywords:
            self.init(*arguments, **keywords)

    def init(
        self, src: object, edge: int = RISING, direction: int = UP, *, filter_ns: int = 0
    ) -> None:
        self._gpio, self._edge, self._step, self._count = self.port.gpio(src), edge, direction, 0

    def deinit(self) -> None:
        self._gpio = None

    def value(self, value: int | None = None) -> int:
        if self._gpio is None:
            raise RuntimeError("not initialised")
        self.processor.spend(READ_US)
        count = self._count
        self._count = count if value is None else value
        return count

    def on_edge(self, gpio: int, level: bool) -> None:
        if gpio == self._gpio and self._edge & (self.RISING if level else self.FALLING):
            self._count += self._step


class RTC(port.RTC):
    def memory(self, data: Any = None) -> bytes | None:
        self.processor.check_power()
        if data is None:
            return bytes(self.port.memory)
        data = data.encode() if isinstance(data, str) else bytes(data)
        if len(data) > _RTC_MEMORY_BYTES:
            raise ValueError("buffer too long")
        self.port.memory = data
        return None


class Esp32(port.Port):
    """In either sleep an RC oscillator keeps the time, for the ticks and for the RTC."""

    PLATFORM, MACHINE = "esp32", "Generic ESP32 module with ESP32"
    GPIOS = [gpio for gpio in range(40) if gpio not in (24, 28, 29, 30, 31)]  # noqa: RUF012
    PINS = Pinout(18, 23, 19, cs=4, reset=27, button=0, contact=25, detector=36, comparator=26)
    SPI_PINS = {1: (14, 13, 12), 2: (18, 23, 19)}  # noqa: RUF012
    CPU_HZ, EPOCH_S = 160_000_000, 946_684_800
    FLASH_MASKS_INTERRUPTS = False
    HARD_RESET, DEEPSLEEP_RESET, SOFT_RESET = 2, 4, 5
    PIN_WAKE, EXT0_WAKE, EXT1_WAKE, TIMER_WAKE = 2, 2, 3, 4
    SLEEP, DEEPSLEEP = 2, 4

    def lose_power(self) -> None:
        super().lose_power()
        self.memory, self.calendar_us, self._woken_by = b"", 0.0, 0
        self._on_outside_change: Callable[[], object] = lambda: None

    def _modules(self) -> dict[str, ModuleType]:
        self.asleep = False
        self.timers: dict[int, Timer] = {}
        self.counters: dict[int, Counter] = {}
        self._ext0: tuple[int, bool, int] | None = None  # The GPIO, its level, and which sleeps.
        self._ext1: tuple[list[int], bool] = [], False
        self._on_outside_change = lambda: None
        if self.cause != self.DEEPSLEEP_RESET:
            self._woken_by = 0
        machine = module(
            "machine",
            **self._machine(Pin, ADC, Timer, Counter, RTC),
            **members(self, "HARD_RESET DEEPSLEEP_RESET SOFT_RESET SLEEP DEEPSLEEP"),
            **members(self, "PIN_WAKE EXT0_WAKE EXT1_WAKE TIMER_WAKE"),
            wake_reason=lambda: self._woken_by,
        )
        wakers = members(self, "wake_on_ext0 wake_on_ext1")
        esp32 = module("esp32", **wakers, WAKEUP_ALL_LOW=False, WAKEUP_ANY_HIGH=True)
        return {"machine": machine, "esp32": esp32}

    def on_outside_change(self) -> None:
        self._on_outside_change()

    def wake_on_ext0(self, pin: object, level: object = False, _sleeps: int = 6) -> None:
        self._ext0 = None if pin is None else (self._rtc_gpio(pin), bool(level), _sleeps)

    def wake_on_ext1(self, pins: Any, level: object = False) -> None:
        self._ext1 = [self._rtc_gpio(pin) for pin in pins or ()], bool(level)

    def reset(self) -> NoReturn:
        self.processor.halt(lambda: self.restart(self.HARD_RESET))

    def soft_reset(self) -> NoReturn:
        self.processor.check_power()
        self.cause = self.SOFT_RESET
        super().soft_reset()

    def lightsleep(self, duration_ms: int | None = None) -> None:
        """Only its timer and its wake pins end it. An edge on any other pin is lost."""
        processor = self.processor
        was_masked = processor.mask(True)
        self.asleep, self._on_outside_change = True, processor.resume
        with processor.clocked_at(self.sleep_rate):
            processor.sleep(_microseconds(duration_ms), lambda: self._pin_wake(self.SLEEP))
        self.asleep, self._on_outside_change = False, lambda: None
        self._woken_by = self._pin_wake(self.SLEEP) or self.TIMER_WAKE
        processor.mask(was_masked)

    def deepsleep(self, duration_ms: int | None = None) -> NoReturn:
        self.processor.halt(partial(self._sleep_deeply, _microseconds(duration_ms)))

    def _sleep_deeply(self, duration_us: float) -> None:
        began_us, wires = self.world.now_us, self.circuit.wires
        pulled_up = [wires[gpio] for gpio in _RTC_GPIOS if wires[gpio].pulled_up]
        self._shut_down(self.DEEPSLEEP_RESET, keep_holds=True)
        for wire in pulled_up:  # Or each wake pin would need a resistor from the test.
            wire.pulled_up = True
            wire.settle()

        def wake(reason: int) -> None:
            self.calendar_us += (self.world.now_us - began_us) * self.sleep_rate
            self._woken_by = reason

        def watch_pins() -> None:
            if reason := self._pin_wake(self.DEEPSLEEP):
                self._boot_after(_SHORTEST_DEEP_SLEEP_US, partial(wake, reason))

        true_us = max(_SHORTEST_DEEP_SLEEP_US, duration_us / self.sleep_rate)
        self._boot_after(true_us, partial(wake, self.TIMER_WAKE))
        self._on_outside_change = watch_pins
        watch_pins()

    def _pin_wake(self, sleep: int) -> int:
        wires, (gpios, any_high) = self.circuit.wires, self._ext1
        if self._ext0 and self._ext0[2] & sleep and wires[self._ext0[0]].level == self._ext0[1]:
            return self.EXT0_WAKE
        if gpios and any(wires[gpio].level for gpio in gpios) == any_high:
            return self.EXT1_WAKE
        return 0

    def _rtc_gpio(self, pin: object) -> int:
        if self.gpio(pin) not in _RTC_GPIOS:
            raise ValueError("invalid pin")
        return self.gpio(pin)


def _microseconds(duration_ms: int | None) -> float:
    return math.inf if duration_ms is None else duration_ms * 1000
