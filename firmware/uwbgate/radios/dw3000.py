"""The DW3000. Numbers such as 8.2.2.8 are sections of its User Manual, version 1.1.

Figures marked "vendor" are not in the manual, and are those that Qorvo's own driver uses.
"""

import math

from uwbgate.errors import SetupError
from uwbgate.radios.chip import PREAMBLE_CODES, Chip
from uwbgate.radios.errors import RadioError
from uwbgate.radios.mailboxes import Inbox, Outbox
from uwbgate.radios.radio import Radio
from uwbgate.radios.startup import await_bit
from uwbgate.radios.status import HPDWARN, Status
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.radios.bus import Bus
    from uwbgate.radios.chip import Setting, Steps

_SYS_CFG = const(0x00_0010)
_SYS_TIME = const(0x00_001C)
_TX_FCTRL = const(0x00_0024)
_DX_TIME = const(0x00_002C)
_SYS_STATUS = const(0x00_0044)
_RX_FINFO = const(0x00_004C)
_RX_STAMP = const(0x00_0064)
_TX_STAMP = const(0x00_0074)
_TX_ANTD = const(0x01_0004)
_TX_POWER = const(0x01_000C)
_CHAN_CTRL = const(0x01_0014)
_STS_CFG = const(0x02_0000)
_DGC_CFG = const(0x03_0018)
_DGC_CFG0 = const(0x03_001C)
_DGC_CFG1 = const(0x03_0020)
_DGC_LUT_0 = const(0x03_0038)
_DGC_DBG = const(0x03_0060)
_EC_CTRL = const(0x04_0000)
_RX_CAL = const(0x04_000C)
_RX_CAL_RESI = const(0x04_0014)
_RX_CAL_RESQ = const(0x04_001C)
_RX_CAL_STS = const(0x04_0020)
_GPIO_MODE = const(0x05_0000)
_DTUNE0 = const(0x06_0000)
_RX_SFD_TOC = const(0x06_0002)
_DTUNE3 = const(0x06_000C)
_DTUNE4 = const(0x06_0010)
_RF_ENABLE = const(0x07_0000)
_RF_TX_CTRL_1 = const(0x07_001A)
_RF_TX_CTRL_2 = const(0x07_001C)
_TX_TEST = const(0x07_0028)
_SAR_TEST = const(0x07_0034)
_LDO_TUNE = const(0x07_0040)
_LDO_CTRL = const(0x07_0048)
_LDO_RLOAD = const(0x07_0051)
_SAR_CTRL = const(0x08_0000)
_SAR_STATUS = const(0x08_0004)
_SAR_LTEMP = const(0x08_0009)
_PG_TEST = const(0x08_0018)
_PLL_CFG = const(0x09_0000)
_PLL_CC = const(0x09_0004)
_PLL_CAL = const(0x09_0008)
_XTAL = const(0x09_0014)
_AON_DIG_CFG = const(0x0A_0000)
_AON_CTRL = const(0x0A_0004)
_AON_CFG = const(0x0A_0014)
_OTP_ADDR = const(0x0B_0004)
_OTP_CFG = const(0x0B_0008)
_OTP_RDATA = const(0x0B_0010)
_IP_TOA = const(0x0C_0000)
_COE_PPM = const(0x0C_0020)
_IP_DIAG_1 = const(0x0C_002C)
_IP_DIAG_12 = const(0x0C_0058)
_CIA_CONF = const(0x0E_0000)
_STS_MNTH = const(0x0E_0014)
_EVC_CTRL = const(0x0F_0000)
_SYS_STATE = const(0x0F_0030)
_SEQ_CTRL = const(0x11_0008)
_BIAS_CTRL = const(0x11_001F)
_RX_BUFFER = const(0x12_0000)
_TX_BUFFER = const(0x14_0000)

