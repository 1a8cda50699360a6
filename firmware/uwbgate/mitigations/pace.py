"""The hour without a memory: credit drips into a shallow bucket, which is empty at boot.

Any hour sees at most one bucketful and an hour's drips, and the rate is chosen so that their sum
is within the limit. A power cut only spills credit.
"""

import struct

from uwbgate.units import NEVER, STEP_US, const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.mitigations.cost import Cost

# Credit is counted in 128ths of a microsecond, so that rounding the rate down costs little.
_SCALE = const(128)


class Pace:
    name = "pace"
    reason = "hour"
    counts_gaps = True

    def __init__(self, limit_us: int, hour_ms: int, depth_us: int, reserve_us: int = 0) -> None:
        """`reserve_us` is the part of `depth_us` that only urgent frames may use."""
        self._depth_us = depth_us
        self._reserve_us = reserve_us
        # Per millisecond. Both sides are quartered to stay small integers.
        self._rate = (limit_us - depth_us) * (_SCALE // 4) // (hour_ms // 4 + 1)
        self._credit = 0
        self._earned_ms = 0  # Credit has been added up to this time.

    def wait_steps(self, now_us: int, cost: "Cost") -> int:
        wanted_us = cost.on_us + (0 if cost.urgent else self._reserve_us)
        if wanted_us > self._depth_us:
            return NEVER
        if wanted_us <= self.unspent_us(now_us):
            return 0
        to_earn_ms = (wanted_us * _SCALE - self._credit + self._rate - 1) // self._rate
        return (self._earned_ms + to_earn_ms) * (1000 // STEP_US) - now_us // STEP_US

    def book(self, now_us: int, start_us: int, end_us: int, on_us: int, bursts: int) -> None:
        self.unspent_us(now_us)
        self._credit -= on_us * _SCALE

    def left_us(self, now_us: int) -> int:
        return self.unspent_us(now_us) - self._reserve_us

    def unspent_us(self, now_us: int) -> int:
        passed_ms = now_us // 1000 - self._earned_ms
        if passed_ms:
            self._earned_ms += passed_ms
            credit, full = self._credit + passed_ms * self._rate, self._depth_us * _SCALE
            self._credit = credit if credit < full else full
        return self._credit // _SCALE

    def distrust(self, now_us: int) -> None:
        """Time is used up before its credit is added, so a call that is cut short adds none."""
        self._earned_ms = min(self._earned_ms, now_us // 1000)

    def age(self, by_ms: int) -> None:
        # More time than fills the bucket would only risk an overflow.
        to_fill_ms = (self._depth_us * _SCALE - self._credit) // self._rate + 1
        self._earned_ms = max(self._earned_ms - by_ms, -to_fill_ms)
        self.unspent_us(0)

    def save(self, now_us: int) -> bytes:
        self.unspent_us(now_us)
        return struct.pack("<ii", self._depth_us, self._credit)

    def load(self, now_us: int, data: bytes) -> bool:
        depth_us, credit = struct.unpack("<ii", data) if len(data) == 8 else (0, 0)
        if depth_us != self._depth_us or abs(credit) > 2 * depth_us * _SCALE:
            return False
        self._credit, self._earned_ms = min(credit, depth_us * _SCALE), now_us // 1000
        return True
