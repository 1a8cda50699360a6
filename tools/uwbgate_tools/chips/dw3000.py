"""The DW3000, from its User Manual 1.1. Section numbers and register names are the manual's."""

import math
from dataclasses import replace
from functools import partial

from uwbgate_tools.chips.air import Air, Packet, Timebase
from uwbgate_tools.chips.chip import Chip, Send
from uwbgate_tools.chips.core import State
from uwbgate_tools.chips.faults import Fault
from uwbgate_tools.chips.layout import Event, Layout
from uwbgate_tools.chips.phy import Phy
from uwbgate_tools.chips.registers import Field, bit, register
from uwbgate_tools.chips.spi_port import Transaction

DEV_ID = register(0x00, 0x00, 4)
PANADR = register(0x00, 0x0C, 4)
SYS_CFG = register(0x00, 0x10, 4)
DIS_FCS_TX = bit(0x00, 0x10, 1)
PHR_MODE = bit(0x00, 0x10, 4)
PHR_6M8 = bit(0x00, 0x10, 5)
CP_SPC = Field(0x00, 0x10, 12, 2)
SYS_TIME = register(0x00, 0x1C, 4)
TX_FCTRL = register(0x00, 0x24, 6)
TXBR = bit(0x00, 0x24, 10)
TXPSR = Field(0x00, 0x24, 12, 4)
FINE_PLEN = register(0x00, 0x29, 1)
DX_TIME = register(0x00, 0x2C, 4)
DREF_TIME = register(0x00, 0x30, 4)
RX_FWTO = register(0x00, 0x34, 3)
SYS_CTRL = bit(0x00, 0x38, 0)
SYS_ENABLE = register(0x00, 0x3C, 6)
SYS_STATUS = register(0x00, 0x44, 6)
SPIRDY, RCINIT, CMD_ERR, CCA_FAIL = 1 << 23, 1 << 24, 1 << 40, 1 << 44
PLL_HILO, CPERR = 1 << 25, 1 << 28
RXPACC = Field(0x00, 0x4C, 20, 12)
RX_STAMP = register(0x00, 0x64, 5)
TX_STAMP = register(0x00, 0x74, 5)
TX_ANTD = register(0x01, 0x04, 2)
TX_POWER = register(0x01, 0x0C, 4)
CHAN_CTRL = register(0x01, 0x14, 2)
RF_CHAN = bit(0x01, 0x14, 0)
SFD_TYPE = Field(0x01, 0x14, 1, 2)
TX_PCODE = Field(0x01, 0x14, 3, 5)
RX_PCODE = Field(0x01, 0x14, 8, 5)
CPS_LEN = register(0x02, 0x00, 1)
RX_TUNE_EN = bit(0x03, 0x18, 0)
DGC_LUT = register(0x03, 0x38, 28)
DGC_DECISION = Field(0x03, 0x60, 28, 3)
EC_CTRL = register(0x04, 0x00, 4)
CAL_EN = bit(0x04, 0x0C, 4)
RX_CAL_STS = register(0x04, 0x20, 1)
GPIO_MODE = register(0x05, 0x00, 4)
PAC = Field(0x06, 0x00, 0, 2)
RX_SFD_TOC = register(0x06, 0x02, 2)
RF_TX_ENABLE = bit(0x07, 0x00, 12)
RF_TX_FORCED = bit(0x07, 0x04, 12)
RF_TX_CTRL_2 = register(0x07, 0x1C, 4)
TX_TEST = Field(0x07, 0x28, 0, 4)
SAR_RDEN = bit(0x07, 0x34, 2)
SAR_START = bit(0x08, 0x00, 0)
SAR_DONE = bit(0x08, 0x04, 0)
SAR_LTEMP = register(0x08, 0x09, 1)
PG_TEST = register(0x08, 0x18, 2)
PLL_CFG = register(0x09, 0x00, 2)
AON_DIG_CFG = register(0x0A, 0x00, 3)
ONW_GO2IDLE = bit(0x0A, 0x00, 8)
ONW_PGFCAL = bit(0x0A, 0x00, 11)
AON_CTRL = register(0x0A, 0x04, 1)
SAVE, CFG_UPLOAD = 0x02, 0x04
AON_CFG = register(0x0A, 0x14, 1)
OTP_ADDR = Field(0x0B, 0x04, 0, 11)
OTP_READ = bit(0x0B, 0x08, 1)
DGC_KICK = bit(0x0B, 0x08, 6)
DGC_SEL = bit(0x0B, 0x08, 13)
OTP_RDATA = register(0x0B, 0x10, 4)
IP_TOA = register(0x0C, 0x00, 5)
COE_PPM = Field(0x0C, 0x20, 0, 13)
IP_CAREA = Field(0x0C, 0x2C, 0, 17)
IP_NACC = Field(0x0C, 0x58, 0, 12)
RXANTD = register(0x0E, 0x00, 2)
MINDIAG = bit(0x0E, 0x00, 20)
STS_MNTH = Field(0x0E, 0x14, 0, 7)
EVC_TXFS = Field(0x0F, 0x16, 0, 12)
SYS_STATE = register(0x0F, 0x30, 4)
SOFT_RST = register(0x11, 0x00, 1)
SEQ_CTRL = register(0x11, 0x08, 4)
AINIT2IDLE = bit(0x11, 0x08, 8)
FORCE2INIT = bit(0x11, 0x08, 23)

