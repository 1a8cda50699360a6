"""A store with every fault that flash has."""

from uwbgate.testing import MemoryStore

# What a power cut leaves of a slot, when `done` bytes of the new record have been written.
TEARS = {
    "atomic": lambda old, new, done: new if done == len(new) else old,
    "truncated": lambda old, new, done: new[:done],
    "overwritten": lambda old, new, done: new[:done] + old[done:],
    "erased": lambda old, new, done: new[:done] + b"\xff" * (len(new) - done),
}


class PowerCutError(BaseException):
    pass


class FaultyStore(MemoryStore):
    """While `fault` is set, a write gets only so far: (tear, share of the bytes, exception)."""

    def __init__(self):
        super().__init__()
        self.fault = None
        self.unreadable = ()  # Slots.

    def read(self, slot):
        if slot in self.unreadable:
            raise OSError
        return super().read(slot)

    def write(self, slot, data):
        if self.fault is None:
            super().write(slot, data)
            return
        tear, share, ending = self.fault
        super().write(slot, TEARS[tear](self.slots[slot], data, int(len(data) * share)))
        raise {"error": OSError, "cut": PowerCutError}[ending]
