"""The board's half of `uwbgate deploy`. It runs from RAM, and prints one literal a line."""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

_FOLDER = 0x4000


def describe() -> None:
    version = sys.implementation.version[:3]
    print((sys.platform, version, getattr(sys.implementation, "_mpy", 0), sys.path))


def machine() -> str:
    # Some builds leave the processor out of their banner, but none out of `uname`.
    return str(os.uname()[4] if hasattr(os, "uname") else sys.implementation._machine)


def is_frozen(name: str) -> bool:
    path = sys.path[:]
    sys.path[:] = [".frozen"]
    sys.modules.pop(name, None)
    try:
        return bool(__import__(name))
    except ImportError:
        return False
    finally:
        sys.path[:] = path


def mode_of(path: str) -> int:
    try:
        return int(os.stat(path)[0])
    except OSError:
        return 0


def write(file: "BinaryIO", encoded: bytes) -> None:
    import binascii  # Not at the top: a small build lacks it, and must still describe itself.

    chunk = binascii.a2b_base64(encoded)
    try:
        if file.write(chunk) != len(chunk):
            raise OSError(28)  # ENOSPC, which a FAT volume shows only by a short write.
    except OSError:
        file.close()
        raise


def digest(path: str) -> bytes:
    import binascii
    import hashlib

    total = hashlib.sha256()
    with open(path, "rb") as file:
        while chunk := file.read(512):
            total.update(chunk)
    return binascii.hexlify(total.digest())


def survey(path: str, mode: int = 0) -> None:
    # Only modules are opened, so a ledger never is.
    mode = mode or mode_of(path)
    if mode & _FOLDER:
        print((path + "/", None))
        for entry in list(os.ilistdir(path)):
            survey(path + "/" + entry[0], entry[1])
    elif mode:
        print((path, digest(path) if path.endswith((".py", ".mpy")) else None))