# Fast commands (Table 46). The delayed ones are listed with the register that DX_TIME adds to.
CMD_TXRXOFF, CMD_TX, CMD_RX, CMD_CCA_TX, CMD_CLR_IRQS = 0x00, 0x01, 0x02, 0x0B, 0x12
_DELAYED_TX = {0x03: None, 0x05: TX_STAMP, 0x07: RX_STAMP, 0x09: DREF_TIME}
_DELAYED_RX = {0x04: None, 0x06: TX_STAMP, 0x08: RX_STAMP, 0x0A: DREF_TIME}
_THEN_LISTEN = {0x0C: CMD_TX, 0x0D: 0x03, 0x0E: 0x05, 0x0F: 0x07, 0x10: 0x09, 0x11: CMD_CCA_TX}

_OTP_BOOT_US = 85
_PLL_LOCK_US = 20
_STALL_LEAD_US = 20
_RADIO_EVENTS = 0x1427_FFF8
_GAIN_TABLE_WORD, _GAIN_TABLE_MARK = 0x20, 0x10000240  # Vendor: the OTP holds a table.
_CHUNKS = {(32, 6800): 4, (64, 6800): 8, (128, 850): 16}  # Table 12, by preamble and rate.
_LEVEL_OFFSET_DB = {16: 113.8, 64: 121.7}  # 4.7.2.
_SFD_PATTERNS = ("ieee", "decawave", "decawave", "4z")
_POOR_STS_TICKS = 1000
_DRIFT_LIMIT_C = 20  # 10.4.
_PREAMBLES = {4: 32, 1: 64, 5: 128, 9: 256, 13: 512, 2: 1024, 6: 1536, 10: 2048, 3: 4096}
_SYS_STATES = {
    State.IDLE_RC: 0x01_0000,
    State.IDLE: 0x03_0000,
    State.TX_WAIT: 0x0A_0000,
    State.TX: 0x0D_0001,
    State.TX_STALLED: 0x0D_0000,
    State.RX_WAIT: 0x12_0000,
    State.RX: 0x12_0500,
}
_TUNINGS = {5: (0x1C0711, 0x1F3C), 9: (0x1C0100, 0x0F3C)}  # RF_TX_CTRL_2 above PG_DELAY; PLL_CFG.
# The manual gives no sizes for the power steps. These are the vendor driver's, in tenths of a dB.
_COARSE_STEPS = (32, 13, 5)
_FINE_STEPS = {
    5: (
        *(32, 29, 28, 20, 18, 12, 13, 10, 10, 7, 8, 6, 7, 5, 6, 5, 5, 4, 4, 4, 4, 3, 3, 3, 3, 2),
        *(3, 2, 3, 2, 3, 3, 2, 2, 2, 1, 2, 1, 2, 1, 2, *[1] * 22),
    ),
    9: (
        *(11, 14, 18, 15, 15, 10, 12, 9, 9, 7, 8, 6, 7, 5, 6, 5, 5, 4, 5, 4, 4, 3, 4, 3, 3, 3),
        *(3, 3, 3, 2, 3, 3, 2, 2, 2, 2, 2, 1, 2, 2, 2, 2, 2, 1, 2, 1, 2, 1, 1, 1, 2, *[1] * 8),
        *(0, 1, 1, 1),
    ),
}

