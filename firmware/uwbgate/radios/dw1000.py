"""The DW1000. Numbers such as 7.2.6 are sections of its User Manual, version 2.09."""

import math

from uwbgate.errors import SetupError
from uwbgate.radios.chip import PREAMBLE_CODES, Chip
from uwbgate.radios.mailboxes import Inbox, Outbox
from uwbgate.radios.radio import Radio
from uwbgate.radios.startup import await_bit
from uwbgate.radios.status import HPDWARN, Status
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.radios.chip import Setting, Steps

_SYS_CFG = const(0x04_0000)
_SYS_TIME = const(0x06_0000)
_TX_FCTRL = const(0x08_0000)
_TX_BUFFER = const(0x09_0000)
_DX_TIME = const(0x0A_0000)
_SYS_STATUS = const(0x0F_0000)
_RX_FINFO = const(0x10_0000)
_RX_BUFFER = const(0x11_0000)
_CIR_PWR = const(0x12_0006)
_RX_STAMP = const(0x15_0000)
_TX_STAMP = const(0x17_0000)
_TX_ANTD = const(0x18_0000)
_PMSC_STATE = const(0x19_0002)
_TX_POWER = const(0x1E_0000)
_CHAN_CTRL = const(0x1F_0000)
_SFD_LENGTH = const(0x21_0000)
_AGC_TUNE1 = const(0x23_0004)
_AGC_TUNE2 = const(0x23_000C)
_AGC_TUNE3 = const(0x23_0012)
_EC_CTRL = const(0x24_0000)
_GPIO_MODE = const(0x26_0000)
_DRX_TUNE0B = const(0x27_0002)
_DRX_TUNE1A = const(0x27_0004)
_DRX_TUNE1B = const(0x27_0006)
_DRX_TUNE2 = const(0x27_0008)
_DRX_SFDTOC = const(0x27_0020)
_DRX_TUNE4H = const(0x27_0026)
_DRX_CAR_INT = const(0x27_0028)
_RXPACC_NOSAT = const(0x27_002C)
_RF_CONF = const(0x28_0000)
_RF_RXCTRLH = const(0x28_000B)
_RF_TXCTRL = const(0x28_000C)
_RF_STATUS = const(0x28_002C)
_TC_PGDELAY = const(0x2A_000B)
_FS_PLLCFG = const(0x2B_0007)
_FS_PLLTUNE = const(0x2B_000B)
_FS_XTALT = const(0x2B_000E)
_AON_WCFG = const(0x2C_0000)
_AON_CTRL = const(0x2C_0002)
_AON_CFG0 = const(0x2C_0006)
_AON_CFG1 = const(0x2C_000A)
_OTP_ADDR = const(0x2D_0004)
_OTP_CTRL = const(0x2D_0006)
_OTP_RDAT = const(0x2D_000A)
_OTP_SF = const(0x2D_0012)
_LDE_CFG1 = const(0x2E_0806)
_LDE_RXANTD = const(0x2E_1804)
_LDE_CFG2 = const(0x2E_1806)
_LDE_REPC = const(0x2E_2804)
_EVC_CTRL = const(0x2F_0000)
_EVC_TPW = const(0x2F_001A)
_PMSC_CTRL0 = const(0x36_0000)
_SOFTRESET = const(0x36_0003)

