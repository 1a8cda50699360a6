"""Reads a ledger back after a power cut, and assumes the worst of whatever it cannot know.

No time is taken to have passed since the last write, and the whole lease to have been spent.
"""

import struct

from uwbgate import ledger as ledger_format
from uwbgate.mitigations.hour import UNIT_US, Hour
from uwbgate.record import unseal
from uwbgate.units import const

_SANE = const(1 << 28)  # No honest field comes near this.


def unpack(hour: Hour, data: bytes) -> bool:
    """Undo `Hour.pack`, at time 0. False, with nothing changed, if the bytes make no sense."""
    if len(data) != 6 + 2 * len(hour.closed):
        return False
    fields = struct.unpack(f"<IH{len(hour.closed)}H", data)
    if fields[0] >= _SANE:
        return False
    hour.open_us, hour.closes_ms, hour.oldest = fields[0], fields[1], 0
    for index, units in enumerate(fields[2:]):
        hour.closed[index] = units
    hour.closed_us = sum(hour.closed) * UNIT_US
    return True


def recover(ledger: ledger_format.Ledger) -> None:
    records = []
    empty = 0
    for slot in (0, 1):
        try:
            data = ledger.store.read(slot)
        except OSError:
            continue
        empty += not data
        body = unseal(ledger_format.MAGIC, data)
        if body and len(body) > 8:
            records.append(struct.unpack("<II", body[:8]) + (body[8:],))
    if empty == 2:
        return

    # The first record after an unreadable store, and no other, is number 0. Should the record
    # beside it become readable again, that tells the next boot that one between them was lost.
    ledger.found, ledger.sequence, unknown_us = "unreadable", -1, ledger.most_us
    if records:
        sequence, lease_us, data = max(records)
        if sequence < _SANE and lease_us < _SANE and unpack(ledger.hour, data):
            ledger.sequence = sequence
            if (len(records) == 2 and min(records)[0]) or (sequence == 1 and empty):
                ledger.found, unknown_us = "whole", lease_us
            else:
                # The lost record may have been the newer one, and its lease spent too.
                ledger.found, unknown_us = "one copy", lease_us + ledger_format.LEASE_US
    ledger.has_history = ledger.hour.charge(0, unknown_us) < ledger.most_us
