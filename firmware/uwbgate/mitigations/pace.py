"""The hour without a memory: credit drips into a shallow bucket, which is empty at boot.

Any hour sees at most one bucketful and an hour's drips, and the rate is chosen so that their sum
is within the limit. A power cut only spills credit.
"""

from uwbgate.units import STEP_US, const

# Credit is counted in 128ths of a microsecond, so that rounding the rate down costs little.
_SCALE = const(128)


class Pace:
    def __init__(self, limit_us: int, hour_ms: int, most_us: int) -> None:
        self.most_us = most_us  # The bucket's depth.
        self.credit = 0
        self._full = most_us * _SCALE
        # Per millisecond. Both sides are quartered to stay small integers.
        self._rate = (limit_us - most_us) * (_SCALE // 4) // (hour_ms // 4 + 1)
        self._earned_ms = 0  # Credit has been added up to this time.

    def charge(self, now_us: int, on_us: int) -> int:
        """Spend `on_us`, which may be 0. Return what is left."""
        now_ms = now_us // 1000
        credit = self.credit + (now_ms - self._earned_ms) * self._rate
        self._earned_ms = now_ms
        self.credit = credit = (credit if credit < self._full else self._full) - on_us * _SCALE
        return credit // _SCALE

    def wait_steps(self, now_us: int, on_us: int) -> int:
        if on_us <= self.charge(now_us, 0):
            return 0
        ready_ms = self._earned_ms + (on_us * _SCALE - self.credit + self._rate - 1) // self._rate
        return ready_ms * (1000 // STEP_US) - now_us // STEP_US

    def age(self, by_ms: int) -> None:
        # More time than fills the bucket would only risk an overflow.
        to_fill_ms = (self._full - self.credit) // self._rate + 1
        self._earned_ms = max(self._earned_ms - by_ms, -to_fill_ms)
        self.charge(0, 0)
