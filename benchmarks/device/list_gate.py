"""The baseline: the obvious LDC gate, with a list of every burst in the last hour.

It ignores power cuts and clock drift, and a full hour of short frames would not fit in RAM.
"""

import time


class ListGate:
    def __init__(self) -> None:
        self._bursts: list[tuple[int, int]] = []
        self._granted_us = 0

    def acquire(self, airtime_us: int) -> bool:
        now = time.ticks_ms()
        while self._bursts and time.ticks_diff(now, self._bursts[0][0]) > 3_600_000:
            self._bursts.pop(0)
        hour_us = second_us = airtime_us
        count = 1
        for end, length_us in self._bursts:
            hour_us += length_us
            if time.ticks_diff(now, end) <= 1000:
                second_us += length_us
                count += 1
        if airtime_us > 5000 or second_us >= 50_000 or hour_us >= 18_000_000:
            return False
        if 38_000 * count + second_us > 1_000_000:
            return False
        self._granted_us = airtime_us
        return True

    def release(self) -> None:
        self._bursts.append((time.ticks_ms(), self._granted_us))
