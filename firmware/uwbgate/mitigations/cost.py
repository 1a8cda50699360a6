"""What frames would cost. It is worked out once, and every budget is given the same figures."""


class Cost:
    def __init__(self) -> None:
        self.ask(0, 0, 0, False)

    def ask(self, air_us: int, longest_us: int, frames: int, urgent: bool) -> "Cost":
        self.air_us = air_us  # The airtime of them all.
        self.on_us = air_us  # That, and any silence that counts as on-time.
        self.bursts = frames
        self.longest_us = longest_us  # What must fit in a burst of its own.
        self.growth_us = air_us  # How much they lengthen the last burst, if they join it.
        self.joins = False  # Whether a gap before them is paid for.
        self.urgent = urgent
        return self
