"""A radio whose only way to transmit leads through its gate. `docs/radios.md` is its manual.

    OFF (held in reset) --any call--> IDLE <--> LISTENING
                                       ^ |
                              any call | v sleep
                                      ASLEEP

An abort, a fault or an exception leads to OFF from everywhere. A send readies everything first and
asks the gate last, so that the frame follows its grant at once. Only `force_off` may be called
from an interrupt or a callback.
"""

import time

from uwbgate.errors import SetupError, check_range
from uwbgate.gate import Gate
from uwbgate.radios.airtime import FCS_BYTES, LONGEST_BYTES, Phy
from uwbgate.radios.chip import FRAME, GARBLED, STEP_MASK
from uwbgate.radios.errors import LateError, RadioError
from uwbgate.radios.exclusive import Exclusive
from uwbgate.radios.power import PowerScale, level_range

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from uwbgate.radios.bus import Bytes, Output, SleepingClock, Spi
    from uwbgate.radios.chip import Chip
    from uwbgate.radios.power import Calibration

_IDLE, _LISTENING, _ASLEEP = 0, 1, 2
_NOW, _AFTER_CALL, _AFTER_FRAME = 0, 1, 2
_LONGEST_DELAY_US = 500_000
_POWER_UP_US = 20  # A delayed send must be armed this long before its preamble.
# Where a permission can lapse, it must outlast the time from the grant to the first symbol.
_START_UP_US = 1_000
_SENT_FLAG_US = 1_000  # How long after a frame's end its flag is awaited.
_NAP_US = 200


class _SurplusError(RadioError):
    pass


