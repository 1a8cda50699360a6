"""The modules that every port has built in, for one boot."""

import _thread
import calendar
import operator
import random
import sys
import time
import traceback
from collections import namedtuple
from types import ModuleType, SimpleNamespace
from typing import Any

from uwbgate_tools.testing.errors import StandIn, members, module
from uwbgate_tools.testing.flash import Files
from uwbgate_tools.testing.port import Port
from uwbgate_tools.testing.processor import READ_US, Handler, Processor
from uwbgate_tools.testing.tasks import asyncio_module

__tracebackhide__ = True
TICKS_PERIOD = 1 << 30
_VERSION = (1, 28, 0, "")
_COLLECTION_US = 1_000
_Uname = namedtuple("_Uname", "sysname nodename release version machine")


class Console(StandIn):
    """What a board prints, by lines, each with the true time at which it ended."""

    def __init__(self, processor: Processor, lines: list[tuple[int, str]]) -> None:
        self._processor, self._lines, self._begun = processor, lines, ""
        processor.on_end.append(lambda: self._add(self._begun) if self._begun else None)

    def write(self, text: str | bytes) -> int:
        self._processor.check_power()
        more = text if isinstance(text, str) else bytes(text).decode(errors="replace")
        *whole, self._begun = (self._begun + more).split("\n")
        for line in whole:
            self._add(line)
        return len(text)

    def flush(self) -> None:
        pass

    def print(self, *values: object, file: Any = None, **keywords: Any) -> None:
        print(*values, file=file or self, **keywords)

    def print_exception(self, error: BaseException, file: Any = None) -> None:
        (file or self).write("".join(traceback.format_exception(error)))

    def _add(self, line: str) -> None:
        self._lines.append((round(self._processor.world.now_us), line))


def built_in_modules(
    port: Port, files: Files, console: Console, first_tick: int, chance: random.Random
) -> dict[str, ModuleType]:
    processor = port.processor
    uname = _Uname(port.PLATFORM, port.PLATFORM, "1.28.0", "virtual", port.MACHINE)
    made = [
        _time(port, first_tick),
        _micropython(processor),
        asyncio_module(processor),
        module(
            "os",
            **members(files, "getcwd chdir listdir ilistdir stat mkdir rmdir remove unlink"),
            **members(files, "rename sync"),
            sep="/",
            uname=lambda: uname,
            urandom=chance.randbytes,
        ),
        module(
            "sys",
            platform=port.PLATFORM,
            implementation=SimpleNamespace(
                name="micropython", version=_VERSION, _machine=port.MACHINE
            ),
            version="3.4.0; MicroPython v1.28.0",
            byteorder="little",
            maxsize=2**31 - 1,
            argv=[],
            path=["", "/lib"],
            modules={},
            stdout=console,
            stderr=console,
            print_exception=console.print_exception,
            exit=sys.exit,
        ),
        module(
            "gc",
            collect=lambda: processor.stall(_COLLECTION_US),
            **dict.fromkeys(("enable", "disable", "threshold"), _ignore),
        ),
        module(
            "random", **members(chance, "seed getrandbits randrange randint choice random uniform")
        ),
        module("_thread", allocate_lock=_thread.allocate_lock, get_ident=lambda: 1),
    ]
    return {each.__name__: each for each in made}


def _time(port: Port, first_tick: int) -> ModuleType:
    processor, half = port.processor, TICKS_PERIOD // 2
    read_us = processor.read_clock_us

    def ticks_add(ticks: int, delta: int) -> int:
        if not -half < delta < half:
            raise OverflowError("ticks interval overflow")
        return (ticks + delta) & (TICKS_PERIOD - 1)

    def sleep_us(duration_us: int) -> None:
        processor.check_power()
        port.sleep_us(max(READ_US, operator.index(duration_us)))

    def sleep_ms(duration_ms: int) -> None:
        if operator.index(duration_ms) > 0:
            processor.sleep(1000 * duration_ms)
        else:
            processor.spend(READ_US)

    def gmtime(seconds: int | None = None) -> tuple[int, ...]:
        seconds = port.now_ns() // 10**9 if seconds is None else seconds
        return tuple(time.gmtime(port.EPOCH_S + seconds))[:8]

    return module(
        "time",
        ticks_us=lambda: (first_tick + read_us()) % TICKS_PERIOD,
        ticks_ms=lambda: (first_tick + read_us() // 1000) % TICKS_PERIOD,
        ticks_diff=lambda later, earlier: ((later - earlier + half) & (TICKS_PERIOD - 1)) - half,
        ticks_add=ticks_add,
        sleep_us=sleep_us,
        sleep_ms=sleep_ms,
        sleep=lambda seconds: sleep_ms(int(seconds * 1000)),
        time_ns=port.now_ns,
        time=lambda: port.now_ns() // 10**9,
        gmtime=gmtime,
        localtime=gmtime,
        mktime=lambda date: calendar.timegm(date) - port.EPOCH_S,
    )


def _micropython(processor: Processor) -> ModuleType:
    def schedule(function: Any, argument: object) -> None:
        if not processor.schedule(Handler(function, argument)):
            raise RuntimeError("schedule queue full")

    return module(
        "micropython",
        **dict.fromkeys(("const", "native", "viper"), lambda unchanged: unchanged),
        **dict.fromkeys(("alloc_emergency_exception_buf", "kbd_intr", "opt_level"), _ignore),
        schedule=schedule,
    )


def _ignore(*_: object) -> None:
    """For a setting that changes nothing that is modelled."""