# Where a register is addressed with an offset, as in `_SEQ_CTRL + 1`, its bits are of that byte.
_DIS_DRXB = const(1 << 3)  # SYS_CFG.
_PHR_MODE = const(1 << 4)
_PHR_6M8 = const(1 << 5)
_CIA_IPATOV = const(1 << 7)
_CIA_STS = const(1 << 8)
_CP_SDC = const(1 << 15)
_TXBR = const(0x04)  # TX_FCTRL + 1.
_TR = const(0x08)  # A frame for ranging.
_CPLOCK = const(0x02)  # SYS_STATUS.
_RCINIT = const(0x01)  # SYS_STATUS + 3.
_PLL_HILO = const(0x02)
_RX_TUNE_EN = const(0x01)  # DGC_CFG.
_THR_64 = const(0x7E)  # DGC_CFG + 1.
_CAL_MODE = const(0x01)  # RX_CAL.
_RX_CAL_EN = const(0x10)
_COMP_DLY = const(2 << 16)
_COMP_DLY_READ = const(1 << 16)  # Vendor: it lets the results be read.
_RX_CAL_DONE = const(0x01)  # RX_CAL_STS.
_RX_CAL_FAILED = const(0x1FFF_FFFF)  # RX_CAL_RESI and RX_CAL_RESQ.
_MSGP5_EXTTXE = const(1 << 15)  # GPIO_MODE.
_PAC = const(0x03)  # DTUNE0.
_VDDMS1_EN = const(1 << 0)  # LDO_CTRL.
_VDDMS2_EN = const(1 << 1)
_VDDMS3_EN = const(1 << 2)
_VDDIF2_EN = const(1 << 8)
_SAR_DONE = const(0x01)  # SAR_STATUS.
_CAL_EN = const(0x01)  # PLL_CAL + 1.
_ONW_AON_DLD = const(0x01)  # AON_DIG_CFG: restore the settings on waking.
_SAVE = const(0x02)  # AON_CTRL.
_SLEEP_EN = const(0x01)  # AON_CFG.
_WAKE_CSN = const(0x08)
_OTP_MAN = const(1 << 0)  # OTP_CFG.
_OTP_READ = const(1 << 1)
_DGC_KICK = const(1 << 6)
_LDO_KICK = const(1 << 7)
_BIAS_KICK = const(1 << 8)
_OPS_KICK = const(1 << 10)
_OPS_SEL_SHORT = const(2 << 11)
_DGC_SEL = const(1 << 13)
_MINDIAG = const(0x10)  # CIA_CONF + 2.
_AINIT2IDLE = const(0x01)  # SEQ_CTRL + 1.
_SAR_RDEN, _SAR_START, _ZERO = b"\x04", b"\x01", b"\x00"
_STATE_IDLE = const(0x03)  # SYS_STATE + 2.
_STATE_TX = const(0x0D)
_OTP_LDOTUNE = const(0x04)  # Words of the one-time memory.
_OTP_BIASTUNE = const(0x0A)
_OTP_XTAL_TRIM = const(0x1E)
_OTP_DGC_TUNE = const(0x20)
_OTP_PLL_LOCK_CODE = const(0x35)
_DGC_CFG0_VALUE = const(0x10000240)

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
_START_ORDERS = (b"\x83", b"\x87", b"\x99", b"\x9b")
_LISTEN_ORDER = b"\x85"  # CMD_RX.
_CMD_TXRXOFF = b"\x81"


class _Thermometer:
    """7.4. Only a difference between two readings means anything."""

    def __init__(self, bus: "Bus") -> None:
        self._bus = bus
        self._supplies, self._sensor = bus.register(_LDO_CTRL, 1), bus.register(_SAR_TEST, 0)
        self._control, self._done = bus.register(_SAR_CTRL, 0), bus.register(_SAR_STATUS, 1)
        self._reading = bus.register(_SAR_LTEMP, 1)

    def read_c(self) -> int:
        supplies = self._supplies.read()
        before = supplies[0]
        supplies[0] |= _VDDMS2_EN  # Vendor.
        self._supplies.write(supplies)
        self._sensor.write(_SAR_RDEN)
        self._control.write(_SAR_START)
        if not self._done.read()[0] & _SAR_DONE:
            await_bit(self._bus, _SAR_STATUS, _SAR_DONE, "cannot measure its temperature")
        count = self._reading.read()[0]
        self._control.write(_ZERO)
        self._sensor.write(_ZERO)
        supplies[0] = before
        self._supplies.write(supplies)
        return count * 21 // 20


