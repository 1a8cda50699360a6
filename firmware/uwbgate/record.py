"""The frame round everything that is stored: a name, a version and a checksum."""

import struct
from binascii import crc32


def seal(magic: bytes, version: int, body: bytes) -> bytes:
    data = magic + bytes((version,)) + body
    return data + struct.pack("<I", crc32(data))


def unseal(magic: bytes, version: int, data: bytes) -> bytes | None:
    """The body, or None if the record is damaged or is of another kind or version."""
    body = data[len(magic) + 1 : -4]
    return body if seal(magic, version, body) == data else None
