"""A refusal is a return value; a radio that misbehaves is an exception."""


class RadioError(Exception):
    """The radio failed. It is off, and any airtime that was granted stays charged."""


class LateError(RadioError):
    """A delayed send could not start in time, and was cancelled."""

    def __init__(self, late_us: int) -> None:
        super().__init__(f"the delayed send was {late_us} us late, and was cancelled")
        self.late_us = late_us