_HIRQ_POL = const(1 << 9)  # SYS_CFG.
_DIS_DRXB = const(1 << 12)
_PHR_MODE_LONG = const(3 << 16)
_DIS_STXP = const(1 << 18)
_RXM110K = const(1 << 22)
_DWSFD = const(1 << 17)  # CHAN_CTRL.
_TNSSFD = const(1 << 20)
_RNSSFD = const(1 << 21)
_TR = const(0x80)  # TX_FCTRL's second byte: a frame for ranging.
_RFPLL_LL = const(0x01)  # SYS_STATUS's fourth byte.
_PLLLDT = const(0x04)  # EC_CTRL.
_MSGP5_EXTTXE = const(1 << 16)  # GPIO_MODE.
_CPLLLOCK = const(0x01)  # RF_STATUS.
_ONW_LDC = const(0x40)  # AON_WCFG: restore the settings on waking.
_SAVE = const(0x02)  # AON_CTRL.
_SLEEP_EN = const(0x01)  # AON_CFG0.
_WAKE_SPI = const(0x04)
_LDO_KICK = const(0x02)  # OTP_SF.
_OTPRDEN_OTPREAD = const(0x03)  # OTP_CTRL.
_LDELOAD = const(0x8000)
_SYSCLKS_XTI = const(0x01)  # PMSC_CTRL0.
_TXCLKS_PLL = const(0x20)
_LDE_CLOCK = const(0x0100)  # These two have no name in the manual: 2.5.5.10 gives only values.
_CLOCKS_AT_RESET = const(0x0200)
_RX_IN_RESET, _OUT_OF_RESET = b"\xe0", b"\xf0"  # SOFTRESET.
_XTALT = const(0x1F)  # FS_XTALT.
_XTALT_RESERVED = const(0x60)  # These must be written as ones.
_STATE_IDLE = const(1)
_OTP_LDOTUNE = const(0x04)  # Words of the one-time memory.
_OTP_XTAL_TRIM = const(0x1E)

# RF_TXCTRL, TC_PGDELAY, FS_PLLCFG, FS_PLLTUNE and RF_RXCTRLH: 7.2.41, 7.2.43 and 7.2.44.
_CHANNELS = {
    1: (0x005C40, 0xC9, 0x09000407, 0x1E, 0xD8),
    2: (0x045CA0, 0xC2, 0x08400508, 0x26, 0xD8),
    3: (0x086CC0, 0xC5, 0x08401009, 0x56, 0xD8),
    4: (0x045C80, 0x95, 0x08400508, 0x26, 0xBC),
    5: (0x1E3FE3, 0xC0, 0x0800041D, 0xBE, 0xD8),  # The manual's 0x1E3FE0 is known to make spurs.
    7: (0x1E7DE0, 0x93, 0x0800041D, 0xBE, 0xBC),
}
# DRX_TUNE2 by the size of the preamble chunk (PAC), at PRF 16 and at PRF 64: 7.2.40.5.
_CHUNK_TUNINGS = {
    8: (0x311A002D, 0x313B006B),
    16: (0x331A0052, 0x333B00BE),
    32: (0x351A009A, 0x353B015E),
    64: (0x371A011D, 0x373B0296),
}
# DRX_TUNE0b by rate, with the IEEE SFD and with Decawave's: 7.2.40.2.
_SFD_TUNINGS = {110: (0x0A, 0x16), 850: (0x01, 0x06), 6800: (0x01, 0x02)}
# LDE_REPC by preamble code: 7.2.47.7.
_REPLICA_COEFFICIENTS = {
    1: 0x5998, 2: 0x5998, 3: 0x51EA, 4: 0x428E, 5: 0x451E, 6: 0x2E14, 7: 0x8000, 8: 0x51EA,
    9: 0x28F4, 10: 0x3332, 11: 0x3AE0, 12: 0x3D70, 17: 0x3332, 18: 0x35C2, 19: 0x35C2, 20: 0x47AE,
}  # fmt: skip
# What an SFD adds to RXPACC, by its length: the IEEE one, and Decawave's. Table 18.
_SFD_EXCESS = {8: (5, 10), 16: (0, 18), 64: (64, 82)}
_CENTRES_MHZ = {1: 3494.4, 2: 3993.6, 3: 4492.8, 4: 3993.6, 5: 6489.6, 7: 6489.6}
_NARROW, _WIDE = (9, 10, 11, 12), (17, 18, 19, 20)
# Table 20: the bytes at which a typical chip gives -41.3 dBm/MHz, behind 1.5 dB of loss.
_REFERENCE = {
    (1, 16): 0x75, (2, 16): 0x75, (3, 16): 0x6F, (4, 16): 0x5F, (5, 16): 0x48, (7, 16): 0x92,
    (1, 64): 0x67, (2, 64): 0x67, (3, 64): 0x8B, (4, 64): 0x9A, (5, 64): 0x85, (7, 64): 0xD1,
}  # fmt: skip
_ESTIMATE = {key: (byte, -41.3) for key, byte in _REFERENCE.items()}
_CODES: dict[int, tuple[tuple[int, ...], tuple[int, ...]]] = {
    1: ((1, 2), _NARROW),
    2: ((3, 4), _NARROW),
    3: ((5, 6), _NARROW),
    4: ((7, 8), _WIDE),
    5: ((3, 4), _NARROW),
    7: ((7, 8), _WIDE),
}
# Writes to SYS_CTRL: TXSTRT, with TXDLYS, with WAIT4RESP, and with both; RXENAB; and TRXOFF.
_START_ORDERS = (b"\x8d\x02", b"\x8d\x06", b"\x8d\x82", b"\x8d\x86")
_LISTEN_ORDER = b"\x8d\x00\x01"
_OFF_ORDER = b"\x8d\x40"


