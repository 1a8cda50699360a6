"""A refusal is a return value; a radio that misbehaves is an exception."""


class RadioError(Exception):
    """The radio failed. It is off, and any airtime that was granted stays charged."""


class LateError(RadioError):
    """A delayed send could not start in time, and was cancelled.

    It would have gone `late_us` later. `needed_us` is the delay that this makes, if it had one.
    """

    def __init__(self, late_us: int, delay_us: int | None = None) -> None:
        self.late_us = late_us
        self.needed_us = None if delay_us is None else delay_us + late_us
        advice = "" if delay_us is None else f": a delay of {self.needed_us} us would have worked"
        super().__init__(f"the delayed send was {late_us} us late, and was cancelled{advice}")


class SurplusError(RadioError):
    """The chip has sent frames that the gate did not grant."""


class NoFrameError(ValueError):
    """A call needs the last frame in, and the chip has had none since it last started."""


class TooEarlyError(ValueError):
    """A send was ordered too long before its time. The chip is idle."""
