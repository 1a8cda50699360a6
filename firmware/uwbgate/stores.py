"""Places to keep a ledger or a snapshot."""

import os

from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Protocol

    class _Rtc(Protocol):
        def memory(self, data: bytes = ...) -> bytes: ...


_LONGEST_RECORD = const(16_384)  # Anything longer is damaged, and must not exhaust the heap.
_EIO = const(5)


class FileStore:
    """Two files, `PATH.0` and `PATH.1`, in a folder that must exist."""

    def __init__(self, path: str) -> None:
        self.path = _absolute(str(path))
        self._folder = self.path[: self.path.rfind("/")] or "/"

    def read(self, slot: int) -> bytes:
        name = self.path + "." + str(slot)
        try:
            size = os.stat(name)[6]
        except OSError:
            # Only a folder that is there, and lacks the file, shows that it was never written.
            if name[name.rfind("/") + 1 :] in os.listdir(self._folder):
                raise
            return b""
        with open(name, "rb") as file:
            return bytes(file.read(min(size, _LONGEST_RECORD)))

    def write(self, slot: int, data: bytes) -> None:
        with open(self.path + "." + str(slot), "wb") as file:
            if file.write(data) != len(data):
                raise OSError(_EIO)
            file.flush()  # On MicroPython this reaches the flash; on CPython, only the kernel.
            if hasattr(os, "fsync"):
                os.fsync(file.fileno())
        if hasattr(os, "O_DIRECTORY"):  # A new file's name must reach the disk too.
            folder = os.open(self._folder, os.O_DIRECTORY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)


class RtcStore:
    """The memory of `machine.RTC()`, for snapshots only: it outlasts sleep, but not a cut."""

    def __init__(self, rtc: "_Rtc") -> None:
        self._rtc = rtc

    def read(self, slot: int) -> bytes:
        if slot:
            raise ValueError("RTC memory does not survive a power cut, so it cannot hold a ledger")
        return bytes(self._rtc.memory())

    def write(self, slot: int, data: bytes) -> None:
        self._rtc.memory(data)


def _absolute(path: str) -> str:
    """One spelling for one place, which `os.chdir` does not move."""
    if hasattr(os, "path") and hasattr(os.path, "realpath"):
        return str(os.path.realpath(path)).replace("\\", "/")
    parts: list[str] = []
    for part in (path if path.startswith("/") else os.getcwd() + "/" + path).split("/"):
        if part == "..":
            parts = parts[:-1]
        elif part not in ("", "."):
            parts.append(part)
    return "/" + "/".join(parts)