_LAYOUT = Layout(
    reset_values={
        DEV_ID: 0xDECA0302,
        PANADR: 0xFFFFFFFF,
        SYS_CFG: 0x00000188,
        TX_FCTRL: 0x1C0C,
        SYS_ENABLE: 0x0F00_0080_0000,
        TX_ANTD: 0x4015,
        TX_POWER: 0x82828282,
        CHAN_CTRL: 0x094E,
        CPS_LEN: 7,
        RX_SFD_TOC: 65,
        RF_TX_CTRL_2: 0x1C071134,
        PLL_CFG: 0x1F3C,
        AON_CFG: 0x1E,
        RXANTD: 0x4015,
        MINDIAG: 1,
        STS_MNTH: 0x10,
        SOFT_RST: 0xFF,
    },
    read_only=(DEV_ID, SYS_TIME, RX_STAMP, EVC_TXFS, SYS_STATE),
    kept_in_sleep=(  # Table 5.
        *(PANADR, SYS_CFG, TX_FCTRL, DREF_TIME, RX_FWTO, SYS_ENABLE, CHAN_CTRL, GPIO_MODE),
        *(PLL_CFG, SEQ_CTRL),
        register(0x00, 0x14, 2),  # FF_CFG.
        register(0x01, 0x04, 12),  # TX_ANTD, ACK_RESP_T and TX_POWER.
        register(0x02, 0x00, 2),  # STS_CFG.
        register(0x02, 0x0C, 32),  # STS_KEY and STS_IV.
        register(0x03, 0x18, 2),  # DGC_CFG.
        register(0x06, 0x00, 6),  # DTUNE0, RX_SFD_TOC and PRE_TOC.
        register(0x06, 0x0C, 4),  # DTUNE3.
        register(0x07, 0x14, 4),  # RF_SWITCH.
        register(0x09, 0x08, 1),  # PLL_CAL.
        register(0x09, 0x14, 1),  # XTAL.
        register(0x0E, 0x00, 0x1C),  # CIA_CONF to CIA_ADJUST.
    ),
    always_on=(AON_DIG_CFG, AON_CFG),
    reserved={
        SYS_CFG: 0xFFF8_4000,
        CHAN_CTRL: 0xE000,
        EC_CTRL: 0xFFFF_F006,
        SYS_STATE: 0xFFE0_C0F0,
        register(0x07, 0x28, 1): 0xF0,  # TX_TEST.
        register(0x0F, 0x16, 2): 0xF000,  # EVC_TXFS.
        register(0x0F, 0x24, 1): 0xEF,  # DIAG_TMC.
    },
    status=SYS_STATUS,
    losing_lock=PLL_HILO,
    interrupt_mask=SYS_ENABLE,
    counter_control=register(0x0F, 0x00, 1),
    sent_count=EVC_TXFS,
    tx_buffer=0x14,
    tx_buffer_offset=Field(0x00, 0x24, 16, 10),
    tx_length=Field(0x00, 0x24, 0, 10),
    tx_power=TX_POWER,
    tx_stamp=TX_STAMP,
    tx_antenna_delay=TX_ANTD,
    amplifier_pin_mode=Field(0x05, 0x00, 12, 3),
    tx_state_pin_mode=Field(0x05, 0x00, 15, 3),
    repeat_frames=bit(0x0F, 0x24, 4),
    response_wait=Field(0x01, 0x08, 0, 20),
    rx_buffer=0x12,
    rx_length=Field(0x00, 0x4C, 0, 10),
    rx_stamp=RX_STAMP,
    rx_antenna_delay=RXANTD,
    rx_timeout=Field(0x00, 0x34, 0, 20),
    rx_timeout_enable=bit(0x00, 0x10, 9),
    rx_again_after_error=bit(0x00, 0x10, 10),
    preamble_timeout=register(0x06, 0x04, 2),
    sfd_timeout=RX_SFD_TOC,
    frame_filter=bit(0x00, 0x10, 0),
    auto_ack=bit(0x00, 0x10, 11),
    ack_wait=register(0x01, 0x0B, 1),
    sleep_enable=bit(0x0A, 0x14, 0),
    restore_on_wake=bit(0x0A, 0x00, 0),
    wake_by_select=bit(0x0A, 0x14, 3),
    wake_by_pin=bit(0x0A, 0x14, 4),
)


