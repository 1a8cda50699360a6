"""No burst is longer than the limit. Frames that touch, or are closer than `gap_us`, are one burst.

A frame lies somewhere between its grant and its release. It joins the last burst if its earliest
start could meet that burst's latest end.
"""

import struct

from uwbgate.units import LONG_AGO, NEVER, aged, const, steps_until

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.mitigations.cost import Cost


class Burst:
    name = reason = "burst"
    counts_gaps = True

    def __init__(self, limit_us: int, gap_us: int = 0) -> None:
        self.limit_us = limit_us
        self.gap_us = gap_us
        self.end_us = LONG_AGO  # The latest end of the last burst.
        self.room_us = 0  # How much longer that burst may grow.

    def wait_steps(self, now_us: int, cost: "Cost") -> int:
        if cost.longest_us > self.limit_us:
            return NEVER
        if cost.growth_us > max(0, self.room_us):
            return steps_until(now_us, self.end_us + self.gap_us + 1)
        return 0

    def book(self, now_us: int, start_us: int, end_us: int, on_us: int, bursts: int) -> None:
        joins = start_us <= self.end_us + self.gap_us
        self.room_us = (self.room_us if joins else self.limit_us) - on_us
        if end_us > self.end_us:
            self.end_us = end_us

    def left_us(self, now_us: int) -> int:
        return self.room_us if now_us <= self.end_us + self.gap_us else self.limit_us

    unspent_us = left_us

    def distrust(self, now_us: int) -> None:
        self.room_us = 0

    def age(self, by_ms: int) -> None:
        self.end_us = aged(self.end_us, by_ms)

    def save(self, now_us: int) -> bytes:
        return struct.pack("<i", now_us - self.end_us)

    def load(self, now_us: int, data: bytes) -> bool:
        """The burst is taken to be full, so that the bytes hold for any limit."""
        since_us = struct.unpack("<i", data)[0] if len(data) == 4 else LONG_AGO
        if since_us <= LONG_AGO:
            return False
        self.end_us, self.room_us = max(LONG_AGO, now_us - since_us), 0
        return True
