"""Keeps the hour through power cuts: airtime is leased in the store before it is spent.

    UNREAD --both slots are read--> READY --a record that it did not write--> FOREIGN

It leases only while READY. A record holds the hour's buckets and a lease. Two slots are written by
turns, so a torn write leaves the record before it. A read that fails is tried again, and the slot
is not overwritten, until a minute of that shows it to be dead.
"""

import struct

from uwbgate.restarts.record import LEASE_US, LEDGER, seal, unseal
from uwbgate.units import NEVER, const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.interfaces import Store
    from uwbgate.mitigations.cost import Cost
    from uwbgate.mitigations.hour import Hour

UNREAD, READY, FOREIGN = "unread", "ready", "foreign"
_INTERVAL_MS = const(60_000)  # A cut costs the time since the last write.
_LOW_US = const(15_000)  # A lease with less than this left is renewed.
# After a boot both start small, and grow with what is spent and with the uptime. So a device that
# keeps rebooting loses little each time, and its record still ages.
_FIRST_LEASE_US = const(2_000)
_FIRST_INTERVAL_MS = const(1_000)
_LEASE_GROWTH = const(8)
_INTERVAL_GROWTH = const(2)
# A store that fails is left alone for this long, and after a write for twice as long each time.
_FIRST_PAUSE_MS = const(250)
_LONGEST_PAUSE_MS = const(8_000)
_DEAD_MS = const(60_000)
_SAVED = "<iiiiiB"  # As `save` lists it.
_SAVED_BYTES = const(21)
_SAVED_UNREAD = "<ii"  # For how long each slot has failed.


