"""Trigger-before-transmit: nothing is sent until the user or the vehicle triggers.

    CLOSED --trigger--> OPEN --window ends, closed early, or power cut--> CLOSED

A frame must end inside the window. A new trigger restarts the window and refills no budget.
The Decision sets no length for the window: the default is UNCONFIRMED.
"""

from uwbgate.units import LONG_AGO, aged


class Trigger:
    def __init__(self, window_us: int) -> None:
        self.window_us = window_us
        self.close()

    def open(self, now_us: int) -> None:
        self.until_us = now_us + self.window_us

    def close(self) -> None:
        self.until_us = LONG_AGO

    def age(self, by_ms: int) -> None:
        self.until_us = aged(self.until_us, by_ms)
