"""A short sliding window, kept exactly: the last second's bursts, each as its end and length.

It keeps two rules, for every span of `window_us` wherever it starts:

second    on-time <= `limit_us`. A burst that straddles the edge counts by the part inside.
mean_off  on-time + `off_us` x bursts <= `window_us`. A burst counts whole until it has all left.

Without `off_us` nothing bounds the number of bursts, so those that end close together share an
entry. It stands for one solid burst at the latest of their ends, which can only cost airtime.
"""

from array import array

from uwbgate.units import LONG_AGO, STEP_US, aged


class Window:
    GRAINS = 32  # Entries to a window, where bursts share them.

    def __init__(self, window_us: int, span_us: int, limit_us: int, off_us: int) -> None:
        """`span_us` is the window on the device's clock: a little longer, as that may be fast."""
        self.window_us = window_us
        self.limit_us = limit_us
        self.off_us = off_us
        self.rule = "second"
        self._span_us = span_us
        self._grain_us = 0 if off_us else span_us // self.GRAINS
        self._size = (window_us // off_us if off_us else self.GRAINS) + 2
        self._ends = array("i", [0] * self._size)
        self._lengths = array("i", self._ends)
        self.clear()

    def clear(self) -> None:
        self._oldest = self._count = self._on_us = 0
        self._shared_until_us = LONG_AGO

    def assume_worst(self, now_us: int) -> None:
        """Nothing is known of the past, so take it that the radio was on until now."""
        self.charge(now_us, now_us, self._span_us, False)
        self._shared_until_us = LONG_AGO

    def charge(self, now_us: int, end_us: int, on_us: int, continues: bool) -> int:
        """Book a burst, or with `on_us` 0 nothing. Return the longest that surely fits next."""
        ends, lengths, size = self._ends, self._lengths, self._size
        oldest, count, total_us = self._oldest, self._count, self._on_us + on_us
        gone_us = now_us - self._span_us
        while count and ends[oldest] <= gone_us:
            total_us -= lengths[oldest]
            oldest = (oldest + 1) % size
            count -= 1
        if not count:
            total_us = on_us
        # The total goes first: an exception from here on leaves it too high, until the ring empties.
        self._oldest, self._count, self._on_us = oldest, count, total_us

        if not on_us:
            pass
        elif count == size or (count and (continues or end_us < self._shared_until_us)):
            newest = (oldest + count - 1) % size
            ends[newest] = max(end_us, ends[newest])
            lengths[newest] += on_us
        else:
            newest = (oldest + count) % size
            ends[newest] = end_us
            lengths[newest] = on_us
            self._count = count = count + 1
            if self._grain_us:
                self._shared_until_us = end_us + self._grain_us

        limit_us = self.window_us - (count + 1) * self.off_us
        return (limit_us if limit_us < self.limit_us else self.limit_us) - total_us

    def left_us(self, now_us: int) -> int:
        return self.charge(now_us, 0, 0, False)

    def on_time_left_us(self, now_us: int) -> int:
        self.left_us(now_us)
        return self.limit_us - self._on_us

    def never(self, on_us: int, bursts: int) -> str | None:
        if on_us > self.limit_us:
            return "second"
        return "mean_off" if on_us + bursts * self.off_us > self.window_us else None

    def wait_steps(self, now_us: int, airtime_us: int, gaps_us: int, bursts: int) -> int:
        """How long until the bursts fit, with `gaps_us` of silence charged as on-time too."""
        self.left_us(now_us)
        on_us = self._on_us + airtime_us + gaps_us
        over_second_us = on_us - self.limit_us
        over_mean_us = on_us + (self._count + bursts) * self.off_us - self.window_us
        if not self.off_us:
            over_mean_us = 0
        ready_us = now_us
        for offset in range(self._count):
            if over_second_us <= 0 and over_mean_us <= 0:
                break
            index = (self._oldest + offset) % self._size
            length_us = self._lengths[index]
            gone_us = self._ends[index] + self._span_us
            if over_mean_us > 0:
                rule, clear_us = "mean_off", gone_us
            else:
                # The fullest window is the one that ends as the new burst does.
                may_stay_us = max(0, length_us - over_second_us)
                rule, clear_us = "second", gone_us - may_stay_us - airtime_us
            if clear_us > ready_us:
                ready_us = clear_us
                self.rule = "boot" if length_us >= self._span_us else rule
            over_second_us -= length_us
            over_mean_us -= length_us + self.off_us
        return (ready_us - now_us + STEP_US - 1) // STEP_US

    def entries(self) -> list[tuple[int, int]]:
        """Each entry's end and length, oldest first. Allocates."""
        places = [(self._oldest + offset) % self._size for offset in range(self._count)]
        return [(self._ends[index], self._lengths[index]) for index in places]

    def age(self, by_ms: int) -> None:
        self._shared_until_us = aged(self._shared_until_us, by_ms)
        for offset in range(self._count):
            index = (self._oldest + offset) % self._size
            self._ends[index] = aged(self._ends[index], by_ms)
