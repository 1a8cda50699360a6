"""One of our boards, with its port's stand-in and its chip model, in virtual time."""

import math
import random
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any

from uwbgate_tools.chips import Air
from uwbgate_tools.deploy.catalogue import boards
from uwbgate_tools.testing.built_in import Console, built_in_modules
from uwbgate_tools.testing.circuit import SUPPLY_MV, Circuit
from uwbgate_tools.testing.esp32 import Esp32
from uwbgate_tools.testing.flash import Files, Flash
from uwbgate_tools.testing.importer import Importer
from uwbgate_tools.testing.port import Port
from uwbgate_tools.testing.processor import Processor
from uwbgate_tools.testing.rp2 import Rp2040, Rp2350
from uwbgate_tools.testing.world import World

__tracebackhide__ = True
MCUS: dict[str, type[Port]] = {"rp2040": Rp2040, "rp2350": Rp2350, "esp32": Esp32}
LONGEST_S = 30 * 86_400  # Beyond this, a float no longer holds true time to a nanosecond.
_WORST_PPM = 500_000


class VirtualBoard:
    """Runs a MicroPython program in virtual time, and records what it transmits.

    Times that you give are in seconds from now. Those that you get are in microseconds of true
    time. It is no sandbox: the program runs in your process.

    Args:
        name: The board, such as "pico-dw1000".
        ppm: The clock's error, in parts per million. A positive one runs fast.
        ticks: The value of `ticks_us()` and `ticks_ms()` at each boot.
        tx_pin: A GPIO that is high while your own radio sends. Without it, the chip model records.
        mcu: "rp2350" makes a Pico a Pico 2.
        sleep_ppm: The error of an ESP32's clock while it sleeps.
        pins: Your wiring where it differs from the default, such as {"cs": 13, "reset": 9}.
        write_ms: How long a write to flash stalls the program.
        torn_writes: If true, a power cut during a write leaves part of the new file.
        keep_going: If true, an exception in a handler or a task is only printed, as on a board.
        beside: Another board, which runs at the same time and within radio range.
        position_m: The board's position along a line, which sets its distance from the others.
        folder: The folder that stands for its flash; by default a temporary one. Put any data
            files that the program opens into it.

    Attributes:
        boots_us: The time of each boot.
        triggers_us, acks_us: The times of the calls to `gate.trigger()` and `gate.report_ack()`.
        printed: `(time_us, line)` for all that it printed. `output` has that as text.
        writes: `(start_us, length_us)` for each write to flash.
        chip: The chip model, with its `emissions`, `complaints` and `faults`.
        pins: The GPIO numbers of `button`, `contact`, `detector`, `comparator` and the radio.
    """

    def __init__(
        self,
        name: str,
        *,
        ppm: float = 0,
        ticks: int = 0,
        tx_pin: int | None = None,
        mcu: str | None = None,
        sleep_ppm: float = 0,
        pins: Mapping[str, int] | None = None,
        write_ms: float = 20,
        torn_writes: bool = False,
        keep_going: bool = False,
        beside: "VirtualBoard | None" = None,
        position_m: float = 0,
        folder: str | PathLike[str] | None = None,
    ) -> None:
        known = boards()
        if name not in known:
            raise ValueError(f"unknown board {name!r}; choose from {', '.join(known)}")
        port = _choose_port(name, known[name].platform, mcu)
        _check("ppm", ppm, -_WORST_PPM, _WORST_PPM)
        _check("sleep_ppm", sleep_ppm, -_WORST_PPM, _WORST_PPM)
        _check("write_ms", write_ms, 0, 10_000)
        if unknown := set(pins or ()) - set(vars(port.PINS)):
            raise ValueError(
                f"unknown pin {min(unknown)!r}; choose from {', '.join(vars(port.PINS))}"
            )
        self.name, self.pins = name, replace(port.PINS, **(pins or {}))
        self._sources, self._ppm, self._ticks = known[name].sources, ppm, int(ticks)
        self._keep_going = keep_going

        self._world: World = beside._world if beside else World()
        self._air: Air = beside._air if beside else Air(self._world)
        self._neighbours: list[VirtualBoard] = beside._neighbours if beside else []
        self._circuit = Circuit(
            self._world, self._air, known[name].chip, port.GPIOS, self.pins, tx_pin
        )
        self.chip = self._circuit.chip
        self._air.place(self.chip, position_m)
        self._port = port(self._circuit, sleep_ppm, self._end_boot, self._boot)
        self._chance = random.Random(len(self._neighbours))
        self._neighbours.append(self)

        self.folder = Path(folder or tempfile.mkdtemp(prefix="uwbgate-")).resolve()
        self.folder.mkdir(parents=True, exist_ok=True)
        if folder is None:
            weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        self._flash = Flash(self.folder, round(write_ms * 1000), torn_writes)
        self.writes = self._flash.writes
        self.printed: list[tuple[int, str]] = []
        self.boots_us: list[int] = []
        self.triggers_us: list[int] = []
        self.acks_us: list[int] = []
        self._program: Path | None = None
        self._processor: Processor | None = None
        self._runs = self._outages = 0

    @property
    def now_us(self) -> int:
        return round(self._world.now_us)

    @property
    def frames(self) -> list[tuple[int, int]]:
        """`(start_us, airtime_us)` for each frame sent. A power cut ends a frame early."""
        return self._circuit.frames()

    @property
    def output(self) -> str:
        return "".join(line + "\n" for _, line in self.printed)

    # What happens to it.

    def at(self, at_s: float, action: Callable[[], object]) -> None:
        """Call one of the test's functions at that time."""
        self._world.after(_microseconds("at_s", at_s), action)

    def set_voltage(self, pin: int, millivolts: float | None, at_s: float = 0) -> None:
        """Apply a voltage to a pin from that time on. None disconnects it."""
        wire = self._circuit.wire(pin)
        if millivolts is not None:
            _check("millivolts", millivolts, 0, SUPPLY_MV)

        def change() -> None:
            wire.outside_mv = millivolts
            wire.settle()
            self._circuit.on_change()
            self._port.on_outside_change()

        self.at(at_s, change)

    def drive(self, pin: int, level: int | None, at_s: float = 0) -> None:
        """Hold a pin high or low from that time on. None disconnects it."""
        self.set_voltage(pin, None if level is None else SUPPLY_MV * bool(level), at_s)

    def pulse(self, pin: int, at_s: float, for_s: float, level: int = 1) -> None:
        """Drive a pin to `level` for a time, and then to the other level."""
        _microseconds("for_s", for_s)
        self.drive(pin, level, at_s)
        self.drive(pin, not level, at_s + for_s)

    # Running.

    def start(
        self, program: str | PathLike[str], cuts_s: Iterable[float] = (), off_s: float = 0
    ) -> None:
        """Load a program, to run when `run` is called on a board beside this one."""
        path, off_us = Path(program).resolve(), _microseconds("off_s", off_s)
        cuts_us = [_microseconds("each of cuts_s", cut_s) for cut_s in cuts_s]
        if not path.is_file():
            raise FileNotFoundError(f"there is no file {path}")
        self._finish()
        self._program = path
        self._cut(0)
        for cut_us in cuts_us:
            self._in_this_run(cut_us, partial(self._cut, off_us))

    def run(
        self,
        program: str | PathLike[str],
        seconds: float,
        cuts_s: Iterable[float] = (),
        off_s: float = 0,
    ) -> None:
        """Run a program as `__main__`, and again after each reset or power cut.

        The power is cut at each time in `cuts_s`, for `off_s` seconds, and again at the end. A
        further run finds the same files. `boot.py` is not run.
        """
        world, end_us = self._world, self._world.now_us + _microseconds("seconds", seconds)
        self.start(program, cuts_s, off_s)
        try:
            world.run_until(end_us)
        finally:
            error, world.error = world.error, None
            culprits = [board for board in self._neighbours if board._has_failed()]
            for board in self._neighbours:
                board._finish()
        if error:
            error.add_note((culprits or [self])[0]._describe_moment())
            raise error

    def _has_failed(self) -> bool:
        return bool(self._processor and self._processor.failed)

    def _describe_moment(self) -> str:
        moment = f"at {self.now_us / 1e6:.6f} s of virtual time"
        return f"{moment}, in boot {len(self.boots_us)} of the {self.name}"

    def _in_this_run(self, delay_us: float, action: Callable[[], None]) -> None:
        run = self._runs
        self._world.after(delay_us, lambda: action() if run == self._runs else None)

    def _cut(self, off_us: float) -> None:
        self._power_off()
        self._outages += 1
        self._in_this_run(off_us, partial(self._power_on, self._outages))

    def _power_on(self, outage: int) -> None:
        if outage == self._outages:  # Or a later cut keeps it off.
            self._circuit.power_on()
            self._boot()

    def _power_off(self) -> None:
        self._end_boot()
        self._port.lose_power()
        self._circuit.power_off()

    def _finish(self) -> None:
        self._runs += 1
        self._power_off()

    def _end_boot(self) -> None:
        if self._processor:
            processor, self._processor = self._processor, None
            processor.end()

    def _boot(self) -> None:
        def on_uncaught(error: Exception) -> None:
            if not self._keep_going:
                processor.fail(error)
            console.print_exception(error)

        assert self._program
        self.boots_us.append(self.now_us)
        circuit, port = self._circuit, self._port
        processor = Processor(self._world, self._ppm, circuit.longest_pause_us, on_uncaught)
        self._processor, circuit.on_change = processor, processor.note_change
        console = Console(processor, self.printed)
        files = Files(self._flash, processor, port.FLASH_MASKS_INTERRUPTS)
        modules = port.begin(processor)
        modules |= built_in_modules(port, files, console, self._ticks, self._chance)
        importer = Importer(processor, modules, files, self._program, self._sources, self._on_load)

        def run_main() -> None:
            try:
                importer.run_main()
            except SystemExit:
                port.soft_reset()

        processor.start(run_main)

    def _on_load(self, module: ModuleType) -> None:
        """A trigger leaves no mark on any wire, so it is noted where the gate is told of it."""
        if module.__name__ == "uwbgate.gate":
            gate = module.Gate
            gate.trigger = self._noting(gate.trigger, self.triggers_us)
            gate.report_ack = self._noting(gate.report_ack, self.acks_us)

    def _noting(self, method: Callable[[Any], None], times_us: list[int]) -> Callable[[Any], None]:
        def noted(gate: object) -> None:
            method(gate)
            times_us.append(self.now_us)

        return noted


def _choose_port(board: str, platform: str, mcu: str | None) -> type[Port]:
    fitting = [name for name, port in MCUS.items() if platform == port.PLATFORM]
    if mcu is not None and mcu not in fitting:
        raise ValueError(f"mcu for a {board} must be {' or '.join(fitting)}, not {mcu!r}")
    return MCUS[mcu or fitting[0]]


def _check(name: str, value: float, least: float, most: float) -> None:
    if math.isnan(value) or not least <= value <= most:
        raise ValueError(f"{name} must be from {least} to {most}, not {value!r}")


def _microseconds(name: str, seconds: float) -> float:
    _check(name, seconds, 0, LONGEST_S)
    return round(seconds * 1e6, 3)
