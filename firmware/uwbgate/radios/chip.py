"""What the DW1000 and the DW3000 have in common. It knows registers, and nothing of the gate.

Three habits close the ways in which a chip can send by itself:

- It starts from a hardware reset, and the reset wire is proved to work.
- Every field that decides a frame's length or power is written, never assumed.
- The registers that could undo that are guarded: `verify` reads them back.
"""

from uwbgate.errors import SetupError
from uwbgate.radios import startup
from uwbgate.radios.errors import RadioError
from uwbgate.radios.guards import Guard, Guards
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence

    from uwbgate.radios.bus import Bus
    from uwbgate.radios.chip_setup import ChipSetup
    from uwbgate.radios.mailboxes import Inbox, Outbox
    from uwbgate.radios.status import Status

    # (address, size, value, mask, what it guards against). A value of None keeps the reset value.
    Setting = tuple[int, int, int | None, int, str]
    # (tenths of a dB below the calibrated byte at the least, byte), from that byte downwards.
    Steps = list[tuple[int, int]]
    # {(channel, PRF): (power byte, dBm/MHz)}
    Calibration = dict[tuple[int, int], tuple[int, float]]

PREAMBLE_CODES = {64: 1, 128: 5, 256: 9, 512: 13, 1024: 2, 1536: 6, 2048: 10, 4096: 3}

# Still under the DW1000's 20 MHz when a light sleep makes an RP2040's 2.6 times more.
_FAST_BAUD = const(6_000_000)

# Offsets from EVC_CTRL, and its bits.
_EVC_TXFS = const(0x16)
_DIAG_TMC = const(0x24)
_TX_PSTM = const(0x10)
_EVC_EN = const(1)
_EVC_CLR = const(2)


