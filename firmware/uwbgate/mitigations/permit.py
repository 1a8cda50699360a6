"""What all permits share. A permit takes reports, and says what level it allows, and until when."""

from uwbgate.units import FAR_AHEAD, LONG_AGO, aged

# Two levels, in tenths of a dBm/MHz, beyond those of any radio.
SILENCE = -10_000
ANY_LEVEL = 10_000


class Permit:
    """It starts closed. No method allocates."""

    reason = ""  # Its name, which a refusal gives.
    longest_us = FAR_AHEAD  # No report could ever allow a frame that reaches further ahead.

    def __init__(self, lapsed_tenths: int = SILENCE) -> None:
        self.tenths = self._lapsed_tenths = lapsed_tenths
        self.until_us = LONG_AGO

    def allows_tenths(self, end_us: int) -> int:
        """The highest level for a frame that is over by `end_us`, if nothing more is reported."""
        return self.tenths if end_us <= self.until_us else self.tenths_after(end_us)

    def tenths_after(self, end_us: int) -> int:
        """The same, for a frame that ends after `until_us`."""
        return self._lapsed_tenths

    def lapse(self, now_us: int, cause: str) -> None:
        """An unknown time has passed, or a report was lost: nothing that it knows is fresh."""
        self.until_us = LONG_AGO

    def age(self, by_ms: int) -> None:
        """The timeline's origin has moved forward."""
        self.until_us = aged(self.until_us, by_ms)
