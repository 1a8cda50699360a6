"""Stored records made by hand, from the tables in docs/restarts.md."""

import struct
import zlib

from host_tests.firmware.bench import SECOND_US, at_least_us, new_gate
from uwbgate.testing import MemoryStore

SPAN_US = at_least_us(SECOND_US)
LDC, SHARE = (SPAN_US, 49_999, 38_000), (SPAN_US, 10_000, 0)  # Span, on-time and off-time.


def sealed(data):
    return data + struct.pack("<I", zlib.crc32(data))


def snapshot(**sections):
    body = b"".join(
        struct.pack("<BH", len(name), len(data)) + name.encode() + data
        for name, data in sections.items()
    )
    return sealed(b"UWBS\x02" + body)


def burst(since_us):
    return struct.pack("<i", since_us)


def window(shape, *bursts, unknown_us=0):
    """Each burst is (time since its end, airtime)."""
    return struct.pack("<IIIi", *shape, unknown_us) + pairs(bursts)


def pairs(bursts):
    return b"".join(struct.pack("<ii", *each) for each in bursts)


def pace(credit):
    return struct.pack("<ii", 100_000, credit)


def ledger(number, lease_us, wanted_us, due_in_ms, uptime_ms, history, open_us=0, closes_ms=20_008):
    fields = number, lease_us, wanted_us, due_in_ms, uptime_ms, history, open_us, closes_ms
    return struct.pack("<iiiiiBIH", *fields) + bytes(360)


def woken(data=b"", profile="generic", **options):
    """A gate that found `data` for its snapshot, its clock, and that store."""
    store = MemoryStore()
    store.slots[0] = data
    options.setdefault("use", ("ldc",) if profile == "generic" else ())
    return *new_gate(profile, channel=5, snapshot=store, **options), store
