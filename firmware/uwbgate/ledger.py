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
_INTERVAL_MS = const(60_000)
_LOW_US = const(15_000)  # A lease with less than this left is renewed.
# After a boot both start small, and grow with what is spent and with the uptime. So a device that
# keeps rebooting loses little each time, and its record still ages.
_FIRST_LEASE_US = const(2_000)
_FIRST_INTERVAL_MS = const(1_000)
_LEASE_GROWTH = const(8)
_INTERVAL_GROWTH = const(2)


class Ledger:
    def __init__(self, store: "Store", hour: "Hour", reserve_us: int = 0) -> None:
        self.store = store
        self.hour = hour
        self.most_us = hour.most_us
        self.reserve_us = reserve_us
        self.found = "new"  # What the store held at boot.
        self.sequence = self.failures = 0
        self.lease_us = 0  # What may still be spent before the next write.
        self.wanted_us = _FIRST_LEASE_US  # The next lease, if the hour has that much.
        self.has_history = False  # Whether there is airtime that the record has yet to see age.
        self.booted_ms = 0
        self.due_ms = _FIRST_INTERVAL_MS
        self.due = False  # Whether the last charge left anything for `tend` to look at.

    def charge(self, now_us: int, on_us: int) -> int:
        if on_us:
            self.lease_us -= on_us
            self.has_history = True
            if self.wanted_us < LEASE_US:
                self.wanted_us = min(LEASE_US, self.wanted_us + _LEASE_GROWTH * on_us)
            self.due = self.lease_us < _LOW_US or now_us // 1000 >= self.due_ms
        return self.hour.charge(now_us, on_us)

    def wait_steps(self, now_us: int, on_us: int) -> int:
        return self.hour.wait_steps(now_us, on_us)

    def age(self, by_ms: int) -> None:
        self.due_ms = max(self.due_ms - by_ms, 0)
        self.booted_ms = max(self.booted_ms - by_ms, -_INTERVAL_MS)
        self.hour.age(by_ms)

    def tend(self, now_us: int, early: bool) -> None:
        """Write if the record is old or the lease runs low. `early` does either a little sooner."""
        due_ms, low_us = self.due_ms, min(_LOW_US, self.wanted_us // 4)
        if early:
            due_ms, low_us = due_ms - self._interval_ms(now_us) // 9, 2 * low_us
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
        self.due_ms = now_us // 1000 + self._interval_ms(now_us)
        try:
            self.store.write(sequence % 2, data + struct.pack("<I", crc32(data)))
        except OSError:
            self.failures += 1
            return False
        self.sequence, self.lease_us = sequence, lease_us
        self.has_history = self.hour.charge(now_us, 0) < self.most_us
        return True

    def _interval_ms(self, now_us: int) -> int:
        uptime_ms = now_us // 1000 - self.booted_ms
        return min(_INTERVAL_MS, max(_FIRST_INTERVAL_MS, _INTERVAL_GROWTH * uptime_ms))

    def _next_lease_us(self, now_us: int) -> int:
        # No more than the hour can give before the next write: the rest would be lost in a cut.
        left_us = self.hour.charge(now_us, 0)
        if self.wanted_us > _FIRST_LEASE_US:  # Or boots that only wait would lose what they await.
            left_us += self.hour.freed_us(3)
        # For the same reason, the urgent reserve is leased only a quarter at a time.
        return max(0, min(self.wanted_us, max(left_us - self.reserve_us, left_us // 4)))
