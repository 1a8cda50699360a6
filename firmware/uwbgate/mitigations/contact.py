"""A material sensor sends only while it is on the material, or near it and aimed at it.

    OFF <--report--> ON

Contact is a state, so time does not end it, and nor does sleep.
"""

from uwbgate.mitigations.permit import ANY_LEVEL, SILENCE, Permit
from uwbgate.units import FAR_AHEAD


class Contact(Permit):
    reason = "contact"

    def __init__(self) -> None:
        super().__init__()
        self.until_us = FAR_AHEAD

    def on_report(self, touching: bool) -> None:
        """One store, so that an interrupt may call it at any time."""
        self.tenths = ANY_LEVEL if touching else SILENCE

    def state(self, now_us: int) -> str:
        return "off" if self.tenths == SILENCE else "on"

    def lapse(self, now_us: int, cause: str) -> None:
        pass

    def age(self, by_ms: int) -> None:
        pass
