"""A radio whose only way to transmit leads through its gate. `docs/radios.md` is its manual.

    OFF (held in reset) --any call--> IDLE <--> LISTENING
                                       ^ |
                              any call | v sleep
                                      ASLEEP

An abort, a fault or an exception leads to OFF from everywhere. Only `force_off` may be
called from an interrupt or a callback.
"""

import time

from uwbgate.errors import SetupError, check_range
from uwbgate.gate import Gate
from uwbgate.radios.airtime import LONGEST_BYTES, Phy
from uwbgate.radios.bus import Bus
from uwbgate.radios.chip_setup import ChipSetup
from uwbgate.radios.errors import LateError, RadioError, SurplusError, TooEarlyError
from uwbgate.radios.exclusive import Exclusive
from uwbgate.radios.power import PowerScale, level_range
from uwbgate.radios.receiver import Receiver
from uwbgate.radios.transmitter import LONGEST_DELAY_US, Transmitter
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from uwbgate.radios.bus import Bytes, Output, SleepingClock, Spi
    from uwbgate.radios.chip import Calibration, Chip

_LAST_TICK = (1 << 40) - 1
_DELAY_TICKS = const(512)  # The resolution of a delayed send.
# Channel 9 needs a new calibration after 20 degrees of change. That restarts the chip's clock, so
# `poll`, which comes between exchanges, does it before a send has to.
_POLL_DRIFT_C = const(14)
_SEND_DRIFT_C = const(18)
_SENSITIVITY_TENTHS = {6800: -930, 850: -1020, 110: -1060}  # Typical, and unconfirmed.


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
        tx_state_pin: bool = False,
        clock: "SleepingClock | None" = None,
        **gate_keywords: "Any",
    ) -> None:
        reset(0)  # Before anything can fail: the chip may still be obeying an earlier program.
        cs(1)
        if "min_psd" in gate_keywords or "band" in gate_keywords:
            raise SetupError("leave out min_psd and band: the driver works them out from the chip")
        clock = clock or time
        if not hasattr(clock, "sleep_us"):
            raise SetupError("give a clock that has MicroPython's ticks functions and sleep_us")
        name = self._CHIP.NAME
        if antenna_delay is None:
            antenna_delay = self._CHIP.ANTENNA_DELAY
        setup = ChipSetup(
            name, phy or Phy(name), code, sfd_pattern, long_frames, antenna_delay, tx_state_pin
        )
        self._bus = Bus(spi, cs, reset, clock, name, self._CHIP.headers)
        self._use, self._listen_only = tuple(use), listen_only
        self._calibration, self._antenna_gain_db = calibration, antenna_gain_db
        chip = self._CHIP(self._bus, setup, [channel] + list(channels))
        scales = self._power_scales(chip)

        if listen_only:
            self.gate = Gate(profile, channel=channel, psd=-200, clock=clock)
            self.gate.close("listen_only")
        else:
            lowest, wanted, step_tenths = level_range(list(scales.values()), psd, "tpc" in use)
            if calibration == "estimate":
                gate_keywords["psd_estimated"] = True
            if "tpc" in use:
                gate_keywords.setdefault("tpc_deadband_tenths", step_tenths)
            self.gate = Gate(
                profile,
                channel=channel,
                channels=channels,
                use=use,
                psd=wanted,
                min_psd=lowest,
                clock=clock,
                **gate_keywords,
            )
        self.gate.on_abort = self._bus.hold_in_reset
        self._exclusive = Exclusive()
        self._adopt(chip, scales)

    def set_phy(self, phy: Phy, code: int | None = None, sfd_pattern: str | None = None) -> None:
        """Restart the chip with another PHY. If that is refused, nothing changes."""
        with self._exclusive:
            setup = self._chip.setup.with_phy(phy, code, sfd_pattern)
            chip = self._CHIP(self._bus, setup, list(self._chip.codes))
            scales = self._power_scales(chip)
            if scales:
                needed = _lowest_tenths(self._scales)
                if "tpc" not in self._use:  # TPC may ask for the lowest that the gate was told of.
                    needed = max(needed, self.gate.psd_tenths)
                if _lowest_tenths(scales) > needed:
                    raise SetupError(
                        f"at PRF {phy.prf_mhz} the radio cannot go down to {needed / 10:.1f} "
                        "dBm/MHz, which its gate may ask for: make a new radio with this PHY"
                    )
            self._inspect()  # A restart clears the count of frames.
            self.force_off()
            self._adopt(chip, scales)

    # Sending. Each returns once the frame has left the air, or False if the gate says no.

    def airtime_us(self, payload_bytes: int) -> int:
        """The airtime that a payload is charged. The chip adds the FCS."""
        return self._chip.setup.airtime_us(payload_bytes)

    def send(self, payload: "Bytes", listen: bool = False, urgent: bool = False) -> bool:
        """Send now. With `listen`, the receiver comes on the moment that the frame ends."""
        with self._exclusive:
            self._transmitter.take(payload, listen, urgent)
            self._ready_to_begin()
            return self._send(Transmitter.send_now, 0)

    def send_delayed(
        self, payload: "Bytes", delay_us: int, listen: bool = False, urgent: bool = False
    ) -> bool:
        """Send with the marker `delay_us` from now, or raise LateError."""
        check_range("delay_us", delay_us, 0, LONGEST_DELAY_US)
        with self._exclusive:
            self._transmitter.take(payload, listen, urgent)
            self._ready_to_begin()
            return self._send(Transmitter.send_delayed, delay_us)

    def reply(
        self, payload: "Bytes", delay_us: int, listen: bool = False, urgent: bool = False
    ) -> bool:
        """Send with the marker `delay_us` after that of the last frame in, or raise LateError."""
        check_range("delay_us", delay_us, 0, LONGEST_DELAY_US)
        with self._exclusive:
            self._transmitter.take(payload, listen, urgent)
            self._ready()
            self._receiver.check_frame()
            return self._send(Transmitter.send_reply, delay_us)

    def send_at(
        self, payload: "Bytes", chip_time: int, listen: bool = False, urgent: bool = False
    ) -> bool:
        """Send so that `tx_time()` will be `departure(chip_time)`, or raise LateError."""
        check_range("chip_time", chip_time, 0, _LAST_TICK)
        with self._exclusive:
            self._transmitter.take(payload, listen, urgent)
            self._ready()
            if not (self._transmitter.has_sent or self._receiver.has_frame):
                raise ValueError(
                    "the chip's clock has restarted, so chip_time must count from a frame that "
                    "was sent or received since"
                )
            return self._send(Transmitter.send_at, chip_time)

    # Receiving.

    def receive(self, buffer: bytearray, timeout_ms: int, listen: bool = False) -> int | None:
        """Return a payload's length, having put as much as fits in `buffer`.

        After `timeout_ms` it returns None, and the receiver stays on. With `listen`, it also stays
        on after a frame, so that the next can arrive while this one is dealt with.
        """
        _check_wait(buffer, timeout_ms)
        with self._exclusive:
            began_ms = self._bus.clock.ticks_ms()
            self._ready()
            try:
                return self._receiver.receive(buffer, began_ms, timeout_ms, listen)
            except BaseException as error:
                self._fail(error)
                return None

    def listen_and_reply(
        self,
        buffer: bytearray,
        timeout_ms: int,
        payload: bytes | bytearray,
        delay_for: "Callable[[int], int | None]",
        stamps_at: int | None = None,
        listen: bool = False,
        urgent: bool = False,
    ) -> bool | None:
        """`receive` and `reply` in one, with all that can be done beforehand done before listening.

        `delay_for(length)` sees each frame, and returns the reply's delay, or None to pass it over.
        Returns as `reply` does, or None if no frame was chosen within `timeout_ms`.
        """
        _check_wait(buffer, timeout_ms)
        if not isinstance(payload, (bytes, bytearray)):  # A copy would miss the edits to it.
            raise ValueError("a prepared reply's payload must be bytes or a bytearray")
        if stamps_at is not None:
            if not isinstance(payload, bytearray) or len(payload) < 8:
                raise ValueError("with stamps_at, payload must be a bytearray of 8 bytes or more")
            check_range("stamps_at", stamps_at, 0, len(payload) - 8)
        from uwbgate.radios.prepared_reply import answer

        with self._exclusive:
            chip, gate, transmitter = self._chip, self.gate, self._transmitter
            transmitter.take(payload, listen, urgent)
            self._ready_to_begin()
            gate.poll()
            try:
                return answer(
                    chip,
                    self._receiver,
                    transmitter,
                    gate,
                    buffer,
                    timeout_ms,
                    delay_for,
                    stamps_at,
                )
            except BaseException as error:
                return self._abort(error)
            finally:
                chip.guards.guard_frame(False)
                transmitter.release()

    def rx_level_tenths(self) -> int:
        """The level of the last frame in, in tenths of a dBm."""
        self._check_quality()
        return round(10 * self._chip.level_dbm())

    def rx_margin_tenths(self) -> int:
        """How far that level is above a typical receiver's sensitivity at this data rate."""
        return self.rx_level_tenths() - _SENSITIVITY_TENTHS[self._chip.setup.phy.rate_kbps]

    def rx_offset_ppm(self) -> float:
        """How much faster than ours the crystal of the last frame's sender runs."""
        self._check_quality()
        return self._chip.offset_ppm()

    # Timestamps, in ticks of 1/(128 x 499.2 MHz). They wrap at 2**40, and may allocate.

    def rx_time(self) -> int:
        """When the marker of the last frame in reached the antenna."""
        self._receiver.check_frame()
        return self._chip.inbox.stamp.value()

    def tx_time(self) -> int:
        """When the marker of the last frame out left the antenna."""
        if not self._transmitter.has_sent:
            raise ValueError("no frame has been sent since the chip last started")
        return self._chip.outbox.stamp.value()

    def turnaround(self, delay_us: int) -> int:
        """What `tx_time() - rx_time()` will be after a `reply`, so that the reply can carry it."""
        check_range("delay_us", delay_us, 0, LONGEST_DELAY_US)
        self._receiver.check_frame()
        stamp, antenna_delay = self._chip.inbox.stamp.data, self._chip.setup.antenna_delay
        return (delay_us * 39 // 40 << 16) - (stamp[1] << 8 | stamp[0]) + antenna_delay

    def departure(self, chip_time: int) -> int:
        """What `tx_time()` will be after a `send_at`, so that the frame can carry it."""
        check_range("chip_time", chip_time, 0, _LAST_TICK)
        dropped_ticks = (chip_time - self._chip.setup.antenna_delay) % _DELAY_TICKS
        return (chip_time - dropped_ticks) & _LAST_TICK

    # Housekeeping.

    def poll(self) -> None:
        """Check the chip's settings and its count of frames, and let the gate do its slow work."""
        with self._exclusive:
            self._inspect()
            self._follow_temperature(_POLL_DRIFT_C)
            self.gate.poll()

    def force_off(self) -> None:
        """Stop everything, and hold the chip in reset. Safe in a hard interrupt."""
        self._bus.hold_in_reset()

    def reset(self) -> None:
        """Restart the chip. The gate keeps its budgets."""
        with self._exclusive:
            self._restart()

    def sleep(self) -> None:
        """Put the chip into its deepest sleep."""
        with self._exclusive:
            chip = self._chip
            if chip.asleep and self._bus.powered:
                return
            self._ready()
            try:
                self._receiver.keep_quality()
                chip.stop()
                chip.verify()  # Sleep clears the count of frames.
                chip.sleep()
            except BaseException as error:
                self._fail(error)

    def wake(self) -> None:
        """Wake the chip now, so that the next call need not."""
        with self._exclusive:
            self._ready()

    # The chip's state.

    def _power_scales(self, chip: "Chip") -> dict[int, PowerScale]:
        return {
            channel: PowerScale(chip, channel, self._calibration, self._antenna_gain_db)
            for channel in (() if self._listen_only else chip.codes)
        }

    def _adopt(self, chip: "Chip", scales: dict[int, PowerScale]) -> None:
        can_lapse = any(word in self._use for word in ("trigger", "lbt", "daa"))
        self._chip, self._scales, self._receiver = chip, scales, Receiver(chip)
        self._transmitter = Transmitter(chip, self._receiver, self.gate, scales, can_lapse)
        self._ready()

    def _is_awake(self) -> bool:
        return self._bus.powered and not self._chip.asleep

    def _ready(self) -> None:
        """Make sure that the chip is awake, and on the gate's channel."""
        chip, channel = self._chip, self.gate.channel
        if self._bus.powered and not chip.asleep and channel == chip.channel:
            return
        if channel is None or channel not in chip.codes:
            raise SetupError(f"the gate was tuned off the radio's channels {sorted(chip.codes)}")
        self._inspect()  # A restart clears the count of frames.
        self._receiver.has_frame = self._transmitter.has_sent = False
        try:
            if self._bus.powered and channel == chip.channel:
                chip.wake()
            else:
                chip.restart(channel)
        except BaseException as error:
            self._fail(error)

    def _ready_to_begin(self) -> None:
        """For a call that counts from no earlier frame, and so can afford a restart."""
        self._follow_temperature(_SEND_DRIFT_C)
        self._ready()

    def _follow_temperature(self, most_c: int) -> None:
        try:
            drifted = self._is_awake() and self._chip.drift_c() > most_c
        except BaseException as error:
            self._fail(error)
            return
        if drifted:
            self._restart()

    def _restart(self) -> None:
        self._inspect()  # A restart clears the count of frames.
        self.force_off()
        self._ready()

    def _inspect(self) -> None:
        if self._is_awake():
            try:
                self._chip.verify()
            except BaseException as error:
                self._fail(error)

    def _check_quality(self) -> None:
        with self._exclusive:
            self._receiver.check_quality()

    # Faults.

    def _send(self, way: "Callable[[Transmitter, int], bool]", when: int) -> bool:
        try:
            return way(self._transmitter, when)
        except BaseException as error:
            return self._abort(error)
        finally:
            self._transmitter.release()

    def _abort(self, error: BaseException) -> bool:
        self._fail(error)
        self.gate.verdict, self.gate.reason, self.gate.wait_ms = "blocked", "aborted", None
        return False

    def _fail(self, error: BaseException) -> None:
        """Turn the chip off. Raise the error, unless it only follows from an interrupt's abort."""
        interrupted = not self._bus.powered
        if interrupted or not isinstance(error, (LateError, TooEarlyError)):
            self._chip.shut_down()
        if isinstance(error, SurplusError):
            self.gate.close("the chip sent frames that were not granted")
        elif interrupted and isinstance(error, RadioError):
            return
        raise error


def _check_wait(buffer: bytearray, timeout_ms: int) -> None:
    check_range("timeout_ms", timeout_ms, 0, 86_400_000)
    check_range("the buffer's length", len(buffer), 0, LONGEST_BYTES + 1)


def _lowest_tenths(scales: dict[int, PowerScale]) -> int:
    return max(scale.lowest_tenths for scale in scales.values())
