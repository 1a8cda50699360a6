"""The DW1000, from its User Manual 2.09. Section numbers and register names are the manual's."""

import math
from dataclasses import replace

from uwbgate_tools.chips.air import Air, Packet, Timebase
from uwbgate_tools.chips.chip import Chip, Send
from uwbgate_tools.chips.core import State
from uwbgate_tools.chips.layout import Layout
from uwbgate_tools.chips.phy import CENTRES_MHZ, Phy
from uwbgate_tools.chips.registers import Field, bit, register
from uwbgate_tools.chips.spi_port import Transaction

DEV_ID = register(0x00, 0x00, 4)
PANADR = register(0x03, 0x00, 4)
SYS_CFG = register(0x04, 0x00, 4)
PHR_MODE = Field(0x04, 0x00, 16, 2)
DIS_STXP = bit(0x04, 0x00, 18)
RXM110K = bit(0x04, 0x00, 22)
SYS_TIME = register(0x06, 0x00, 5)
TX_FCTRL = register(0x08, 0x00, 4)
TXBR = Field(0x08, 0x00, 13, 2)
TXPRF = Field(0x08, 0x00, 16, 2)
TXPSR_PE = Field(0x08, 0x00, 18, 4)
DX_TIME = register(0x0A, 0x00, 5)
SYS_CTRL_TX = register(0x0D, 0x00, 1)
SFCST, TXSTRT, TXDLYS, TRXOFF, WAIT4RESP = 0x01, 0x02, 0x04, 0x40, 0x80
SYS_CTRL_RX = register(0x0D, 0x01, 1)
RXENAB, RXDLYE = 0x01, 0x02
SYS_MASK = register(0x0E, 0x00, 4)
SYS_STATUS = register(0x0F, 0x00, 5)
RFPLL_LL = 1 << 24
TXPUTE = bit(0x0F, 0x04, 2)
RXPACC = Field(0x10, 0x00, 20, 12)
CIR_PWR = register(0x12, 0x06, 2)
RX_TTCKI = register(0x13, 0x00, 4)
RXTOFS = Field(0x14, 0x00, 0, 19)
RX_STAMP = register(0x15, 0x00, 5)
TX_ANTD = register(0x18, 0x00, 2)
SYS_STATE = register(0x19, 0x00, 4)  # From later editions of the manual.
TX_POWER = register(0x1E, 0x00, 4)
CHAN_CTRL = register(0x1F, 0x00, 4)
TX_CHAN = Field(0x1F, 0x00, 0, 4)
RX_CHAN = Field(0x1F, 0x00, 4, 4)
DWSFD = bit(0x1F, 0x00, 17)
RXPRF = Field(0x1F, 0x00, 18, 2)
TNSSFD = bit(0x1F, 0x00, 20)
RNSSFD = bit(0x1F, 0x00, 21)
TX_PCODE = Field(0x1F, 0x00, 22, 5)
RX_PCODE = Field(0x1F, 0x00, 27, 5)
SFD_LENGTH = register(0x21, 0x00, 1)
OSTSM = bit(0x24, 0x00, 0)
GPIO_MODE = register(0x26, 0x00, 4)
DRX_TUNE2 = register(0x27, 0x08, 4)
DRX_PAC = Field(0x27, 0x08, 25, 2)
DRX_SFDTOC = register(0x27, 0x20, 2)
DRX_CAR_INT = Field(0x27, 0x28, 0, 21)  # From later editions of the manual.
RXPACC_NOSAT = register(0x27, 0x2C, 2)
TXFEN = Field(0x28, 0x00, 8, 5)
RF_TXCTRL = register(0x28, 0x0C, 3)
RF_STATUS = register(0x28, 0x2C, 1)
TC_PGDELAY = register(0x2A, 0x0B, 1)
TC_PGTEST = register(0x2A, 0x0C, 1)
FS_PLLCFG = register(0x2B, 0x07, 4)
FS_PLLTUNE = register(0x2B, 0x0B, 1)
AON_WCFG = register(0x2C, 0x00, 2)
ONW_LLDE = bit(0x2C, 0x00, 11)
AON_CTRL = register(0x2C, 0x02, 1)
SAVE, UPL_CFG = 0x02, 0x04
AON_CFG0 = register(0x2C, 0x06, 4)
OTP_ADDR = Field(0x2D, 0x04, 0, 11)
OTPREAD = bit(0x2D, 0x06, 1)
LDELOAD = bit(0x2D, 0x06, 15)
OTP_RDAT = register(0x2D, 0x0A, 4)
LDE_RXANTD = register(0x2E, 0x1804, 2)
EVC_TXFS = Field(0x2F, 0x16, 0, 12)
EVC_TPW = Field(0x2F, 0x1A, 0, 12)
PMSC_CTRL0 = register(0x36, 0x00, 4)
SYSCLKS = Field(0x36, 0x00, 0, 2)
TXCLKS = Field(0x36, 0x00, 4, 2)
SOFTRESET = Field(0x36, 0x00, 28, 4)
PMSC_CTRL1 = register(0x36, 0x04, 4)

