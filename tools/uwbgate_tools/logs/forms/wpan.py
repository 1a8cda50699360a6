"""One IEEE 802.15.4 frame, out of the wrapping that its link type gives it."""

import struct
from binascii import crc_hqx
from typing import NamedTuple

from uwbgate.radios.airtime import FCS_BYTES
from uwbgate_tools.logs.forms.packets import Packet, fields

_WITH_FCS, _WITH_PHY_HEADER, _WITHOUT_FCS, _TAP = 195, 215, 230, 283  # Link types.
_PHY_HEADER_BYTES = 6
_FCS_TYPE, _CHANNEL, _START_NS, _END_NS = 0, 3, 5, 6  # Fields of a TAP header.
_ADDRESS_BYTES = (0, 0, 2, 8)  # By addressing mode.
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Frame(NamedTuple):
    """None stands for what the capture does not say."""

    data: bytes
    length: int  # With the FCS.
    fcs_matches: bool | None = None
    start_ns: int | None = None  # By the sniffer's own clock.
    airtime_ns: int | None = None
    channel: tuple[int, int] | None = None  # Its page, and its number.


def unwrap(packet: Packet) -> Frame:
    """Raises ValueError."""
    if packet.link_type == _TAP:
        return _from_tap(packet)
    if packet.link_type == _WITHOUT_FCS:
        return Frame(packet.data, packet.length + FCS_BYTES)
    if packet.link_type not in (_WITH_FCS, _WITH_PHY_HEADER):
        raise ValueError(
            f"link type {packet.link_type} is not IEEE 802.15.4 (195, 215, 230 or 283)"
        )
    return _with_fcs(packet, _PHY_HEADER_BYTES if packet.link_type == _WITH_PHY_HEADER else 0)


def _with_fcs(packet: Packet, offset: int) -> Frame:
    data, length = packet.data[offset:], packet.length - offset
    # The FCS is the same CRC as crc_hqx, with the bits of each byte in the other order.
    is_whole = len(data) == length > FCS_BYTES
    return Frame(data, length, not crc_hqx(data.translate(_MIRRORED), 0) if is_whole else None)


def _from_tap(packet: Packet) -> Frame:
    size = int.from_bytes(packet.data[2:4], "little")
    try:
        if not 4 <= size <= len(packet.data):
            raise struct.error
        found = fields(packet.data[4:size], "<")
    except struct.error:
        raise ValueError("its TAP header is damaged") from None
    tap = {kind: int.from_bytes(value, "little") for kind, value in found.items()}
    if tap.get(_FCS_TYPE) == 1:
        frame = _with_fcs(packet, size)
    else:
        missing = 0 if tap.get(_FCS_TYPE) else FCS_BYTES
        frame = Frame(packet.data[size:], packet.length - size + missing)
    return frame._replace(
        start_ns=tap.get(_START_NS),
        airtime_ns=tap[_END_NS] - tap[_START_NS] if {_START_NS, _END_NS} <= tap.keys() else None,
        channel=divmod(tap[_CHANNEL] & 0xFF_FFFF, 2**16) if _CHANNEL in tap else None,
    )


def source_address(frame: bytes) -> str:
    """As Wireshark writes it; "" if the frame has none, or is of a type that is not known."""
    control = int.from_bytes(frame[:2], "little")
    if control & 0xFF == 0xC5:  # The blink by which a tag announces itself.
        offset, size = 2, 8
    elif control & 7 <= 3:
        destination, size = _ADDRESS_BYTES[control >> 10 & 3], _ADDRESS_BYTES[control >> 14]
        compressed, is_2015 = bool(control & 0x40), control >> 12 & 3 == 2
        if is_2015 and destination == size == 8:
            pan_ids = 0 if compressed else 1
        elif destination:
            pan_ids = 1 if compressed else 2
        else:
            pan_ids = 0 if compressed and is_2015 else 1
        has_sequence_number = not (is_2015 and control & 0x100)
        offset = 2 + has_sequence_number + 2 * pan_ids + destination
    else:
        return ""
    address = frame[offset : offset + size][::-1]
    if not size or len(address) < size:
        return ""
    return "0x" + address.hex() if size == 2 else address.hex(":")
