"""Carries the machines through deep sleep, as named sections that each machine writes itself.

A snapshot is erased before it is used, so the same airtime is never handed out twice. One that is
damaged, or from a gate with other limits, is dropped, and the boot counts as a power cut.
"""

import struct

from uwbgate.restarts.record import seal, unseal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from uwbgate.interfaces import Store
    from uwbgate.parts import Parts

_MAGIC = b"UWBS\x02"
_MAGIC_1 = b"UWBS\x01"
_OTHER_LIMITS = "dropped: from a gate with other limits"


def pack(parts: "Parts", now_us: int, _: object = None) -> bytes:
    sections = [(budget.name, budget.save(now_us)) for budget in parts.budgets]
    reports = parts.reports
    if reports and reports.tpc:
        band = struct.pack("<ii", *reports.band.band_khz)
        sections.append(("tpc", band + reports.tpc.save(now_us)))
    body = b""
    for name, data in sections:
        body += struct.pack("<BH", len(name), len(data)) + name.encode() + data
    return seal(_MAGIC, body)


def take(store: "Store") -> tuple[dict[bytes, bytes] | None, str]:
    """Its sections or None, and the reason for a None. A store that fails raises its OSError."""
    data = bytes(store.read(0))
    if not data:
        return None, "none"
    store.write(0, b"")
    body = unseal(_MAGIC_1, data)
    if body is None:
        sections = _sections(unseal(_MAGIC, data))
    else:
        from uwbgate.restarts import snapshot_v1

        sections = snapshot_v1.sections(body)
    return sections, "dropped: damaged"


def resume(parts: "Parts", sections: dict[bytes, bytes], slept_ms: int) -> str:
    """Put the machines back as they were, at time 0. Says whether that was done, or why not."""
    budgets, reports = parts.budgets, parts.reports
    # Neither the burst's limit nor the bands are part of a gate's shape. A new share stays unknown.
    optional = {b"burst", b"share", b"tpc"}
    if {budget.name.encode() for budget in budgets} - optional != set(sections) - optional:
        return _OTHER_LIMITS
    # The hour goes last, since it alone cannot be undone.
    for budget in sorted(budgets, key=lambda budget: budget.name in ("pace", "ledger")):
        data = sections.get(budget.name.encode())
        if data is not None and not budget.load(0, data):
            for loaded in budgets:
                loaded.distrust(0)
            if budget.name != "ledger":
                return _OTHER_LIMITS
            if parts.ledger and parts.ledger.state == "unread":
                return "dropped: the ledger cannot be read"
            return "dropped: it does not match the ledger"
    data = sections.get(b"tpc", b"")
    if reports and reports.tpc and data[:8] == struct.pack("<ii", *reports.band.band_khz):
        reports.tpc.load(0, data[8:])
    for budget in budgets:
        budget.age(parts.timeline.least_slept_ms(slept_ms, True))
    if reports:
        reports.lapse(0, "sleep", parts.timeline.most_slept_ms(slept_ms, True))
    return "resumed"


def _sections(body: bytes | None) -> dict[bytes, bytes] | None:
    sections = {}
    while body and len(body) >= 3:
        name_bytes, data_bytes = struct.unpack("<BH", body[:3])
        end = 3 + name_bytes + data_bytes
        if end > len(body):
            return None
        sections[body[3 : 3 + name_bytes]] = body[3 + name_bytes : end]
        body = body[end:]
    return sections if body == b"" else None
