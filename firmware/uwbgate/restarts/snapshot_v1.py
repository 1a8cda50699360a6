"""Reads a snapshot of version 1 into the sections of version 2."""

import struct

_NO_HOUR, _PACED, _LEDGER = 0, 1, 2


def sections(body: bytes) -> dict[bytes, bytes] | None:
    """None if the bytes make no sense."""
    if len(body) < 6:
        return None
    kind, detail, windows = struct.unpack("<BiB", body[:6])
    found, rest = {}, body[6 + 12 * windows :]
    for index in range(windows):
        size = 8 * int.from_bytes(rest[:2], "little")
        if len(rest) < 2 + size:
            return None
        shape = body[6 + 12 * index : 18 + 12 * index]
        bursts, rest = rest[2 : 2 + size], rest[2 + size :]
        span_us, _, off_us = struct.unpack("<III", shape)
        name = b"share" if kind == _NO_HOUR or (index and not off_us) else b"mean_off"
        if kind != _NO_HOUR and not index:
            name = b"second"
            if bursts:
                found[b"burst"] = bursts[-8:-4]
        # One burst as long as the window stood for a window that was unknown.
        unknown_us = 0
        if bursts and struct.unpack("<i", bursts[4:8])[0] >= span_us:
            unknown_us = min(max(0, span_us - struct.unpack("<i", bursts[:4])[0]), 0x3FFF_FFFF)
            bursts = bursts[8:]
        found[name] = shape + struct.pack("<i", unknown_us) + bursts
    if kind in (_PACED, _LEDGER):
        found[b"pace" if kind == _PACED else b"ledger"] = struct.pack("<i", detail) + rest
    elif kind != _NO_HOUR or rest:
        return None
    return found