class DW3000Model(Chip):
    layout = _LAYOUT
    RESET_US = 1000
    WAKE_US = 1000
    TX_START_US = 10
    RESET_ENDS_SLEEP = True
    antenna_delay_ticks = 16385
    temperature_c = 22.0

    def __init__(
        self, timebase: Timebase, air: Air | None = None, position_m: float = 0.0, ppm: float = 0.0
    ) -> None:
        super().__init__(timebase, air, position_m, ppm)
        self.otp = {0x04: 0x88888888, 0x05: 0x08888888, 0x0A: 0x00130000, 0x1E: 0x2E}
        # This unit gives -41.3 dBm/MHz at these octets, by channel. That puts its top setting at
        # about -31, the figure that the data sheet is quoted as giving.
        self.reference_power = {5: 0x3A, 9: 0x3E}
        self.fine_steps = dict(_FINE_STEPS)
        for field in (RF_TX_ENABLE, RF_TX_FORCED, TX_TEST, PG_TEST):
            self._watch(field, self._update_carrier)
        self._watch(SYS_CTRL, self._start_test_frames)
        self._watch(CAL_EN, self._calibrate_receiver)
        self._watch(AON_CTRL, self._control_always_on)
        self._watch(OTP_READ, self._read_otp)
        self._watch(DGC_SEL, self._load_gain_table)
        self._watch(DGC_LUT, self._overwrite_gain_table)
        self._watch(SAR_START, self._measure_temperature)
        self._watch(SOFT_RST, self._soft_reset)
        self._watch(AINIT2IDLE, self._sequence)
        self._watch(FORCE2INIT, self._sequence)
        self._become_ready()

    @property
    def armed(self) -> bool:
        return super().armed or self._sensing

    # The bus (2.3.1.2).

    def transaction(self) -> Transaction:
        first = yield 0
        file, offset, mask_mode = first >> 1 & 0x1F, 0, 0
        if first & 0x40:
            second = yield 0
            offset, mask_mode = (first & 1) << 6 | second >> 2, second & 3
        if not first & 0x80:
            yield from self._reading(file, offset)
        self._time_is_latched = False
        if first & 0x41 == 0x01:
            self.command(file)
        elif mask_mode:
            yield from self._masking(file, offset, 1 << mask_mode - 1)
        else:
            yield from self._writing(file, offset)
        while True:
            yield 0

    def _masking(self, file: int, offset: int, size: int) -> Transaction:
        masks = bytearray()
        for _ in range(2 * size):
            masks.append((yield 0))
        kept, added = (int.from_bytes(mask, "little") for mask in (masks[:size], masks[size:]))
        self.poke(file, offset, self._registers[register(file, offset, size)] & kept | added, size)

    def _spi_limit_hz(self) -> float:
        return 7e6 if self.state == State.INIT else 38e6

    def _write(self, file: int, offset: int, byte: int) -> None:
        self._time_is_latched = False
        if (file, offset) in RX_CAL_STS.addresses:
            self._registers[RX_CAL_STS] &= ~byte
        else:
            super()._write(file, offset, byte)

    def _refresh(self, file: int, offset: int) -> None:
        super()._refresh(file, offset)
        if file == SYS_STATE.file:
            self._registers[SYS_STATE] = _SYS_STATES.get(self.state, 0)
        elif (file, offset) in SYS_TIME.addresses and not self._time_is_latched:
            self._time_is_latched = True  # Until the next write (8.2.2.7).
            if self.state not in (State.INIT, State.IDLE_RC):
                self._registers[SYS_TIME] = self._ticks(self.timebase.now_us) >> 8 & ~1

    # Commands (9).

    def command(self, code: int) -> None:
        """Carry out a fast command, as if it had come over the bus."""
        if self.fastest_spi_hz is None or self.state == State.HUNG:
            return
        if code == CMD_TXRXOFF:
            self._force_off()
        elif code == CMD_CLR_IRQS:
            self._clear(-1)
        elif code <= max(_THEN_LISTEN):
            if self.state == State.IDLE_RC:
                self._lock_pll()  # 4.1.
            if self.state == State.IDLE:
                self._start_radio(code)
            else:
                self.complain(f"command {code:#04x} in state {self.state}")
                self._raise(CMD_ERR)

    def _force_off(self) -> None:
        if self.state in (State.INIT, State.IDLE_RC):
            self.complain(f"CMD_TXRXOFF in state {self.state}, after which it needs a restart")
            self._enter(State.HUNG)
        elif not (
            self._registers[_LAYOUT.repeat_frames] and self.state in (State.TX, State.TX_WAIT)
        ):
            self._enter(State.IDLE)
            self._clear(_RADIO_EVENTS)

    def _start_radio(self, code: int) -> None:
        send = Send(then_listen=code in _THEN_LISTEN, add_fcs=not self._registers[DIS_FCS_TX])
        code = _THEN_LISTEN.get(code, code)
        if code == CMD_TX:
            self._send(send)
        elif code == CMD_RX:
            self._listen()
        elif code == CMD_CCA_TX:
            self._sense(send)
        elif code in _DELAYED_RX:
            self._listen_delayed(self._delayed_ticks(_DELAYED_RX[code]))
        else:
            self._send_delayed(self._delayed_ticks(_DELAYED_TX[code]), send)
            if self._due_us - self.timebase.now_us < _STALL_LEAD_US:
                self._enter(State.TX_STALLED)  # Nothing is sent and nothing flagged (9.4.1).

    def _delayed_ticks(self, reference: Field | None) -> int:
        base = self._registers[reference] << 40 - reference.width if reference else 0
        return base + (self._registers[DX_TIME] << 8)

    def _sense(self, send: Send) -> None:
        """Send once the preamble timeout has passed in silence (5.7). Without one, never."""
        self._enter(State.RX)
        if self._registers[_LAYOUT.preamble_timeout]:
            self._sensing = True
            decide = partial(self._send_if_clear, send, self.timebase.now_us)
            self._later(self._preamble_timeout_us(), decide)

    def _send_if_clear(self, send: Send, since_us: float) -> None:
        if self._preamble_until_us > since_us:
            self._stop_receiving(Event.RXPRD | CCA_FAIL)
        else:
            self._send(send)

    def _start_test_frames(self) -> None:
        if self._registers[SYS_CTRL] and self._registers[_LAYOUT.repeat_frames]:
            self.command(CMD_TX)
        self._registers[SYS_CTRL] = 0

    def _enter(self, state: State) -> None:
        self._sensing = False
        super()._enter(state)

    # Starting and sleeping (2.4, 2.5).

    def _lose_settings(self) -> None:
        super()._lose_settings()
        self._time_is_latched = self._is_calibrated = False
        self._otp_gains_channel: int | None = None
        self._locked_at_c = self.temperature_c

    def _lock_pll(self) -> None:
        super()._lock_pll()
        self._locked_at_c = self.temperature_c

    def _initialise(self) -> None:
        self._enter(State.INIT)
        self._later(_OTP_BOOT_US, self._become_ready)

    def _become_ready(self) -> None:
        if Fault.NEVER_READY not in self.faults:
            self._enter(State.IDLE_RC)
            self._raise(SPIRDY | RCINIT)
            self._sequence()

    def _sequence(self) -> None:
        if self.state in (State.INIT, State.HUNG):
            return
        if self._registers[FORCE2INIT]:
            self._enter(State.IDLE_RC)
        elif self._registers[AINIT2IDLE] and self.state == State.IDLE_RC:
            self._later(_PLL_LOCK_US, self._lock_pll)

    def _soft_reset(self) -> None:
        if not self._registers[SOFT_RST]:
            self.power_cycle()

    def _control_always_on(self) -> None:
        order, self._registers[AON_CTRL] = self._registers[AON_CTRL], 0
        if order & (SAVE | CFG_UPLOAD):
            self._sleep_if_enabled()

    def _on_wake(self) -> None:
        self._is_calibrated = bool(self._registers[ONW_PGFCAL])
        self._registers[AINIT2IDLE] |= self._registers[ONW_GO2IDLE]

    def _read_otp(self) -> None:
        if self._registers[OTP_READ]:
            self._registers[OTP_RDATA] = self.otp.get(self._registers[OTP_ADDR], 0)
            self._registers[OTP_READ] = 0

    def _load_gain_table(self) -> None:
        if self._registers[DGC_KICK]:
            self._registers[DGC_KICK] = 0
            self._otp_gains_channel = 9 if self._registers[DGC_SEL] else 5

    def _overwrite_gain_table(self) -> None:
        self._otp_gains_channel = None

    def _measure_temperature(self) -> None:
        """7.4."""
        registers = self._registers
        registers[SAR_DONE] = registers[SAR_START]
        if registers[SAR_START] and registers[SAR_RDEN]:
            registers[SAR_LTEMP] = round(0x80 + (self.temperature_c - 22) / 1.05)

    def _calibrate_receiver(self) -> None:
        if self._registers[CAL_EN]:
            self._registers[CAL_EN] = 0
            self._registers[RX_CAL_STS] = self._is_calibrated = True

    # The packet.

    def _tx_phy(self) -> Phy:
        registers = self._registers
        rate_kbps = 6800 if registers[TXBR] else 850
        fine = registers[FINE_PLEN]
        return Phy(
            channel=9 if registers[RF_CHAN] else 5,
            prf_mhz=_prf_mhz(registers[TX_PCODE]),
            code=registers[TX_PCODE],
            # A reserved code is taken for whatever makes the longest frame.
            preamble_symbols=8 * (fine + 1) if fine else _PREAMBLES.get(registers[TXPSR], 4096),
            sfd_symbols=16 if registers[SFD_TYPE] == 2 else 8,
            data_kbps=rate_kbps,
            phr_kbps=rate_kbps if registers[PHR_6M8] else 850,
            long_frames=bool(registers[PHR_MODE]),
            sts_mode=registers[CP_SPC],
            sts_units=8 * (registers[CPS_LEN] + 1),
            sfd_pattern=_SFD_PATTERNS[registers[SFD_TYPE]],
        )

    def _rx_phy(self) -> Phy:
        code = self._registers[RX_PCODE]
        return replace(self._tx_phy(), prf_mhz=_prf_mhz(code), code=code)

    def _ack_phy(self, received: Phy) -> Phy:
        return self._tx_phy()  # 8.2.2.8.

    def _repeat_ticks(self) -> int:
        return self._registers[DX_TIME] << 8

    def _acquisition_chunk_symbols(self) -> int:
        return (8, 16, 32, 4)[self._registers[PAC]]

    def _sends_on_sync(self) -> bool:
        """7.1 claims that it can, but names no bit for it. The worst case is any bit."""
        return bool(self._registers[EC_CTRL] & ~_LAYOUT.reserved[EC_CTRL])

    def _carrier_is_set(self) -> bool:
        registers = self._registers
        powered = registers[RF_TX_ENABLE] or registers[RF_TX_FORCED]
        return bool(powered and registers[TX_TEST] and registers[PG_TEST])

    def _note_reception(self, packet: Packet, sender_faster_by: float) -> None:
        self._check_receiver(self._rx_phy())
        self._registers[IP_TOA] = self._registers[RX_STAMP]
        if packet.phy.sts_mode and Fault.POOR_STS in self.faults:
            self._registers[RX_STAMP] += _POOR_STS_TICKS
            self._raise(CPERR)
        self._registers[RXPACC] = min(packet.phy.preamble_symbols, 4095)
        self._registers[COE_PPM] = round(sender_faster_by * 2**26)

    def _check_receiver(self, phy: Phy) -> None:
        registers, chunk = self._registers, self._acquisition_chunk_symbols()
        if not self._is_calibrated:
            self.complain("a frame was received before the receiver was calibrated")
        if chunk != _CHUNKS.get((phy.preamble_symbols, phy.data_kbps), chunk):
            self.complain(f"a PAC of {chunk} is not the one for this preamble and rate")
        if phy.sts_mode and registers[STS_MNTH] != round(0x10 * math.sqrt(phy.sts_units / 64)):
            self.complain("STS_MNTH does not follow the STS's length")
        in_otp = self.otp.get(_GAIN_TABLE_WORD) == _GAIN_TABLE_MARK
        if registers[RX_TUNE_EN] and self._otp_gains_channel != (phy.channel if in_otp else None):
            self.complain("the receiver's gain table is not this unit's")

    def _note_level(self, phy: Phy, level_dbm: float, symbols: int) -> None:
        """4.7.2. A strong signal steps the gain down if that is on, and then ends the count."""
        registers = self._registers
        if registers[MINDIAG]:
            return
        per_symbol = 10 ** ((level_dbm + _LEVEL_OFFSET_DB[phy.prf_mhz]) / 10) / 2**21
        most, steps = (1 << IP_CAREA.width) - 1, 0
        while registers[RX_TUNE_EN] and steps < 7 and per_symbol * symbols**2 > most // 64:
            per_symbol, steps = per_symbol / 10**0.6, steps + 1
        counted = max(1, min(symbols, 4095, int(math.sqrt(most / per_symbol))))
        registers[IP_CAREA] = min(most, round(per_symbol * counted**2))
        registers[IP_NACC], registers[DGC_DECISION] = counted, steps

    # The level (8.2.2.21).

    def _gain_db(self, packet: Packet) -> float:
        data, phr, preamble, sts = self._registers[TX_POWER].to_bytes(4, "little")
        phy = packet.phy
        used = [preamble, *[data, phr] * phy.has_data, *[sts] * bool(phy.sts_mode)]
        if phy.channel == 9 and any(octet & 3 == 3 for octet in used):
            self.complain("coarse gain 3 on channel 9")
        return max(self._octet_db(octet, phy.channel) for octet in used)

    def _reference_gain_db(self, phy: Phy) -> float:
        return self._octet_db(self.reference_power[phy.channel], phy.channel)

    def _octet_db(self, octet: int, channel: int) -> float:
        fine, coarse = divmod(octet, 4)
        return (sum(_COARSE_STEPS[:coarse]) + sum(self.fine_steps[channel][:fine])) / 10

    def _check_tuning(self, channel: int) -> None:
        if (self._registers[RF_TX_CTRL_2] >> 8, self._registers[PLL_CFG]) != _TUNINGS[channel]:
            self.complain(f"RF_TX_CTRL_2 or PLL_CFG is wrong for channel {channel}")
        if channel == 9 and abs(self.temperature_c - self._locked_at_c) > _DRIFT_LIMIT_C:
            self.complain("channel 9 was used after 20 degrees of change, with no new calibration")


def _prf_mhz(code: int) -> int:
    return 64 if code >= 9 else 16
