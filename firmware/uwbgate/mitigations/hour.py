"""The sliding hour in a few hundred bytes: a ring of buckets, 20 s each.

Airtime goes into the open bucket. Once closed, a bucket counts in full for a whole hour, so no
burst is forgotten early, and none is remembered more than one bucket too long.
"""

import struct
from array import array

from uwbgate.units import STEP_US, const

# A closed bucket is 16 bits of 32 us each. That is twice what the second rule lets into one.
UNIT_US = const(32)
_BUCKET_MOST_US = const(0xFFFF * UNIT_US)


class Hour:
    def __init__(self, limit_us: int, hour_ms: int, buckets: int) -> None:
        self.most_us = limit_us
        self.bucket_ms = self.closes_ms = hour_ms // buckets + 1
        self.closed = array("H", [0] * buckets)
        self.oldest = self.closed_us = self.open_us = 0

    def charge(self, now_us: int, on_us: int) -> int:
        """Spend `on_us`, which may be 0. Return what is left."""
        while now_us // 1000 >= self.closes_ms:
            self._close_bucket()
        self.open_us += on_us
        return self.most_us - self.closed_us - self.open_us

    def freed_us(self, buckets: int) -> int:
        """What will come free as the next `buckets` expire."""
        units = 0
        for offset in range(buckets):
            units += self.closed[(self.oldest + offset) % len(self.closed)]
        return units * UNIT_US

    def wait_steps(self, now_us: int, on_us: int) -> int:
        short_us = on_us - self.charge(now_us, 0)
        if short_us <= 0:
            return 0
        expired = 0
        while short_us > 0:
            if expired < len(self.closed):
                short_us -= self.closed[(self.oldest + expired) % len(self.closed)] * UNIT_US
            else:
                short_us -= _BUCKET_MOST_US  # The open bucket, which may fill several.
            expired += 1
        ready_ms = self.closes_ms + (expired - 1) * self.bucket_ms
        return ready_ms * (1000 // STEP_US) - now_us // STEP_US

    def age(self, by_ms: int) -> None:
        self.closes_ms -= by_ms
        while self.closes_ms <= 0:
            self._close_bucket()

    def pack(self, now_us: int) -> bytes:
        """The buckets with their ages, for a ledger or a snapshot. Allocates."""
        self.charge(now_us, 0)
        units = self.closed[self.oldest :] + self.closed[: self.oldest]
        # It can only seem further off than a bucket if an exception cut `age` short.
        closes_in_ms = min(self.closes_ms - now_us // 1000, self.bucket_ms)
        return struct.pack(f"<IH{len(units)}H", self.open_us, closes_in_ms, *units)

    def _close_bucket(self) -> None:
        open_us, oldest = self.open_us, self.oldest
        if not open_us and not self.closed_us:
            # All are empty, so skip the rest of a long silence at once.
            self.closes_ms = max(self.closes_ms, self.closes_ms % self.bucket_ms - self.bucket_ms)
            self.closes_ms += self.bucket_ms
            return
        self.closes_ms += self.bucket_ms
        # What does not fit stays in the open bucket, and so is remembered for longer.
        units = min((open_us + UNIT_US - 1) // UNIT_US, 0xFFFF)
        closed_us = self.closed_us + (units - self.closed[oldest]) * UNIT_US
        following = (oldest + 1) % len(self.closed)
        self.closed[oldest], self.closed_us, self.oldest = units, closed_us, following
        self.open_us = max(0, open_us - units * UNIT_US)
