"""Carries the budgets through deep sleep. `docs/restarts.md` has the bytes.

A snapshot is erased before it is used, so the same airtime is never handed out twice. One that is
damaged, or from a gate with other settings, is dropped, and the boot counts as a power cut.
"""

import struct

from uwbgate.mitigations.ldc import Ldc
from uwbgate.mitigations.pace import Pace
from uwbgate.record import seal, unseal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from uwbgate.interfaces import Meter, Store
    from uwbgate.ledger import Ledger
    from uwbgate.mitigations.window import Window

_MAGIC = b"UWBS"
_VERSION = 1
_NO_HOUR, _PACED, _LEDGER = 0, 1, 2


def save(store: "Store", meters: tuple["Meter", ...], ledger: "Ledger | None", now_us: int) -> None:
    windows, pace = _parts(meters)
    body = _shape(windows, pace, ledger)
    for window in windows:
        window.left_us(now_us)
        entries = window.entries()
        body += struct.pack("<H", len(entries))
        for end_us, length_us in entries:
            body += struct.pack("<ii", now_us - end_us, length_us)
    if pace:
        pace.charge(now_us, 0)
        body += struct.pack("<i", pace.credit)
    if ledger:
        from uwbgate.ledger import pack_hour

        unwritten_ms = now_us // 1000 - ledger.written_ms
        flags = ledger.ninths, ledger.spent, ledger.has_history
        body += struct.pack("<iiBBB", ledger.lease_us, unwritten_ms, *flags)
        body += pack_hour(ledger.hour, now_us)
    store.write(0, seal(_MAGIC, _VERSION, body))


def resume(store: "Store", meters: tuple["Meter", ...], ledger: "Ledger | None") -> bool:
    """Put the budgets back as they were, at time 0. A store that fails raises its OSError."""
    data = store.read(0)
    if not data:
        return False
    store.write(0, b"")
    windows, pace = _parts(meters)
    shape = _shape(windows, pace, ledger)
    body = unseal(_MAGIC, _VERSION, data)
    if not body or not body.startswith(shape):
        return False

    # Read it all before changing anything.
    offset = len(shape)
    histories = []
    for _ in windows:
        count = int.from_bytes(body[offset : offset + 2], "little")
        offset += 2 + 8 * count
        if offset > len(body):
            return False
        histories.append(struct.unpack(f"<{2 * count}i", body[offset - 8 * count : offset]))
    rest = body[offset:]
    if ledger:
        from uwbgate.ledger import unpack_hour

        if not unpack_hour(ledger.hour, rest[11:]):
            return False
        lease_us, unwritten_ms, ninths, spent, has_history = struct.unpack("<iiBBB", rest[:11])
        ledger.lease_us, ledger.written_ms, ledger.ninths = lease_us, -unwritten_ms, ninths
        ledger.spent, ledger.has_history = bool(spent), bool(has_history)
    elif len(rest) != (4 if pace else 0):
        return False
    elif pace:
        pace.credit = struct.unpack("<i", rest)[0]

    for window, history in zip(windows, histories):
        window.clear()
        for index in range(0, len(history), 2):
            window.charge(0, -history[index], history[index + 1], False)
    for meter in meters:
        if isinstance(meter, Ldc):
            meter.assume_full_burst(0)
    return True


def _parts(meters: tuple["Meter", ...]) -> tuple[list["Window"], Pace | None]:
    windows, pace = [], None
    for meter in meters:
        windows += meter.windows()
        if isinstance(meter, Ldc) and isinstance(meter.hour, Pace):
            pace = meter.hour
    return windows, pace


def _shape(windows: list["Window"], pace: Pace | None, ledger: "Ledger | None") -> bytes:
    """What must match for a snapshot to be this gate's: its windows, and its pace or ledger."""
    if ledger:
        shape = struct.pack("<BI", _LEDGER, ledger.sequence)
    else:
        shape = (
            struct.pack("<BI", _PACED, pace.most_us) if pace else struct.pack("<BI", _NO_HOUR, 0)
        )
    shape += bytes((len(windows),))
    for window in windows:
        shape += struct.pack("<III", window.window_us, window.limit_us, window.off_us)
    return shape