class Chip:
    NAME: str
    STARTUP_US: int
    ANTENNA_DELAY: int  # A typical module's, each way, in ticks.
    ESTIMATE: "Calibration"  # For a unit that nobody has measured.
    NEEDS_CALIBRATION: bool  # The estimate is so rough that it must be asked for.
    # Preamble codes, by channel: those for PRF 16, and those for PRF 64.
    CODES: dict[int, tuple[tuple[int, ...], tuple[int, ...]]]
    # Whole transfers. To send: now, delayed, and each of these and then listen.
    START_ORDERS: tuple[bytes, bytes, bytes, bytes]
    LISTEN_ORDER: bytes
    TX_FCTRL_MASK: int
    # Addresses.
    TX_FCTRL: int
    TX_POWER: int
    TX_ANTD: int
    RX_ANTD: int
    EVC_CTRL: int

    status: "Status"
    outbox: "Outbox"
    inbox: "Inbox"

    def __init__(self, bus: "Bus", setup: "ChipSetup", channels: "Sequence[int]") -> None:
        """It does not touch the chip."""
        self.bus, self.setup = bus, setup
        self.codes = {channel: self._preamble_code(channel) for channel in channels}
        self.channel = channels[0]
        self.listening = self.asleep = False
        self.guards = Guards(bus, self.EVC_CTRL + _EVC_TXFS, [], [])
        self._make_registers()

    # What each chip does in its own way.

    @staticmethod
    def headers(address: int) -> tuple[bytes, bytes]:
        """To read, and to write."""
        raise NotImplementedError

    def _make_registers(self) -> None:
        raise NotImplementedError

    def _load_trims(self) -> None:
        raise NotImplementedError

    def _guarded_settings(self) -> "list[Setting]":
        """The first two are kept in sleep, and the first differs from its reset value."""
        raise NotImplementedError

    def _tune(self) -> None:
        """Write the other settings, and go to the idle state, on the PLL."""
        raise NotImplementedError

    def _turn_off(self) -> None:
        raise NotImplementedError

    def _enter_sleep(self) -> None:
        raise NotImplementedError

    def steps_below(self, channel: int, byte: int) -> "Steps":
        raise NotImplementedError

    def missed_start(self) -> bool:
        raise NotImplementedError

    def is_idle(self) -> bool:
        raise NotImplementedError

    def read_quality(self) -> None:
        """Fetch what `level_dbm` and `offset_ppm` work from."""
        raise NotImplementedError

    def level_dbm(self) -> float:
        raise NotImplementedError

    def offset_ppm(self) -> float:
        raise NotImplementedError

    def drift_c(self) -> int:
        """How far the temperature has moved since the PLL was calibrated, where that matters."""
        return 0

    # Off and on.

    def restart(self, channel: int) -> None:
        self.channel = channel
        startup.restart(self.bus, self.STARTUP_US, self.TX_ANTD)
        self._configure()

    def sleep(self) -> None:
        self._enter_sleep()
        self.asleep = True

    def wake(self) -> None:
        startup.wake(self.bus, self.STARTUP_US, "does not wake")
        for address, size, value, mask, _ in self._guarded_settings()[:2]:
            if self.bus.get(address, size) & mask != value:
                raise RadioError(f"the {self.NAME} lost its settings in sleep: check its supply")
        self._configure()  # Sleep keeps only some of them.

    def start_order(self, delayed: bool, listen: bool) -> bytes:
        return self.START_ORDERS[delayed + (2 if listen else 0)]

    def stop(self) -> None:
        """Cancel sending or listening, over SPI."""
        self._turn_off()
        self.listening = False

    def shut_down(self) -> None:
        """After a fault. Either a sound reset wire or a sound bus is enough."""
        bus = self.bus
        bus.hold_in_reset()
        bus.cs(1)
        try:
            if startup.answers(bus):
                bus.put(self.EVC_CTRL + _DIAG_TMC, 1, 0)  # Repeated frames outlast `stop`.
                self.stop()
        except OSError:
            pass  # The fault that led here is the one to report.

    def verify(self) -> None:
        self.guards.check_all()
        self.status.read()
        if not self.bus.powered:
            raise RadioError(f"the {self.NAME} is held in reset")

    def _configure(self) -> None:
        bus = self.bus
        self.listening = self.asleep = False
        self._load_trims()
        settings = self._guarded_settings()
        settings.append((self.EVC_CTRL + _DIAG_TMC, 1, 0, _TX_PSTM, "repeated frames"))
        for address, size, value, _, _ in settings:
            if value is not None:
                bus.put(address, size, value)
        bus.put(self.TX_ANTD, 2, self.setup.antenna_delay)
        bus.put(self.RX_ANTD, 2, self.setup.antenna_delay)
        self.outbox.load(b"", self.setup.fcs_bytes)  # No field of TX_FCTRL is left as it was.
        self._tune()
        bus.spi.init(baudrate=_FAST_BAUD)
        self.status.clear_lost_lock()  # The flag may have risen while locking.
        bus.put(self.EVC_CTRL, 2, _EVC_CLR)
        bus.put(self.EVC_CTRL, 2, _EVC_EN)
        self.guards = Guards(
            bus,
            self.EVC_CTRL + _EVC_TXFS,
            [self._guard(setting) for setting in settings],
            [
                Guard(
                    bus, self.TX_FCTRL, self.outbox.control.data, self.TX_FCTRL_MASK, "the frame"
                ),
                Guard(bus, self.TX_POWER, self.outbox.power.data, 0xFFFF_FFFF, "the power"),
            ],
        )
        self.verify()

    def _guard(self, setting: "Setting") -> Guard:
        address, size, value, mask, danger = setting
        expected = self.bus.get(address, size)  # With its reserved bits, so that `==` mostly does.
        if value is not None:
            expected = expected & ~mask | value
        return Guard(self.bus, address, expected.to_bytes(size, "little"), mask, danger)

    def _preamble_code(self, channel: int) -> int:
        if type(channel) is not int or channel not in self.CODES:
            raise SetupError(f"the {self.NAME} has channels {sorted(self.CODES)}, not {channel!r}")
        codes, code = self.CODES[channel][self.setup.phy.prf_mhz == 64], self.setup.code
        if code is not None and (type(code) is not int or code not in codes):
            raise SetupError(f"channel {channel} at this PRF has the codes {codes}, not {code!r}")
        return code or codes[0]