class Ledger:
    name = "ledger"
    reason = "hour"
    counts_gaps = True

    def __init__(self, store: "Store", hour: "Hour") -> None:
        """The time is 0."""
        self._store = store
        self._hour = hour
        self.state = self.found = UNREAD
        self.lease_us = 0  # What may still be spent before the next write.
        self.next_number = self.failed_writes = 0
        self.error: OSError | None = None  # The store's latest.
        self.pause_ms = 0  # Above 0 while writes fail.
        self._wanted_us = _FIRST_LEASE_US  # The next lease, if the hour has that much.
        self._has_history = False  # Whether there is airtime that the record has yet to see age.
        self._booted_ms = self._retry_ms = 0
        self._due_ms = _FIRST_INTERVAL_MS
        self._failing_since_ms: list[int | None] = [None, None]
        # For each slot, the checksums of the record that was last read there and last written.
        self._read: list[bytes | None] = [None, None]
        self._written = [b"", b""]
        self.open(0)
        self._retry_ms = 0  # A tag that is awake for a moment has no time for a pause.

    def wait_steps(self, now_us: int, cost: "Cost") -> int:
        return NEVER if cost.on_us > LEASE_US else self._hour.wait_steps(now_us, cost)

    def book(self, now_us: int, start_us: int, end_us: int, on_us: int, bursts: int) -> None:
        self.lease_us -= on_us
        self._has_history = True
        if self._wanted_us < LEASE_US:
            self._wanted_us = min(LEASE_US, self._wanted_us + _LEASE_GROWTH * on_us)
        self._hour.book(now_us, start_us, end_us, on_us, bursts)

    def left_us(self, now_us: int) -> int:
        left_us = self._hour.left_us(now_us)
        return left_us if left_us < self.lease_us else self.lease_us

    def unspent_us(self, now_us: int) -> int:
        return self._hour.unspent_us(now_us)

    def distrust(self, now_us: int) -> None:
        self._hour.distrust(now_us)

    def age(self, by_ms: int) -> None:
        self._due_ms = max(self._due_ms - by_ms, 0)
        self._retry_ms = max(self._retry_ms - by_ms, 0)
        self._booted_ms = max(self._booted_ms - by_ms, -_INTERVAL_MS)
        for slot in range(2):
            since_ms = self._failing_since_ms[slot]
            if since_ms is not None:
                self._failing_since_ms[slot] = max(since_ms - by_ms, -_DEAD_MS)
        self._hour.age(by_ms)

    def save(self, now_us: int) -> bytes:
        now_ms = now_us // 1000
        if self.state != READY:  # Or a tag that is never awake for a minute would never heal.
            failed_ms = [0 if since is None else now_ms - since for since in self._failing_since_ms]
            return struct.pack(_SAVED_UNREAD, *failed_ms)
        return struct.pack(
            _SAVED, self.next_number - 1, self.lease_us, self._wanted_us, self._due_ms - now_ms,
            now_ms - self._booted_ms, self._has_history,
        ) + self._hour.save(now_us)  # fmt: skip

    def load(self, now_us: int, data: bytes) -> bool:
        """It must have been saved after the newest record in the store."""
        if self.state == UNREAD and len(data) == struct.calcsize(_SAVED_UNREAD):
            for slot, failed_ms in enumerate(struct.unpack(_SAVED_UNREAD, data)):
                if failed_ms > 0 and self._failing_since_ms[slot] is not None:
                    self._failing_since_ms[slot] = now_us // 1000 - min(failed_ms, _DEAD_MS)
            return True
        if self.state != READY or len(data) < _SAVED_BYTES:
            return False
        fields = struct.unpack(_SAVED, data[:_SAVED_BYTES])
        number, lease_us, wanted_us, due_in_ms, uptime_ms, has_history = fields
        if number != self.next_number - 1 or max(abs(lease_us), abs(wanted_us)) > LEASE_US:
            return False
        if not self._hour.load(now_us, data[_SAVED_BYTES:]):
            return False
        self.lease_us, self._wanted_us, self._has_history = lease_us, wanted_us, bool(has_history)
        self._due_ms = now_us // 1000 + min(due_in_ms, _INTERVAL_MS)
        self._booted_ms = now_us // 1000 - uptime_ms
        return True

    def open(self, now_us: int) -> None:
        """Read the store, if that is still to be done and may be tried."""
        now_ms = now_us // 1000
        if self.state != UNREAD or now_ms < self._retry_ms:
            return
        self._retry_ms = now_ms + _FIRST_PAUSE_MS
        slots = [self._fetch(now_ms, 0), self._fetch(now_ms, 1)]
        if self._is_in_doubt(now_ms, 0) or self._is_in_doubt(now_ms, 1):
            return
        from uwbgate.restarts.recovery import recover

        self._read = [None if data is None else data[-4:] for data in slots]
        self.found, self.next_number = recover(now_us, self._hour, slots)
        self._has_history = self._hour.unspent_us(now_us) < self._hour.limit_us
        self._retry_ms, self.state = 0, READY

    def is_due(self, now_us: int) -> bool:
        """Whether `tend` may have anything to do."""
        return self.lease_us < _LOW_US or now_us // 1000 >= self._due_ms

    def tend(self, now_us: int, early: bool) -> None:
        """Write if the record is old or the lease runs low. `early` does either a little sooner."""
        self.open(now_us)
        due_ms, low_us = self._due_ms, min(_LOW_US, self._wanted_us // 4)
        if early:
            due_ms, low_us = due_ms - self._interval_ms(now_us) // 9, 2 * low_us
        if (self._has_history and now_us // 1000 >= due_ms) or (
            self.lease_us < low_us and self._next_lease_us(now_us) >= self.lease_us + low_us
        ):
            self.renew(now_us, 0)

    def renew(self, now_us: int, on_us: int) -> bool:
        """Write a record with a lease of at least `on_us`. False if that cannot be done now."""
        now_ms, slot = now_us // 1000, self.next_number % 2
        if self.state != READY or now_ms < self._retry_ms:
            return False
        lease_us = max(on_us, self._next_lease_us(now_us))
        body = struct.pack("<II", self.next_number, lease_us) + self._hour.save(now_us)
        # A write that fails may still have landed, so both records must cover what is spent next.
        self.lease_us = min(self.lease_us, lease_us)
        if not self._write(now_ms, slot, seal(LEDGER, body)):
            self.failed_writes += 1
            self.pause_ms = min(2 * self.pause_ms or _FIRST_PAUSE_MS, _LONGEST_PAUSE_MS)
            self._retry_ms = now_ms + self.pause_ms
            return False
        self.next_number += 1
        self.lease_us, self.pause_ms = lease_us, 0
        self._due_ms = now_ms + self._interval_ms(now_us)
        self._has_history = self._hour.unspent_us(now_us) < self._hour.limit_us
        return True

    def _write(self, now_ms: int, slot: int, record: bytes) -> bool:
        old = self._fetch(now_ms, slot)
        if self._is_in_doubt(now_ms, slot):
            return False
        # Another gate that knows what this one does would write the same slot next.
        known = self._read[slot], self._written[slot]
        if old and known[0] is not None and old[-4:] not in known and unseal(LEDGER, old):
            self.state, self.lease_us = FOREIGN, 0
            return False
        self._read[slot] = None if old is None else old[-4:]
        self._written[slot] = record[-4:]
        try:
            self._store.write(slot, record)
        except OSError as error:
            self.error = error
            return False
        return True

    def _fetch(self, now_ms: int, slot: int) -> bytes | None:
        try:
            data = bytes(self._store.read(slot))
        except OSError as error:
            self.error = error
            if self._failing_since_ms[slot] is None:
                self._failing_since_ms[slot] = now_ms
            return None
        self._failing_since_ms[slot] = None
        return data

    def _is_in_doubt(self, now_ms: int, slot: int) -> bool:
        """The slot cannot be read, and has not yet failed for long enough to count as dead."""
        since_ms = self._failing_since_ms[slot]
        return since_ms is not None and now_ms - since_ms < _DEAD_MS

    def _interval_ms(self, now_us: int) -> int:
        uptime_ms = now_us // 1000 - self._booted_ms
        return min(_INTERVAL_MS, max(_FIRST_INTERVAL_MS, _INTERVAL_GROWTH * uptime_ms))

    def _next_lease_us(self, now_us: int) -> int:
        # No more than the hour can give before the next write: the rest would be lost in a cut.
        # Boots that only wait count on nothing coming free, or they would lose what they await.
        buckets = 3 if self._wanted_us > _FIRST_LEASE_US else 0
        left_us = self._hour.unspent_us(now_us) + self._hour.freed_us(buckets)
        # For the same reason, the urgent reserve is leased only a quarter at a time.
        return max(0, min(self._wanted_us, max(left_us - self._hour.reserve_us, left_us // 4)))
