"""Checks a file that a command is to write, before the work that would be lost."""

import os
from pathlib import Path

from uwbgate_tools.errors import InputError


def check_output(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"--out needs a file's name, and {path} is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: no permission; choose another place with --out")
