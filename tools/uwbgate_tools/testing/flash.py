"""A board's files, kept in a scratch folder. As in littlefs, a flush counts whole or not at all."""

import errno
import io
import posixpath
import stat
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, TypeVar

from uwbgate_tools.testing.errors import NotModelledError, StandIn
from uwbgate_tools.testing.processor import Processor

__tracebackhide__ = True
_Answer = TypeVar("_Answer")


@dataclass
class Flash:
    folder: Path
    write_us: int
    tears: bool  # A cut leaves the part of the file that was written, as FAT can.
    writes: list[tuple[int, int]] = field(default_factory=list)  # Each one's start and length.


class Files:
    """`open`, and the functions of `os`, for one boot."""

    def __init__(self, flash: Flash, processor: Processor, masks_interrupts: bool) -> None:
        self._flash, self._processor, self._masks = flash, processor, masks_interrupts
        self._cwd = "/"

    def on_host(self, path: str) -> Path:
        self._processor.check_power()
        return self._flash.folder / self.absolute(path)[1:]

    def absolute(self, path: str) -> str:
        return "/" + posixpath.normpath(posixpath.join(self._cwd, path)).lstrip("/")

    def open(self, path: str, mode: str = "r", buffering: int = -1, encoding: str = "") -> "File":
        place = self.on_host(path)
        if set(mode) - set("rwaxbt+"):
            raise NotModelledError(f"a file's mode {mode!r}")
        if "x" in mode and place.exists():
            raise OSError(errno.EEXIST, "EEXIST", path)
        if "r" not in mode and not place.exists():
            _ask(place.touch, path)
        data = _ask(place.read_bytes, path)
        return File(b"" if "w" in mode else data, mode, lambda data: self._commit(place, data))

    def getcwd(self) -> str:
        return self._cwd

    def chdir(self, path: str) -> None:
        self.listdir(path)
        self._cwd = self.absolute(path)

    def listdir(self, path: str = "") -> list[str]:
        return _ask(lambda: sorted(each.name for each in self.on_host(path).iterdir()), path)

    def ilistdir(self, path: str = "") -> Iterator[tuple[str, int, int, int]]:
        for name in self.listdir(path):
            facts = self.stat(posixpath.join(path, name))
            yield name, facts[0], 0, facts[6]

    def stat(self, path: str) -> tuple[int, ...]:
        facts = _ask(self.on_host(path).stat, path)
        size = facts.st_size if stat.S_ISREG(facts.st_mode) else 0
        return stat.S_IFMT(facts.st_mode), 0, 0, 0, 0, 0, size, 0, 0, 0

    def mkdir(self, path: str) -> None:
        self._change(self.on_host(path).mkdir, path)

    def remove(self, path: str) -> None:
        if self.absolute(path) == "/":
            raise OSError(errno.EINVAL, "EINVAL", path)
        place = self.on_host(path)
        self._change(place.rmdir if place.is_dir() else place.unlink, path)

    rmdir = unlink = remove

    def rename(self, old: str, new: str) -> None:
        self._change(lambda: self.on_host(old).replace(self.on_host(new)), old)

    def sync(self) -> None:
        """It flushes no open file."""

    def _commit(self, place: Path, data: bytes) -> None:
        processor, flash = self._processor, self._flash
        processor.check_power()
        began_us = processor.world.now_us

        def tear() -> None:
            share = (processor.world.now_us - began_us) / max(1, flash.write_us)
            place.write_bytes(data[: int(len(data) * share)])

        if flash.tears:
            processor.on_end.append(tear)
        self._change(lambda: place.write_bytes(data), place.name)
        if flash.tears:
            processor.on_end.remove(tear)

    def _change(self, change: Callable[[], object], path: str) -> None:
        flash, processor = self._flash, self._processor
        flash.writes.append((round(processor.world.now_us), flash.write_us))
        processor.stall(flash.write_us, self._masks)
        _ask(change, path)


class File(StandIn):
    """What is written and never flushed or closed is lost."""

    def __init__(self, data: bytes, mode: str, commit: Callable[[bytes], None]) -> None:
        self._buffer, self._mode, self._commit = io.BytesIO(data), mode, commit
        self._changed = "w" in mode
        self.seek, self.tell = self._buffer.seek, self._buffer.tell
        self.readinto = self._buffer.readinto

    def read(self, size: int = -1) -> bytes | str:
        return self._as_opened(self._buffer.read(size))

    def readline(self, size: int = -1) -> bytes | str:
        return self._as_opened(self._buffer.readline(size))

    def readlines(self) -> list[bytes | str]:
        return list(self)

    def __iter__(self) -> Iterator[bytes | str]:
        return map(self._as_opened, self._buffer)

    def write(self, data: Any) -> int:
        if "r" in self._mode and "+" not in self._mode:
            raise OSError(errno.EBADF, "EBADF")
        if "a" in self._mode:
            self._buffer.seek(0, io.SEEK_END)
        self._changed = True
        return self._buffer.write(data.encode() if isinstance(data, str) else data)

    def flush(self) -> None:
        if self._changed:
            self._changed = False
            self._commit(self._buffer.getvalue())

    def close(self) -> None:
        self.flush()
        self._buffer.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _as_opened(self, data: bytes) -> bytes | str:
        return data if "b" in self._mode else data.decode()


def _ask(host_call: Callable[[], _Answer], path: str) -> _Answer:
    """An error names the board's path, and not the host's."""
    try:
        return host_call()
    except OSError as error:
        raise OSError(error.errno, errno.errorcode.get(error.errno or 0), path) from None
