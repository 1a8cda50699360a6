"""The DW3000. Numbers such as 8.2.2.8 are sections of its User Manual, version 1.1.

Figures marked "vendor" are not in the manual, and are those that Qorvo's own driver uses.
"""

from uwbgate.errors import SetupError
from uwbgate.radios.chip import PREAMBLE_CODES, Chip
from uwbgate.radios.errors import RadioError
from uwbgate.radios.radio import Radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from uwbgate.radios.chip import Setting
    from uwbgate.radios.power import Steps

_SYS_STATUS = 0x00_0044
_RX_CAL = 0x04_000C
_RX_CAL_STS = 0x04_0020
_LDO_CTRL = 0x07_0048
_OTP_CFG = 0x0B_0008
_SEQ_CTRL_1 = 0x11_0009

# Vendor: what each fine step of power adds, in tenths of a dB, from code 1 to code 63. Its driver
# has two tables. The second lists bytes 0.25 dB apart down to code 11, and is interpolated here.
_FINE_STEPS = {
    5: (
        bytes((32, 29, 28, 20, 18, 12, 13, 10, 10, 7, 8, 6, 7, 5, 6, 5, 5, 4, 4, 4, 4, 3, 3, 3, 3,
               2, 3, 2, 3, 2, 3, 3, 2, 2, 2, 1, 2, 1, 2, 1, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1,
               1, 1, 1, 1, 1, 1, 1, 1, 1, 1)),
        bytes((32, 29, 28, 20, 18, 12, 13, 10, 10, 7, 8, 8, 5, 7, 6, 2, 5, 5, 5, 3, 2, 5, 3, 2, 2,
               3, 3, 2, 2, 3, 3, 2, 2, 3, 1, 2, 2, 1, 1, 2, 1, 1, 2, 1, 1, 1, 1, 2, 1, 1, 1, 1, 0,
               1, 1, 1, 1, 1, 1, 0, 1, 0, 1)),
    ),
    9: (
        bytes((11, 14, 18, 15, 15, 10, 12, 9, 9, 7, 8, 6, 7, 5, 6, 5, 5, 4, 5, 4, 4, 3, 4, 3, 3, 3,
               3, 3, 3, 2, 3, 3, 2, 2, 2, 2, 2, 1, 2, 2, 2, 2, 2, 1, 2, 1, 2, 1, 1, 1, 2, 1, 1, 1,
               1, 1, 1, 1, 1, 0, 1, 1, 1)),
        bytes((11, 14, 18, 15, 15, 10, 12, 9, 9, 7, 8, 6, 7, 5, 5, 3, 6, 4, 4, 4, 4, 4, 4, 2, 2, 4,
               4, 2, 3, 3, 2, 2, 3, 2, 2, 2, 1, 2, 2, 2, 2, 1, 1, 2, 2, 1, 1, 2, 1, 1, 2, 1, 1, 1,
               1, 1, 1, 1, 1, 2, 0, 1, 1)),
    ),
}  # fmt: skip
# Vendor: the receiver's gain table, DGC_LUT_0 to DGC_LUT_6.
_GAIN_TABLE = {
    5: (0x1C0FD, 0x1C43E, 0x1C6BE, 0x1C77E, 0x1CF36, 0x1CFB5, 0x1CFF5),
    9: (0x2A8FE, 0x2AC36, 0x2A5FE, 0x2AF3E, 0x2AF7D, 0x2AFB5, 0x2AFB5),
}
# 8.2.2.21 ties no byte to a level. The data sheet is quoted as giving about -31 dBm/MHz for the top
# setting, with no bound. That is unconfirmed, so the estimate takes it to be 3 dB louder.
_ESTIMATE = {
    (5, 16): (0xFF, -28.0), (5, 64): (0xFF, -28.0), (9, 16): (0xFE, -28.0), (9, 64): (0xFE, -28.0),
}  # fmt: skip
_CODES: dict[int, tuple[tuple[int, ...], tuple[int, ...]]] = {
    5: ((3, 4), (9, 10, 11, 12)),
    9: ((3, 4), (9, 10, 11, 12)),
}
# Chapter 9: CMD_TX, CMD_DTX, CMD_TX_W4R and CMD_DTX_W4R. The others that send are never used.
_START = (b"\x83", b"\x87", b"\x99", b"\x9b")
_CMD_RX = b"\x85"
_CMD_TXRXOFF = b"\x81"
_STATE_IDLE = 3
_STATE_MISSED = b"\x00\x00\x0d\x00"  # 9.4.1: a little late, it sends nothing and flags nothing.


