"""The duty rules, exactly and in true time, over every burst of a run. A power cut erases none."""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

from uwbgate.law.settings import Settings
from uwbgate_tools.conform.dialogue import Fault
from uwbgate_tools.conform.law import HOUR_US, SECOND_US


class Budget(NamedTuple):
    rule: str
    window_us: int
    most_us: int


class Bursts:
    """Frames in order of their start. Those that touch or overlap are one burst."""

    def __init__(self) -> None:
        self.starts_us: list[int] = []
        self.ends_us: list[int] = []
        self._before_us: list[int] = []  # The on-time before each burst.

    def add(self, start_us: int, end_us: int) -> None:
        if self.ends_us and start_us <= self.ends_us[-1]:
            self.ends_us[-1] = max(self.ends_us[-1], end_us)
        else:
            self._before_us.append(self._until_us(start_us))
            self.starts_us.append(start_us)
            self.ends_us.append(end_us)

    def stop(self, at_us: int) -> None:
        """Nothing is in the air after this. A burst that had not begun is forgotten."""
        if self.starts_us and self.starts_us[-1] >= at_us:
            del self.starts_us[-1], self.ends_us[-1], self._before_us[-1]
        if self.ends_us:
            self.ends_us[-1] = min(self.ends_us[-1], at_us)

    def on_us(self, from_us: int, to_us: int) -> int:
        return self._until_us(to_us) - self._until_us(from_us)

    def begun(self, from_us: int, to_us: int) -> int:
        return bisect_left(self.starts_us, to_us) - bisect_left(self.starts_us, from_us)

    def earliest_us(self, airtime_us: int, budget: Budget) -> int:
        """When one more frame first fits a budget. 0 if time is not what it lacks."""
        if not self.ends_us or airtime_us > budget.most_us:
            return 0
        must_leave_us = self._until_us(self.ends_us[-1]) + airtime_us - budget.most_us
        if must_leave_us <= 0:
            return 0
        index = bisect_left(self._before_us, must_leave_us) - 1
        edge_us = self.starts_us[index] + must_leave_us - self._before_us[index]
        return edge_us + budget.window_us - airtime_us

    def _until_us(self, at_us: int) -> int:
        index = bisect_right(self.starts_us, at_us) - 1
        if index < 0:
            return 0
        return self._before_us[index] + min(at_us, self.ends_us[index]) - self.starts_us[index]


class Duty:
    """Budgets that count the same bursts. As it stands, a profile's per-second share."""

    def __init__(self, *budgets: Budget) -> None:
        self.budgets = budgets
        self.bursts = Bursts()
        self.longest_us = min(budget.most_us for budget in budgets)

    def add(self, start_us: int, end_us: int) -> None:
        self.bursts.add(start_us, end_us)
        # No window that holds a part of the new frame is fuller than the one that ends with it.
        end_us = self.bursts.ends_us[-1]
        for rule, window_us, most_us in self.budgets:
            on_us = self.bursts.on_us(end_us - window_us, end_us)
            if on_us > most_us:
                raise Fault(
                    rule,
                    f"{on_us:,} us on the air in the {window_us // SECOND_US:,} s up to "
                    f"T={end_us}; the most allowed is {most_us:,} us",
                )

    def last_illegal_us(self, airtime_us: int) -> dict[str, int]:
        """For each rule, the last moment at which it forbids this frame."""
        return {
            budget.rule: self.bursts.earliest_us(airtime_us, budget) - 1 for budget in self.budgets
        }


class Ldc(Duty):
    def __init__(self, settings: Settings) -> None:
        super().__init__(
            Budget("second", SECOND_US, settings.second_us - 1),
            Budget("hour", HOUR_US, settings.hour_us - 1),
        )
        self.longest_us = settings.burst_us
        self._off_us = settings.mean_off_us
        self._window_us = settings.mean_off_window_us

    def add(self, start_us: int, end_us: int) -> None:
        ends_us = self.bursts.ends_us
        began_us = self.bursts.starts_us[-1] if ends_us and start_us <= ends_us[-1] else start_us
        if end_us - began_us > self.longest_us:
            raise Fault(
                "burst",
                f"a burst of {end_us - began_us:,} us from T={began_us}; the longest allowed is "
                f"{self.longest_us:,} us, and frames that touch are one burst",
            )
        super().add(start_us, end_us)
        self._check_mean_off()

    def last_illegal_us(self, airtime_us: int) -> dict[str, int]:
        moments = super().last_illegal_us(airtime_us)
        most_bursts = self._window_us // self._off_us
        if len(self.bursts.starts_us) >= most_bursts:
            moments["mean_off"] = self.bursts.starts_us[-most_bursts] + self._window_us - 1
        return moments

    def _check_mean_off(self) -> None:
        bursts, window_us = self.bursts, self._window_us
        earliest_us, end_us = bursts.starts_us[-1] + 1 - window_us, bursts.ends_us[-1]
        if self._load_us(earliest_us, end_us) <= window_us:
            return  # Not even all of the windows that hold the newest burst, taken together.
        starts_us = bursts.starts_us[bisect_left(bursts.starts_us, earliest_us) :]
        for from_us in (earliest_us, end_us - window_us, *starts_us):
            to_us = from_us + window_us
            if self._load_us(from_us, to_us) > window_us:
                raise Fault(
                    "mean_off",
                    f"{bursts.begun(from_us, to_us)} bursts and {bursts.on_us(from_us, to_us):,} "
                    f"us on the air in the {window_us:,} us from T={from_us} leave less than "
                    f"{self._off_us:,} us of silence for each",
                )

    def _load_us(self, from_us: int, to_us: int) -> int:
        return self._off_us * self.bursts.begun(from_us, to_us) + self.bursts.on_us(from_us, to_us)