class Radio:
    _CHIP: "type[Chip]"

    def __init__(
        self,
        spi: "Spi",
        cs: "Output",
        reset: "Output",
        profile: str,
        *,
        channel: int = 5,
        use: tuple[str, ...] | list[str] = (),
        channels: "Sequence[int]" = (),
        phy: Phy | None = None,
        code: int | None = None,
        sfd_pattern: str | None = None,
        long_frames: bool = False,
        psd: float = -41.3,
        calibration: "Calibration | str | None" = None,
        antenna_gain_db: float = 0,
        antenna_delay: int | None = None,
        listen_only: bool = False,
        clock: "SleepingClock | None" = None,
        **gate_keywords: "Any",
    ) -> None:
        reset(0)  # Before anything can fail: the chip may still be obeying an earlier program.
        cs(1)
        name = self._CHIP.NAME
        phy = phy or Phy(name)
        if not isinstance(phy, Phy) or phy.chip != name:
            raise SetupError(f'phy must be a Phy("{name}", ...)')
        self._phy = phy = phy.copy()  # So that no edit can part the chip's frame from its airtime.
        sfd_pattern = sfd_pattern or ("decawave" if phy.sfd == 16 else "ieee")
        if sfd_pattern not in ("ieee", "decawave", "4z"):
            raise SetupError(f"sfd_pattern is ieee, decawave or 4z; not {sfd_pattern!r}")
        if "min_psd" in gate_keywords or "band" in gate_keywords:
            raise SetupError("min_psd and band follow from the chip, and cannot be given")
        if antenna_delay is None:
            antenna_delay = self._CHIP.ANTENNA_DELAY
        check_range("antenna_delay", antenna_delay, 0, 0xFFFF)
        self._clock: SleepingClock = clock or time
        if not hasattr(self._clock, "sleep_us"):
            raise SetupError("give a clock that has MicroPython's ticks functions and sleep_us")
        self._chip = chip = self._CHIP(
            spi, cs, reset, self._clock, phy, bool(long_frames), sfd_pattern, antenna_delay
        )
        self._codes = {each: chip.preamble_code(each, code) for each in [channel] + list(channels)}
        self._antenna_delay = antenna_delay
        self._fcs_bytes = 0 if phy.sts == "sp3" else FCS_BYTES
        self._most_bytes = self._fcs_bytes and (LONGEST_BYTES if long_frames else 127) - FCS_BYTES

        self._scales: dict[int, PowerScale] = {}
        if listen_only:
            self.gate = Gate(profile, channel=channel, psd=-200, clock=self._clock)
            self.gate.close("listen_only")
        else:
            for each in self._codes:
                self._scales[each] = PowerScale(
                    chip, each, phy.prf_mhz, calibration, antenna_gain_db
                )
            lowest, wanted, step_tenths = level_range(
                list(self._scales.values()), psd, "tpc" in use
            )
            if calibration == "estimate":
                gate_keywords["psd_estimated"] = True
            gate_keywords.setdefault("tpc_deadband_tenths", step_tenths)
            self.gate = Gate(
                profile,
                channel=channel,
                channels=channels,
                use=use,
                psd=wanted,
                min_psd=lowest,
                clock=self._clock,
                **gate_keywords,
            )
        self.gate.on_abort = chip.hold_in_reset
        self._start_up_us = _START_UP_US * any(word in use for word in ("trigger", "lbt", "daa"))
        self._exclusive = Exclusive()
        self._channel, self._state = channel, _IDLE
        self._has_frame = self._has_sent = False  # Since the chip's clock last started.
        self._ready()

    # Sending. Each returns once the frame has left the air, or False if the gate says no.

    def airtime_us(self, payload_bytes: int) -> int:
        """The airtime that a payload is charged. The chip adds the FCS."""
        if not 0 <= payload_bytes <= self._most_bytes:
            raise ValueError(
                f"a payload has at most {self._most_bytes} bytes here, not {payload_bytes}"
            )
        return self._phy.airtime_us(payload_bytes + self._fcs_bytes)

    def send(self, payload: "Bytes", listen: bool = False, urgent: bool = False) -> bool:
        """Send now. With `listen`, the receiver comes on the moment that the frame ends."""
        with self._exclusive:
            return self._send(payload, _NOW, 0, listen, urgent)

    def send_delayed(
        self, payload: "Bytes", delay_us: int, listen: bool = False, urgent: bool = False
    ) -> bool:
        """Send with the marker `delay_us` from now, or raise LateError."""
        with self._exclusive:
            return self._send(payload, _AFTER_CALL, delay_us, listen, urgent)

    def reply(
        self, payload: "Bytes", delay_us: int, listen: bool = False, urgent: bool = False
    ) -> bool:
        """Send with the marker `delay_us` after that of the last frame in, or raise LateError."""
        with self._exclusive:
            return self._send(payload, _AFTER_FRAME, delay_us, listen, urgent)

    # Receiving.

    def receive(self, buffer: bytearray, timeout_ms: int) -> int | None:
        """Return a payload's length, having put as much as fits in `buffer`.

        After `timeout_ms` it returns None, and the receiver stays on.
        """
        check_range("timeout_ms", timeout_ms, 0, 86_400_000)
        check_range("the buffer's length", len(buffer), 0, LONGEST_BYTES + 1)
        with self._exclusive:
            return self._receive(buffer, timeout_ms)

    # Timestamps, in ticks of 1/(128 x 499.2 MHz). They wrap at 2**40, and may allocate.

    def rx_time(self) -> int:
        """When the marker of the last frame in reached the antenna."""
        self._received_step()
        return int.from_bytes(self._chip.rx_stamp.data, "little")

    def tx_time(self) -> int:
        """When the marker of the last frame out left the antenna."""
        if not self._has_sent:
            raise ValueError("no frame has been sent since the chip last started")
        return int.from_bytes(self._chip.tx_stamp.data, "little")

    def turnaround(self, delay_us: int) -> int:
        """What `tx_time() - rx_time()` will be after a `reply`, so that the reply can carry it."""
        check_range("delay_us", delay_us, 0, _LONGEST_DELAY_US)
        self._received_step()
        stamp = self._chip.rx_stamp.data
        return (delay_us * 39 // 40 << 16) - (stamp[1] << 8 | stamp[0]) + self._antenna_delay

    # Housekeeping.

    def poll(self) -> None:
        """Check the chip's settings and its count of frames, and let the gate do its slow work."""
        with self._exclusive:
            self._inspect()
            self.gate.poll()

    def force_off(self) -> None:
        """Stop everything, and hold the chip in reset. Safe in a hard interrupt."""
        self._chip.hold_in_reset()

    def reset(self) -> None:
        """Restart the chip. The gate keeps its budgets."""
        with self._exclusive:
            self._inspect()  # A restart clears the count of frames.
            self.force_off()
            self._ready()

    def sleep(self) -> None:
        """Put the chip into its deepest sleep."""
        with self._exclusive:
            if self._state == _ASLEEP and self._chip.powered:
                return
            self._ready()
            try:
                self._stop_listening()
                self._verify()  # Sleep clears the count of frames.
                self._chip.sleep()
                self._state = _ASLEEP
            except BaseException as error:
                self._fail(error)

    def wake(self) -> None:
        """Wake the chip now, so that the next call need not."""
        with self._exclusive:
            self._ready()

    # The way to the air.

    def _send(self, payload: "Bytes", when: int, delay_us: int, listen: bool, urgent: bool) -> bool:
        chip, gate = self._chip, self.gate
        payload_bytes = len(payload)
        airtime_us = self.airtime_us(payload_bytes)
        if when:
            check_range("delay_us", delay_us, 0, _LONGEST_DELAY_US)
        self._ready()
        marker = self._received_step() if when == _AFTER_FRAME else 0
        granted = sent = False
        try:
            if self._state == _LISTENING:
                self._stop_listening()
            chip.clear_events()
            if when == _AFTER_CALL:
                marker = chip.now_step()
            # A reply has no time for the whole check. It had one when the receiver came on.
            if when != _AFTER_FRAME:
                self._verify()
            chip.load(payload, payload_bytes + self._fcs_bytes)

            lead_us = self._start_up_us
            if when:
                marker += delay_us * 39 // 40
                lead_us = self._lead_us(marker)
                if lead_us < _POWER_UP_US:
                    self._verify()  # Or a dead chip's clock would pass for lateness.
                    raise LateError(_POWER_UP_US - lead_us)
                chip.set_marker(marker)
            if lead_us:
                granted = gate.acquire_delayed(airtime_us, lead_us, urgent, True)
            else:
                granted = gate.acquire(airtime_us, urgent)
            if not granted:
                return False

            if chip.was_reset():  # The gate may have written to flash, and the supply dipped.
                self._verify()
            chip.set_power(self._scales[self._channel].byte(gate.psd_tenths))
            if self._may_go_on():
                chip.start_sending(when != _NOW, listen)
            if when and chip.missed_start():
                self._cancel(marker)
            self._await_sent(lead_us + airtime_us)
            sent = True
            self._state = _LISTENING if listen else _IDLE
            self._verify()
            if chip.powered:
                return True
        except BaseException as error:
            self._fail(error)
        finally:
            if granted:
                gate.release(sent)
        gate.verdict, gate.reason, gate.wait_ms = "blocked", "aborted", None
        return False

    def _may_go_on(self) -> bool:
        """The application may have replaced `on_abort`, or tuned the gate from a callback."""
        gate = self.gate
        if gate.aborted or gate.channel != self._channel:
            self._chip.hold_in_reset()
        return self._chip.powered

    def _lead_us(self, marker: int) -> int:
        """From now to the start of the frame whose marker is at this step. Negative if past."""
        ahead = (marker - self._chip.now_step()) & STEP_MASK
        if ahead > _LONGEST_DELAY_US:
            ahead -= STEP_MASK + 1
        return ahead * 40 // 39 - self._phy.lead_us

    def _cancel(self, marker: int) -> None:
        """Left armed, the chip would send when its clock next comes round, 17 s from now."""
        chip = self._chip
        chip.stop()
        chip.clear_events()
        late_us = max(1, _POWER_UP_US - self._lead_us(marker))
        self._verify_after_doubt()
        raise LateError(late_us)

    def _await_sent(self, within_us: int) -> None:
        chip, clock = self._chip, self._clock
        began = clock.ticks_us()
        limit_us = within_us + (within_us >> 12) + _SENT_FLAG_US
        while self._may_go_on():
            # The clock comes first, so that a pause of this program is not blamed on the chip.
            elapsed_us = clock.ticks_diff(clock.ticks_us(), began)
            if within_us - elapsed_us > _START_UP_US + _NAP_US:
                clock.sleep_us(_NAP_US)
            elif chip.has_sent():
                chip.count_frame()
                chip.tx_stamp.read()
                self._has_sent = True
                return
            elif elapsed_us > limit_us:
                self._verify_after_doubt()
                break
        raise RadioError(f"the {chip.NAME} never reported its frame as sent: check its supply")

    # The way from the air.

    def _receive(self, buffer: bytearray, timeout_ms: int) -> int | None:
        chip, clock = self._chip, self._clock
        began = clock.ticks_ms()
        self._ready()
        try:
            while chip.powered:
                if self._state != _LISTENING:
                    self._verify()
                    chip.clear_events()
                    chip.start_listening()
                    self._state = _LISTENING
                reception = chip.reception()
                if reception == FRAME:
                    length = chip.unload(buffer) - self._fcs_bytes
                    self._state, self._has_frame = _IDLE, True
                    if length >= 0 and chip.powered:
                        return length if self._fcs_bytes else 0
                elif reception == GARBLED:
                    self._stop_listening()
                if clock.ticks_diff(clock.ticks_ms(), began) > timeout_ms or not timeout_ms:
                    self._verify()  # Or a dead chip would pass for a silent peer.
                    break
        except BaseException as error:
            self._fail(error)
        return None

    # The chip's state.

    def _ready(self) -> None:
        """Make sure that the chip is awake, and on the gate's channel."""
        chip, channel = self._chip, self.gate.channel
        if chip.powered and self._state != _ASLEEP and channel == self._channel:
            return
        if channel is None or channel not in self._codes:
            raise SetupError(f"the gate was tuned off the radio's channels {sorted(self._codes)}")
        self._inspect()  # A restart clears the count of frames.
        self._has_frame = self._has_sent = False
        try:
            if chip.powered and channel == self._channel:
                chip.wake(channel, self._codes[channel])
            else:
                chip.restart(channel, self._codes[channel])
        except BaseException as error:
            self._fail(error)
        self._channel, self._state = channel, _IDLE

    def _received_step(self) -> int:
        if not self._has_frame:
            raise ValueError("no frame has been received since the chip last started")
        stamp = self._chip.rx_stamp.data
        return stamp[4] << 16 | stamp[3] << 8 | stamp[2]

    def _stop_listening(self) -> None:
        self._chip.stop()
        self._state = _IDLE

    def _inspect(self) -> None:
        if self._chip.powered and self._state != _ASLEEP:
            try:
                self._verify()
            except BaseException as error:
                self._fail(error)

    def _verify(self) -> None:
        surplus = self._chip.verify()
        if surplus:
            raise _SurplusError(
                f"the {self._chip.NAME} counts {surplus} more frames sent than were granted, "
                "so the gate is closed: look for other code that writes to it"
            )

    def _verify_after_doubt(self) -> None:
        """The frame that was granted last may have gone, or not."""
        if self._chip.surplus() == 1:
            self._chip.count_frame()
        self._verify()

    def _fail(self, error: BaseException) -> None:
        """Turn the chip off. Raise the error, unless it only follows from an interrupt's abort."""
        interrupted = not self._chip.powered
        if interrupted or not isinstance(error, LateError):
            self._chip.shut_down()
        if isinstance(error, _SurplusError):
            self.gate.close("the chip sent frames that were not granted")
        elif interrupted and isinstance(error, RadioError):
            return
        raise error
