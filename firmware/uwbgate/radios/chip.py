"""What the DW1000 and the DW3000 have in common. It knows registers, and nothing of the gate.

Three habits close the ways in which a chip can send by itself:

- It starts from a hardware reset, and the reset wire is proved to work.
- Every field that decides a frame's length or power is written, never assumed.
- The registers that could undo that are *guarded*: `verify` reads them back.

Chip time is counted in *steps*: the top 24 bits of the 40, each 40/39 us. They are small integers.
"""

from uwbgate.errors import SetupError
from uwbgate.radios.bus import Register
from uwbgate.radios.errors import RadioError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from uwbgate.radios.airtime import Phy
    from uwbgate.radios.bus import Bytes, Output, SleepingClock, Spi
    from uwbgate.radios.power import Calibration, Steps

    # (address, size, value, what it guards against). A value of None keeps the reset value.
    Setting = tuple[int, int, int | None, str]

STEP_MASK = 0xFF_FFFF
NOTHING, FRAME, GARBLED = 0, 1, 2  # What the receiver has.
PREAMBLE_CODES = {64: 1, 128: 5, 256: 9, 512: 13, 1024: 2, 1536: 6, 2048: 10, 4096: 3}

_SLOW_BAUD = 2_000_000  # Until its PLL locks, the DW1000 takes 3 MHz at most.
_FAST_BAUD = (
    6_000_000  # Still under its 20 MHz when a light sleep makes an RP2040's 2.6 times more.
)
_WAKE_PULSE_US = 600
_PATIENCE_US = 20_000
_EVERY_EVENT = b"\xf8\xff\x27\x3c"  # Of sending and receiving, in SYS_STATUS.
_COUNT_MASK = 0xFFF
_NAMES = {0xDECA0130: "dw1000", 0xDECA0302: "dw3000", 0xDECA0312: "dw3000"}


