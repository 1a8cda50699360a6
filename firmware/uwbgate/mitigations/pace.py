"""The hour without a memory: credit drips into a shallow bucket, which is empty at boot.

Any hour sees at most one bucketful and an hour's drips, and the rate is chosen so that their sum
is within the limit. A power cut only spills credit.
"""

from uwbgate.units import STEP_US, STEPS_PER_MS


class Pace:
    """Credit is counted in 128ths of a microsecond, so that rounding the rate costs little."""

    def __init__(self, limit_us: int, hour_ms: int, depth_us: int) -> None:
        self.most_us = depth_us
        self.credit = 0
        self._rate = (limit_us - depth_us) * 32 // (hour_ms // 4 + 1)  # Per millisecond.
        self._earned_ms = 0  # Credit has been added up to this time.

    def charge(self, now_us: int, on_us: int) -> int:
        """Spend `on_us`, which may be 0. Return what is left."""
        now_ms = now_us // 1000
        passed_ms = now_ms - self._earned_ms
        credit, full, rate = self.credit, self.most_us << 7, self._rate
        # Compared by division, since the product may be no small integer.
        credit = full if passed_ms > (full - credit) // rate else credit + passed_ms * rate
        self._earned_ms, self.credit = now_ms, credit - (on_us << 7)
        return (credit >> 7) - on_us

    def wait_steps(self, now_us: int, on_us: int) -> int:
        if on_us <= self.charge(now_us, 0):
            return 0
        ready_ms = self._earned_ms + ((on_us << 7) - self.credit + self._rate - 1) // self._rate
        return ready_ms * STEPS_PER_MS - now_us // STEP_US

    def age(self, by_ms: int) -> None:
        self._earned_ms -= by_ms
        if self._earned_ms < 0:
            self.charge(0, 0)
