"""The device that answers. It serves any tag that names it, and keeps no list of them."""

import struct

from uwbgate.errors import check_range
from uwbgate.radios.errors import LateError, NoFrameError
from uwbgate.ranging import frames
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from uwbgate.radios.radio import Radio

_STALE_MS = const(100)  # After so long away, a frame that waits in the chip is not acted on.
_REPEAT_MS = const(500)  # After this, the same number may come from a tag that has restarted.
_TEND_MS = const(1_000)


class Anchor:
    """If the last call left a poll unanswered, `reason` is the gate's, "late" or "aborted"."""

    def __init__(
        self,
        radio: "Radio",
        address: int,
        trigger_on_poll: bool = False,
        *,
        pan: int = frames.DEFAULT_PAN,
    ) -> None:
        self._radio, self._clock, self._trigger_on_poll = radio, radio.gate.clock, trigger_on_poll
        self._headers = frames.Headers(address, pan)
        self._buffer = bytearray(frames.final_bytes(frames.MOST_ANCHORS))
        self._round: tuple[int, int] | None = None  # The latest: its tag and its number.
        self._round_ms = self._tended_ms = self._clock.ticks_ms()
        self._left_ms: int | None = None
        self.reason: str | None = None
        self.wait_ms: int | None = None

    def serve(self, timeout_ms: int) -> dict[int, float]:
        """Wait for a poll, and see its round through. Returns `{tag: metres}`, or `{}`."""
        check_range("timeout_ms", timeout_ms, 0, 86_400_000)
        self.reason = self.wait_ms = None
        if self._left_ms is None or not self._is_within(self._left_ms, _STALE_MS):
            self._radio.receive(self._buffer, 0, listen=True)
            self._radio.gate.poll()  # Any write to flash comes now, and not before a response.
        result = self._serve(timeout_ms)
        if result or not self._is_within(self._tended_ms, _TEND_MS):
            self._radio.poll()
            self._tended_ms = self._clock.ticks_ms()
        self._left_ms = self._clock.ticks_ms()
        return result

    def _serve(self, timeout_ms: int) -> dict[int, float]:
        for length in self._arrivals(timeout_ms):
            header = self._headers.read(self._buffer, length, frames.POLL)
            turn = header and self._find_turn(length)
            if not header or not turn:
                continue
            if header == self._round and self._is_within(self._round_ms, _REPEAT_MS):
                continue
            self._round, self._round_ms = header, self._clock.ticks_ms()
            try:
                return self._take_part(header[0], header[1], turn[0], turn[1])
            except LateError:
                self.reason = "late"
            except NoFrameError:  # A callback has turned the chip off, or changed the channel.
                self.reason = "aborted"
        return {}

    def _find_turn(self, length: int) -> tuple[int, int] | None:
        """If the poll names us: the time until our slot, and from then to the end of the last."""
        count = (length - frames.poll_bytes(0)) // 2
        if not 1 <= count <= frames.MOST_ANCHORS or length != frames.poll_bytes(count):
            return None
        body = struct.unpack_from("<H" + "H" * count, self._buffer, frames.HEADER_BYTES)
        slot_us, anchors = body[0], body[1:]
        if self._headers.address not in anchors:
            return None
        if not frames.SHORTEST_SLOT_US <= slot_us <= frames.LONGEST_SLOT_US:
            return None
        place = anchors.index(self._headers.address)
        return (frames.FIRST_SLOT + place) * slot_us, (count - place) * slot_us

    def _take_part(self, tag: int, number: int, delay_us: int, rest_us: int) -> dict[int, float]:
        radio, gate = self._radio, self._radio.gate
        if self._trigger_on_poll:
            gate.trigger()
        margin = frames.margin_steps(radio.rx_margin_tenths())
        response = self._headers.write(frames.RESPONSE, tag, number)
        response += struct.pack(frames.RESPONSE_BODY, radio.turnaround(delay_us), margin)
        if not radio.reply(response, delay_us, listen=True):
            self.reason, self.wait_ms = gate.reason, gate.wait_ms
            return {}
        self.reason = None

        within_us = rest_us + frames.FINAL_WITHIN_US + radio.airtime_us(len(self._buffer))
        for length in self._arrivals(within_us // 1000):
            if self._headers.read(self._buffer, length, frames.FINAL) == (tag, number):
                result = self._find_result(length)
                if result is None:
                    break
                gate.report_ack()
                gate.report_margin(result[1] * frames.MARGIN_STEP_TENTHS, tag)
                return {tag: result[0] / 1000}
        gate.report_miss(tag)
        return {}

    def _find_result(self, length: int) -> tuple[int, int] | None:
        """If the tag heard us: the distance in mm, and the margin."""
        last = length - frames.RESULT_BYTES
        for start in range(frames.HEADER_BYTES, last + 1, frames.RESULT_BYTES):
            address, distance_mm, margin = struct.unpack_from(frames.RESULT, self._buffer, start)
            if address == self._headers.address:
                return distance_mm, margin
        return None

    def _arrivals(self, timeout_ms: int) -> "Iterator[int]":
        """The length of each frame, while it is in the buffer."""
        clock, left_ms = self._clock, timeout_ms
        began_ms = clock.ticks_ms()
        while left_ms >= 0:
            length = self._radio.receive(self._buffer, left_ms, listen=True)
            if length is None:
                return
            yield length
            left_ms = timeout_ms - clock.ticks_diff(clock.ticks_ms(), began_ms)

    def _is_within(self, since_ms: int, duration_ms: int) -> bool:
        return 0 <= self._clock.ticks_diff(self._clock.ticks_ms(), since_ms) < duration_ms
