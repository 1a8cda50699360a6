"""One call at a time.

A timer's or a pin's callback runs between any two lines of the main program. If it used the radio
there, it could lengthen a frame that is already granted, or spill into an unfinished transfer.
So could another thread, which on an RP2040 runs on the other core with no global lock.
"""


class _Flag:
    """A lock for a build with no threads. A callback runs to its end, so this is enough."""

    def __init__(self) -> None:
        self._held = False

    def acquire(self, blocking: bool) -> bool:
        was_free = not self._held
        self._held = True
        return was_free

    def release(self) -> None:
        self._held = False


try:
    from _thread import allocate_lock
except ImportError:
    allocate_lock = _Flag


class Exclusive:
    """A `with` block that refuses to be entered twice. It allocates nothing, and never waits."""

    def __init__(self) -> None:
        self._lock = allocate_lock()

    def __enter__(self) -> None:
        if not self._lock.acquire(False):
            raise RuntimeError(
                "the radio is in the middle of another call: use it from one thread, "
                "and let a callback only set a flag"
            )

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self._lock.release()
