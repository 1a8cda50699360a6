"""Which interpreter runs the firmware: pip's MicroPython, one on the PATH, or else CPython."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import uwbgate
import uwbgate_tools
from uwbgate_tools.errors import InputError

FIRMWARE = Path(uwbgate.__file__).parent
TOOLS = Path(uwbgate_tools.__file__).parent

# `python -m micropython_unix` would lose the exit status.
_START_WHEEL = "import sys, micropython_unix; sys.exit(micropython_unix.main())"
_PRINT_VERSION = "import sys; print(sys.implementation.name, *sys.implementation.version)"


@dataclass(frozen=True)
class Interpreter:
    """`command` takes `-c SOURCE` or a script, as `python` does."""

    command: tuple[str, ...]
    is_micropython: bool
    origin: str

    def describe(self) -> str:
        """The name and version that the interpreter itself gives, and where it came from."""
        try:
            done = subprocess.run(
                [*self.command, "-c", _PRINT_VERSION],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                check=True,
                timeout=60,
            )
            name, major, minor, patch, *rest = done.stdout.decode().split()
        except (OSError, subprocess.SubprocessError, ValueError) as error:
            raise InputError(f"the interpreter ({self.origin}) does not run") from error
        name = {"micropython": "MicroPython", "cpython": "CPython"}.get(name, name)
        preview = "-preview" if "preview" in rest else ""
        return f"{name} {major}.{minor}.{patch}{preview} ({self.origin})"


def find_micropython(heap: str = "16M") -> Interpreter | None:
    if os.name != "posix":  # A virtual board needs a pseudo-terminal.
        return None
    options = ("-X", f"heapsize={heap}")
    if find_spec("micropython_unix"):
        command = (sys.executable, "-P", "-c", _START_WHEEL, *options)
        return Interpreter(command, True, "unix port, from pip")
    if program := shutil.which("micropython"):
        return Interpreter((str(Path(program).absolute()), *options), True, f"unix port, {program}")
    return None


def best_interpreter() -> Interpreter:
    origin = "no unix port of MicroPython was found, from pip or on the PATH"
    return find_micropython() or Interpreter((sys.executable, "-P"), False, origin)


def firmware_environment(*first: Path) -> dict[str, str]:
    """An environment in which MicroPython imports `uwbgate` and `uwbgate_tools.device`."""
    folders = (*map(str, first), ".frozen", str(FIRMWARE.parent), str(TOOLS.parent))
    return {**os.environ, "MICROPYPATH": os.pathsep.join(folders)}


def announce(interpreter: str) -> None:
    """Say what runs the firmware, where standard output is taken by a protocol or by JSON."""
    print(f"uwbgate: the firmware runs on {interpreter}", file=sys.stderr, flush=True)
