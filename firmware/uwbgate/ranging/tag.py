"""The device that begins a round."""

import struct

from uwbgate.errors import check_range
from uwbgate.ranging import frames
from uwbgate.ranging.flight import distance_m
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterable

    from uwbgate.radios.radio import Radio

    # By anchor: the metres, its margin on the poll, and ours on its response.
    Answers = dict[int, tuple[float, int, int]]

_POLL_WITHIN_US = const(5_000)  # From the gate's yes until the poll begins.
_STAMP_MASK = (1 << 40) - 1


class Tag:
    """If the gate refused any of the last round, `reason` and `wait_ms` are its own; else None."""

    def __init__(
        self,
        radio: "Radio",
        address: int,
        *,
        pan: int = frames.DEFAULT_PAN,
        slot_us: int | None = None,
    ) -> None:
        if slot_us is not None:
            check_range("slot_us", slot_us, frames.SHORTEST_SLOT_US, frames.LONGEST_SLOT_US)
        self._radio, self._slot_us = radio, slot_us
        self._headers = frames.Headers(address, pan)
        self._buffer = bytearray(frames.RESPONSE_BYTES)
        self.reason: str | None = None
        self.wait_ms: int | None = None

    def measure(self, anchors: "Iterable[int]") -> dict[int, float]:
        """One round. Returns the metres to each of these addresses that answered."""
        anchors = _checked(anchors)
        radio, gate, count = self._radio, self._radio.gate, len(anchors)
        slot_us = self._slot_us or frames.usual_slot_us(radio.airtime_us(frames.RESPONSE_BYTES))
        slots_us = (frames.FIRST_SLOT + count) * slot_us
        # From the clock, so that a new Tag does not repeat the numbers of the last.
        number = gate.clock.ticks_us() & 0xFFFF
        poll = self._headers.write(frames.POLL, frames.EVERYONE, number)
        poll += struct.pack("<H" + "H" * count, slot_us, *anchors)
        airtimes_us = radio.airtime_us(len(poll)), radio.airtime_us(frames.final_bytes(count))
        span_us = _POLL_WITHIN_US + slots_us + frames.FINAL_WITHIN_US + sum(airtimes_us)

        self.reason = self.wait_ms = None
        radio.wake()  # Now, since it can take longer than the whole round.
        try:
            if not (gate.begin_exchange(airtimes_us, span_us) and radio.send(poll, listen=True)):
                self.reason, self.wait_ms = gate.reason, gate.wait_ms
                return {}
            sent_tenths = gate.psd_tenths
            answers = self._collect(anchors, number, slots_us - slot_us // 2)
            if answers:
                gate.report_ack()
                if not radio.send(self._final(answers, number)):
                    self.reason, self.wait_ms = gate.reason, gate.wait_ms
        finally:
            gate.end_exchange()

        for anchor in anchors:
            if anchor in answers:
                margin_tenths = answers[anchor][1] * frames.MARGIN_STEP_TENTHS
                gate.report_margin(margin_tenths, anchor, sent_tenths)
            else:
                gate.report_miss(anchor)
        return {anchor: answers[anchor][0] for anchor in answers}

    def _collect(self, anchors: tuple[int, ...], number: int, within_us: int) -> "Answers":
        radio, buffer, clock = self._radio, self._buffer, self._radio.gate.clock
        began_us, polled = clock.ticks_us(), radio.tx_time()
        answers: Answers = {}
        while anchors[-1] not in answers:
            left_us = within_us - clock.ticks_diff(clock.ticks_us(), began_us)
            length = radio.receive(buffer, max(0, left_us // 1000), listen=True)
            if length is None:
                break
            header = self._headers.read(buffer, length, frames.RESPONSE)
            if header and header[1] == number and length == len(buffer):
                anchor = header[0]
                turnaround, margin = struct.unpack_from(
                    frames.RESPONSE_BODY, buffer, frames.HEADER_BYTES
                )
                round_ticks = (radio.rx_time() - polled) & _STAMP_MASK
                metres = distance_m(round_ticks, turnaround, radio.rx_offset_ppm())
                if metres is not None and anchor in anchors and anchor not in answers:
                    answers[anchor] = metres, margin, frames.margin_steps(radio.rx_margin_tenths())
            if left_us < 0:
                break
        return answers

    def _final(self, answers: "Answers", number: int) -> bytes:
        final = self._headers.write(frames.FINAL, frames.EVERYONE, number)
        for anchor, (metres, _, margin) in answers.items():
            final += struct.pack(frames.RESULT, anchor, round(metres * 1000), margin)
        return final


def _checked(anchors: "Iterable[int]") -> tuple[int, ...]:
    anchors = tuple(anchors)
    check_range("the number of anchors", len(anchors), 1, frames.MOST_ANCHORS)
    for anchor in anchors:
        check_range("an anchor's address", anchor, 0, frames.LAST_ADDRESS)
    if len(set(anchors)) < len(anchors):
        raise ValueError("an anchor is listed twice in {}".format(anchors))
    return anchors
