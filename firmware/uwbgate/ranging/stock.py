"""The makers' single-sided example, in both roles. Its addresses are fixed, so it is for one pair.

    poll      41 88 SEQ CA DE 'W' 'A' 'V' 'E' E0
    response  41 88 SEQ CA DE 'V' 'E' 'W' 'A' E1, the poll's arrival, its own departure

The two times are the low 32 bits of the responder's clock, little-endian.
"""

import struct

from uwbgate.ranging.flight import distance_m
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from uwbgate.radios.radio import Radio

# Keywords for a radio that is to talk to such a board. Both boards use the default PHY.
MAKERFABS_DW3000: "dict[str, Any]" = {"channel": 5, "code": 9, "sfd_pattern": "decawave"}
DWM1001: "dict[str, Any]" = {"channel": 5, "code": 10, "sfd_pattern": "ieee"}

_POLL, _RESPONSE = b"\x41\x88\x00\xca\xdeWAVE\xe0", b"\x41\x88\x00\xca\xdeVEWA\xe1"
_SEQUENCE = const(2)  # Each end counts for itself, so this byte is not compared.
_STAMPS = const(10)
_STAMP_MASK = 0xFFFF_FFFF
_PATIENCE_MS = const(10)


def initiate(radio: "Radio") -> float | None:
    """The distance in metres. None if the gate refused the poll, or no answer came."""
    gate, clock = radio.gate, radio.gate.clock
    poll, response = bytearray(_POLL), bytearray(_STAMPS + 8)
    poll[_SEQUENCE] = clock.ticks_ms() & 0xFF
    if not radio.send(poll, listen=True):
        return None
    began_ms, polled, left_ms = clock.ticks_ms(), radio.tx_time(), _PATIENCE_MS
    while left_ms >= 0:
        length = radio.receive(response, left_ms, listen=True)
        if length is None:
            break
        response[_SEQUENCE] = 0
        if length == len(response) and response[:_STAMPS] == _RESPONSE:
            arrival, departure = struct.unpack_from("<II", response, _STAMPS)
            round_ticks = (radio.rx_time() - polled) & _STAMP_MASK
            turnaround = (departure - arrival) & _STAMP_MASK
            metres = distance_m(round_ticks, turnaround, radio.rx_offset_ppm())
            if metres is not None:
                gate.report_ack()
                return metres
        left_ms = _PATIENCE_MS - clock.ticks_diff(clock.ticks_ms(), began_ms)
    gate.report_miss()
    return None


def respond(radio: "Radio", timeout_ms: int, delay_us: int = 950) -> bool | None:
    """Answer one poll. It has the outcomes of `listen_and_reply`, LateError included."""
    poll, wanted = bytearray(len(_POLL)), bytearray(_POLL)
    response = bytearray(_RESPONSE + bytes(8))

    def delay_for(length: int) -> int | None:
        response[_SEQUENCE] = wanted[_SEQUENCE] = poll[_SEQUENCE]
        return delay_us if length == _STAMPS and poll == wanted else None

    if not radio.gate.begin_exchange((radio.airtime_us(len(response)),)):
        return False
    try:
        return radio.listen_and_reply(poll, timeout_ms, response, delay_for, _STAMPS)
    finally:
        radio.gate.end_exchange()
