"""The files that go into a board's /lib, compiled for its MicroPython."""

import subprocess
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from uwbgate_tools.deploy.catalogue import find_board, library_sources
from uwbgate_tools.deploy.tuning import tuned
from uwbgate_tools.errors import InputError

# Level 3 leaves out the line numbers, which would sit in RAM.
OPTIONS = ("-O3",)

_ARCHITECTURES = (
    None, "x86", "x64", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp",
    "xtensa", "xtensawin", "rv32imc", "rv64imc",
)  # fmt: skip


@dataclass(frozen=True)
class Target:
    """Which `.mpy` files a MicroPython loads. Bytecode needs only the version to match."""

    version: int
    sub_version: int
    architecture: str | None

    @classmethod
    def from_flags(cls, flags: int) -> Self:
        """From `sys.implementation._mpy`."""
        number = flags >> 10 & 0xF
        architecture = _ARCHITECTURES[number] if number < len(_ARCHITECTURES) else None
        return cls(flags & 0xFF, flags >> 8 & 3, architecture)


PICO = Target(6, 3, "armv6m")


class NoCompilerError(InputError):
    """There is no mpy-cross here for that target."""


def library_files(board: str | None = None, target: Target | None = PICO) -> dict[str, bytes]:
    """The library and `board`'s modules, by their paths below /lib. Source if `target` is None."""
    sources = library_sources() | (find_board(board).sources if board else {})
    if target is None:
        return {name: path.read_bytes() for name, path in sources.items()}
    program, sub_version = _find_compiler(target)
    native = target.architecture is not None and sub_version == target.sub_version
    files = {}
    with TemporaryDirectory() as scratch:
        given, output = Path(scratch, "module.py"), Path(scratch, "module.mpy")
        for name, path in sources.items():
            given.write_text(tuned(name, path.read_text("utf-8"), native=native), "utf-8")
            # Tracebacks keep this name in RAM, where the bare one stands already.
            command = [program, *OPTIONS, "-s", path.stem, "-o", str(output)]
            if native:
                command.append(f"-march={target.architecture}")
            done = subprocess.run([*command, str(given)], capture_output=True, check=False)
            if done.returncode:
                complaint = " ".join(done.stderr.decode(errors="replace").split())
                raise InputError(f"mpy-cross cannot compile {path}: {complaint}")
            files[f"{name.removesuffix('.py')}.mpy"] = output.read_bytes()
    return files


def _find_compiler(target: Target) -> tuple[str, int]:
    """The program, and the sub-version of the machine code that it emits."""
    if not target.version:
        raise NoCompilerError("the board does not say which .mpy files it loads")
    try:
        import mpy_cross

        mpy_cross.fix_perms()
        program = mpy_cross.mpy_cross
        banner = subprocess.check_output([program, "--version"], text=True)
        version, sub_version = map(int, banner.rpartition("mpy v")[2].split("."))
    # The package exits if it lacks its program.
    except (ImportError, SystemExit, OSError, subprocess.SubprocessError, ValueError) as error:
        raise NoCompilerError("mpy-cross does not run on this computer") from error
    if version != target.version:
        raise NoCompilerError(
            f"the board loads .mpy version {target.version}, and mpy-cross writes {version}"
        )
    return program, sub_version