class _Dw3000(Chip):
    NAME = "dw3000"
    STARTUP_US = 2_000
    ANTENNA_DELAY = 16_385
    ESTIMATE = _ESTIMATE
    NEEDS_CALIBRATION = True
    CODES = _CODES
    START_ORDERS = _START_ORDERS
    LISTEN_ORDER = _LISTEN_ORDER
    TX_FCTRL_MASK = 0xFF00_03FF_FFFF
    TX_FCTRL, TX_POWER, TX_ANTD = _TX_FCTRL, _TX_POWER, _TX_ANTD
    RX_ANTD, EVC_CTRL = _CIA_CONF, _EVC_CTRL

    def _make_registers(self) -> None:
        phy, pattern, register = self.setup.phy, self.setup.sfd_pattern, self.bus.register
        if phy.sfd == 16 and pattern != "decawave":
            raise SetupError(f"the dw3000 has no {pattern} SFD of 16 symbols")
        self._sfd_type = 2 if phy.sfd == 16 else {"ieee": 0, "decawave": 1, "4z": 3}[pattern]
        control, code = register(_TX_FCTRL, 6), PREAMBLE_CODES.get(phy.preamble)  # 8.2.2.8.
        control.data[1] = (code or 1) << 4 | _TR | _TXBR * (phy.rate_kbps == 6800)
        control.data[5] = 0 if code else phy.preamble // 8 - 1  # FINE_PLEN overrides the code.
        self.status = Status(self.bus, _SYS_STATUS, 4, _PLL_HILO, phy.sts != "sp3")
        self.outbox = Outbox(
            register(_TX_BUFFER, 0),
            control,
            register(_TX_POWER, 4),
            register(_DX_TIME, 4),
            register(_SYS_TIME, 4),
            register(_TX_STAMP, 5),
        )
        self.inbox = Inbox(
            register(_RX_BUFFER, 0),
            register(_RX_FINFO, 2),
            # With an STS, RX_STAMP comes from that, and is good only if it passes its own checks.
            # The fixed sequence proves nothing, so the preamble's timestamp is used.
            register(_IP_TOA if phy.sts_length else _RX_STAMP, 5),
            self.setup.long_frames,
        )
        self._gain_decision = register(_DGC_DBG + 3, 1)
        self._offset = register(_COE_PPM, 2)
        self._cir_power = register(_IP_DIAG_1, 3)
        self._symbols = register(_IP_DIAG_12, 2)
        self._state = register(_SYS_STATE, 3)
        self._thermometer = _Thermometer(self.bus) if 9 in self.codes else None
        self._locked_at_c = 0

    @staticmethod
    def headers(address: int) -> tuple[bytes, bytes]:
        first, offset = address >> 16 << 1, address & 0x7F
        second = b""
        if offset:
            first |= 0x40 | offset >> 6
            second = bytes(((offset & 0x3F) << 2,))
        return bytes((first,)) + second, bytes((0x80 | first,)) + second

    def _load_trims(self) -> None:
        """2.5.1.3, in the vendor's order."""
        bus, read_otp = self.bus, self._read_otp
        await_bit(bus, _SYS_STATUS + 3, _RCINIT, "never gets ready")
        bias = read_otp(_OTP_BIASTUNE) >> 16 & 0x1F
        if bias and read_otp(_OTP_LDOTUNE) and read_otp(_OTP_LDOTUNE + 1):
            bus.put(_OTP_CFG, 2, _LDO_KICK | _BIAS_KICK)
            bus.modify(_BIAS_CTRL, 0x1F, bias)
        if self.channel == 5:
            bus.modify(_LDO_TUNE + 2, 0x0F, min(0x0F, (bus.get(_LDO_TUNE + 2, 1) & 0x0F) + 3))
        bus.put(_XTAL, 1, read_otp(_OTP_XTAL_TRIM) & 0x3F or 0x2E)
        pll_code = read_otp(_OTP_PLL_LOCK_CODE)
        if pll_code:
            bus.put(_PLL_CC, 4, pll_code)

    def _read_otp(self, word: int) -> int:
        self.bus.put(_OTP_CFG, 2, _OTP_MAN)
        self.bus.put(_OTP_ADDR, 2, word)
        self.bus.put(_OTP_CFG, 2, _OTP_READ)
        return self.bus.get(_OTP_RDATA, 4)

    def _guarded_settings(self) -> "list[Setting]":
        setup, phy = self.setup, self.setup.phy
        code, high = self.codes[self.channel], self.channel == 9
        system = _DIS_DRXB | _CIA_IPATOV  # 8.2.2.4.
        system |= _PHR_MODE * setup.long_frames | _PHR_6M8 * (phy.phr_rate == "data")
        if phy.sts_length:
            system |= _CIA_STS | _CP_SDC | int(phy.sts[2]) << 12  # The sequence with no key.
        air = high | self._sfd_type << 1 | code << 3 | code << 8  # 8.2.2.22.
        return [
            (_SYS_CFG, 3, system, 0x07_BFFF, "automatic ACKs and the frame's format"),
            (_CHAN_CTRL, 2, air, 0x1FFF, "the channel"),
            (_STS_CFG, 1, (phy.sts_length or 64) // 8 - 1, 0xFF, "the STS's length"),
            # 7.1 names no bit for sending on SYNC. Bit 0 is the DW1000's.
            (_EC_CTRL, 2, None, 0x0FF9, "the SYNC pin"),
            (_GPIO_MODE, 3, _MSGP5_EXTTXE * setup.tx_state_pin, 0xFF_FFFF, "an external amplifier"),
            (_RF_ENABLE, 8, None, 0x0E00_3C00_0E00_3C00, "the carrier test"),  # And RF_CTRL_MASK.
            (
                _RF_TX_CTRL_2,
                4,
                0x1C010034 if high else 0x1C071134,
                0xFFFF_FFFF,
                "the pulse's width",
            ),
            (_TX_TEST, 1, None, 0x0F, "the carrier test"),
            (_PG_TEST, 2, None, 0xFFFF, "the carrier test"),
            (_PLL_CFG, 2, 0x0F3C if high else 0x1F3C, 0xFFFF, "the frequency"),
        ]

    def _tune(self) -> None:
        bus = self.bus
        bus.put(_RF_TX_CTRL_1, 1, 0x0E)
        bus.put(_LDO_RLOAD, 1, 0x14)
        bus.put(_PLL_CAL, 1, 0x81)
        self._tune_acquisition()
        self._load_gain_table()
        bus.put(_SYS_STATUS, 1, _CPLOCK)
        bus.modify(_PLL_CAL + 1, _CAL_EN, _CAL_EN)
        bus.modify(_SEQ_CTRL + 1, _AINIT2IDLE, _AINIT2IDLE)
        await_bit(bus, _SYS_STATUS, _CPLOCK, "cannot lock its PLL")
        self._calibrate_receiver()
        self._locked_at_c = self._temperature_c()

    def _tune_acquisition(self) -> None:
        """Vendor, but for the preamble's chunk (Table 12) and the SFD's timeout."""
        bus, phy = self.bus, self.setup.phy
        chunk = 4 if phy.preamble < 64 else 8
        if phy.preamble > 128 or (phy.preamble == 128 and phy.rate_kbps == 850):
            chunk = 16
        bus.modify(_DTUNE0, _PAC, (8, 16, 32, 4).index(chunk))
        bus.put(_RX_SFD_TOC, 2, phy.preamble + 1 + phy.sfd - chunk)
        bus.put(_DTUNE3, 4, 0xAF5F35CC)
        bus.put(_DTUNE4 + 3, 1, 0x20 if phy.preamble > 64 else 0x14)
        bus.put(_OTP_CFG, 2, _OPS_KICK | _OPS_SEL_SHORT * (phy.preamble + phy.sts_length < 256))
        bus.modify(_CIA_CONF + 2, _MINDIAG, 0)  # The level needs the whole diagnostics.
        if phy.sts_length:
            bus.modify(_STS_MNTH, 0x7F, round(0x10 * math.sqrt(phy.sts_length / 64)))

    def _load_gain_table(self) -> None:
        """Vendor: a unit's own table, if it has one."""
        bus = self.bus
        if self._read_otp(_OTP_DGC_TUNE) == _DGC_CFG0_VALUE:
            bus.put(_OTP_CFG, 2, _DGC_KICK | _DGC_SEL * (self.channel == 9))
        else:
            bus.put(_DGC_CFG0, 4, _DGC_CFG0_VALUE)
            bus.put(_DGC_CFG1, 4, 0x1B6DA489)
            for index, gains in enumerate(_GAIN_TABLE[self.channel]):
                bus.put(_DGC_LUT_0 + 4 * index, 4, gains)
        bus.modify(_DGC_CFG, _RX_TUNE_EN, self.setup.phy.prf_mhz == 64)
        bus.modify(_DGC_CFG + 1, _THR_64, 0x32 << 1)

    def _calibrate_receiver(self) -> None:
        bus = self.bus
        supplies = bus.get(_LDO_CTRL, 2)
        bus.put(_LDO_CTRL, 2, supplies | _VDDMS1_EN | _VDDMS3_EN | _VDDIF2_EN)
        bus.clock.sleep_us(20)
        bus.put(_RX_CAL, 4, _COMP_DLY | _CAL_MODE)
        bus.put(_RX_CAL, 1, _RX_CAL_EN | _CAL_MODE)
        await_bit(bus, _RX_CAL_STS, _RX_CAL_DONE, "cannot calibrate its receiver")
        bus.put(_RX_CAL, 4, _COMP_DLY | _COMP_DLY_READ)
        bus.put(_RX_CAL_STS, 1, _RX_CAL_DONE)
        if _RX_CAL_FAILED in (bus.get(_RX_CAL_RESI, 4), bus.get(_RX_CAL_RESQ, 4)):
            raise RadioError("the dw3000 failed to calibrate its receiver: check its supply")
        bus.put(_LDO_CTRL, 2, supplies)

    def drift_c(self) -> int:
        """10.4."""
        return abs(self._temperature_c() - self._locked_at_c)

    def _temperature_c(self) -> int:
        """It matters only on channel 9."""
        return self._thermometer.read_c() if self._thermometer and self.channel == 9 else 0

    def steps_below(self, channel: int, byte: int) -> "Steps":
        """8.2.2.21. The coarse gain stays as it was calibrated. The lesser drop is counted on."""
        if channel == 9 and byte & 3 == 3:
            raise SetupError(f"the power byte 0x{byte:02X} has coarse gain 3: not on channel 9")
        top, tables = byte >> 2, _FINE_STEPS[channel]
        return [
            (min(sum(table[fine:top]) for table in tables), fine << 2 | byte & 3)
            for fine in range(top, -1, -1)
        ]

    def missed_start(self) -> bool:
        if self.status.read()[3] & HPDWARN:
            return True
        # 9.4.1: a little late, it flags nothing, and stays in TX with its transmitter idle.
        state = self._state.read()
        return state[2] & 0x1F == _STATE_TX and not state[0] & 0x0F

    def is_idle(self) -> bool:
        return self._state.read()[2] & 0x1F <= _STATE_IDLE

    def _turn_off(self) -> None:
        if not self.is_idle():  # 9.1: before the PLL runs, it would hang the chip.
            self.bus.command(_CMD_TXRXOFF)

    def read_quality(self) -> None:
        self._cir_power.read()
        self._symbols.read()
        self._gain_decision.read()
        self._offset.read()

    def level_dbm(self) -> float:
        """4.7.2. The gain control is on only at PRF 64."""
        power, symbols = self._cir_power.value() & 0x1_FFFF, self._symbols.value() & 0xFFF
        decibels = 10 * math.log(max(1, power) / max(1, symbols) ** 2 * 2**21) / math.log(10)
        if self.setup.phy.prf_mhz == 16:
            return decibels - 113.8
        return decibels + 6 * (self._gain_decision.value() >> 4 & 7) - 121.7

    def offset_ppm(self) -> float:
        return ((self._offset.value() & 0x1FFF ^ 0x1000) - 0x1000) * 1e6 / 2**26

    def _enter_sleep(self) -> None:
        """2.5.1."""
        bus = self.bus
        bus.modify(_SEQ_CTRL + 1, _AINIT2IDLE, 0)  # Wake as from a reset, with the PLL off.
        bus.put(_AON_DIG_CFG, 2, _ONW_AON_DLD)
        bus.put(_AON_CFG, 1, _SLEEP_EN | _WAKE_CSN)
        bus.put(_AON_CTRL, 1, 0)
        bus.put(_AON_CTRL, 1, _SAVE)


class DW3000(Radio):
    _CHIP = _Dw3000
