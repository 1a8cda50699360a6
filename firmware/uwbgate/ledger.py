"""Keeps the hour through power cuts: airtime is leased in the store before it is spent.

A record holds the hour's buckets and a lease. Two slots are written by turns, so a torn write
leaves the record before it. `recovery.py` reads them back, and `docs/restarts.md` has the bytes.
"""

import struct
from binascii import crc32

from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.interfaces import Store
    from uwbgate.mitigations.hour import Hour

MAGIC = b"UWBL\x01"  # With the format's version.
# A cut costs up to one lease and one interval, and each write wears the flash. With these two,
# a full load makes at most 120 writes an hour.
LEASE_US = 405_000
_INTERVAL_MS = const(54_000)
_LOW_US = const(15_000)  # A lease with less than this left is renewed.


class Ledger:
    def __init__(self, store: "Store", hour: "Hour") -> None:
        self.store = store
        self.hour = hour
        self.most_us = hour.most_us
        self.found = "new"  # What the store held at boot.
        self.sequence = self.failures = 0
        self.lease_us = 0  # What may still be spent before the next write.
        self.spent = False  # Since boot.
        self.has_history = False  # Whether there is airtime that the record has yet to see age.
        # Lease and interval start at a ninth and triple with each write, so that a device caught
        # in a loop of reboots loses little each time, and its record still ages.
        self.ninths = 1
        self.due_ms = _INTERVAL_MS // 9
        self.due = False  # Whether the last charge left anything for `tend` to look at.

    def charge(self, now_us: int, on_us: int) -> int:
        if on_us:
            self.lease_us -= on_us
            self.spent = self.has_history = True
            self.due = self.lease_us < _LOW_US or now_us // 1000 >= self.due_ms
        return self.hour.charge(now_us, on_us)

    def wait_steps(self, now_us: int, on_us: int) -> int:
        return self.hour.wait_steps(now_us, on_us)

    def age(self, by_ms: int) -> None:
        self.due_ms = max(self.due_ms - by_ms, 0)
        self.hour.age(by_ms)

    def tend(self, now_us: int, early: bool) -> None:
        """Write if the record is old or the lease runs low. `early` does either a little sooner."""
        due_ms = self.due_ms - _INTERVAL_MS * self.ninths // 81 if early else self.due_ms
        low_us = 2 * _LOW_US if early else _LOW_US
        if (self.has_history and now_us // 1000 >= due_ms) or (
            self.lease_us < low_us and self._next_lease_us(now_us) >= self.lease_us + low_us
        ):
            self.renew(now_us, 0)

    def renew(self, now_us: int, on_us: int) -> bool:
        """Write a record with a lease of at least `on_us`. False if the store fails."""
        lease_us = max(on_us, self._next_lease_us(now_us))
        sequence = self.sequence + 1
        data = MAGIC + struct.pack("<II", sequence, lease_us) + self.hour.pack(now_us)
        # A write that fails may still have landed, so both records must cover what is spent next.
        self.lease_us = min(self.lease_us, lease_us)
        self.ninths = min(9, self.ninths * 3)
        self.due_ms = now_us // 1000 + _INTERVAL_MS * self.ninths // 9
        try:
            self.store.write(sequence % 2, data + struct.pack("<I", crc32(data)))
        except OSError:
            self.failures += 1
            return False
        self.sequence, self.lease_us = sequence, lease_us
        self.has_history = self.hour.charge(now_us, 0) < self.most_us
        return True

    def _next_lease_us(self, now_us: int) -> int:
        wanted_us = LEASE_US * (self.ninths if self.spent else 1) // 9
        # No more than the hour can give before the next write: the rest would be lost in a cut.
        return max(0, min(wanted_us, self.hour.charge(now_us, 0) + self.hour.freed_us(3)))
