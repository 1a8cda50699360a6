"""A sniffer's capture of IEEE 802.15.4 frames, in pcap or pcapng."""

import struct
from functools import cache, partial

import numpy as np

from uwbgate.radios.airtime import FCS_BYTES, Phy
from uwbgate_tools.logs.forms.packets import Packet, PacketError, packets
from uwbgate_tools.logs.frames import LATEST_NS, US
from uwbgate_tools.logs.messages import counted
from uwbgate_tools.logs.recording import (
    LONGEST_FRAME_NS,
    Recording,
    Senders,
    airtime_of_length_ns,
    constant_airtime_ns,
    phy_for_lengths,
)
from uwbgate_tools.logs.request import Request

_WITH_FCS, _WITHOUT_FCS, _TAP = 195, 230, 283  # Link types.
_FCS_TYPE, _START_NS, _END_NS = 0, 5, 6  # Fields of a TAP header.
_ADDRESS_BYTES = (0, 0, 2, 8)  # By addressing mode.


def read(content: bytes, request: Request, assumptions: list[str]) -> Recording:
    request.refuse_all_but("sniffer capture", "phy")
    constant_ns = constant_airtime_ns(request, assumptions)
    get_phy = cache(partial(phy_for_lengths, request.phy, assumptions))
    senders, rows, timed, sp3 = Senders(), [], 0, 0
    for number, packet in packets(content):
        try:
            start_ns, measured_ns, length, frame = _unwrap(packet)
            if constant_ns:
                airtime_ns = constant_ns
            elif measured_ns is not None:
                airtime_ns, timed = measured_ns, timed + 1
            elif frame == b"\0" and packet.length == 1:  # How a sniffer stores a frame of no data.
                airtime_ns, sp3 = _sp3_airtime_ns(get_phy()), sp3 + 1
            else:
                airtime_ns = airtime_of_length_ns(get_phy(), length)
        except ValueError as error:
            raise PacketError(number, str(error)) from error
        if not (0 < airtime_ns <= LONGEST_FRAME_NS and abs(start_ns) <= LATEST_NS):
            raise PacketError(number, "its times give a negative, zero or absurd duration")
        sender = "" if request.as_one_device else source_address(frame)
        rows.append((start_ns, airtime_ns, senders.number(sender)))
    if timed:
        assumptions.append(
            f"The sniffer's TAP header gives the whole of {counted(timed, 'frame')}."
        )
    if sp3:
        assumptions.append(f"Taken for SP3 frames: {counted(sp3, 'packet')} of one zero byte.")
    assumptions.append("The sniffer missed no frame, and its times are the frames' starts.")
    starts_ns, airtimes_ns, numbers = np.array(rows, np.int64).reshape(-1, 3).T
    return Recording("sniffer capture", starts_ns, airtimes_ns, numbers, senders.names)


def _unwrap(packet: Packet) -> tuple[int, int | None, int, bytes]:
    """A frame's start, its airtime if that was measured, its length with the FCS, and its bytes."""
    if packet.link_type in (_WITH_FCS, _WITHOUT_FCS):
        missing = FCS_BYTES if packet.link_type == _WITHOUT_FCS else 0
        return packet.time_ns, None, packet.length + missing, packet.data
    if packet.link_type != _TAP:
        raise ValueError(f"link type {packet.link_type} is not IEEE 802.15.4 (195, 230 or 283)")
    fields, offset, size = {}, 4, int.from_bytes(packet.data[2:4], "little")
    if not 4 <= size <= len(packet.data) or size % 4:
        raise ValueError("its TAP header is damaged")
    while offset < size:
        kind, length = struct.unpack_from("<HH", packet.data, offset)
        fields[kind] = int.from_bytes(packet.data[offset + 4 : offset + 4 + length], "little")
        offset += 4 + -(-length // 4) * 4
    if offset != size:
        raise ValueError("its TAP header is damaged")
    start_ns = fields.get(_START_NS, packet.time_ns)
    measured_ns = fields[_END_NS] - start_ns if {_START_NS, _END_NS} <= fields.keys() else None
    missing = 0 if fields.get(_FCS_TYPE) else FCS_BYTES
    return start_ns, measured_ns, packet.length - size + missing, packet.data[size:]


def _sp3_airtime_ns(phy: Phy) -> int:
    sp3 = Phy(
        "dw3000",
        prf_mhz=phy.prf_mhz,
        preamble=phy.preamble,
        sfd=phy.sfd,
        sts="sp3",
        sts_length=phy.sts_length or None,
    )
    return sp3.airtime_us(0) * US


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
