"""Reading back records made by hand, for an hour of two buckets."""

import struct
import zlib

import pytest

from uwbgate.ledger import Ledger
from uwbgate.mitigations.hour import Hour
from uwbgate.record import unseal
from uwbgate.recovery import recover, unpack
from uwbgate.testing import MemoryStore

LIMIT_US = 1_000_000
FULL_LEASE_US = 405_000
SANE = 1 << 28


def sealed(data):
    return data + struct.pack("<I", zlib.crc32(data))


def record(sequence, lease_us, open_us=0, closes_ms=5, closed=(0, 0)):
    return sealed(
        b"UWBL\x01" + struct.pack("<IIIH2H", sequence, lease_us, open_us, closes_ms, *closed)
    )


class Store(MemoryStore):
    def read(self, slot):
        if self.slots[slot] is OSError:
            raise OSError(5)
        return self.slots[slot]


def recovered(*slots):
    ledger = Ledger(Store(), Hour(LIMIT_US, 19, 2))
    ledger.store.slots = slots
    recover(ledger)
    return ledger


def test_only_a_whole_record_of_the_right_kind_is_unsealed():
    data = sealed(b"KINDbody")
    assert (unseal(b"KIND", data), unseal(b"KINE", data)) == (b"body", None)
    for index in range(len(data)):
        assert unseal(b"KIND", data[:index]) is None
        assert unseal(b"KIND", data[:index] + b"?" + data[index + 1 :]) is None


@pytest.mark.parametrize(
    ("slots", "found", "sequence", "spent_us"),
    [
        ((b"", b""), "new", 0, 0),
        ((b"", record(1, 70)), "whole", 1, 70),
        ((record(2, 0), record(1, 70)), "whole", 2, 0),
        ((record(2, 90), record(3, 1, open_us=4, closed=(1, 2))), "whole", 3, 1 + 4 + 96),
        ((record(0, 0), record(5, 70)), "one copy", 5, 70 + FULL_LEASE_US),
        ((record(0, 90), b""), "one copy", 0, 90 + FULL_LEASE_US),
        ((record(2, 90), b""), "one copy", 2, 90 + FULL_LEASE_US),
        ((b"torn", record(1, 70)), "one copy", 1, 70 + FULL_LEASE_US),
        ((OSError, record(1, 70)), "one copy", 1, 70 + FULL_LEASE_US),
        ((sealed(b"UWBL\x01" + b"\x09" * 8), record(1, 70)), "one copy", 1, 70 + FULL_LEASE_US),
        ((sealed(b"UWBL\x01" + b"\x09" * 9), record(1, 70)), "unreadable", -1, LIMIT_US),
        ((OSError, b""), "unreadable", -1, LIMIT_US),
        ((b"", b"torn"), "unreadable", -1, LIMIT_US),
        ((record(2, 0), record(SANE - 1, SANE - 1, SANE - 1)), "whole", SANE - 1, 2 * SANE - 2),
        ((record(2, 0), record(SANE, 0)), "unreadable", -1, LIMIT_US),
        ((record(2, 0), record(3, SANE)), "unreadable", -1, LIMIT_US),
        ((record(2, 0), record(3, 0xFFFF_FFFF)), "unreadable", -1, LIMIT_US),
        ((record(2, 0), record(3, 0, SANE)), "unreadable", -1, LIMIT_US),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_newest_record_counts_with_all_that_may_have_been_spent(
    slots, found, sequence, spent_us
):
    """The next record is `sequence` + 1, and so number 0 after an unreadable store."""
    ledger = recovered(*slots)
    assert (ledger.found, ledger.sequence, ledger.lease_us) == (found, sequence, 0)
    assert (LIMIT_US - ledger.charge(0, 0), ledger.has_history) == (spent_us, spent_us > 0)


def test_the_buckets_keep_their_ages_and_the_lease_is_spent_now():
    ledger = recovered(b"", record(1, 32, open_us=64, closes_ms=5, closed=(10, 100)))
    times_us = (4_999, 5_000, 14_999, 15_000, 24_999, 25_000)
    spent_us = [LIMIT_US - ledger.charge(now_us, 0) for now_us in times_us]
    assert spent_us == [3_616, 3_296, 3_296, 96, 96, 0]


@pytest.mark.parametrize("data", [bytes(9), bytes(11), struct.pack("<IH2H", SANE, 5, 0, 0)])
def test_bytes_that_make_no_sense_change_nothing(data):
    hour = Hour(LIMIT_US, 19, 2)
    hour.charge(0, 77)
    assert unpack(hour, data) is False
    assert hour.charge(0, 0) == LIMIT_US - 77
