"""What is soldered to the processor: the wires, the radio, and a probe on the pin of your own."""

from collections.abc import Callable
from dataclasses import dataclass

from uwbgate_tools.chips import Air, Chip, DW1000Model, DW3000Model
from uwbgate_tools.testing.world import Action, World

SUPPLY_MV = 3300
_MODELS = {"dw1000": DW1000Model, "dw3000": DW3000Model}


@dataclass(frozen=True)
class Pinout:
    """GPIO numbers, as on the wiring page."""

    sck: int
    mosi: int
    miso: int
    cs: int
    reset: int
    button: int
    contact: int
    detector: int
    comparator: int


class Wire:
    """One GPIO. The processor's output overrules the test's voltage, and that overrules a pull."""

    def __init__(self) -> None:
        self.output: bool | None = None
        self.outside_mv: float | None = None
        self.pulled_up = False
        self.held = False  # An ESP32 can latch an output, even through deep sleep.
        self.level = False
        self.on_output: Callable[[bool | None], object] | None = None
        self.on_edge: Callable[[bool], object] | None = None  # The present boot's.

    @property
    def millivolts(self) -> float:
        if self.output is None and self.outside_mv is not None:
            return self.outside_mv
        return SUPPLY_MV * self.level

    def set_output(self, output: bool | None) -> None:
        if output != self.output and not self.held:
            self.output = output
            if self.on_output:
                self.on_output(output)
        self.settle()

    def settle(self) -> None:
        level = self.output
        if level is None:
            level = self.pulled_up if self.outside_mv is None else self.outside_mv > SUPPLY_MV / 2
        if level != self.level:
            self.level = level
            if self.on_edge:
                self.on_edge(level)


class Circuit:
    """It is also the radio's timebase, so that `on_change` hears of all that the radio does."""

    def __init__(
        self, world: World, air: Air, chip: str, gpios: list[int], pins: Pinout, tx_pin: int | None
    ) -> None:
        self.world, self.pins, self.tx_pin = world, pins, tx_pin
        self.on_change: Action = lambda: None
        self.wires = {gpio: Wire() for gpio in gpios}
        self.chip: Chip = _MODELS[chip](self, air)
        self.wire(pins.cs).on_output = lambda level: self.chip.spi.select(level is False)
        self.wire(pins.reset).on_output = self.chip.drive_reset
        self._pulses: list[tuple[int, int]] = []
        self._rose_us: float | None = None
        if tx_pin is not None:
            self.wire(tx_pin).on_output = self._on_tx_pin

    @property
    def now_us(self) -> float:
        return self.world.now_us

    def after(self, delay_us: float, action: Callable[[], None]) -> None:
        def act() -> None:
            action()
            self.on_change()

        self.world.after(delay_us, act)

    def wire(self, gpio: int) -> Wire:
        if gpio not in self.wires:
            raise ValueError(f"this board has no GPIO {gpio!r}")
        return self.wires[gpio]

    def frames(self) -> list[tuple[int, int]]:
        if self.tx_pin is not None:
            return list(self._pulses)
        ended = [each for each in self.chip.emissions if each.end_us is not None]
        return [(round(each.start_us), round(each.airtime_us)) for each in ended]

    def longest_pause_us(self) -> float:
        """In a polling loop. None may lengthen a frame, and one that listens is woken in time."""
        if self._rose_us is not None:
            return 0
        return 5_000 if self.chip.state == "rx" else 1_000

    def let_go(self, keep_holds: bool) -> None:
        """The processor is in reset, and drives nothing."""
        for wire in self.wires.values():
            wire.on_edge, wire.pulled_up = None, False
            wire.held &= keep_holds
            wire.set_output(None)

    def power_off(self) -> None:
        self.let_go(keep_holds=False)
        self.chip.drive_reset(False)
        self.chip.power_cycle()

    def power_on(self) -> None:
        self.chip.drive_reset(None)

    def _on_tx_pin(self, level: bool | None) -> None:
        if level:
            self._rose_us = self.now_us
        elif self._rose_us is not None:
            self._pulses.append((round(self._rose_us), round(self.now_us - self._rose_us)))
            self._rose_us = None
