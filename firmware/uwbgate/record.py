"""Checks a stored record: its kind, its format's version and its checksum."""

import struct
from binascii import crc32


def unseal(magic: bytes, data: bytes) -> bytes | None:
    """A record's body, or None if it is damaged or is of another kind or version."""
    if data.startswith(magic) and data[-4:] == struct.pack("<I", crc32(data[:-4])):
        return data[len(magic) : -4]
    return None
