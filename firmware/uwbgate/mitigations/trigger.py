"""Trigger-before-transmit: nothing is sent until the user or the vehicle triggers.

    CLOSED --trigger--> OPEN --window ends, closed early, sleep or power cut--> CLOSED

A frame must end inside the window. A new trigger restarts it, and so does an acknowledgement
while it is OPEN. The Decision sets no length for the window: the default is UNCONFIRMED.
"""

from uwbgate.mitigations.permit import ANY_LEVEL, Permit


class Trigger(Permit):
    reason = "trigger"

    def __init__(self, window_us: int) -> None:
        super().__init__()
        self.tenths = ANY_LEVEL
        self.longest_us = window_us

    def on_trigger(self, now_us: int) -> None:
        self.until_us = now_us + self.longest_us

    def on_ack(self, now_us: int) -> None:
        if self.state(now_us) == "open":
            self.on_trigger(now_us)

    def state(self, now_us: int) -> str:
        return "open" if now_us < self.until_us else "closed"
