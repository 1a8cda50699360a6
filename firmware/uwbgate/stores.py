"""Places to keep a ledger or a snapshot."""

from uwbgate.units import const

try:
    import os
except ImportError:
    raise ImportError("uwbgate.stores needs a MicroPython built with MICROPY_PY_OS")

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Protocol

    class _Rtc(Protocol):
        def memory(self, data: bytes = ...) -> bytes: ...


_LONGEST_RECORD = const(16_384)  # Anything longer is damaged, and must not exhaust the heap.
_EIO = const(5)
_EINVAL = const(22)
_ENOENT = (2, 44)  # The second is WebAssembly's.


class FileStore:
    """Two files, `PATH.0` and `PATH.1`, in a folder that must exist."""

    def __init__(self, path: str) -> None:
        self._folder, name = _locate(str(path))
        self.path = self._folder.rstrip("/") + "/" + name

    def read(self, slot: int) -> bytes:
        name = self.path + "." + str(slot)
        try:
            size = os.stat(name)[6]
        except OSError as error:
            # Only a folder that is there, and lacks the file, shows that it was never written.
            # The error counts too, since MicroPython cuts a listing short when a read fails.
            if error.args[0] not in _ENOENT or name.split("/")[-1] in os.listdir(self._folder):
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
        if hasattr(os, "O_DIRECTORY"):
            _sync_folder(self._folder)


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


def _locate(path: str) -> tuple[str, str]:
    """The folder, in one spelling that `os.chdir` does not move, and the name within it."""
    if hasattr(os, "path") and hasattr(os.path, "realpath"):
        folder, name = os.path.split(path)
        return str(os.path.realpath(folder)), name
    steps = (path if path.startswith("/") else os.getcwd() + "/" + path).split("/")
    folders: list[str] = []
    for step in steps[:-1]:
        if step == "..":
            folders = folders[:-1]
        elif step not in ("", "."):
            folders.append(step)
    return "/" + "/".join(folders), steps[-1]


def _sync_folder(path: str) -> None:
    """On a PC, a new file's name must reach the disk too."""
    folder = os.open(path, os.O_DIRECTORY)  # type: ignore[attr-defined]
    try:
        os.fsync(folder)
    except OSError as error:
        if error.args[0] != _EINVAL:  # Some network file systems have no such thing.
            raise
    finally:
        os.close(folder)