class _Dw3000(Chip):
    NAME = "dw3000"
    STARTUP_US = 2_000
    ANTENNA_DELAY = 16_385
    ESTIMATE = _ESTIMATE
    NEEDS_CALIBRATION = True
    CODES = _CODES
    TX_ANTD = 0x01_0004
    RX_ANTD = 0x0E_0000
    EVC_CTRL = 0x0F_0000

    def _prepare(self, sfd_pattern: str) -> None:
        phy, register = self._phy, self._register
        if phy.sfd == 16 and sfd_pattern != "decawave":
            raise SetupError(f"the dw3000 has no {sfd_pattern} SFD of 16 symbols")
        self._sfd_type = 2 if phy.sfd == 16 else {"ieee": 0, "decawave": 1, "4z": 3}[sfd_pattern]
        self._sys_time = register(0x00_001C, 4)
        self._tx_fctrl = register(0x00_0024, 6)
        self._dx_time = register(0x00_002C, 4)
        self._status = register(_SYS_STATUS, 4)
        self._rx_finfo = register(0x00_004C, 2)
        self.rx_stamp = register(0x00_0064, 5)
        self.tx_stamp = register(0x00_0074, 5)
        self._tx_power = register(0x01_000C, 4)
        self._state = register(0x0F_0030, 4)
        self._rx_buffer = register(0x12_0000, 0)
        self._tx_buffer = register(0x14_0000, 0)
        # 8.2.2.8. The frame is marked as one for ranging. FINE_PLEN overrides the code unless 0.
        code = PREAMBLE_CODES.get(phy.preamble)
        self._frame_control = (code or 1) << 4 | 0x08 | (phy.rate_kbps == 6800) << 2
        self._tx_fctrl.data[5] = 0 if code else phy.preamble // 8 - 1

    def _headers(self, address: int) -> tuple[bytes, bytes]:
        first, offset = address >> 16 << 1, address & 0x7F
        second = b""
        if offset:
            first |= 0x40 | offset >> 6
            second = bytes(((offset & 0x3F) << 2,))
        return bytes((first,)) + second, bytes((0x80 | first,)) + second

    def _settings(self, channel: int, code: int) -> "list[Setting]":
        phy, high = self._phy, channel == 9
        # 8.2.2.4: one receive buffer, and timestamps from the preamble.
        system = 0x88 | self._long_frames << 4 | (phy.phr_rate == "data") << 5
        if phy.sts_length:
            system |= 0x8100 | int(phy.sts[2]) << 12  # The fixed sequence (SDC), which has no key.
        air = high | self._sfd_type << 1 | code << 3 | code << 8  # 8.2.2.22.
        chunk = 8 if phy.preamble <= 128 else 16
        settings: list[Setting] = [
            (0x00_0010, 3, system, "automatic ACKs and the frame's format"),
            (0x01_0014, 2, air, "the channel"),
            (0x02_0000, 1, (phy.sts_length or 64) // 8 - 1, "the STS's length"),
            (0x04_0000, 2, None, "the SYNC pin"),
            (0x05_0000, 3, None, "an external amplifier"),
            (0x07_0000, 8, None, "the carrier test"),
            (0x07_001C, 4, 0x1C010034 if high else 0x1C071134, "the pulse's width"),
            (0x07_0028, 1, None, "the carrier test"),
            (0x08_0018, 2, None, "the carrier test"),
            (0x09_0000, 2, 0x0F3C if high else 0x1F3C, "the frequency"),
            (0x0F_0024, 1, 0, "repeated frames"),
            (0x07_001A, 1, 0x0E, ""),
            (0x07_0051, 1, 0x14, ""),
            (0x09_0008, 1, 0x81, ""),
            # The receiver. Vendor, but for the SFD's timeout.
            (0x06_0002, 2, phy.preamble + 1 + phy.sfd - chunk, ""),
            (0x06_000C, 4, 0xAF5F35CC, ""),
            (0x06_0013, 1, 0x20 if phy.preamble > 64 else 0x14, ""),
            (0x03_001C, 4, 0x10000240, ""),
            (0x03_0020, 4, 0x1B6DA489, ""),
            (_OTP_CFG, 2, 0x0400 if phy.preamble + phy.sts_length >= 256 else 0x1400, ""),
        ]
        for index, gains in enumerate(_GAIN_TABLE[channel]):
            settings.append((0x03_0038 + 4 * index, 4, gains, ""))
        return settings

    def _load_trims(self, channel: int) -> None:
        """2.5.1.3, in the vendor's order."""
        self._await_bit(_SYS_STATUS + 3, 0x01, "never gets ready")  # RCINIT.
        bias = self._read_otp(0x0A) >> 16 & 0x1F
        if bias and self._read_otp(0x04) and self._read_otp(0x05):
            self.put(_OTP_CFG, 2, 0x0180)  # LDO_KICK and BIAS_KICK.
            self.modify(0x11_001F, 0x1F, bias)
        if channel == 5:
            self.modify(0x07_0042, 0x0F, min(0x0F, (self.get(0x07_0042, 1) & 0x0F) + 3))
        self.put(0x09_0014, 1, self._read_otp(0x1E) & 0x3F or 0x2E)  # The crystal's trim.
        pll_code = self._read_otp(0x35)
        if pll_code:
            self.put(0x09_0004, 4, pll_code)
        # Fields that share a byte with reserved bits: the preamble chunk, and the gain control.
        self.modify(0x06_0000, 0x03, self._phy.preamble > 128)
        self.modify(0x03_0018, 0x01, self._phy.prf_mhz == 64)
        self.modify(0x03_0019, 0x7E, 0x32 << 1)

    def _read_otp(self, word: int) -> int:
        self.put(_OTP_CFG, 2, 0x01)
        self.put(0x0B_0004, 2, word)
        self.put(_OTP_CFG, 2, 0x02)
        return self.get(0x0B_0010, 4)

    def _lock(self) -> None:
        self.put(_SYS_STATUS, 1, 0x02)
        self.modify(0x09_0009, 0x01, 0x01)  # Calibrate the PLL.
        self.modify(_SEQ_CTRL_1, 0x01, 0x01)  # AINIT2IDLE.
        self._await_bit(_SYS_STATUS, 0x02, "cannot lock its PLL")
        self._calibrate_receiver()

    def _calibrate_receiver(self) -> None:
        supplies = self.get(_LDO_CTRL, 2)
        self.put(_LDO_CTRL, 2, supplies | 0x0105)
        self._clock.sleep_us(20)
        self.put(_RX_CAL, 4, 0x2_0001)
        self.put(_RX_CAL, 1, 0x11)
        self._await_bit(_RX_CAL_STS, 0x01, "never ends its receiver's calibration")
        self.put(_RX_CAL, 4, 0x3_0000)
        self.put(_RX_CAL_STS, 1, 0x01)
        if 0x1FFF_FFFF in (self.get(0x04_0014, 4), self.get(0x04_001C, 4)):
            raise RadioError("the dw3000 failed to calibrate its receiver: check its supply")
        self.put(_LDO_CTRL, 2, supplies)

    def steps_below(self, channel: int, byte: int) -> "Steps":
        """8.2.2.21. The coarse gain stays as it was calibrated. The lesser drop is counted on."""
        if channel == 9 and byte & 3 == 3:
            raise SetupError(f"the power byte 0x{byte:02X} has coarse gain 3: not on channel 9")
        top, tables = byte >> 2, _FINE_STEPS[channel]
        return [
            (min(sum(table[fine:top]) for table in tables), fine << 2 | byte & 3)
            for fine in range(top, -1, -1)
        ]

    def _command(self, command: bytes) -> None:
        self._cs(0)
        self._spi.write(command)
        self._cs(1)

    def start_sending(self, delayed: bool, listen: bool) -> None:
        self._command(_START[delayed + (2 if listen else 0)])

    def missed_start(self) -> bool:
        return bool(self._status.read()[3] & 0x08) or self._state.read() == _STATE_MISSED

    def start_listening(self) -> None:
        self._command(_CMD_RX)

    def stop(self) -> None:
        if self._state.read()[2] > _STATE_IDLE:  # 9.1: before the PLL runs, it would hang the chip.
            self._command(_CMD_TXRXOFF)

    def sleep(self) -> None:
        """2.5.1."""
        self.modify(_SEQ_CTRL_1, 0x01, 0)  # Wake as from a reset, with the PLL off.
        self.put(0x0A_0000, 2, 0x0001)  # On waking, restore the settings.
        self.put(0x0A_0014, 1, 0x09)  # Sleep, until chip select.
        self.put(0x0A_0004, 1, 0)
        self.put(0x0A_0004, 1, 0x02)


class DW3000(Radio):
    _CHIP = _Dw3000
