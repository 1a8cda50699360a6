"""A board's file system, worked through `device/installer.py`."""

import base64
from collections.abc import Callable, Iterable
from importlib.resources import files

from uwbgate_tools.deploy.build import Target
from uwbgate_tools.deploy.link import BoardRaisedError, Link
from uwbgate_tools.deploy.update import Step, digest

_CHUNK_BYTES = 1536  # Few round trips, and still little RAM.
_STEPS_AT_ONCE = 8


class DamagedCopyError(Exception):
    """A file on the board is not what was sent."""


def device_source(name: str) -> str:
    return files("uwbgate_tools.device").joinpath(name).read_text(encoding="utf-8")


def step_source(step: Step) -> str:
    # Relative paths, since the unix port cannot rename absolute ones within a mounted folder.
    function, *paths = step
    return f"os.{function}({', '.join(repr(path.removeprefix('/')) for path in paths)})"


class Remote:
    def __init__(self, link: Link) -> None:
        self._link = link
        link.run(device_source("installer.py") + "os.chdir('/')")
        platform, version, mpy_flags, import_path = link.records("describe()")[0]
        self.platform: str = platform
        self.version: tuple[int, ...] = version
        self.target = Target.from_flags(mpy_flags)
        self.import_path: list[str] = import_path

    def machine(self) -> str:
        return str(self._link.value("machine()"))

    def exists(self, path: str) -> bool:
        return bool(self._link.value(f"mode_of({path!r})"))

    def is_frozen(self, module: str) -> bool:
        return bool(self._link.value(f"is_frozen({module!r})"))

    def space(self) -> tuple[int, int]:
        """The free bytes, and the size of the blocks in which they are handed out."""
        volume = self._link.value("os.statvfs('/')")
        return volume[1] * volume[4], volume[1]

    def ran_out_of_space(self, error: BoardRaisedError) -> bool:
        # A full FAT volume denies access when a folder has to grow.
        denied = "EACCES" in str(error) and not self.space()[0]
        return denied or str(error).endswith(("OSError: 28", "ENOSPC"))

    def survey(self, paths: Iterable[str]) -> dict[str, bytes | None]:
        """Whatever is at or below `paths`, as an `update.Survey`."""
        return dict(self._link.records(f"for path in {sorted(paths)}: survey(path)"))

    def do(self, steps: list[Step]) -> None:
        lines = list(map(step_source, steps))
        for start in range(0, len(lines), _STEPS_AT_ONCE):
            self._link.run("\n".join(lines[start : start + _STEPS_AT_ONCE]))

    def upload(self, path: str, content: bytes, on_progress: Callable[[int], object]) -> None:
        """Write a file, and read it back: a serial line has no checksum of its own."""
        # Base 64 is under half the length of the literals that `mpremote cp` sends.
        self._link.run(f"file = open({path!r}, 'wb')")
        for start in range(0, len(content), _CHUNK_BYTES):
            chunk = content[start : start + _CHUNK_BYTES]
            self._link.run(f"write(file, {base64.b64encode(chunk)!r})")
            on_progress(len(chunk))
        if self._link.value(f"file.close() or digest({path!r})") != digest(content):
            raise DamagedCopyError(path)
