"""The library as .mpy files, to preload into an emulated Pico in place of a slow copy."""

import subprocess
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import mpy_cross

import uwbgate


def compile_source(source: str, name: str = "module.py") -> bytes:
    """Compile one module for the RP2040. Tracebacks will call it `name`."""
    with tempfile.TemporaryDirectory() as scratch:
        target = Path(scratch, "module.mpy")
        command = [mpy_cross.mpy_cross, "-march=armv6m", "-s", name, "-o", target, "-"]
        done = subprocess.run(command, input=source, capture_output=True, text=True, check=False)
        if done.returncode:
            raise SyntaxError(f"mpy-cross refused {name}: {done.stderr}")
        return target.read_bytes()


@cache
def library_files() -> Mapping[str, bytes]:
    """Every module of `uwbgate`, by its path on the board."""
    package = Path(uwbgate.__file__).parent
    sources = {path.relative_to(package.parent): path for path in sorted(package.rglob("*.py"))}
    return {
        f"lib/{name.with_suffix('.mpy').as_posix()}": compile_source(
            path.read_text(encoding="utf-8"), name.as_posix()
        )
        for name, path in sources.items()
    }
