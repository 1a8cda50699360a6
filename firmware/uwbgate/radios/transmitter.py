"""The way to the air. It readies everything and asks the gate last, so a frame follows its grant.

A frame is taken with `take`, sent with one of the `send` methods, and ended with `release`.
"""

from uwbgate.radios.errors import LateError, RadioError, TooEarlyError
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.gate import Gate
    from uwbgate.radios.bus import Bytes
    from uwbgate.radios.chip import Chip
    from uwbgate.radios.power import PowerScale
    from uwbgate.radios.receiver import Receiver

LONGEST_DELAY_US = const(500_000)
_STEP_MASK = const(0xFF_FFFF)
_POWER_UP_US = const(20)  # A delayed send must be armed this long before its preamble.
# Where a permission can lapse, it must outlast the time from the grant to the first symbol.
_START_UP_US = const(1_000)
_SENT_FLAG_US = const(1_000)  # How long after a frame's end its flag is awaited.
_NAP_US = const(200)
_PLAIN_BYTES = (bytes, bytearray)


class Transmitter:
    def __init__(
        self,
        chip: "Chip",
        receiver: "Receiver",
        gate: "Gate",
        scales: "dict[int, PowerScale]",
        can_lapse: bool,
    ) -> None:
        self._chip, self._receiver, self._gate, self._scales = chip, receiver, gate, scales
        self._start_up_us = _START_UP_US if can_lapse else 0
        self.has_sent = False  # Since the chip's clock last started.
        # The frame in hand.
        self.payload: Bytes = b""
        self._frame_bytes = self.airtime_us = 0
        self.listen = self.urgent = self.granted = self._went = False

    def take(self, payload: "Bytes", listen: bool, urgent: bool) -> None:
        """It does not touch the chip."""
        if not isinstance(payload, _PLAIN_BYTES):
            payload = bytes(memoryview(payload))  # Its length may count items of several bytes.
        setup, payload_bytes = self._chip.setup, len(payload)
        self.airtime_us = setup.airtime_us(payload_bytes)
        self.payload, self._frame_bytes = payload, payload_bytes + setup.fcs_bytes
        self.listen, self.urgent = listen, urgent

    def release(self) -> None:
        """Only once the chip is sure to be silent."""
        granted, went = self.granted, self._went
        self.granted = self._went = False
        if granted:
            self._gate.release(went)

    def send_now(self, _: int) -> bool:
        self._clear()
        self._chip.verify()
        self._chip.outbox.load(self.payload, self._frame_bytes)
        if not self._start(self._start_up_us, False):
            return False
        if not self._await_sent(self._start_up_us):
            self._verify_after_doubt()
            raise self._never_sent()
        return self._finish()

    def send_delayed(self, delay_us: int) -> bool:
        self._clear()
        marker = self._chip.outbox.now_step() + delay_us * 39 // 40
        self._chip.verify()
        return self._send_at_marker(marker, 0, delay_us)

    def send_reply(self, delay_us: int) -> bool:
        """There is no time for the whole check. It was made while the receiver was on."""
        self._clear()
        self._chip.status.read()
        return self._send_at_marker(self._chip.inbox.step() + delay_us * 39 // 40, 0, delay_us)

    def send_at(self, chip_time: int) -> bool:
        ticks = chip_time - self._chip.setup.antenna_delay
        marker = ticks >> 16
        self._clear()
        self._chip.verify()
        steps_ahead = (marker - self._chip.outbox.now_step()) & _STEP_MASK
        if LONGEST_DELAY_US * 39 // 40 < steps_ahead <= _STEP_MASK // 2:
            raise TooEarlyError(f"chip_time is more than {LONGEST_DELAY_US} us ahead")
        return self._send_at_marker(marker, ticks >> 8 & 0xFF, None)

    # Before and after a prepared reply.

    def prepare(self) -> int | None:
        """Load the frame, and set and return the level that it will probably be granted."""
        chip = self._chip
        self._clear()
        chip.outbox.load(self.payload, self._frame_bytes)
        if not self._scales:  # A radio that only listens.
            return None
        level_tenths = max(self._scales[chip.channel].lowest_tenths, self._gate.psd_tenths)
        self.set_level(level_tenths)
        chip.guards.guard_frame(True)
        return level_tenths

    def finish_prepared(self, marker: int, delay_us: int) -> bool:
        self._may_go_on()
        if self.listen:
            self._chip.status.clear_reception()
        return self._finish_delayed(marker, delay_us - self._chip.setup.phy.lead_us, delay_us)

    # The steps of a send.

    def set_level(self, level_tenths: int) -> None:
        chip = self._chip
        chip.outbox.set_power(self._scales[chip.channel].byte(level_tenths))

    def _clear(self) -> None:
        if self._chip.listening:
            self._chip.stop()
        self._chip.status.clear()

    def _send_at_marker(self, marker: int, fraction: int, delay_us: int | None) -> bool:
        self._chip.outbox.load(self.payload, self._frame_bytes)
        lead_us = self._lead_us(marker)
        if lead_us < _POWER_UP_US:
            # Or a dead chip's clock would pass for lateness. The check takes longer than the rest
            # of a send would have, so the lateness that is measured after it is enough.
            self._chip.verify()
            raise self._lateness(marker, delay_us)
        self._chip.outbox.set_marker(marker, fraction)
        return self._start(lead_us, True) and self._finish_delayed(marker, lead_us, delay_us)

    def _lead_us(self, marker: int) -> int:
        """From now to the start of the frame whose marker is at this step. Negative if past."""
        ahead = (marker - self._chip.outbox.now_step()) & _STEP_MASK
        if ahead > LONGEST_DELAY_US * 39 // 40:
            ahead -= _STEP_MASK + 1
        return ahead * 40 // 39 - self._chip.setup.phy.lead_us

    def _lateness(self, marker: int, delay_us: int | None) -> LateError:
        self._chip.status.clear()
        return LateError(max(1, _POWER_UP_US - self._lead_us(marker)), delay_us)

    def _start(self, within_us: int, delayed: bool) -> bool:
        chip, gate = self._chip, self._gate
        if within_us:
            self.granted = gate.acquire_delayed(self.airtime_us, within_us, self.urgent, True)
        else:
            self.granted = gate.acquire(self.airtime_us, self.urgent)
        if not self.granted:
            return False
        if chip.guards.was_reset():  # The gate may have written to flash, and the supply dipped.
            chip.verify()
        self.set_level(gate.psd_tenths)
        if not delayed:  # A delayed frame has its PLL checked while it waits.
            chip.status.read()
        if self._may_go_on():
            chip.bus.command(chip.start_order(delayed, self.listen))
        return True

    def _may_go_on(self) -> bool:
        """The application may have replaced `on_abort`, or tuned the gate from a callback."""
        gate = self._gate
        if gate.aborted or gate.channel != self._chip.channel:
            self._chip.bus.hold_in_reset()
        return self._chip.bus.powered

    def _finish_delayed(self, marker: int, within_us: int, delay_us: int | None) -> bool:
        """Left armed, a late frame would go when the chip's clock next comes round, in 17 s."""
        missed, lead_us = self._chip.missed_start(), self._lead_us(marker)
        # The chip warns only of a start that it missed by less than half of that time.
        if missed or not -_STEP_MASK // 2 < lead_us <= within_us:
            self._chip.stop()
            error = self._lateness(marker, delay_us)
            self._verify_after_doubt()
            raise error
        if self._await_sent(max(0, lead_us)):
            return self._finish()
        self._chip.stop()
        if self._verify_after_doubt():
            raise self._never_sent()
        raise LateError(_POWER_UP_US, delay_us)  # Either chip can drop a send with no flag.

    def _await_sent(self, lead_us: int) -> bool:
        status, clock = self._chip.status, self._chip.bus.clock
        began, within_us = clock.ticks_us(), lead_us + self.airtime_us
        limit_us = within_us + (within_us >> 12) + _SENT_FLAG_US
        if self.listen and self._may_go_on():
            self._receiver.keep_quality()
        while self._may_go_on():
            # The clock comes first, so that a pause of this program is not blamed on the chip.
            elapsed_us = clock.ticks_diff(clock.ticks_us(), began)
            if status.has_sent():
                return True
            if elapsed_us > limit_us:
                return False
            if lead_us - elapsed_us > _NAP_US:
                self._chip.guards.check_next()  # A reply had no time for this before it was armed.
            if within_us - elapsed_us > _START_UP_US + _NAP_US:
                clock.sleep_us(_NAP_US)
        raise RadioError("the send was aborted")

    def _finish(self) -> bool:
        chip = self._chip
        chip.guards.count_frame()
        chip.outbox.stamp.read()
        self.has_sent = self._went = True
        if self.listen:
            self._receiver.note_listening()
        chip.verify()
        return True

    def _never_sent(self) -> RadioError:
        name = self._chip.NAME
        return RadioError(f"the {name} never reported its frame as sent: check its supply")

    def _verify_after_doubt(self) -> bool:
        """The frame that was granted last may have gone, or not. Return which."""
        went = self._chip.guards.surplus() == 1
        if went:
            self._chip.guards.count_frame()
        self._chip.verify()
        return went
