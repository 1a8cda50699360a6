"""Reading back records made by hand, for an hour of two buckets."""

import struct
import zlib

import pytest

from host_tests.firmware.restarts.records import sealed
from uwbgate.mitigations.hour import Hour
from uwbgate.restarts.record import seal, slow_checksum, unseal
from uwbgate.restarts.recovery import recover

LIMIT_US = 1_000_000
FULL_LEASE_US = 405_000
SANE = 1 << 28


def record(sequence, lease_us, open_us=0, closes_ms=5, closed=(0, 0)):
    return sealed(
        b"UWBL\x01" + struct.pack("<IIIH2H", sequence, lease_us, open_us, closes_ms, *closed)
    )


def test_a_build_without_crc32_writes_the_same_checksum(monkeypatch):
    for data in (b"", b"\x00", b"\xff" * 5, bytes(range(256))):
        assert slow_checksum(data) == struct.pack("<I", zlib.crc32(data))
    assert seal(b"KIND", b"body") == sealed(b"KINDbody")
    monkeypatch.setattr("uwbgate.restarts.record.crc32", None)
    assert seal(b"KIND", b"body") == sealed(b"KINDbody")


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
        ((None, record(1, 70)), "one copy", 1, 70 + FULL_LEASE_US),
        ((sealed(b"UWBL\x01" + b"\x09" * 8), record(1, 70)), "one copy", 1, 70 + FULL_LEASE_US),
        ((sealed(b"UWBL\x01" + b"\x09" * 9), record(1, 70)), "unreadable", -1, LIMIT_US),
        ((None, b""), "unreadable", -1, LIMIT_US),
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
    hour = Hour(LIMIT_US, 19, 2)
    assert recover(0, hour, list(slots)) == (found, sequence + 1)
    assert LIMIT_US - hour.unspent_us(0) == spent_us


def test_the_buckets_keep_their_ages_and_the_lease_is_spent_now():
    hour = Hour(LIMIT_US, 19, 2)
    recover(7_000, hour, [b"", record(1, 32, open_us=64, closes_ms=5, closed=(10, 100))])
    times_us = (4_999, 5_000, 14_999, 15_000, 24_999, 25_000)
    spent_us = [LIMIT_US - hour.unspent_us(7_000 + after_us) for after_us in times_us]
    assert spent_us == [3_616, 3_296, 3_296, 96, 96, 0]


def test_a_new_ledger_that_is_read_late_has_its_whole_hour():
    hour = Hour(LIMIT_US, 19, 2)
    assert hour.unspent_us(10_000) == 0
    recover(10_000, hour, [b"", b""])
    assert hour.unspent_us(10_000) == hour.unspent_us(20_000) == LIMIT_US


@pytest.mark.parametrize("buckets", [bytes(9), bytes(11)])
def test_an_hour_of_another_size_is_unreadable(buckets):
    hour, data = Hour(LIMIT_US, 19, 2), sealed(b"UWBL\x01" + struct.pack("<II", 1, 0) + buckets)
    assert (recover(0, hour, [b"", data]), hour.unspent_us(0)) == (("unreadable", 0), 0)
