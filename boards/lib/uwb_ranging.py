"""Double-sided two-way ranging between two radios. The error of either crystal cancels out.

    initiator   poll -->            final, with its two intervals -->
    responder           <-- response                                  <-- report, with the distance

The frames carry no address and no proof of who sent them: this is for one pair on a bench.
"""

import struct

from uwbgate.radios.errors import LateError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from uwbgate.radios.radio import Radio

# From one frame's marker to the next one's. A board that proves too slow for the first adds to it.
response_delay_us = 1_950
_FINAL_DELAY_US = 8_000

_POLL, _RESPONSE = b"UWp", b"UWr"
_FINAL, _REPORT = b"UWf", b"UWd"
_FINAL_FORMAT, _REPORT_FORMAT = "<3sII", "<3si"
_FINAL_BYTES, _REPORT_BYTES = 11, 7
_PATIENCE_MS = 20
_FARTHEST_MM = 1_000_000
_STAMP_MASK = (1 << 40) - 1
_UM_PER_TICK = 4_690  # Light in air, in 1/(128 x 499.2 MHz).

# One for each frame, just its size: the driver reads a whole buffer, and every byte takes time.
_poll, _response = bytearray(len(_POLL)), bytearray(len(_RESPONSE))
_final, _report = bytearray(_FINAL_BYTES), bytearray(_REPORT_BYTES)


class _NoDistanceError(Exception):
    pass


problem = ""  # Why the last call returned None.


def initiate(radio: "Radio") -> float | None:
    """The distance in metres, or None."""
    return _attempt(radio, _initiate, len(_POLL), _FINAL_BYTES, 0)


def respond(radio: "Radio", timeout_ms: int) -> float | None:
    """Wait for one poll, and answer it. Returns the distance in metres, or None."""
    return _attempt(radio, _respond, len(_RESPONSE), _REPORT_BYTES, timeout_ms)


def describe(metres: float | None) -> str:
    return problem if metres is None else f"distance: {metres:.2f} m"


def _attempt(
    radio: "Radio",
    role: "Callable[[Radio, int], int]",
    first_bytes: int,
    second_bytes: int,
    timeout_ms: int,
) -> float | None:
    global problem
    gate = radio.gate
    radio.poll()  # Any write to flash happens here, and none inside the exchange.
    try:
        airtimes_us = (radio.airtime_us(first_bytes), radio.airtime_us(second_bytes))
        _sent(radio, gate.begin_exchange(airtimes_us))
        return role(radio, timeout_ms) / 1000
    except (_NoDistanceError, LateError) as error:
        problem = str(error)
        return None
    finally:
        gate.end_exchange()


def _initiate(radio: "Radio", _: int) -> int:
    _sent(radio, radio.send(_POLL, listen=True))
    _expect(radio, _response, _RESPONSE)
    own_round = (radio.rx_time() - radio.tx_time()) & _STAMP_MASK
    own_reply = radio.turnaround(_FINAL_DELAY_US)
    final = struct.pack(_FINAL_FORMAT, _FINAL, own_round & 0xFFFF_FFFF, own_reply)
    _sent(radio, radio.reply(final, _FINAL_DELAY_US, listen=True))
    _expect(radio, _report, _REPORT)
    return int(struct.unpack(_REPORT_FORMAT, _report)[1])


def _respond(radio: "Radio", timeout_ms: int) -> int:
    global response_delay_us
    if radio.receive(_poll, timeout_ms) != len(_POLL) or _poll != _POLL:
        raise _NoDistanceError("no poll")
    try:
        _sent(radio, radio.reply(_RESPONSE, response_delay_us, listen=True))
    except LateError:
        response_delay_us = min(response_delay_us + 250, _FINAL_DELAY_US)
        raise
    own_reply, responded = radio.turnaround(response_delay_us), radio.tx_time()
    _expect(radio, _final, _FINAL)
    own_round = (radio.rx_time() - responded) & _STAMP_MASK
    _, their_round, their_reply = struct.unpack(_FINAL_FORMAT, _final)
    # In integers, since a board's floats have 24 bits.
    distance_mm: int = (
        (their_round * own_round - their_reply * own_reply)
        * _UM_PER_TICK
        // ((their_round + own_round + their_reply + own_reply) * 1000)
    )
    if abs(distance_mm) > _FARTHEST_MM:
        raise _NoDistanceError("the frames were not of one exchange")
    radio.send(struct.pack(_REPORT_FORMAT, _REPORT, distance_mm))
    return distance_mm


def _sent(radio: "Radio", granted: bool) -> None:
    if not granted:
        raise _NoDistanceError(f"refused: {radio.gate.reason}")


def _expect(radio: "Radio", buffer: bytearray, kind: bytes) -> None:
    if radio.receive(buffer, _PATIENCE_MS) != len(buffer) or buffer[: len(kind)] != kind:
        raise _NoDistanceError("no answer")
