"""The sliding hour in a few hundred bytes: a ring of buckets, 20 s each.

Airtime goes into the open bucket. Once closed, a bucket counts in full for a whole hour, so no
burst is forgotten early, and none is remembered more than one bucket too long.

The hour starts spent. Only a ledger can know better.
"""

import struct
from array import array

from uwbgate.units import NEVER, STEP_US, const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.mitigations.cost import Cost

# A closed bucket is 16 bits of 32 us each. That is twice what the second rule lets into one.
UNIT_US = const(32)
_MOST_UNITS = const(0xFFFF)
SANE = const(1 << 28)  # No honest field comes near this.


class Hour:
    name = reason = "hour"
    counts_gaps = True

    def __init__(self, limit_us: int, hour_ms: int, buckets: int, reserve_us: int = 0) -> None:
        """`reserve_us` is the part of `limit_us` that only urgent frames may use."""
        self.limit_us = limit_us
        self.reserve_us = reserve_us
        self._bucket_ms = hour_ms // buckets + 1
        self._closes_ms = self._bucket_ms
        self._closed = array("H", [0] * buckets)
        self._oldest = self._closed_us = 0
        self.open_us = limit_us

    def assume_silence(self) -> None:
        """For a device that is known never to have sent."""
        self._closed = array("H", [0] * len(self._closed))
        self.open_us = self._closed_us = 0

    def wait_steps(self, now_us: int, cost: "Cost") -> int:
        # Each frame of an exchange may be rounded up before the next is asked for.
        on_us = cost.on_us + (cost.bursts - 1) * UNIT_US - (self.reserve_us if cost.urgent else 0)
        if on_us > self.limit_us - self.reserve_us:
            return NEVER
        short_us, expired = on_us - self.left_us(now_us), 0
        while short_us > 0:
            if expired < len(self._closed):
                short_us -= self._closed[(self._oldest + expired) % len(self._closed)] * UNIT_US
            else:
                short_us -= _MOST_UNITS * UNIT_US  # The open bucket, which may fill several.
            expired += 1
        ready_ms = self._closes_ms + (expired - 1) * self._bucket_ms
        return ready_ms * (1000 // STEP_US) - now_us // STEP_US if expired else 0

    def book(self, now_us: int, start_us: int, end_us: int, on_us: int, bursts: int) -> None:
        if now_us // 1000 >= self._closes_ms:
            self._turn(now_us // 1000)
        self.open_us += on_us

    def left_us(self, now_us: int) -> int:
        # The open bucket counts as it will once it is closed, or the budget would shrink then.
        return self.unspent_us(now_us) - (-self.open_us) % UNIT_US - self.reserve_us

    def unspent_us(self, now_us: int) -> int:
        if now_us // 1000 >= self._closes_ms:
            self._turn(now_us // 1000)
        return self.limit_us - self._closed_us - self.open_us

    def freed_us(self, buckets: int) -> int:
        """What will come free as the next `buckets` expire."""
        units = 0
        for place in range(self._oldest, self._oldest + buckets):
            units += self._closed[place % len(self._closed)]
        return units * UNIT_US

    def distrust(self, now_us: int) -> None:
        self._closed_us = sum(self._closed) * UNIT_US

    def age(self, by_ms: int) -> None:
        self._closes_ms -= by_ms
        if self._closes_ms <= 0:
            self._turn(0)

    def save(self, now_us: int) -> bytes:
        self.unspent_us(now_us)
        units = self._closed[self._oldest :] + self._closed[: self._oldest]
        # It can only seem further off than a bucket if an exception cut `age` short.
        closes_in_ms = min(self._closes_ms - now_us // 1000, self._bucket_ms)
        return struct.pack("<IH" + "H" * len(units), self.open_us, closes_in_ms, *units)

    def load(self, now_us: int, data: bytes) -> bool:
        size = len(self._closed)
        if len(data) != 6 + 2 * size:
            return False
        fields = struct.unpack("<IH" + "H" * size, data)
        if fields[0] >= SANE:
            return False
        self.open_us, self._closes_ms, self._oldest = fields[0], now_us // 1000 + fields[1], 0
        for index in range(size):
            self._closed[index] = fields[2 + index]
        self._closed_us = sum(self._closed) * UNIT_US
        return True

    def _turn(self, now_ms: int) -> None:
        """Close the buckets whose time has come. Cut short, it only keeps airtime for longer."""
        closed, size = self._closed, len(self._closed)
        turns = (now_ms - self._closes_ms) // self._bucket_ms + 1
        self._closes_ms += turns * self._bucket_ms
        while turns and self.open_us:
            # What does not fit stays in the open bucket.
            units = min((self.open_us + UNIT_US - 1) // UNIT_US, _MOST_UNITS)
            closed[self._oldest] = units
            self._oldest = (self._oldest + 1) % size
            self.open_us = max(0, self.open_us - units * UNIT_US)
            turns -= 1
        for place in range(self._oldest, self._oldest + min(turns, size)):
            closed[place % size] = 0
        self._oldest = (self._oldest + turns) % size
        self._closed_us = sum(closed) * UNIT_US
