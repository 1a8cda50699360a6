"""Places to keep a ledger or a snapshot."""

import errno
import os

from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Protocol

    class _Rtc(Protocol):
        def memory(self, data: bytes = ...) -> bytes: ...


_LONGEST_RECORD = 16_384  # Anything longer is damaged, and must not exhaust the heap.


class FileStore:
    """Two files, `PATH.0` and `PATH.1`."""

    def __init__(self, path: str) -> None:
        self._path = path

    def read(self, slot: int) -> bytes:
        name = f"{self._path}.{slot}"
        try:
            size = os.stat(name)[6]
        except OSError as error:
            if error.errno == errno.ENOENT:
                return b""
            raise
        with open(name, "rb") as file:
            return bytes(file.read(min(size, _LONGEST_RECORD)))

    def write(self, slot: int, data: bytes) -> None:
        with open(f"{self._path}.{slot}", "wb") as file:
            if file.write(data) != len(data):
                raise OSError(errno.EIO)
            file.flush()  # On MicroPython this reaches the flash; on CPython, only the kernel.
            if hasattr(os, "fsync"):
                os.fsync(file.fileno())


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
