"""One call at a time.

A timer's or a pin's callback runs between any two lines of the main program. If it used the radio
there, it could lengthen a frame that is already granted, or spill into an unfinished transfer.
"""


class Exclusive:
    """A `with` block that refuses to be entered twice. It allocates nothing."""

    def __init__(self) -> None:
        self._entered = False

    def __enter__(self) -> None:
        if self._entered:
            raise RuntimeError("the radio is in the middle of another call: set a flag instead")
        self._entered = True

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self._entered = False
