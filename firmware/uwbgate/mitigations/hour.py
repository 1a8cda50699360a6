"""The sliding hour in a few hundred bytes: a ring of buckets, 20 s each.

Airtime goes into the open bucket. Once closed, a bucket counts in full for a whole hour, so no
burst is forgotten early, and none is remembered more than one bucket too long.
"""

from array import array

from uwbgate.units import STEP_US, STEPS_PER_MS

# A closed bucket is 16 bits of 32 us each. That is twice what the second rule lets into one.
_UNIT_US = 32
_BUCKET_MOST_US = 0xFFFF * _UNIT_US


class Hour:
    BUCKETS = 180

    def __init__(self, limit_us: int, hour_ms: int) -> None:
        self.most_us = limit_us
        self.bucket_ms = hour_ms // self.BUCKETS + 1
        self.restore([0] * self.BUCKETS, 0, self.bucket_ms)

    def restore(self, closed_units: list[int], open_us: int, closes_ms: int) -> None:
        self._closed = array("H", closed_units)
        self._oldest = 0
        self._closed_us = sum(closed_units) * _UNIT_US
        self.open_us = open_us
        self.closes_ms = closes_ms

    def closed_units(self) -> list[int]:
        """The closed buckets, oldest first. Allocates."""
        return list(self._closed[self._oldest :]) + list(self._closed[: self._oldest])

    def charge(self, now_us: int, on_us: int) -> int:
        """Spend `on_us`, which may be 0. Return what is left."""
        while now_us // 1000 >= self.closes_ms:
            self._close_bucket()
        self.open_us += on_us
        return self.most_us - self._closed_us - self.open_us

    def freed_us(self, buckets: int) -> int:
        """What will come free as the next `buckets` expire."""
        units = 0
        for offset in range(buckets):
            units += self._closed[(self._oldest + offset) % self.BUCKETS]
        return units * _UNIT_US

    def wait_steps(self, now_us: int, on_us: int) -> int:
        short_us = on_us - self.charge(now_us, 0)
        if short_us <= 0:
            return 0
        expired = 0
        while short_us > 0:
            if expired < self.BUCKETS:
                short_us -= self._closed[(self._oldest + expired) % self.BUCKETS] * _UNIT_US
            else:
                short_us -= _BUCKET_MOST_US  # The open bucket, which may fill several.
            expired += 1
        ready_ms = self.closes_ms + (expired - 1) * self.bucket_ms
        return ready_ms * STEPS_PER_MS - now_us // STEP_US

    def age(self, by_ms: int) -> None:
        self.closes_ms -= by_ms
        while self.closes_ms <= 0:
            self._close_bucket()

    def _close_bucket(self) -> None:
        open_us, oldest = self.open_us, self._oldest
        if not open_us and not self._closed_us:
            # All are empty, so skip the rest of a long silence at once.
            self.closes_ms = max(self.closes_ms, self.closes_ms % self.bucket_ms - self.bucket_ms)
            self.closes_ms += self.bucket_ms
            return
        self.closes_ms += self.bucket_ms
        # What does not fit stays in the open bucket, and so is remembered for longer.
        units = min((open_us + _UNIT_US - 1) // _UNIT_US, 0xFFFF)
        closed_us = self._closed_us + (units - self._closed[oldest]) * _UNIT_US
        following = (oldest + 1) % self.BUCKETS
        self._closed[oldest], self._closed_us, self._oldest = units, closed_us, following
        self.open_us = max(0, open_us - units * _UNIT_US)
