"""Carries the budgets through deep sleep. `docs/restarts.md` has the bytes.

A snapshot is erased before it is used, so the same airtime is never handed out twice. One that is
damaged, or from a gate with other limits, is dropped, and the boot counts as a power cut.
"""

import struct
from binascii import crc32

from uwbgate.errors import SetupError
from uwbgate.mitigations.ldc import Ldc
from uwbgate.mitigations.pace import Pace
from uwbgate.record import unseal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from uwbgate.gate import Gate
    from uwbgate.interfaces import Store

_MAGIC = b"UWBS\x01"  # With the format's version.
_NO_HOUR, _PACED, _LEDGER = 0, 1, 2
_LEASE = "<iiiiB"  # The lease left, the one wanted, time to the next write, uptime, has history.


def suspend(gate: "Gate") -> None:
    store, ledger, pace = gate._snapshot, gate._ledger, _pace(gate)
    if store is None:
        raise SetupError("suspend needs a gate that was given a snapshot store")
    if gate._closed == "closed: suspended":
        return  # Its snapshot may have been used by now.
    gate.close("suspended")
    now_us = gate._timeline.now()
    gate._settle(now_us)
    gate._meter.wait_steps(now_us, 1, 1, 0, True)  # Brings the books up to date.

    data = _MAGIC + _shape(gate)
    for part in gate._parts:
        data += struct.pack("<H", len(part.ends))
        for index in range(len(part.ends)):
            data += struct.pack("<ii", now_us - part.ends[index], part.lengths[index])
    if pace:
        data += struct.pack("<i", pace.credit)
    if ledger:
        now_ms = now_us // 1000
        times_ms = ledger.due_ms - now_ms, now_ms - ledger.booted_ms
        data += struct.pack(
            _LEASE, ledger.lease_us, ledger.wanted_us, *times_ms, ledger.has_history
        )
        data += ledger.hour.pack(now_us)
    store.write(0, data + struct.pack("<I", crc32(data)))


def resume(gate: "Gate", store: "Store") -> bool:
    """Put the budgets back as they were, at time 0. A store that fails raises its OSError."""
    data = store.read(0)
    if not data:
        return False
    store.write(0, b"")
    body, shape = unseal(_MAGIC, data), _shape(gate)
    if not body or not body.startswith(shape):
        return False

    # Read it all before changing anything.
    rest = body[len(shape) :]
    windows = []
    for _ in gate._parts:
        size = 8 * int.from_bytes(rest[:2], "little")
        if len(rest) < 2 + size:
            return False
        windows.append(struct.unpack(f"<{size // 4}i", rest[2 : 2 + size]))
        rest = rest[2 + size :]
        if any(windows[-1][index] < 0 for index in range(1, size // 4, 2)):
            return False
    if not _resume_hour(gate, rest):
        return False

    for part, window in zip(gate._parts, windows):
        while part.ends:
            part.ends.popleft()
            part.lengths.popleft()
        for index in range(0, len(window), 2):
            part.ends.append(-window[index])
            part.lengths.append(window[index + 1])
        part.on_us = sum(part.lengths)
        if isinstance(part, Ldc) and window:
            part.end_us, part.room_us = -window[-2], 0  # The last burst may be full.
    return True


def _resume_hour(gate: "Gate", data: bytes) -> bool:
    ledger, pace = gate._ledger, _pace(gate)
    if ledger:
        from uwbgate.ledger import LEASE_US
        from uwbgate.recovery import unpack

        size = struct.calcsize(_LEASE)
        if len(data) < size:
            return False
        lease_us, wanted_us, due_in_ms, uptime_ms, has_history = struct.unpack(_LEASE, data[:size])
        if max(lease_us, wanted_us) > LEASE_US or not unpack(ledger.hour, data[size:]):
            return False
        ledger.lease_us, ledger.wanted_us = lease_us, wanted_us
        ledger.due_ms, ledger.booted_ms = due_in_ms, -uptime_ms
        ledger.has_history = bool(has_history)
        return True
    if pace and len(data) == 4:
        pace.credit = struct.unpack("<i", data)[0]
        return True
    return not pace and not data


def _pace(gate: "Gate") -> Pace | None:
    for part in gate._parts:
        if isinstance(part, Ldc) and isinstance(part.hour, Pace):
            return part.hour
    return None


def _shape(gate: "Gate") -> bytes:
    """What must match for a snapshot to be this gate's: its pace or ledger, and its windows."""
    kind, detail, pace = _NO_HOUR, 0, _pace(gate)
    if gate._ledger:
        kind, detail = _LEDGER, gate._ledger.sequence
    elif pace:
        kind, detail = _PACED, pace.most_us
    shape = struct.pack("<BiB", kind, detail, len(gate._parts))
    for part in gate._parts:
        mean_off_us = part.mean_off_us if isinstance(part, Ldc) else 0
        shape += struct.pack("<III", part.span_us, part.second_us, mean_off_us)
    return shape
