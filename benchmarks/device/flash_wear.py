"""Runs on the unix port: how a ledger at full load wears a Pico's littlefs volume.

Prints the most writes in any hour, and the erases of the most worn block for each write.
"""

import vfs

from uwbgate import Gate
from uwbgate.stores import FileStore
from uwbgate.testing import MemoryStore, VirtualClock

_BLOCK_BYTES = 4096
_BLOCKS = 212
_WRITES = 100_000
_HOUR_US = 3_600_000_000


class Flash:
    def __init__(self) -> None:
        self.data = memoryview(bytearray(_BLOCK_BYTES * _BLOCKS))
        self.erases = [0] * _BLOCKS

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        start = block * _BLOCK_BYTES + offset
        buffer[:] = self.data[start : start + len(buffer)]

    def writeblocks(self, block: int, buffer: bytes, offset: int = 0) -> None:
        start = block * _BLOCK_BYTES + offset
        self.data[start : start + len(buffer)] = buffer

    def ioctl(self, request: int, block: int) -> int:
        if request == 6:
            self.erases[block] += 1
            self.writeblocks(block, b"\xff" * _BLOCK_BYTES)
        return {4: _BLOCKS, 5: _BLOCK_BYTES}.get(request, 0)


def busiest_hour(store: MemoryStore) -> int:
    """The most writes in any hour of three, for a sender that takes all it can get."""
    clock = VirtualClock()
    written_us: list[int] = []
    gate = Gate("generic", channel=2, use=("ldc",), store=store, clock=clock)
    while clock.true_us < 3 * _HOUR_US:
        gate.poll()
        if gate.acquire(5_000):
            clock.advance(5_000)
            gate.release()
        else:
            clock.advance(min(gate.wait_ms or 1, 1_000) * 1000)
        written_us += [clock.true_us] * (store.writes - len(written_us))
    return max(sum(0 <= other - first < _HOUR_US for other in written_us) for first in written_us)


def erases_per_write(record: bytes) -> float:
    flash = Flash()
    vfs.VfsLfs2.mkfs(flash, progsize=256)  # type: ignore[arg-type]
    vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/flash")  # type: ignore[arg-type]
    store = FileStore("/flash/uwb-ledger")
    for sequence in range(_WRITES):
        store.write(sequence % 2, record)
    return max(flash.erases) / _WRITES


memory = MemoryStore()
print(busiest_hour(memory), erases_per_write(memory.slots[0]))