_CRYSTAL_CLOCK = 1
_PLL_CLOCK = 2
_TX1_BAND_US = 0.4  # As one third party measured it.
_PMSC_STATES = {State.IDLE: 1, State.TX_WAIT: 2, State.RX_WAIT: 3, State.TX: 4, State.RX: 5}
_CARRIER_TEST = 0x13
_PLL_LOCK_US = 5
_ALL_PLLS_LOCKED = 0x09
_RATES_KBPS = {0: 110, 1: 850, 2: 6800}
_PRFS_MHZ = {1: 16, 2: 64}
_PREAMBLES = {0x1: 64, 0x5: 128, 0x9: 256, 0xD: 512, 0x2: 1024, 0x6: 1536, 0xA: 2048, 0x3: 4096}
_LEVEL_OFFSET_DB = {16: 113.77, 64: 121.74}  # 4.7.2.
# What an SFD adds to RXPACC, by its pattern and length (Table 18).
_SFD_EXCESS = {
    ("ieee", 8): 5, ("ieee", 64): 64, ("decawave", 8): 10, ("decawave", 16): 18,
    ("decawave", 64): 82,
}  # fmt: skip
# RF_TXCTRL, FS_PLLCFG and FS_PLLTUNE. The manual's 0x1E3FE0 for channel 5 is known to make spurs.
_TUNINGS = {
    1: (0x005C40, 0x09000407, 0x1E),
    2: (0x045CA0, 0x08400508, 0x26),
    3: (0x086CC0, 0x08401009, 0x56),
    4: (0x045C80, 0x08400508, 0x26),
    5: (0x1E3FE3, 0x0800041D, 0xBE),
    7: (0x1E7DE0, 0x0800041D, 0xBE),
}
# The power octets that give -41.3 dBm/MHz at each PRF (Table 20).
_REFERENCE_POWER = {
    16: {1: 0x75, 2: 0x75, 3: 0x6F, 4: 0x5F, 5: 0x48, 7: 0x92},
    64: {1: 0x67, 2: 0x67, 3: 0x8B, 4: 0x9A, 5: 0x85, 7: 0xD1},
}
_BOOST_BELOW_US = (500, 250, 125)

