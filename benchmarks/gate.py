"""What the gate costs on the emulated Pico, as `deploy` compiles it: `python benchmarks/gate.py`.

Exits with 1 if a figure is over its target. Three are known to be, and `docs/benchmarks.md` says
why: each of those has a ceiling, so that it gets no worse.
"""

import ast
import subprocess
import sys
from pathlib import Path
from statistics import fmean
from typing import Any

from uwbgate_tools.virtual.interpreter import find_micropython, firmware_environment
from uwbgate_tools.virtual.pico import Pico
from uwbgate_tools.virtual.pico_files import compile_source, library_files

DEVICE = Path(__file__).parent / "device"
FRAMES = 330  # At five a second, these include one move of the timeline's origin.
TENTH = FRAMES // 10
FLASH_CYCLES = 100_000
KB = 1024

# As short as can be, since each new name in it would be counted too.
WEIGH = """
import gc
gc.collect()
a = gc.mem_alloc()
from uwbgate import Gate
g = Gate("generic", channel=2, use=("ldc",){})
gc.collect()
print(gc.mem_alloc() - a)
"""
WITH_LEDGER = ', store=__import__("uwbgate.stores").stores.FileStore("a")'


class Bench:
    """A Pico that runs `device/costs.py`."""

    def __init__(self) -> None:
        modules = {
            f"lib/{name}.mpy": compile_source((DEVICE / f"{name}.py").read_text("utf-8"), name)
            for name in ("costs", "list_gate", "stopwatch")
        }
        self._pico = Pico({**library_files(), **modules})
        self._allow_skipping()
        self._pico.exec("import costs")
        self._stopwatch_us, with_call_us = self.run("calibration()")
        self.call_us: float = with_call_us - self._stopwatch_us

    def run(self, call: str) -> Any:
        return ast.literal_eval(self._pico.exec(f"print(costs.{call})", timeout_s=1200))

    def calls(self, *times_us: float) -> float:
        """The sum of some of the stopwatch's readings, in empty method calls."""
        return sum(time_us - self._stopwatch_us for time_us in times_us) / self.call_us

    def _allow_skipping(self) -> None:
        """`stopwatch.skip` writes to TIMELW, which the emulator leaves unused."""
        timer: Any = self._pico.mcu.peripherals[0x40054]
        stock_write = timer.write_uint32

        def write(offset: int, value: int) -> None:
            if offset == 4:
                timer._epoch_nanos -= value * 1e6
            else:
                stock_write(offset, value)

        timer.write_uint32 = write


class Sheet:
    """Prints each figure as it comes, and remembers whether any has failed."""

    def __init__(self) -> None:
        self.failed = False

    def row(
        self, what: str, value: float, unit: str, target: int | None = None, ceiling: int = 0
    ) -> None:
        verdict = ""
        if target is not None:
            self.failed |= value > max(target, ceiling)
            verdict = f"{'MISSES' if value > target else 'meets'} its target of {target}"
        if ceiling:
            verdict += f"; {'OVER' if value > ceiling else 'under'} its ceiling of {ceiling}"
        figure = f"{value:.1f}" if isinstance(value, float) else str(value)
        print(f"  {what:58}{figure:>8} {unit:6} {verdict}".rstrip(), flush=True)


def speed(bench: Bench, sheet: Sheet) -> None:
    print(f"Speed, in empty method calls of {bench.call_us:.1f} us")
    for kind, target, ceiling in (("paced", 36, 61), ("ledger", 44, 71)):
        frames = bench.run(f"frames({kind!r}, {FRAMES})")
        pairs = [bench.calls(acquire_us, release_us) for _, acquire_us, release_us in frames]
        acquire = fmean(bench.calls(acquire_us) for _, acquire_us, _ in frames)
        sheet.row(f"{kind}: a granted acquire", acquire, "calls", 7)
        sheet.row(f"{kind}: acquire and release", fmean(pairs), "calls", target, ceiling)
        sheet.row("  the slowest of those", max(pairs), "calls")
        for history, pair in ((TENTH, pairs[TENTH]), (FRAMES, pairs[-1])):
            sheet.row(f"  after {history} frames", pair, "calls")
        after_silence = bench.calls(*bench.run(f"after_silence({kind!r})"))
        sheet.row("  after an hour's silence", after_silence, "calls", 800)
    sheet.row("a refusal, with the second full", bench.calls(bench.run("refusal()")), "calls")
    sheet.row("a release that writes the ledger", bench.calls(bench.run("ledger_write()")), "calls")

    reports_us, acquires_us, releases_us = zip(*bench.run("frames('heaviest', 30)"), strict=True)
    sheet.row("heaviest: a granted acquire", bench.calls(fmean(acquires_us)), "calls", 20)
    sheet.row("heaviest: release", bench.calls(fmean(releases_us)), "calls")
    sheet.row("heaviest: a listening report", bench.calls(fmean(reports_us)), "calls", 25)
    for history in (TENTH, FRAMES):
        pair = bench.calls(*bench.run(f"list_gate({history})"))
        sheet.row(f"list of bursts: acquire and release after {history} frames", pair, "calls")


def memory(bench: Bench, sheet: Sheet) -> None:
    print("Memory")
    for kind in ("paced", "ledger", "heaviest"):
        allocated = bench.run(f"allocated({kind!r})")
        sheet.row(f"{kind}: allocated across the tick wrap", allocated, "bytes", 0)
        sheet.row(f"{kind}: one gate's state", bench.run(f"state({kind!r})"), "bytes")
    paced, ledger = (int(Pico(library_files()).exec(WEIGH.format(x))) for x in ("", WITH_LEDGER))
    sheet.row("paced: RAM after importing and building", paced, "bytes", 22 * KB, 34 * KB)
    sheet.row("ledger: RAM after importing and building", ledger, "bytes")


def flash_wear(sheet: Sheet) -> None:
    print("Flash, at full load")
    micropython = find_micropython()
    if micropython is None:
        print("  not measured: it needs the unix port of MicroPython")
        return
    command = [*micropython.command, str(DEVICE / "flash_wear.py")]
    writes, erases = subprocess.check_output(command, env=firmware_environment()).split()
    sheet.row("ledger writes in the busiest hour", int(writes), "", 120)
    years = FLASH_CYCLES / (float(erases) * int(writes) * 24 * 365.25)
    sheet.row(f"until a block has had {FLASH_CYCLES:,} erases", years, "years")


def main() -> int:
    bench, sheet = Bench(), Sheet()
    speed(bench, sheet)
    memory(bench, sheet)
    flash_wear(sheet)
    return int(sheet.failed)


if __name__ == "__main__":
    sys.exit(main())
