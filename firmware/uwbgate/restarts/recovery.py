"""Reads a ledger back after a power cut, and assumes the worst of whatever it cannot know.

No time is taken to have passed since the last write, and the whole lease to have been spent.
"""

import struct

from uwbgate.mitigations.hour import SANE, Hour
from uwbgate.restarts.record import LEASE_US, LEDGER, unseal


def recover(now_us: int, hour: Hour, slots: list[bytes | None]) -> tuple[str, int]:
    """Fill a spent `hour` from the slots, of which a dead one is None.

    Returns what was found, and the number of the next record.
    """
    if slots == [b"", b""]:
        hour.assume_silence()
        return "new", 1
    records = []
    for data in slots:
        body = unseal(LEDGER, data or b"")
        if body and len(body) > 8:
            records.append(struct.unpack("<II", body[:8]) + (body[8:],))
    if records:
        number, lease_us, buckets = max(records)
        if number < SANE and lease_us < SANE and hour.load(now_us, buckets):
            hour.open_us += lease_us
            if (len(records) == 2 and min(records)[0]) or (number == 1 and b"" in slots):
                return "whole", number + 1
            # The lost record may have been the newer one, and its lease spent too.
            hour.open_us += LEASE_US
            return "one copy", number + 1
    # The first record after an unreadable store, and no other, is number 0. Should the record
    # beside it become readable again, that tells the next boot that one between them was lost.
    return "unreadable", 0
