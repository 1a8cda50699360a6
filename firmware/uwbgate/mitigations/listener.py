"""The permit behind LBT and DAA: protected ranges, each with a level that its watches can raise.

A range allows its plain level, or the best that one of its CLEAR watches has earned. The lowest
range wins.

Nearly every report says the same: all of it was quiet, with no break. Such a report only moves
`heard_us`, which stands for every watch until one of them needs to hear a report itself.
"""

from uwbgate.mitigations.permit import ANY_LEVEL, Permit
from uwbgate.mitigations.watch import CLEAR, DEAF, LONGEST_PAUSE_US, Watch
from uwbgate.units import FAR_AHEAD, LONG_AGO


class Listener(Permit):
    def __init__(
        self, ranges: list[tuple[int, list[tuple[Watch, int]]]], lowest_tenths: int
    ) -> None:
        """A range is its plain level, and each of its watches with the level that it earns."""
        super().__init__()
        self.watches = [watch for _, steps in ranges for watch, _ in steps]
        self.ranges, self.lowest_tenths = ranges, lowest_tenths
        self._lo_khz = self._life_us = FAR_AHEAD
        self._hi_khz, self._threshold_tenths = 0, ANY_LEVEL
        for plain_tenths, steps in ranges:
            for watch, _ in steps:
                self._lo_khz = min(self._lo_khz, watch.lo_khz)
                self._hi_khz = max(self._hi_khz, watch.hi_khz)
                self._threshold_tenths = min(self._threshold_tenths, watch.threshold_tenths)
                self._life_us = min(self._life_us, watch.life_us)
                if plain_tenths < lowest_tenths:
                    self.longest_us = min(self.longest_us, watch.life_us)
        self.heard_us = LONG_AGO  # Every watch has heard up to here.
        self._steady_until_us = LONG_AGO  # Before this, quiet changes no watch's state.
        self._awaits_report = False  # After a lapse, listening starts again at the next report.
        self._sum_up()

    def hear(
        self, now_us: int, lo_khz: int, hi_khz: int, level_tenths: int, span_us: int | None = None
    ) -> None:
        """Over this range the peak was this level, in the span that ends now or since last time."""
        if (
            0 <= now_us - self.heard_us <= (LONGEST_PAUSE_US if span_us is None else span_us)
            and now_us < self._steady_until_us
            and level_tenths < self._threshold_tenths
            and lo_khz <= self._lo_khz
            and self._hi_khz <= hi_khz
        ):
            self.heard_us = now_us
            self.until_us = now_us + self._life_us
            return
        for watch in self.watches:
            watch.heard_us = self.last_heard_us(watch)
            if self._awaits_report:
                watch.restart(now_us, watch.restarted_by)
            watch.hear(now_us, lo_khz, hi_khz, level_tenths, span_us)
        self._awaits_report = False
        self._sum_up()

    def on_deaf(self, now_us: int, deaf_us: int) -> None:
        """The device has just passed over its own frames for this long, which is a break."""
        self.lapse(now_us, "break")

    def tenths_after(self, end_us: int) -> int:
        least_tenths = ANY_LEVEL
        for tenths, steps in self.ranges:
            for watch, earned_tenths in steps:
                if self.state(watch, end_us) == CLEAR:
                    tenths = max(tenths, earned_tenths)
            least_tenths = min(least_tenths, tenths)
        return least_tenths

    def state(self, watch: Watch, end_us: int) -> str:
        """The state that holds from now to `end_us`, if nothing more is heard."""
        return DEAF if end_us > self.last_heard_us(watch) + watch.life_us else watch.state

    def last_heard_us(self, watch: Watch) -> int:
        return max(watch.heard_us, self.heard_us)

    def to_go_us(self, watch: Watch) -> int:
        """How much more quiet the watch must hear."""
        if watch.state == CLEAR:
            return 0
        return watch.quiet_since_us + watch.quiet_us - self.last_heard_us(watch)

    def lapse(self, now_us: int, cause: str) -> None:
        self._awaits_report = True
        for watch in self.watches:
            watch.heard_us = now_us
            watch.restart(now_us, cause)
        self._sum_up()

    def age(self, by_ms: int) -> None:
        for watch in self.watches:
            watch.heard_us = self.last_heard_us(watch)
            watch.age(by_ms)
        self._sum_up()

    def _sum_up(self) -> None:
        heard_us = steady_until_us = FAR_AHEAD
        for watch in self.watches:
            heard_us = min(heard_us, watch.heard_us)
            if not watch.has_report or watch.hole_hi_khz:
                steady_until_us = LONG_AGO
            elif watch.state != CLEAR:
                steady_until_us = min(steady_until_us, watch.quiet_since_us + watch.quiet_us)
        self.heard_us, self._steady_until_us = heard_us, steady_until_us
        self.until_us = heard_us + self._life_us
        self.tenths = self.tenths_after(self.until_us)
