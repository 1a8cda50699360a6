"""A per-second share: at most so much on-time in any second, in frames of any size and number.

Note 4 sets 10 % for some ranges of material sensors. The 2024 profiles set 5 % or 1 %.
"""

from uwbgate.mitigations.window import Window


class Share:
    def __init__(self, window: Window) -> None:
        self.window = window
        self.rule = "second"

    def charge(self, now_us: int, start_us: int, end_us: int, airtime_us: int) -> int:
        return self.window.charge(now_us, end_us, airtime_us, False)

    def allowance_us(self, now_us: int) -> int:
        return self.window.left_us(now_us)

    def never(
        self, longest_us: int, total_us: int, frames: int, span_us: int, urgent: bool
    ) -> str | None:
        return self.window.never(total_us, frames)

    def wait_steps(
        self, now_us: int, total_us: int, frames: int, span_us: int, urgent: bool
    ) -> int:
        steps = self.window.wait_steps(now_us, total_us, 0, frames)
        self.rule = self.window.rule
        return steps

    def windows(self) -> list[Window]:
        return [self.window]

    def age(self, by_ms: int) -> None:
        self.window.age(by_ms)
