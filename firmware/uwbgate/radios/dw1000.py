"""The DW1000. Numbers such as 7.2.6 are sections of its User Manual, version 2.09."""

from uwbgate.errors import SetupError
from uwbgate.radios.chip import PREAMBLE_CODES, Chip
from uwbgate.radios.radio import Radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from uwbgate.radios.chip import Setting
    from uwbgate.radios.power import Steps

_SYS_STATUS = 0x0F_0000
_OTP_CTRL = 0x2D_0006
_PMSC_CTRL0 = 0x36_0000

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
_DRX_TUNE2 = {
    8: (0x311A002D, 0x313B006B),
    16: (0x331A0052, 0x333B00BE),
    32: (0x351A009A, 0x353B015E),
    64: (0x371A011D, 0x373B0296),
}
# DRX_TUNE0b by rate, with the IEEE SFD and with Decawave's: 7.2.40.2.
_DRX_TUNE0B = {110: (0x0A, 0x16), 850: (0x01, 0x06), 6800: (0x01, 0x02)}
# LDE_REPC by preamble code: 7.2.47.7.
_LDE_REPC = {
    1: 0x5998, 2: 0x5998, 3: 0x51EA, 4: 0x428E, 5: 0x451E, 6: 0x2E14, 7: 0x8000, 8: 0x51EA,
    9: 0x28F4, 10: 0x3332, 11: 0x3AE0, 12: 0x3D70, 17: 0x3332, 18: 0x35C2, 19: 0x35C2, 20: 0x47AE,
}  # fmt: skip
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
# SYS_CTRL: TXSTRT, with TXDLYS, with WAIT4RESP, and with both.
_START = (b"\x02", b"\x06", b"\x82", b"\x86")


