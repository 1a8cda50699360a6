"""How a snapshot of version 1 becomes the sections of version 2."""

import struct

import pytest

from host_tests.firmware.restarts.records import (
    LDC,
    SHARE,
    SPAN_US,
    burst,
    ledger,
    pace,
    pairs,
    sealed,
    window,
    woken,
)
from uwbgate.restarts.snapshot_v1 import sections

NO_HOUR, PACED, LEDGER = 0, 1, 2
SECOND, MEAN_OFF = (SPAN_US, 49_999, 0), (2_000_202, 2_000_000, 38_000)
CREDIT = struct.pack("<i", 640)


def body(kind, detail, *windows, hour=b""):
    """Each window is its shape, and then its bursts."""
    shapes = b"".join(struct.pack("<III", *shape) for shape, *_ in windows)
    books = b"".join(struct.pack("<H", len(bursts)) + pairs(bursts) for _, *bursts in windows)
    return struct.pack("<BiB", kind, detail, len(windows)) + shapes + books + hour


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (body(NO_HOUR, 0), {}),
        (body(NO_HOUR, 0, (SHARE, (9, 8))), {"share": window(SHARE, (9, 8))}),
        (body(PACED, 100_000, (LDC,), hour=CREDIT), {"second": window(LDC), "pace": pace(640)}),
        (
            body(LEDGER, -1, (LDC, (9, 8), (-7, 6)), hour=ledger(0, 1, 2, 3, 4, 5)[4:]),
            {
                "burst": burst(-7),
                "second": window(LDC, (9, 8), (-7, 6)),
                "ledger": ledger(-1, 1, 2, 3, 4, 5),
            },
        ),
        (
            body(PACED, 100_000, (SECOND, (9, 8)), (MEAN_OFF, (7, 6)), (SHARE,), hour=CREDIT),
            {
                "burst": burst(9),
                "second": window(SECOND, (9, 8)),
                "mean_off": window(MEAN_OFF, (7, 6)),
                "share": window(SHARE),
                "pace": pace(640),
            },
        ),
        (body(NO_HOUR, 0, (SHARE, *[(1, 1)] * 300)), {"share": window(SHARE, *[(1, 1)] * 300)}),
    ],
    ids=["no budget", "share", "paced", "ledger", "three windows", "long"],
)
def test_each_window_and_the_hour_get_their_names(old, new):
    assert sections(old) == {name.encode(): data for name, data in new.items()}


@pytest.mark.parametrize(
    ("since_us", "unknown_us"),
    [(300, SPAN_US - 300), (-300, SPAN_US + 300), (SPAN_US + 1, 0), (-(1 << 31), 0x3FFF_FFFF)],
)
def test_a_burst_as_long_as_its_window_means_that_the_window_is_unknown(since_us, unknown_us):
    old = body(NO_HOUR, 0, (SHARE, (since_us, SPAN_US), (5, 6)))
    assert sections(old) == {b"share": window(SHARE, (5, 6), unknown_us=unknown_us)}


@pytest.mark.parametrize(
    ("shape", "on_us"), [(SHARE, SPAN_US - 1), (SHARE, -1), ((1 << 31, 9, 0), 9)]
)
def test_a_shorter_burst_is_a_burst(shape, on_us):
    old = body(NO_HOUR, 0, (shape, (300, on_us)))
    assert sections(old) == {b"share": window(shape, (300, on_us))}


@pytest.mark.parametrize(
    "old",
    [
        body(NO_HOUR, 0)[:-1],
        body(NO_HOUR, 0, hour=b"?"),
        body(3, 0),
        struct.pack("<BiB", PACED, 100_000, 200),
        body(NO_HOUR, 0, (SHARE,))[:-1],
        body(PACED, 100_000, (LDC, (1, 1)))[:-1],
    ],
)
def test_bytes_that_make_no_sense_are_a_damaged_snapshot(old):
    gate, *_ = woken(sealed(b"UWBS\x01" + old), slept_ms=60_000)
    assert (gate.status()["snapshot"], gate.hour_left_us()) == ("dropped: damaged", 0)
