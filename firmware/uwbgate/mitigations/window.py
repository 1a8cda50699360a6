"""A sliding window: LDC's second, its mean off-time, a profile's share, or a cap of your own.

    UNKNOWN --a whole window passes--> KNOWN

On-time in any window is at most `limit_us`. A burst on the edge counts by the part inside.
With `off_us`, on-time plus that much for each burst is also at most the window's length. For this
rule a burst counts whole until all of it has left.

At power-up the last window is UNKNOWN, and nothing fits. After that, a ring holds the end and the
length of each burst. Where no rule bounds their number, those that end within a 32nd of the window
share an entry. It stands for one solid burst at the latest of their ends, which only costs airtime.
"""

import struct
from array import array

from uwbgate.units import LONG_AGO, NEVER, aged, const, steps_until

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.mitigations.cost import Cost

SECOND_US = 1_000_000
_GRAINS = const(32)
_HEADER = "<IIIi"  # The span, the limit, the off-time, and how long the window stays unknown.
_HEADER_BYTES = const(16)


class Window:
    counts_gaps = True

    def __init__(
        self,
        name: str,
        window_us: int,
        span_us: int,
        limit_us: int,
        off_us: int = 0,
        most_bursts: int = 0,
    ) -> None:
        """`span_us` is `window_us` by a clock that may be fast. The time is 0."""
        self.name = name
        self.reason = "boot"
        self._window_us = window_us
        self._span_us = span_us
        self._limit_us = limit_us
        self._off_us = off_us
        self._grain_us = 0 if most_bursts else span_us // _GRAINS
        self._size = most_bursts or _GRAINS + 4
        self._ends = array("i", [0] * self._size)
        self._lengths = array("i", [0] * self._size)
        self._oldest = self._count = self._on_us = 0
        self._shared_until_us = LONG_AGO  # Bursts that end before this share the newest entry.
        self._known_from_us = span_us

    def assume_silence(self) -> None:
        """For a device that is known never to have sent."""
        self._known_from_us = LONG_AGO

    def wait_steps(self, now_us: int, cost: "Cost") -> int:
        off_us, new_us = self._off_us, cost.on_us if self.counts_gaps else cost.air_us
        if new_us > self._limit_us:
            self.reason = "second"
            return NEVER
        if new_us + cost.bursts * off_us > self._window_us:
            self.reason = "mean_off"
            return NEVER
        self.left_us(now_us)  # Drops the bursts that have left.

        # Let the oldest bursts leave, until neither rule is exceeded.
        on_us, bursts = self._on_us + new_us, self._count + cost.bursts
        ready_us, self.reason = self._known_from_us, "boot"
        for place in range(self._oldest, self._oldest + self._count):
            length_us = self._lengths[place % self._size]
            gone_us = self._ends[place % self._size] + self._span_us
            if off_us and on_us + bursts * off_us > self._window_us:
                reason = "mean_off"
            elif on_us > self._limit_us:
                # Part of it may stay. The fullest window ends as the new frames do.
                reason = "second"
                gone_us -= max(0, length_us - (on_us - self._limit_us)) + cost.air_us
            else:
                break
            if gone_us > ready_us:
                ready_us, self.reason = gone_us, reason
            on_us -= length_us
            bursts -= 1
        return steps_until(now_us, ready_us)

    def book(self, now_us: int, start_us: int, end_us: int, on_us: int, bursts: int) -> None:
        count = self._count
        if count and (not bursts or end_us < self._shared_until_us or count == self._size):
            newest = (self._oldest + count - 1) % self._size
            self._ends[newest] = max(self._ends[newest], end_us)
            self._lengths[newest] += on_us
        else:
            free = (self._oldest + count) % self._size
            self._ends[free] = end_us
            self._lengths[free] = on_us
            self._count = count + 1
            if self._grain_us:
                self._shared_until_us = end_us + self._grain_us
        self._on_us += on_us

    def left_us(self, now_us: int) -> int:
        start_us = now_us - self._span_us
        while self._count and self._ends[self._oldest] <= start_us:
            self._on_us -= self._lengths[self._oldest]
            self._oldest = (self._oldest + 1) % self._size
            self._count -= 1
        if now_us < self._known_from_us:
            return 0
        most_us = self._window_us - (self._count + 1) * self._off_us
        return (most_us if most_us < self._limit_us else self._limit_us) - self._on_us

    def unspent_us(self, now_us: int) -> int:
        self.left_us(now_us)
        return 0 if now_us < self._known_from_us else self._limit_us - self._on_us

    def distrust(self, now_us: int) -> None:
        # A burst that is booked ahead stays unknown for a window from its end.
        silent_from_us = now_us
        for place in range(self._oldest, self._oldest + self._count):
            silent_from_us = max(silent_from_us, self._ends[place % self._size])
        self._known_from_us = max(self._known_from_us, silent_from_us + self._span_us)
        self._oldest = self._count = self._on_us = 0

    def age(self, by_ms: int) -> None:
        self._known_from_us = aged(self._known_from_us, by_ms)
        self._shared_until_us = aged(self._shared_until_us, by_ms)
        for place in range(self._oldest, self._oldest + self._count):
            self._ends[place % self._size] = aged(self._ends[place % self._size], by_ms)

    def save(self, now_us: int) -> bytes:
        self.left_us(now_us)
        unknown_us = max(0, self._known_from_us - now_us)
        data = struct.pack(_HEADER, self._span_us, self._limit_us, self._off_us, unknown_us)
        for place in range(self._oldest, self._oldest + self._count):
            index = place % self._size
            data += struct.pack("<ii", now_us - self._ends[index], self._lengths[index])
        return data

    def load(self, now_us: int, data: bytes) -> bool:
        count = (len(data) - _HEADER_BYTES) // 8
        if not 0 <= count <= self._size or len(data) % 8:
            return False
        fields = struct.unpack(_HEADER + "ii" * count, data)
        # The span may have been stretched for another clock's error, which is at most a 19th.
        if (
            not 0 <= fields[0] - self._window_us <= self._window_us // 19 + 2
            or fields[1:3] != (self._limit_us, self._off_us)
            or max([abs(field) for field in fields[3:]]) > 2 * self._span_us + 1_000_000
            or any(fields[5 + 2 * index] < 0 for index in range(count))
        ):
            return False
        self._known_from_us = now_us + fields[3]
        self._oldest, self._count, self._on_us = 0, count, 0
        for index in range(count):
            self._ends[index] = now_us - fields[4 + 2 * index]
            self._lengths[index] = fields[5 + 2 * index]
            self._on_us += self._lengths[index]
        return True