class _Dw1000(Chip):
    NAME = "dw1000"
    STARTUP_US = 5_000
    ANTENNA_DELAY = 16_436
    ESTIMATE = _ESTIMATE
    NEEDS_CALIBRATION = False
    CODES = _CODES
    TX_ANTD = 0x18_0000
    RX_ANTD = 0x2E_1804
    EVC_CTRL = 0x2F_0000

    def _prepare(self, sfd_pattern: str) -> None:
        phy, register = self._phy, self._register
        self._own_sfd = sfd_pattern == "decawave"
        lengths = (8, 16, 64) if self._own_sfd and phy.rate_kbps != 6800 else (8, 64)
        if sfd_pattern == "4z" or phy.sfd not in lengths:
            raise SetupError(
                f"the dw1000 has no built-in {sfd_pattern} SFD of {phy.sfd} symbols "
                f"at {phy.rate_kbps} kb/s"
            )
        self._sys_time = register(0x06_0000, 5)
        self._tx_fctrl = register(0x08_0000, 5)
        self._tx_buffer = register(0x09_0000, 0)
        self._dx_time = register(0x0A_0000, 5)
        self._sys_ctrl = register(0x0D_0000, 0)
        self._status = register(_SYS_STATUS, 5)
        self._rx_finfo = register(0x10_0000, 2)
        self._rx_buffer = register(0x11_0000, 0)
        self.rx_stamp = register(0x15_0000, 5)
        self.tx_stamp = register(0x17_0000, 5)
        self._tx_power = register(0x1E_0000, 4)
        self._soft_reset = register(_PMSC_CTRL0 + 3, 0)
        # 7.2.10. The frame is marked as one for ranging.
        self._frame_control = 0x80 | (110, 850, 6800).index(phy.rate_kbps) << 5
        self._tx_fctrl.data[2] = PREAMBLE_CODES[phy.preamble] << 2 | (2 if phy.prf_mhz == 64 else 1)

    def _headers(self, address: int) -> tuple[bytes, bytes]:
        file, offset = address >> 16, address & 0xFFFF
        index = b""
        if offset:
            file |= 0x40
            index = bytes((offset,) if offset < 0x80 else (0x80 | offset & 0x7F, offset >> 7))
        return bytes((file,)) + index, bytes((0x80 | file,)) + index

    def _settings(self, channel: int, code: int) -> "list[Setting]":
        phy = self._phy
        fast, slow = phy.prf_mhz == 64, phy.rate_kbps == 110
        tx_control, pulse_delay, pll_config, pll_tune, rx_control = _CHANNELS[channel]
        # 7.2.6: the reset value, and DIS_STXP.
        system = 0x4_1200 | (0x3_0000 if self._long_frames else 0) | slow << 22
        # 7.2.32.
        air = channel * 0x11 | self._own_sfd << 17 | (1 + fast) << 18 | code << 22 | code << 27
        chunk = {64: 8, 128: 8, 256: 16, 512: 16, 1024: 32}.get(phy.preamble, 64)  # Table 6.
        short = phy.preamble == 64
        return [
            (0x04_0000, 4, system, "smart power and automatic ACKs"),
            (0x1F_0000, 4, air, "the channel"),
            (0x21_0000, 1, min(phy.sfd, 16), "the SFD's length"),
            (0x24_0000, 1, 0x04, "the SYNC pin"),  # Only PLLLDT, for a lock flag that is reliable.
            (0x26_0000, 3, 0, "an external amplifier"),
            (0x28_0000, 3, None, "the carrier test"),
            (0x28_000C, 3, tx_control, "the transmitter"),
            (0x2A_000B, 2, pulse_delay, "the pulse's width and the carrier test"),
            (0x2B_0007, 4, pll_config, "the frequency"),
            (0x2F_0024, 1, 0, "repeated frames"),
            (0x2B_000B, 1, pll_tune, ""),
            # The receiver: 7.2.36, 7.2.40, 7.2.41.3 and 7.2.47.
            (0x23_0004, 2, 0x889B if fast else 0x8870, ""),
            (0x23_000C, 4, 0x2502A907, ""),
            (0x23_0012, 2, 0x0035, ""),
            (0x27_0002, 2, _DRX_TUNE0B[phy.rate_kbps][self._own_sfd], ""),
            (0x27_0004, 2, 0x8D if fast else 0x87, ""),
            (0x27_0006, 2, 0x64 if slow else 0x10 if short else 0x20, ""),
            (0x27_0008, 4, _DRX_TUNE2[chunk][fast], ""),
            (0x27_0020, 2, phy.preamble + 1 + phy.sfd - chunk, ""),
            (0x27_0026, 2, 0x10 if short else 0x28, ""),
            (0x28_000B, 1, rx_control, ""),
            (0x2E_0806, 1, 0x6D, ""),
            (0x2E_1806, 2, 0x0607 if fast else 0x1607, ""),
            (0x2E_2804, 2, _LDE_REPC[code] >> (3 if slow else 0), ""),
        ]

    def _load_trims(self, channel: int) -> None:
        """2.5.5.10 and 2.5.5.11. The one-time memory is reliable only on the crystal's clock."""
        self.put(_PMSC_CTRL0, 2, 0x0301)
        if self._read_otp(0x04):
            self.put(0x2D_0012, 1, 0x02)  # LDO_KICK.
        self.put(0x2B_000E, 1, 0x60 | (self._read_otp(0x1E) & 0x1F or 0x10))  # The crystal's trim.
        self.put(_OTP_CTRL, 2, 0x8000)  # The microcode for timestamps.
        self._clock.sleep_us(150)
        self.put(_PMSC_CTRL0, 2, 0x0200)

    def _read_otp(self, word: int) -> int:
        self.put(0x2D_0004, 2, word)
        self.put(_OTP_CTRL, 1, 0x03)
        self.put(_OTP_CTRL, 1, 0x00)
        return self.get(0x2D_000A, 1)

    def _lock(self) -> None:
        self._await_bit(_SYS_STATUS, 0x02, "cannot lock its PLL")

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

    def start_sending(self, delayed: bool, listen: bool) -> None:
        self._sys_ctrl.write(_START[delayed + (2 if listen else 0)])

    def missed_start(self) -> bool:
        status = self._status.read()
        return bool(status[3] & 0x08 or status[4] & 0x04)  # HPDWARN, TXPUTE.

    def start_listening(self) -> None:
        self._sys_ctrl.write(b"\x00\x01")

    def stop(self) -> None:
        self._sys_ctrl.write(b"\x40")
        # 4.1.6: unless the receiver is reset too, its next timestamp may be wrong.
        self._soft_reset.write(b"\xe0")
        self._soft_reset.write(b"\xf0")

    def sleep(self) -> None:
        """7.2.45."""
        self.put(0x2C_0000, 2, 0x0040)  # On waking, restore the settings.
        self.put(0x2C_000A, 1, 0)  # No timer.
        self.put(0x2C_0006, 1, 0x05)  # Sleep, until chip select.
        self.put(0x2C_0002, 1, 0)
        self.put(0x2C_0002, 1, 0x02)


class DW1000(Radio):
    _CHIP = _Dw1000
