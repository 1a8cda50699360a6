"""The packets of a pcap or pcapng file.

dpkt decodes the records. Its own readers are not used: they turn times into floats, which lose
the nanoseconds, and they pass over a damaged record in silence.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from dpkt import UnpackError, pcap, pcapng

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.frames import SECOND
from uwbgate_tools.logs.source import progress

_SIMPLE_PACKET_BLOCK = 3


class Packet(NamedTuple):
    time_ns: int
    link_type: int
    length: int  # On the air. `data` may be shorter.
    data: bytes


class PacketError(InputError):
    def __init__(self, number: int, problem: str) -> None:
        super().__init__(f"packet {number}: {problem}")


def packets(content: bytes) -> Iterator[tuple[int, Packet]]:
    """Each with its number, as Wireshark shows it."""
    records = _pcapng if content.startswith(b"\n\r\r\n") else _pcap
    number = 0
    with progress(len(content)) as reached:
        try:
            for number, (offset, packet) in enumerate(records(content), 1):
                if not number % 4096:
                    reached(offset)
                yield number, packet
        except (UnpackError, struct.error, IndexError, UnicodeError) as error:
            raise PacketError(number + 1, "the file is cut short or damaged here") from error


def _pcap(content: bytes) -> Iterator[tuple[int, Packet]]:
    header = pcap.FileHdr(content[:24])
    record_type = pcap.MAGIC_TO_PKT_HDR[header.magic]
    is_nano = header.magic in (pcap.TCPDUMP_MAGIC_NANO, pcap.PMUDPCT_MAGIC_NANO)
    if not content.startswith(b"\xa1"):
        header = pcap.LEFileHdr(content[:24])
    offset = 24
    while offset < len(content):
        start = offset + record_type.__hdr_len__
        record = record_type(content[offset:start])
        offset = start + record.caplen
        fraction_ns = record.tv_usec * (1 if is_nano else 1000)
        if offset > len(content) or fraction_ns > SECOND:
            raise UnpackError
        time_ns, length = record.tv_sec * SECOND + fraction_ns, max(record.len, record.caplen)
        yield offset, Packet(time_ns, header.linktype & 0xFFFF, length, content[start:offset])


def _pcapng(content: bytes) -> Iterator[tuple[int, Packet]]:
    interfaces: list[tuple[int, int, int]] = []
    offset, order = 0, "<"
    while offset < len(content):
        if content.startswith(b"\n\r\r\n", offset):  # A new section.
            order = "<" if content.startswith(b"\x4d\x3c", offset + 8) else ">"
            interfaces = []
        kind, length = struct.unpack_from(order + "II", content, offset)
        block = content[offset : offset + length]
        offset += length
        if length < 12 or len(block) < length or block[4:8] != block[-4:]:
            raise UnpackError
        suffix = "LE" if order == "<" else ""
        if kind == pcapng.PCAPNG_BT_IDB:
            description = getattr(pcapng, "InterfaceDescriptionBlock" + suffix)(block)
            options = {option.code: option.data for option in description.opts}
            resolution = options.get(pcapng.PCAPNG_OPT_IF_TSRESOL, b"\x06")[0]
            ticks_hz = (2 if resolution & 0x80 else 10) ** (resolution & 0x7F)
            epoch = options.get(pcapng.PCAPNG_OPT_IF_TSOFFSET, bytes(8))
            interfaces.append((description.linktype, ticks_hz, *struct.unpack(order + "q", epoch)))
        elif kind in (pcapng.PCAPNG_BT_EPB, pcapng.PCAPNG_BT_PB):
            name = "EnhancedPacketBlock" if kind == pcapng.PCAPNG_BT_EPB else "PacketBlock"
            record = getattr(pcapng, name + suffix)(block)
            link_type, ticks_hz, epoch_s = interfaces[record.iface_id]
            time_ns = (record.ts_high << 32 | record.ts_low) * SECOND // ticks_hz + epoch_s * SECOND
            length = max(record.pkt_len, record.caplen)
            yield offset, Packet(time_ns, link_type, length, record.pkt_data)
        elif kind == _SIMPLE_PACKET_BLOCK:
            raise InputError("its packets have no times; capture them again as plain pcap")
