"""Checks a file that a command is to write, before the work that would be lost."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from uwbgate_tools.errors import InputError


def check_output(path: Path, flag: str = "--out", log: Path | None = None) -> None:
    """`log` is the file that the command reads, if there is one."""
    if path.is_dir():
        raise InputError(f"{flag} needs a file's name, and {path} is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if log and path.exists() and log.exists() and path.samefile(log):
        raise InputError(f"{flag} would overwrite the log {log}; choose another name")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: no permission; choose another place with {flag}")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Names the file in an error that no check could foresee, such as a full disk."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
