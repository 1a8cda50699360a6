"""The three frames of a round. Each is an IEEE 802.15.4 data frame with 16-bit addresses.

    header    41 88, sequence number, PAN, to, from, kind, the round's number
    poll      the slot's length in us; then each anchor's address, in the order of their slots
    response  the ticks from the poll's arrival to this frame's departure; the poll's margin
    final     for each anchor that was heard: its address, the distance in mm, its margin

Numbers are little-endian. A margin is in steps of 0.5 dB.
"""

import struct

from uwbgate.errors import check_range
from uwbgate.units import const

POLL = const(0x31)
RESPONSE = const(0x32)
FINAL = const(0x33)
EVERYONE = const(0xFFFF)
LAST_ADDRESS = const(0xFFFD)  # The standard reserves the two above it.
DEFAULT_PAN = const(0xDECA)
MOST_ANCHORS = const(8)
FIRST_SLOT = const(3)  # An anchor needs longer to answer than a tag to take an answer.
SHORTEST_SLOT_US = const(1_000)
LONGEST_SLOT_US = const(50_000)
MARGIN_STEP_TENTHS = const(5)
# What a tag may take, from the end of the last slot, to begin its final.
FINAL_WITHIN_US = const(15_000)

_TAKING_US = const(1_550)  # What a slot has beside its frame, for the tag to deal with it.
_DATA_FRAME = const(0x8841)
_HEADER, HEADER_BYTES = "<HBHHHBH", 12
RESPONSE_BODY, RESPONSE_BYTES = "<Qb", HEADER_BYTES + 9
RESULT, RESULT_BYTES = "<Hib", 7


def usual_slot_us(response_us: int) -> int:
    return _TAKING_US + response_us


def poll_bytes(anchors: int) -> int:
    return HEADER_BYTES + 2 + 2 * anchors


def final_bytes(anchors: int) -> int:
    return HEADER_BYTES + RESULT_BYTES * anchors


def margin_steps(margin_tenths: int) -> int:
    return max(-128, min(127, margin_tenths // MARGIN_STEP_TENTHS))


class Headers:
    """Writes one device's headers, and picks out the frames that are meant for it."""

    def __init__(self, address: int, pan: int) -> None:
        check_range("address", address, 0, LAST_ADDRESS)
        check_range("pan", pan, 0, EVERYONE - 1)
        self.address, self._pan, self._sequence = address, pan, 0

    def write(self, kind: int, to: int, number: int) -> bytes:
        self._sequence = (self._sequence + 1) & 0xFF
        return struct.pack(
            _HEADER, _DATA_FRAME, self._sequence, self._pan, to, self.address, kind, number
        )

    def read(self, frame: bytearray, length: int, kind: int) -> tuple[int, int] | None:
        """The sender and the round's number, or None if it is no such frame."""
        if not HEADER_BYTES <= length <= len(frame):
            return None
        control, _, pan, to, sender, found_kind, number = struct.unpack_from(_HEADER, frame)
        if control != _DATA_FRAME or pan != self._pan or found_kind != kind:
            return None
        return (sender, number) if to == (self.address if kind == RESPONSE else EVERYONE) else None
