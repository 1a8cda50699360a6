"""The registers through which a frame goes out and comes in. Nothing here allocates.

Chip time is counted in *steps*: the top 24 bits of the 40, each 40/39 us. They are small integers.
"""

from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.radios.bus import Bytes, Register


class Outbox:
    """`control` is TX_FCTRL, with everything but the length already in its `data`."""

    def __init__(
        self,
        buffer: "Register",
        control: "Register",
        power: "Register",
        marker: "Register",
        now: "Register",
        stamp: "Register",
    ) -> None:
        self.buffer, self.control, self.power = buffer, control, power
        self.marker, self._now, self.stamp = marker, now, stamp

    def load(self, payload: "Bytes", frame_bytes: int) -> None:
        if payload:
            self.buffer.write(payload)
        control = self.control.data
        control[0] = frame_bytes & 0xFF
        control[1] = control[1] & 0xFC | frame_bytes >> 8
        self.control.write(control)

    def set_power(self, byte: int) -> None:
        power = self.power.data
        power[0] = power[1] = power[2] = power[3] = byte
        self.power.write(power)

    def set_marker(self, step: int, fraction: int) -> None:
        """`fraction` is in 256ths of a step. The chip ignores its lowest bit."""
        time = self.marker.data
        time[0] = fraction
        time[1] = step & 0xFF
        time[2] = step >> 8 & 0xFF
        time[3] = step >> 16 & 0xFF
        self.marker.write(time)

    def now_step(self) -> int:
        """Some write must come before this, or a DW3000 repeats its last answer."""
        time = self._now.read()
        return time[3] << 16 | time[2] << 8 | time[1]


class Inbox:
    """`info` is RX_FINFO."""

    def __init__(
        self, buffer: "Register", info: "Register", stamp: "Register", long_frames: bool
    ) -> None:
        self._buffer, self.info, self.stamp = buffer, info, stamp
        self._length_mask = 0x3FF if long_frames else 0x7F

    def unload(self, buffer: bytearray) -> int:
        """Fetch a frame and its timestamp. Returns its length, with the FCS."""
        self.stamp.read()
        if buffer:
            self._buffer.read(buffer)
        info = self.info.read()
        return (info[1] << 8 | info[0]) & self._length_mask

    def step(self) -> int:
        """When the frame arrived."""
        stamp = self.stamp.data
        return stamp[4] << 16 | stamp[3] << 8 | stamp[2]
