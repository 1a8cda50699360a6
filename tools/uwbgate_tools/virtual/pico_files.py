"""Files to preload into an emulated Pico, where a copy over USB takes a second a kilobyte."""

import subprocess
import sys
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from uwbgate_tools.deploy import build


@cache
def library_files(board: str | None = None) -> Mapping[str, bytes]:
    """What `uwbgate deploy` would put under /lib, by its path on the board."""
    return {f"lib/{name}": content for name, content in build.library_files(board).items()}


def compile_source(source: str, name: str = "module.py") -> bytes:
    """Compile one module for the RP2040. Tracebacks will call it `name`."""
    with tempfile.TemporaryDirectory() as scratch:
        given, target = Path(scratch, "module.py"), Path(scratch, "module.mpy")
        given.write_text(source, encoding="utf-8")
        command = [sys.executable, "-m", "mpy_cross", "-march=armv6m", "-s", name, str(given)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if not target.exists():
            raise SyntaxError(f"mpy-cross refused {name}: {done.stderr}")
        return target.read_bytes()
