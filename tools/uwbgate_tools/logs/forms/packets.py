"""The packets of a pcap or pcapng file.

dpkt decodes the records. Its own readers are not used: they turn times into floats, which lose
the nanoseconds, and they pass over a damaged record in silence.
"""

import struct
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

from dpkt import UnpackError, pcap, pcapng

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.frames import SECOND
from uwbgate_tools.logs.source import progress

_SIMPLE_PACKET_BLOCK, _STATISTICS_BLOCK = 3, 5
_FLAGS, _DROP_COUNT = 2, 4  # A packet's options.
_LINK_ERRORS = 0xFF00_0000  # Among its flags: a bad checksum, and the like.
_START_TIME, _END_TIME, _INTERFACE_DROPS, _SYSTEM_DROPS = 2, 3, 5, 7  # Options of the statistics.


class Packet(NamedTuple):
    time_ns: int
    link_type: int
    length: int  # On the air. `data` may be shorter.
    data: bytes
    interface: int = 0  # Counted through the whole file.
    is_damaged: bool = False


@dataclass
class Statistics:
    """What a capture says of itself."""

    between_packets: Counter[int] = field(default_factory=Counter)  # Each interface's losses,
    in_all: Counter[int] = field(default_factory=Counter)  # as stated in two places.
    times_ns: list[int] = field(default_factory=list)  # When it began and ended.

    @property
    def lost(self) -> Counter[int]:
        return self.between_packets | self.in_all


class _Interface(NamedTuple):
    number: int
    link_type: int
    ticks_hz: int
    epoch_s: int

    def time_ns(self, high: int, low: int) -> int:
        return (high << 32 | low) * SECOND // self.ticks_hz + self.epoch_s * SECOND


class PacketError(InputError):
    def __init__(self, number: int, problem: str) -> None:
        super().__init__(f"packet {number}: {problem}")


def packets(content: bytes, statistics: Statistics) -> Iterator[tuple[int, Packet]]:
    """Each with its number, as Wireshark shows it. `statistics` is filled in on the way."""
    records = _pcapng(content, statistics) if content.startswith(b"\n\r\r\n") else _pcap(content)
    number = 0
    with progress(len(content)) as reached:
        try:
            for number, (offset, packet) in enumerate(records, 1):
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


def _pcapng(content: bytes, statistics: Statistics) -> Iterator[tuple[int, Packet]]:
    interfaces: list[_Interface] = []
    offset, order, numbers = 0, "<", count()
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
            interfaces.append(_interface(description, next(numbers), order))
        elif kind in (pcapng.PCAPNG_BT_EPB, pcapng.PCAPNG_BT_PB):
            name = "EnhancedPacketBlock" if kind == pcapng.PCAPNG_BT_EPB else "PacketBlock"
            record = getattr(pcapng, name + suffix)(block)
            yield offset, _packet(record, interfaces[record.iface_id], order, statistics)
        elif kind == _STATISTICS_BLOCK:
            (number,) = struct.unpack_from(order + "I", block, 8)
            _note_statistics(block[20:-4], interfaces[number], order, statistics)
        elif kind == _SIMPLE_PACKET_BLOCK:
            raise InputError("its packets have no times; capture them again as plain pcap")


def _interface(description: Any, number: int, order: str) -> _Interface:
    options = {option.code: option.data for option in description.opts}
    resolution = options.get(pcapng.PCAPNG_OPT_IF_TSRESOL, b"\x06")[0]
    ticks_hz = (2 if resolution & 0x80 else 10) ** (resolution & 0x7F)
    epoch = options.get(pcapng.PCAPNG_OPT_IF_TSOFFSET, bytes(8))
    return _Interface(number, description.linktype, ticks_hz, *struct.unpack(order + "q", epoch))


def _packet(record: Any, interface: _Interface, order: str, statistics: Statistics) -> Packet:
    options = {option.code: option.data for option in record.opts}
    (flags,) = struct.unpack(order + "I", options.get(_FLAGS, bytes(4)))
    (dropped,) = struct.unpack(order + "Q", options.get(_DROP_COUNT, bytes(8)))
    statistics.between_packets[interface.number] += dropped
    return Packet(
        interface.time_ns(record.ts_high, record.ts_low),
        interface.link_type,
        max(record.pkt_len, record.caplen),
        record.pkt_data,
        interface.number,
        bool(flags & _LINK_ERRORS),
    )


def _note_statistics(data: bytes, interface: _Interface, order: str, into: Statistics) -> None:
    """dpkt does not know this block. Its counts run from the start of the capture."""
    options = fields(data, order)
    into.in_all[interface.number] = sum(
        struct.unpack(order + "Q", options.get(code, bytes(8)))[0]
        for code in (_INTERFACE_DROPS, _SYSTEM_DROPS)
    )
    for code in {_START_TIME, _END_TIME} & options.keys():
        if any(options[code]):
            into.times_ns.append(interface.time_ns(*struct.unpack(order + "II", options[code])))


def fields(data: bytes, order: str) -> dict[int, bytes]:
    """Each has a type, a length and a padded value, in pcapng and in a TAP header alike."""
    found, offset = {}, 0
    while offset < len(data):
        kind, length = struct.unpack_from(order + "HH", data, offset)
        found[kind] = data[offset + 4 : offset + 4 + length]
        offset += 4 + -(-length // 4) * 4
    if offset != len(data):
        raise struct.error
    return found