class Chip:
    NAME: str
    STARTUP_US: int
    ANTENNA_DELAY: int  # A typical module's, each way, in ticks.
    ESTIMATE: "Calibration"  # For a unit that nobody has measured.
    NEEDS_CALIBRATION: bool  # The estimate is so rough that it must be asked for.
    # Preamble codes, by channel: those for PRF 16, and those for PRF 64.
    CODES: dict[int, tuple[tuple[int, ...], tuple[int, ...]]]
    # Addresses.
    TX_ANTD: int
    RX_ANTD: int
    EVC_CTRL: int

    # The registers of the paths that must be quick.
    _status: Register
    _tx_fctrl: Register
    _tx_power: Register
    _tx_buffer: Register
    _dx_time: Register
    _sys_time: Register
    _rx_finfo: Register
    _rx_buffer: Register
    rx_stamp: Register
    tx_stamp: Register

    def __init__(
        self,
        spi: "Spi",
        cs: "Output",
        reset: "Output",
        clock: "SleepingClock",
        phy: "Phy",
        long_frames: bool,
        sfd_pattern: str,
        antenna_delay: int,
    ) -> None:
        self._spi, self._cs, self._reset, self._clock = spi, cs, reset, clock
        self._phy, self._long_frames, self._antenna_delay = phy, long_frames, antenna_delay
        self.powered = False  # Out of reset. An interrupt may clear this at any moment.
        self.frames_sent = 0  # As the driver counts them.
        self._guards: list[tuple[Register, bytes, str]] = []
        self._frame_count = self._register(self.EVC_CTRL + 0x16, 2)
        self._good_frame = 0x20 if phy.sts == "sp3" else 0x40  # RXFR, or RXFCG.
        self._frame_control = 0  # The second byte of TX_FCTRL, less the length.
        self._prepare(sfd_pattern)

    # What each chip does in its own way.

    def _prepare(self, sfd_pattern: str) -> None:
        """Make the registers. It must not touch the chip."""
        raise NotImplementedError

    def _headers(self, address: int) -> tuple[bytes, bytes]:
        """To read, and to write."""
        raise NotImplementedError

    def _settings(self, channel: int, code: int) -> "list[Setting]":
        """The first two are kept in sleep, and the first differs from its reset value."""
        raise NotImplementedError

    def _load_trims(self, channel: int) -> None:
        raise NotImplementedError

    def _lock(self) -> None:
        """After the settings are written: go to the idle state, on the PLL."""
        raise NotImplementedError

    def steps_below(self, channel: int, byte: int) -> "Steps":
        raise NotImplementedError

    def start_sending(self, delayed: bool, listen: bool) -> None:
        raise NotImplementedError

    def missed_start(self) -> bool:
        raise NotImplementedError

    def start_listening(self) -> None:
        raise NotImplementedError

    def stop(self) -> None:
        """Cancel sending or listening, over SPI."""
        raise NotImplementedError

    def sleep(self) -> None:
        raise NotImplementedError

    # Off and on.

    def hold_in_reset(self) -> None:
        """Safe in a hard interrupt, even in the middle of a transfer, since it needs no bus."""
        self._reset(0)
        self.powered = False

    def shut_down(self) -> None:
        """After a fault. Either a sound reset wire or a sound bus is enough."""
        self.hold_in_reset()
        self._cs(1)
        try:
            if self._identity() == self.NAME:
                self.put(self.EVC_CTRL + 0x24, 1, 0)  # Repeated frames outlast `stop`.
                self.stop()
        except OSError:
            pass  # The fault that led here is the one to report.

    def restart(self, channel: int, code: int) -> None:
        self._pulse_reset()
        self._pulse_chip_select()  # A sleeping chip may not have noticed the reset.
        self._await_identity("does not answer")
        mark = self.get(self.TX_ANTD, 2) ^ 0x5A5A
        self.put(self.TX_ANTD, 2, mark)
        if self.get(self.TX_ANTD, 2) != mark:
            raise RadioError(f"the {self.NAME} ignores writes: check MOSI and the SPI mode")
        self._pulse_reset()
        self._await_identity("does not come out of reset")
        if self.get(self.TX_ANTD, 2) == mark:
            raise RadioError(f"the {self.NAME} ignores its reset pin: check the RSTn wire")
        self._configure(channel, code)

    def wake(self, channel: int, code: int) -> None:
        self._pulse_chip_select()
        self._await_identity("does not wake")
        for register, expected, _ in self._guards[:2]:
            if register.read() != expected:
                raise RadioError(f"the {self.NAME} lost its settings in sleep: check its supply")
        self._configure(channel, code)  # Sleep keeps only some of them.

    def _pulse_reset(self) -> None:
        self._reset(0)
        self._clock.sleep_us(100)
        self.powered = True
        self._reset(1)

    def _pulse_chip_select(self) -> None:
        self._spi.init(baudrate=_SLOW_BAUD)
        self._cs(0)
        self._spi.write(b"\0")  # MOSI must rest low.
        self._clock.sleep_us(_WAKE_PULSE_US)
        self._cs(1)

    def _identity(self) -> str | None:
        return _NAMES.get(self.get(0, 4))

    def _await_identity(self, problem: str) -> None:
        for _ in range(4):
            self._clock.sleep_us(self.STARTUP_US)
            if self._identity() == self.NAME:
                return
        self._check_identity(problem)

    def _check_identity(self, problem: str) -> None:
        identity = self.get(0, 4)
        name = _NAMES.get(identity)
        if name == self.NAME:
            if self.get(2, 2) != identity >> 16:
                raise RadioError(f"the {name} answers every question with its id: check MOSI")
            return
        if name:
            raise RadioError(f"this chip is a {name}, not a {self.NAME}: use its own driver")
        advice = "the SPI mode, and that no two wires are swapped"
        if identity in (0, 0xFFFF_FFFF):
            advice = "its supply, and the MISO, SCK, CS and RSTn wires"
        raise RadioError(f"the {self.NAME} {problem} (its id reads {identity:08x}): check {advice}")

    def _await_bit(self, address: int, mask: int, problem: str) -> None:
        for _ in range(_PATIENCE_US // 200):
            if self.get(address, 1) & mask:
                return
            self._clock.sleep_us(200)
        raise RadioError(f"the {self.NAME} {problem}: check its supply and its crystal")

    def _configure(self, channel: int, code: int) -> None:
        self._load_trims(channel)
        settings = self._settings(channel, code)
        for address, size, value, _ in settings:
            if value is not None:
                self.put(address, size, value)
        self.put(self.TX_ANTD, 2, self._antenna_delay)
        self.put(self.RX_ANTD, 2, self._antenna_delay)
        self._lock()
        self._spi.init(baudrate=_FAST_BAUD)
        self.put(self.EVC_CTRL, 2, 2)  # Clear the counters, then start them.
        self.put(self.EVC_CTRL, 2, 1)
        self.frames_sent = 0

        self._guards = []
        for address, size, value, danger in settings:
            if danger:
                register = self._register(address, size)
                expected = (
                    bytes(register.read()) if value is None else value.to_bytes(size, "little")
                )
                self._guards.append((register, expected, danger))
        self._check_guards()

    # Checks.

    def verify(self) -> int:
        """Return how many frames the chip sent unasked. If none, raise on a changed setting."""
        surplus = self.surplus()
        if surplus:
            self._check_identity("has stopped answering")
            if not any(self._frame_count.data):
                self._check_guards()  # A chip that was reset has not sent more, but forgotten.
            return surplus
        self._check_guards()
        return 0

    def surplus(self) -> int:
        count = self._frame_count.read()
        return ((count[1] << 8 | count[0]) - self.frames_sent) & _COUNT_MASK

    def count_frame(self) -> None:
        self.frames_sent = (self.frames_sent + 1) & _COUNT_MASK

    def was_reset(self) -> bool:
        """The quickest check: one guard."""
        register, expected, _ = self._guards[0]
        return register.read() != expected

    def _check_guards(self) -> None:
        for register, expected, danger in self._guards:
            if register.read() != expected:
                self._check_identity("has stopped answering")
                raise RadioError(
                    f"the {self.NAME}'s setting for {danger} has changed: "
                    "look for a dip in its supply, a poor bus, or other code that writes to it"
                )

    # Sending and receiving. None of these allocates.

    def clear_events(self) -> None:
        self._status.write(_EVERY_EVENT)

    def load(self, payload: "Bytes", frame_bytes: int) -> None:
        if payload:
            self._tx_buffer.write(payload)
        control = self._tx_fctrl.data
        control[0] = frame_bytes & 0xFF
        control[1] = self._frame_control | frame_bytes >> 8
        self._tx_fctrl.write(control)

    def set_power(self, byte: int) -> None:
        power = self._tx_power.data
        power[0] = power[1] = power[2] = power[3] = byte
        self._tx_power.write(power)

    def set_marker(self, step: int) -> None:
        time = self._dx_time.data
        time[-3], time[-2], time[-1] = step & 0xFF, step >> 8 & 0xFF, step >> 16 & 0xFF
        self._dx_time.write(time)

    def now_step(self) -> int:
        """Some write must come before this, or a DW3000 repeats its last answer."""
        time = self._sys_time.read()
        return time[-1] << 16 | time[-2] << 8 | time[-3]

    def has_sent(self) -> bool:
        return self._status.read()[0] >= 0x80  # TXFRS.

    def reception(self) -> int:
        status = self._status.read()
        # A bad header or checksum, a lost signal, no timestamp, or a timeout.
        if status[1] & 0x90 or status[2] & 0x27 or status[3] & 0x04:
            return GARBLED
        return FRAME if status[1] & self._good_frame else NOTHING

    def unload(self, buffer: bytearray) -> int:
        """Fetch a frame and its timestamp. Returns its length, with the FCS."""
        self.rx_stamp.read()
        if buffer:
            self._rx_buffer.read(buffer)
        info = self._rx_finfo.read()
        return (info[1] << 8 | info[0]) & (0x3FF if self._long_frames else 0x7F)

    # For setting up, where allocation does no harm.

    def _register(self, address: int, size: int) -> Register:
        return Register(self._spi, self._cs, self._headers(address), size)

    def get(self, address: int, size: int) -> int:
        return int.from_bytes(self._register(address, size).read(), "little")

    def put(self, address: int, size: int, value: int) -> None:
        self._register(address, 0).write(value.to_bytes(size, "little"))

    def modify(self, address: int, mask: int, bits: int) -> None:
        """Replace the masked bits of one byte."""
        self.put(address, 1, self.get(address, 1) & ~mask | bits)

    def preamble_code(self, channel: int, code: int | None) -> int:
        if type(channel) is not int or channel not in self.CODES:
            raise SetupError(f"the {self.NAME} has channels {sorted(self.CODES)}, not {channel!r}")
        codes = self.CODES[channel][self._phy.prf_mhz == 64]
        if code is not None and (type(code) is not int or code not in codes):
            raise SetupError(f"channel {channel} at this PRF has the codes {codes}, not {code!r}")
        return code or codes[0]