_LAYOUT = Layout(
    reset_values={
        DEV_ID: 0xDECA0130,
        PANADR: 0xFFFFFFFF,
        SYS_CFG: 0x00001200,
        TX_FCTRL: 0x0015400C,
        TX_POWER: 0x0E080222,
        CHAN_CTRL: 0x21040055,
        DRX_TUNE2: 0x311E0035,
        DRX_SFDTOC: 0x1041,
        RF_TXCTRL: 0x1E3DE0,
        TC_PGDELAY: 0xC5,
        FS_PLLCFG: 0x0800041D,
        FS_PLLTUNE: 0x46,
        AON_CFG0: 0x50FF1FEE,
        PMSC_CTRL0: 0xF0300200,
        PMSC_CTRL1: 0x81020738,
    },
    read_only=(DEV_ID, SYS_TIME, RX_STAMP, EVC_TXFS),
    kept_in_sleep=(  # Table 44.
        *(PANADR, SYS_CFG, TX_FCTRL, SYS_MASK, TX_POWER, CHAN_CTRL, SFD_LENGTH, GPIO_MODE),
        *(RF_TXCTRL, TC_PGDELAY, FS_PLLCFG, LDE_RXANTD, PMSC_CTRL1),
        register(0x23, 0x04, 16),  # AGC_TUNE1 to AGC_TUNE3.
        register(0x27, 0x00, 0x28),  # The digital receiver's configuration.
        register(0x28, 0x0B, 1),  # RF_RXCTRLH.
        register(0x2B, 0x0E, 1),  # FS_XTALT.
        register(0x2E, 0x1806, 2),  # LDE_CFG2.
        register(0x2E, 0x2804, 2),  # LDE_REPC.
    ),
    always_on=(AON_WCFG, AON_CFG0),
    reserved={
        SYS_CFG: 0x0FB8_0000,
        CHAN_CTRL: 0x0001_FF00,
        GPIO_MODE: 0xFF00_003F,
        SYS_STATE: 0xFF00_0000,
        register(0x28, 0x00, 4): 0xFF80_00FF,  # RF_CONF.
        register(0x2F, 0x16, 2): 0xF000,  # EVC_TXFS.
        register(0x2F, 0x24, 2): 0xFFEF,  # DIAG_TMC.
    },
    status=SYS_STATUS,
    losing_lock=RFPLL_LL,
    interrupt_mask=SYS_MASK,
    counter_control=register(0x2F, 0x00, 2),
    sent_count=EVC_TXFS,
    tx_buffer=0x09,
    tx_buffer_offset=Field(0x08, 0x00, 22, 10),
    tx_length=Field(0x08, 0x00, 0, 10),
    tx_power=TX_POWER,
    tx_stamp=register(0x17, 0x00, 5),
    tx_antenna_delay=TX_ANTD,
    amplifier_pin_mode=Field(0x26, 0x00, 14, 2),
    tx_state_pin_mode=Field(0x26, 0x00, 16, 2),
    repeat_frames=bit(0x2F, 0x24, 4),
    response_wait=Field(0x1A, 0x00, 0, 20),
    rx_buffer=0x11,
    rx_length=Field(0x10, 0x00, 0, 10),
    rx_stamp=RX_STAMP,
    rx_antenna_delay=LDE_RXANTD,
    rx_timeout=register(0x0C, 0x00, 2),
    rx_timeout_enable=bit(0x04, 0x00, 28),
    rx_again_after_error=bit(0x04, 0x00, 29),
    preamble_timeout=register(0x27, 0x24, 2),
    sfd_timeout=DRX_SFDTOC,
    frame_filter=bit(0x04, 0x00, 0),
    auto_ack=bit(0x04, 0x00, 30),
    ack_wait=register(0x1A, 0x03, 1),
    sleep_enable=bit(0x2C, 0x06, 0),
    restore_on_wake=bit(0x2C, 0x00, 6),
    wake_by_select=bit(0x2C, 0x06, 2),
    wake_by_pin=bit(0x2C, 0x06, 1),
)


