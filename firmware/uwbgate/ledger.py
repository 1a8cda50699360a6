"""Keeps the hour through power cuts: airtime is leased in the store before it is spent.

A record holds the hour's buckets and a lease. After a cut, no time is taken to have passed since
the last write, and the whole lease to have been spent. Two slots are written by turns, so a torn
write leaves the record before it. `docs/restarts.md` has the reasoning and the bytes.
"""

import struct

from uwbgate.mitigations.hour import Hour
from uwbgate.record import seal, unseal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from uwbgate.interfaces import Store

_MAGIC = b"UWBL"
_VERSION = 1
_HEAD = "<II"  # Sequence number, lease.


def pack_hour(hour: Hour, now_us: int) -> bytes:
    hour.charge(now_us, 0)
    closes_in_ms = hour.closes_ms - now_us // 1000
    return struct.pack(f"<IH{hour.BUCKETS}H", hour.open_us, closes_in_ms, *hour.closed_units())


def unpack_hour(hour: Hour, data: bytes) -> bool:
    """Put a packed hour back at time 0. False, with nothing changed, if it makes no sense."""
    if len(data) != 6 + 2 * hour.BUCKETS:
        return False
    fields = struct.unpack(f"<IH{hour.BUCKETS}H", data)
    if fields[0] >= 1 << 28:
        return False
    hour.restore(list(fields[2:]), fields[0], fields[1])
    return True


class Ledger:
    # A cut costs up to one lease and one interval, and each write wears the flash. With these two
    # a full load makes at most 120 writes an hour.
    LEASE_US = 405_000
    INTERVAL_MS = 48_000

    def __init__(self, store: "Store", hour: Hour) -> None:
        self.hour = hour
        self.most_us = hour.most_us
        self.sequence = 0
        self.lease_us = 0  # What may still be spent before the next write.
        self.written_ms = 0
        # Lease and interval start at a ninth and triple with each write, so that a device caught
        # in a loop of reboots loses little each time, and its record still ages.
        self.ninths = 1
        self.spent = False  # Since the last write.
        self.failures = 0
        self._store = store
        self.found = self._load()
        self.has_history = hour.charge(0, 0) < self.most_us  # Whether the record has any to age.

    def charge(self, now_us: int, on_us: int) -> int:
        if on_us:
            self.lease_us -= on_us
            self.spent = self.has_history = True
        return self.hour.charge(now_us, on_us)

    def wait_steps(self, now_us: int, on_us: int) -> int:
        return self.hour.wait_steps(now_us, on_us)

    def age(self, by_ms: int) -> None:
        self.written_ms = max(self.written_ms - by_ms, -2 * self.INTERVAL_MS)
        self.hour.age(by_ms)

    def tend(self, now_us: int, early: bool) -> None:
        """Write if the lease runs low or the record is old. `early` does either a little sooner."""
        ninths = self.ninths
        interval_ms = self.INTERVAL_MS * ninths // (9 if early else 8)
        if self.has_history and now_us // 1000 - self.written_ms >= interval_ms:
            self.renew(now_us, 0)
            return
        low_us = self.LEASE_US * ninths // (81 if early else 243)
        if self.lease_us < low_us and self._next_lease_us(now_us) >= self.lease_us + low_us:
            self.renew(now_us, 0)

    def renew(self, now_us: int, needed_us: int) -> bool:
        """Write a record with a lease of at least `needed_us`. False if the store fails."""
        lease_us = max(needed_us, self._next_lease_us(now_us))
        sequence = self.sequence + 1
        body = struct.pack(_HEAD, sequence, lease_us) + pack_hour(self.hour, now_us)
        # A write that fails may still have landed, so both records must cover what is spent next.
        self.lease_us = min(self.lease_us, lease_us)
        self.written_ms = now_us // 1000
        try:
            self._store.write(sequence % 2, seal(_MAGIC, _VERSION, body))
        except OSError:
            self.failures += 1
            return False
        self.sequence, self.lease_us = sequence, lease_us
        self.ninths = min(9, self.ninths * 3)
        self.has_history = self.spent or self.hour.charge(now_us, 0) < self.most_us
        self.spent = False
        return True

    def _next_lease_us(self, now_us: int) -> int:
        # A quiet device keeps a small lease, so that its next frame needs no write.
        wanted_us = self.LEASE_US * (self.ninths if self.spent else 1) // 9
        # No more than the hour can give before the next write: the rest would be lost in a cut.
        usable_us = self.hour.charge(now_us, 0) + self.hour.freed_us(3)
        return max(0, min(wanted_us, usable_us))

    def _load(self) -> str:
        """Bring the hour back from the store, and say what was there."""
        records = []
        empty = 0
        for slot in (0, 1):
            try:
                data = self._store.read(slot)
            except OSError:
                continue
            empty += not data
            body = unseal(_MAGIC, _VERSION, data)
            if body and len(body) > 8:
                records.append(struct.unpack(_HEAD, body[:8]) + (body[8:],))
        if empty == 2:
            return "new"
        if records:
            sequence, lease_us, packed_hour = max(records)
            if (
                sequence < 1 << 29
                and lease_us <= self.LEASE_US
                and unpack_hour(self.hour, packed_hour)
            ):
                self.sequence = sequence
                if len(records) == 2 or (sequence == 1 and empty):
                    self.hour.charge(0, lease_us)
                    return "whole"
                # The lost record may have been the newer one, and its lease spent too.
                self.hour.charge(0, lease_us + self.LEASE_US)
                return "one copy"
        self.hour.charge(0, self.most_us)
        return "unreadable"
