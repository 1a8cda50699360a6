"""A stored record: its kind, its format's version, its body and its checksum."""

import struct

try:
    from binascii import crc32
except ImportError:  # Small builds have none.
    crc32 = None  # type: ignore[assignment]

LEDGER = b"UWBL\x01"
# A cut costs up to one lease, and each write wears the flash. With this and the ledger's interval,
# a full load makes at most 120 writes an hour. It is part of the format: see `recovery.py`.
LEASE_US = 405_000


def seal(magic: bytes, body: bytes) -> bytes:
    return magic + body + _checksum(magic + body)


def unseal(magic: bytes, data: bytes) -> bytes | None:
    """A record's body, or None if it is damaged or is of another kind or version."""
    if data.startswith(magic) and data[-4:] == _checksum(data[:-4]):
        return data[len(magic) : -4]
    return None


def _checksum(data: bytes) -> bytes:
    return slow_checksum(data) if crc32 is None else struct.pack("<I", crc32(data))


def slow_checksum(data: bytes) -> bytes:
    """zlib's CRC-32, in halves that are small integers."""
    high = low = 0xFFFF
    for byte in data:
        low ^= byte
        for _ in range(8):
            odd = low & 1
            high, low = high >> 1, low >> 1 | (high & 1) << 15
            if odd:
                high, low = high ^ 0xEDB8, low ^ 0x8320
    return struct.pack("<HH", low ^ 0xFFFF, high ^ 0xFFFF)