class DW1000Model(Chip):
    layout = _LAYOUT
    RESET_US = 1000
    WAKE_US = 4000
    TX_START_US = 5
    RESET_ENDS_SLEEP = False  # 2.4.1.1 lists the ways to wake, and RSTn is not one.
    antenna_delay_ticks = 16436
    coarse_step_db = 3.0  # Later editions of the manual are quoted as saying 2.5.

    def __init__(
        self, timebase: Timebase, air: Air | None = None, position_m: float = 0.0, ppm: float = 0.0
    ) -> None:
        super().__init__(timebase, air, position_m, ppm)
        self.otp = {0x04: 0x88888888, 0x05: 0x88, 0x1E: 0x12}  # LDO tuning and crystal trim.
        self._watch(SYS_CTRL_TX, self._control_transmitter)
        self._watch(SYS_CTRL_RX, self._control_receiver)
        self._watch(TXFEN, self._update_carrier)
        self._watch(TC_PGTEST, self._update_carrier)
        self._watch(AON_CTRL, self._control_always_on)
        self._watch(OTPREAD, self._read_otp)
        self._watch(LDELOAD, self._load_microcode)
        self._watch(SOFTRESET, self._soft_reset)
        self._lock_pll()

    # The bus (2.2.1.2).

    def transaction(self) -> Transaction:
        first = yield 0
        offset = 0
        if first & 0x40:
            offset = yield 0
            if offset & 0x80:
                offset = offset & 0x7F | (yield 0) << 7
        yield from (self._writing if first & 0x80 else self._reading)(first & 0x3F, offset)

    def _spi_limit_hz(self) -> float:
        on_crystal = self.state == State.INIT or self._registers[SYSCLKS] == _CRYSTAL_CLOCK
        return 3e6 if on_crystal else 20e6

    def _refresh(self, file: int, offset: int) -> None:
        super()._refresh(file, offset)
        if file == SYS_TIME.file:
            self._registers[SYS_TIME] = self._ticks(self.timebase.now_us) & ~0x1FF
        elif file == SYS_STATUS.file:
            self._registers[TXPUTE] = self.state == State.TX_WAIT and self._lacks_power_up
        elif file == SYS_STATE.file:
            self._registers[SYS_STATE] = _PMSC_STATES.get(self.state, 0) << 16
        elif file == RF_STATUS.file:
            self._registers[RF_STATUS] = 0 if self.state == State.INIT else _ALL_PLLS_LOCKED

    # Commands (7.2.15).

    def _control_transmitter(self) -> None:
        order, self._registers[SYS_CTRL_TX] = self._registers[SYS_CTRL_TX], 0
        if order & TRXOFF:
            if self.state != State.INIT:
                self._enter(State.IDLE)
        elif order & TXSTRT and self._is_idle_for("TXSTRT"):
            send = Send(then_listen=bool(order & WAIT4RESP), add_fcs=not order & SFCST)
            if order & TXDLYS:
                self._send_delayed(self._registers[DX_TIME], send)
                self._judge_lead(self._due_us - self.timebase.now_us)
            else:
                self._send(send)

    def _judge_lead(self, lead_us: float) -> None:
        if lead_us < _TX1_BAND_US and self._registers[TXCLKS] != _PLL_CLOCK:
            self._drop_send()  # Erratum TX-1.
        else:
            self._lacks_power_up = lead_us < self.TX_START_US
            self._registers[EVC_TPW] += self._lacks_power_up and self._counting

    def _enter(self, state: State) -> None:
        self._lacks_power_up = False
        super()._enter(state)

    def _control_receiver(self) -> None:
        order, self._registers[SYS_CTRL_RX] = self._registers[SYS_CTRL_RX], 0
        if order & RXENAB and self.state not in (State.RX, State.RX_WAIT):
            if not self._is_idle_for("RXENAB"):
                return
            if order & RXDLYE:
                self._listen_delayed(self._registers[DX_TIME])
            else:
                self._listen()

    def _is_idle_for(self, command: str) -> bool:
        if self.state != State.IDLE:
            self.complain(f"{command} in state {self.state}")
        return self.state == State.IDLE

    # Starting and sleeping.

    def _lose_settings(self) -> None:
        super()._lose_settings()
        self._has_microcode = self._lacks_power_up = False

    def _initialise(self) -> None:
        self._enter(State.INIT)
        self._later(_PLL_LOCK_US, self._lock_pll)

    def _soft_reset(self) -> None:
        """The chip is held for as long as the field is zero (7.2.50.1)."""
        if not self._registers[SOFTRESET]:
            if self._registers[SYSCLKS] != _CRYSTAL_CLOCK:
                self.complain("SOFTRESET while the system clock is not the crystal")
            self._power_down(State.INIT)
            self._registers[SOFTRESET] = 0
        elif self.state == State.INIT:
            self._initialise()

    def _control_always_on(self) -> None:
        order, self._registers[AON_CTRL] = self._registers[AON_CTRL], 0
        if order & (SAVE | UPL_CFG):
            self._sleep_if_enabled()

    def _on_wake(self) -> None:
        self._has_microcode = bool(self._registers[ONW_LLDE])
        self._registers[TX_ANTD] = self._registers[LDE_RXANTD] >> 8  # Table 44, note 5.

    def _read_otp(self) -> None:
        if self._registers[OTPREAD]:
            self._registers[OTP_RDAT] = self.otp.get(self._registers[OTP_ADDR], 0)
            self._registers[OTPREAD] = 0

    def _load_microcode(self) -> None:
        if self._registers[LDELOAD]:
            self._has_microcode = self._registers[SYSCLKS] == _CRYSTAL_CLOCK
            self._registers[LDELOAD] = 0

    # The packet.

    def _tx_phy(self) -> Phy:
        registers = self._registers
        # A reserved code is taken for whatever makes the longest frame.
        rate_kbps = _RATES_KBPS.get(registers[TXBR], 110)
        return Phy(
            channel=registers[TX_CHAN],
            prf_mhz=_PRFS_MHZ.get(registers[TXPRF], 64),
            code=registers[TX_PCODE],
            preamble_symbols=_PREAMBLES.get(registers[TXPSR_PE], 4096),
            sfd_symbols=self._sfd_symbols(rate_kbps, TNSSFD),
            data_kbps=rate_kbps,
            phr_kbps=min(rate_kbps, 850),
            long_frames=registers[PHR_MODE] == 3,
            sfd_pattern=self._sfd_pattern(TNSSFD),
        )

    def _rx_phy(self) -> Phy:
        registers = self._registers
        phr_kbps = 110 if registers[RXM110K] else 850
        return replace(
            self._tx_phy(),
            channel=registers[RX_CHAN],
            prf_mhz=_PRFS_MHZ.get(registers[RXPRF], 64),
            code=registers[RX_PCODE],
            sfd_symbols=self._sfd_symbols(phr_kbps, RNSSFD),
            sfd_pattern=self._sfd_pattern(RNSSFD),
            data_kbps=110 if phr_kbps == 110 else max(850, self._tx_phy().data_kbps),
            phr_kbps=phr_kbps,
        )

    def _sfd_pattern(self, user_defined: Field) -> str:
        """7.2.32. On silicon DWSFD changes the pattern at 6.8 Mb/s too."""
        if self._registers[DWSFD]:
            return "decawave"
        return "user" if self._registers[user_defined] else "ieee"

    def _sfd_symbols(self, rate_kbps: int, user_defined: Field) -> int:
        """7.2.34."""
        if rate_kbps == 110:
            return 64
        if self._registers[DWSFD] or self._registers[user_defined]:
            return max(8, self._registers[SFD_LENGTH])
        return 8

    def _ack_phy(self, received: Phy) -> Phy:
        return replace(self._tx_phy(), preamble_symbols=received.preamble_symbols)  # 5.3.1.

    def _repeat_ticks(self) -> int:
        return (self._registers[DX_TIME] & 0xFFFFFFFF) * 512  # 7.2.48.15.

    def _acquisition_chunk_symbols(self) -> int:
        return 8 << self._registers[DRX_PAC]

    def _sends_on_sync(self) -> bool:
        return bool(self._registers[OSTSM])

    def _carrier_is_set(self) -> bool:
        return self._registers[TC_PGTEST] == _CARRIER_TEST and bool(self._registers[TXFEN])

    def _note_reception(self, packet: Packet, sender_faster_by: float) -> None:
        registers, phy = self._registers, packet.phy
        if not self._has_microcode:
            self.complain("a frame was received with no LDE microcode, so it has no timestamp")
            registers[RX_STAMP] = 0
        registers[RX_TTCKI] = 0x01F00000 if phy.prf_mhz == 16 else 0x01FC0000
        registers[RXTOFS] = round(sender_faster_by * registers[RX_TTCKI])
        step_hz = 998.4e6 / 2 / (8192 if phy.data_kbps == 110 else 1024) / 2**17
        offset_hz = sender_faster_by * CENTRES_MHZ.get(phy.channel, 0) * 1e6
        registers[DRX_CAR_INT] = round(-offset_hz / step_hz)

    def _note_level(self, phy: Phy, level_dbm: float, symbols: int) -> None:
        """4.7.2. On a strong signal the count saturates, and then leaves out the SFD (7.2.18)."""
        registers = self._registers
        per_symbol = 10 ** ((level_dbm + _LEVEL_OFFSET_DB[phy.prf_mhz]) / 10) / 2**17
        counted = max(1, min(symbols, 4000, int(math.sqrt(0xFFFF / per_symbol))))
        registers[CIR_PWR] = min(0xFFFF, round(per_symbol * counted**2))
        registers[RXPACC_NOSAT] = symbols + _SFD_EXCESS.get((phy.sfd_pattern, phy.sfd_symbols), 0)
        registers[RXPACC] = registers[RXPACC_NOSAT] if counted == symbols else counted

    # The level (7.2.31).

    def _gain_db(self, packet: Packet) -> float:
        octets = self._registers[TX_POWER].to_bytes(4, "little")
        if self._registers[DIS_STXP]:
            used = octets[1], octets[2]
        else:
            boost = sum(packet.duration_us < limit_us for limit_us in _BOOST_BELOW_US)
            used = octets[0], octets[boost if packet.phy.data_kbps == 6800 else 0]
        return max(map(self._octet_db, used))

    def _reference_gain_db(self, phy: Phy) -> float:
        return self._octet_db(_REFERENCE_POWER[phy.prf_mhz].get(phy.channel, 0xC0))

    def _octet_db(self, octet: int) -> float:
        coarse, fine = divmod(octet, 32)
        return -math.inf if coarse == 7 else (6 - coarse) * self.coarse_step_db + fine / 2

    def _check_tuning(self, channel: int) -> None:
        tuning = tuple(self._registers[field] for field in (RF_TXCTRL, FS_PLLCFG, FS_PLLTUNE))
        if tuning != _TUNINGS.get(channel):
            self.complain(f"RF_TXCTRL, FS_PLLCFG or FS_PLLTUNE is wrong for channel {channel}")