class _Dw1000(Chip):
    NAME = "dw1000"
    STARTUP_US = 5_000
    ANTENNA_DELAY = 16_436
    ESTIMATE = _ESTIMATE
    NEEDS_CALIBRATION = False
    CODES = _CODES
    START_ORDERS = _START_ORDERS
    LISTEN_ORDER = _LISTEN_ORDER
    TX_FCTRL_MASK = 0xFF_FFFF_FFFF
    TX_FCTRL, TX_POWER, TX_ANTD = _TX_FCTRL, _TX_POWER, _TX_ANTD
    RX_ANTD, EVC_CTRL = _LDE_RXANTD, _EVC_CTRL

    def _make_registers(self) -> None:
        phy, pattern, register = self.setup.phy, self.setup.sfd_pattern, self.bus.register
        self._own_sfd = pattern == "decawave"
        lengths = (8, 16, 64) if self._own_sfd and phy.rate_kbps != 6800 else (8, 64)
        if pattern == "4z" or phy.sfd not in lengths:
            raise SetupError(
                f"the dw1000 has no built-in {pattern} SFD of {phy.sfd} symbols "
                f"at {phy.rate_kbps} kb/s"
            )
        control = register(_TX_FCTRL, 5)  # 7.2.10.
        control.data[1] = _TR | (110, 850, 6800).index(phy.rate_kbps) << 5
        control.data[2] = PREAMBLE_CODES[phy.preamble] << 2 | (2 if phy.prf_mhz == 64 else 1)
        # CLKPLL_LL, the other flag of a lost lock, cannot be trusted: erratum SYSSTAT-1.
        self.status = Status(self.bus, _SYS_STATUS, 4, _RFPLL_LL, True)
        self.outbox = Outbox(
            register(_TX_BUFFER, 0),
            control,
            register(_TX_POWER, 4),
            register(_DX_TIME + 1, 4),  # The lowest byte of either time means nothing.
            register(_SYS_TIME + 1, 4),
            register(_TX_STAMP, 5),
        )
        self.inbox = Inbox(
            register(_RX_BUFFER, 0),
            register(_RX_FINFO, 4),
            register(_RX_STAMP, 5),
            self.setup.long_frames,
        )
        self._cir_power = register(_CIR_PWR, 2)
        self._state = register(_PMSC_STATE, 1)
        self._carrier = register(_DRX_CAR_INT, 3)
        self._unsaturated = register(_RXPACC_NOSAT, 2)
        self._power_up_warnings = register(_EVC_TPW, 1)
        self._soft_reset = register(_SOFTRESET, 0)

    @staticmethod
    def headers(address: int) -> tuple[bytes, bytes]:
        file, offset = address >> 16, address & 0xFFFF
        index = b""
        if offset:
            file |= 0x40
            index = bytes((offset,) if offset < 0x80 else (0x80 | offset & 0x7F, offset >> 7))
        return bytes((file,)) + index, bytes((0x80 | file,)) + index

    def _load_trims(self) -> None:
        """2.5.5.10 and 2.5.5.11. The one-time memory is reliable only on the crystal's clock."""
        put = self.bus.put
        put(_PMSC_CTRL0, 2, _CLOCKS_AT_RESET | _LDE_CLOCK | _SYSCLKS_XTI)
        if self._read_otp(_OTP_LDOTUNE):
            put(_OTP_SF, 1, _LDO_KICK)
        trim = self._read_otp(_OTP_XTAL_TRIM) & _XTALT or 0x10  # Mid-range, if it has none.
        put(_FS_XTALT, 1, _XTALT_RESERVED | trim)
        put(_OTP_CTRL, 2, _LDELOAD)  # The microcode for timestamps.
        self.bus.clock.sleep_us(150)
        put(_PMSC_CTRL0, 2, _CLOCKS_AT_RESET)

    def _read_otp(self, word: int) -> int:
        self.bus.put(_OTP_ADDR, 2, word)
        self.bus.put(_OTP_CTRL, 1, _OTPRDEN_OTPREAD)
        self.bus.put(_OTP_CTRL, 1, 0)
        return self.bus.get(_OTP_RDAT, 1)

    def _guarded_settings(self) -> "list[Setting]":
        setup, phy, code = self.setup, self.setup.phy, self.codes[self.channel]
        tx_control, pulse_delay, pll_config, _, _ = _CHANNELS[self.channel]
        system = _HIRQ_POL | _DIS_DRXB | _DIS_STXP  # 7.2.6.
        system |= _PHR_MODE_LONG * setup.long_frames | _RXM110K * (phy.rate_kbps == 110)
        air = self.channel * 0x11 | (1 + (phy.prf_mhz == 64)) << 18 | code << 22 | code << 27
        if self._own_sfd:  # 7.2.32 needs only the first bit. The drivers in use set all three.
            air |= _DWSFD | _TNSSFD | _RNSSFD
        return [
            (_SYS_CFG, 4, system, 0xF047_FFFF, "smart power and automatic ACKs"),
            (_CHAN_CTRL, 4, air, 0xFFFE_00FF, "the channel"),
            (_SFD_LENGTH, 1, min(phy.sfd, 16), 0xFF, "the SFD's length"),
            (_EC_CTRL, 1, _PLLLDT, 0xFF, "the SYNC pin"),
            (_GPIO_MODE, 3, _MSGP5_EXTTXE * setup.tx_state_pin, 0xFF_FFC0, "an external amplifier"),
            (_RF_CONF, 3, None, 0x7F_FF00, "the carrier test"),
            (_RF_TXCTRL, 3, tx_control, 0xFF_FFFF, "the transmitter"),
            (_TC_PGDELAY, 2, pulse_delay, 0xFFFF, "the pulse's width and the carrier test"),
            (_FS_PLLCFG, 4, pll_config, 0xFFFF_FFFF, "the frequency"),
        ]

    def _tune(self) -> None:
        """7.2.36, 7.2.40, 7.2.41.3, 7.2.44 and 7.2.47."""
        phy, put = self.setup.phy, self.bus.put
        fast, slow, short = phy.prf_mhz == 64, phy.rate_kbps == 110, phy.preamble == 64
        chunk = {64: 8, 128: 8, 256: 16, 512: 16, 1024: 32}.get(phy.preamble, 64)  # Table 6.
        _, _, _, pll_tune, rx_control = _CHANNELS[self.channel]
        put(_FS_PLLTUNE, 1, pll_tune)
        put(_AGC_TUNE1, 2, 0x889B if fast else 0x8870)
        put(_AGC_TUNE2, 4, 0x2502A907)
        put(_AGC_TUNE3, 2, 0x0035)
        put(_DRX_TUNE0B, 2, _SFD_TUNINGS[phy.rate_kbps][self._own_sfd])
        put(_DRX_TUNE1A, 2, 0x8D if fast else 0x87)
        put(_DRX_TUNE1B, 2, 0x64 if slow else 0x10 if short else 0x20)
        put(_DRX_TUNE2, 4, _CHUNK_TUNINGS[chunk][fast])
        put(_DRX_SFDTOC, 2, phy.preamble + 1 + phy.sfd - chunk)
        put(_DRX_TUNE4H, 2, 0x10 if short else 0x28)
        put(_RF_RXCTRLH, 1, rx_control)
        put(_LDE_CFG1, 1, 0x6D)
        put(_LDE_CFG2, 2, 0x0607 if fast else 0x1607)
        put(_LDE_REPC, 2, _REPLICA_COEFFICIENTS[self.codes[self.channel]] >> (3 if slow else 0))
        # Erratum SYSSTAT-1: CPLOCK cannot be trusted. With PLLLDT set, this bit can.
        await_bit(self.bus, _RF_STATUS, _CPLLLOCK, "cannot lock its PLL")
        # Erratum TX-1: unless this clock is forced on, a send armed just in time is dropped.
        put(_PMSC_CTRL0, 1, _TXCLKS_PLL)
        self._power_up_warnings.data[0] = 0  # The counters are cleared next.

    def steps_below(self, channel: int, byte: int) -> "Steps":
        """7.2.31.1. A coarse step is 3 dB there and 2.5 dB elsewhere; the less is counted on."""
        coarse, fine = byte >> 5, byte & 0x1F
        if coarse == 7:
            raise SetupError(f"the power byte 0x{byte:02X} turns the dw1000's output off")
        steps: Steps = []
        while coarse < 7:  # A higher number is less gain.
            steps.append((5 * len(steps), coarse << 5 | fine))
            coarse, fine = (coarse, fine - 1) if fine else (coarse + 1, 4)
        return steps

    def missed_start(self) -> bool:
        """7.2.17: TXPUTE clears too soon to be seen, so its count is read."""
        before = self._power_up_warnings.data[0]
        return self._power_up_warnings.read()[0] != before or bool(self.status.read()[3] & HPDWARN)

    def is_idle(self) -> bool:
        return self._state.read()[0] & 0x1F <= _STATE_IDLE

    def _turn_off(self) -> None:
        self.bus.command(_OFF_ORDER)
        # 4.1.6: unless the receiver is reset too, its next timestamp may be wrong.
        self._soft_reset.write(_RX_IN_RESET)
        self._soft_reset.write(_OUT_OF_RESET)

    def read_quality(self) -> None:
        self._cir_power.read()
        self._unsaturated.read()
        self._carrier.read()

    def level_dbm(self) -> float:
        """4.7.2. Unless the count of symbols has saturated, it includes the SFD: 7.2.18."""
        phy, info = self.setup.phy, self.inbox.info.data
        symbols = info[3] << 4 | info[2] >> 4  # RXPACC.
        if symbols == self._unsaturated.value():
            symbols -= _SFD_EXCESS[phy.sfd][self._own_sfd]
        power = max(1, self._cir_power.value()) / max(1, symbols) ** 2 * 2**17
        return 10 * math.log(power) / math.log(10) - (121.74 if phy.prf_mhz == 64 else 113.77)

    def offset_ppm(self) -> float:
        """The carrier integrator is in later editions of the manual. It counts the other way."""
        count = (self._carrier.value() & 0x1F_FFFF ^ 0x10_0000) - 0x10_0000
        hertz = count * 499.2e6 / 2**17 / (8192 if self.setup.phy.rate_kbps == 110 else 1024)
        return -hertz / _CENTRES_MHZ[self.channel]

    def _enter_sleep(self) -> None:
        """7.2.45."""
        put = self.bus.put
        put(_PMSC_CTRL0, 1, 0)
        put(_AON_WCFG, 2, _ONW_LDC)
        put(_AON_CFG1, 1, 0)  # No timer.
        put(_AON_CFG0, 1, _SLEEP_EN | _WAKE_SPI)
        put(_AON_CTRL, 1, 0)
        put(_AON_CTRL, 1, _SAVE)


class DW1000(Radio):
    _CHIP = _Dw1000
