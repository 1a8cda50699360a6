"""The transceiver that both chips share, and its record of everything that it emits.

    IDLE -> TX_WAIT -> TX -> IDLE, or on to RX (wait for response), or TX_WAIT (repeated frames)
    IDLE -> RX_WAIT -> RX -> IDLE, or on to TX_WAIT (automatic ACK, send after sensing)

The carrier test bypasses these states: it radiates for as long as its registers are set.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

from uwbgate_tools.chips.air import NOMINAL_DBM, Air, Packet, Timebase
from uwbgate_tools.chips.core import TICKS_PERIOD, Core, State
from uwbgate_tools.chips.emission import Emission, Kind
from uwbgate_tools.chips.faults import Fault
from uwbgate_tools.chips.layout import Event
from uwbgate_tools.chips.phy import FCS_BYTES, Phy, with_fcs

REFERENCE_DBM_MHZ = -41.3
_RX_START_US = 16
_TIMEOUT_UNIT_TICKS = 1 << 16  # 1.026 us.
_ACQUISITION_SYMBOLS = 16  # A receiver must hear this much of a preamble.
_DELAY_RESOLUTION_TICKS = 512
_AMPLIFIER_MODE = _TX_STATE_MODE = 1
_ACK_REQUEST, _FRAME_TYPE = 0x20, 0x07
_ACKNOWLEDGED_TYPES = (1, 3)  # Data and MAC command.
_ACK_CONTROL = b"\x02\x00"
_ACK_TURNAROUND_US = 3
_FRAME_SEEN = Event.RXSFDD | Event.TIMESTAMP_DONE | Event.RXFR


@dataclass(frozen=True)
class Send:
    """A transmission that has been ordered. An ACK brings its own frame and preamble."""

    kind: Kind = "frame"
    then_listen: bool = False
    add_fcs: bool = True
    ack: Packet | None = None


@dataclass(frozen=True)
class Arrival:
    packet: Packet
    start_us: float
    level_dbm: float

    @property
    def last_chance_us(self) -> float:
        """For a receiver to come on and still find the preamble."""
        phy = self.packet.phy
        return self.start_us + phy.preamble_us - _ACQUISITION_SYMBOLS * phy.symbol_us


class Chip(Core):
    """A chip that is powered and has finished starting. `ppm` is how fast its crystal runs."""

    TX_START_US: ClassVar[float]  # From the order to the first pulse.
    antenna_delay_ticks: int  # The true delay each way, which the registers should match.
    amplifier_db = 15.0  # The gain of an external amplifier, when its pin is in use.

    def __init__(
        self, timebase: Timebase, air: Air | None = None, position_m: float = 0.0, ppm: float = 0.0
    ) -> None:
        super().__init__(timebase, ppm)
        self.emissions: list[Emission] = []
        self.on_tx_state: Callable[[bool], object] | None = None  # The pin EXTTXE.
        self.position_m = position_m
        self._air = air or Air(timebase)
        self._air.place(self, position_m)
        self._sending: tuple[Emission, Packet] | None = None
        self._carrier: Emission | None = None
        self._arriving: Arrival | None = None
        self._receiving: Packet | None = None
        self._collided = False
        self._due_us = self._preamble_until_us = self._busy_until_us = 0.0

    @property
    def transmitting(self) -> bool:
        return bool(self._sending or self._carrier)

    @property
    def armed(self) -> bool:
        """Whether it will transmit with no further word from the host."""
        return self.state == State.TX_WAIT

    def hear(self, payload: bytes, after_us: float = 0.0, level_dbm: float = NOMINAL_DBM) -> None:
        """A peer with this chip's own settings begins a frame. The FCS is added."""

        def arrive() -> None:
            packet = Packet(self._rx_phy(), with_fcs(payload) if self._rx_phy().has_data else b"")
            self.on_packet(packet, self.timebase.now_us, level_dbm)

        self.timebase.after(after_us, arrive)

    def pulse_sync(self) -> None:
        if self._sends_on_sync() and self.state == State.IDLE:
            self._send(Send("sync"))

    # What differs between the chips.

    @abstractmethod
    def _tx_phy(self) -> Phy: ...
    @abstractmethod
    def _rx_phy(self) -> Phy: ...
    @abstractmethod
    def _ack_phy(self, received: Phy) -> Phy: ...
    @abstractmethod
    def _gain_db(self, packet: Packet) -> float: ...
    @abstractmethod
    def _reference_gain_db(self, phy: Phy) -> float: ...
    @abstractmethod
    def _check_tuning(self, channel: int) -> None: ...
    @abstractmethod
    def _repeat_ticks(self) -> int: ...
    @abstractmethod
    def _acquisition_chunk_symbols(self) -> int: ...
    @abstractmethod
    def _sends_on_sync(self) -> bool: ...
    @abstractmethod
    def _carrier_is_set(self) -> bool: ...
    @abstractmethod
    def _note_reception(self, packet: Packet, sender_faster_by: float) -> None: ...
    @abstractmethod
    def _note_level(self, phy: Phy, level_dbm: float, symbols: int) -> None:
        """`symbols` of the preamble were accumulated."""

    # Transmitting.

    def _send(self, send: Send) -> None:
        self._send_at(self.timebase.now_us + self.TX_START_US, send)

    def _send_delayed(self, marker_ticks: int, send: Send) -> None:
        """A time that has passed comes round again, up to 17.2 s later."""
        marker_ticks -= marker_ticks % _DELAY_RESOLUTION_TICKS
        now_us = self.timebase.now_us
        latest_marker_us = now_us + self._tx_phy().marker_us
        self._send_at(now_us + self._wait_us(latest_marker_us, marker_ticks), send, marker_ticks)
        if Fault.DROPS_DELAYED_SENDS in self.faults:
            self._drop_send()

    def _drop_send(self) -> None:
        """It waits as if armed, and then is idle, with no flag."""
        self._enter(State.TX_WAIT)
        self._later(self._due_us - self.timebase.now_us, partial(self._enter, State.IDLE))

    def _wait_us(self, from_us: float, until_ticks: int) -> float:
        return self._true_us((until_ticks - self._ticks(from_us)) % TICKS_PERIOD)

    def _send_at(self, start_us: float, send: Send, marker_ticks: int | None = None) -> None:
        self._enter(State.TX_WAIT)
        self._due_us = start_us
        self._later(start_us - self.timebase.now_us, partial(self._begin, send, marker_ticks))

    def _begin(self, send: Send, marker_ticks: int | None) -> None:
        registers, layout = self._registers, self.layout
        packet = send.ack or self._packet_in_buffer(send.add_fcs)
        kind = "repeat" if registers[layout.repeat_frames] else send.kind
        self._enter(State.TX)
        self._sending = self._record(kind, packet, self._due_us), packet
        packet.psd_dbm_mhz = self._sending[0].psd_dbm_mhz
        self._show_tx_state(True)
        self._air.carry(self, packet, self._due_us + self._true_us(self.antenna_delay_ticks))
        if marker_ticks is None:
            marker_ticks = self._ticks(self._due_us + packet.phy.marker_us)
        registers[layout.tx_stamp] = marker_ticks + registers[layout.tx_antenna_delay]
        self._raise(Event.TXFRB)
        end_us = self._due_us + packet.duration_us
        self._later(end_us - self.timebase.now_us, partial(self._finish, send, end_us))

    def _packet_in_buffer(self, add_fcs: bool) -> Packet:
        registers, layout, phy = self._registers, self.layout, self._tx_phy()
        start, length = registers[layout.tx_buffer_offset], registers[layout.tx_length]
        frame = bytes(registers.files[layout.tx_buffer][start : start + length])
        if length > 127 and not phy.long_frames:
            self.complain(f"a frame of {length} bytes outside long-frame mode")
        if add_fcs and length >= FCS_BYTES:
            frame = with_fcs(frame[:-FCS_BYTES])
        return Packet(phy, frame if phy.has_data else b"", self.ppm)

    def _record(self, kind: Kind, packet: Packet, start_us: float) -> Emission:
        self._check_tuning(packet.phy.channel)
        if self._lock_is_lost:
            self.complain("a frame was sent while the PLL had lost its lock")
        gain_db = self._gain_db(packet)
        amplified = self._registers[self.layout.amplifier_pin_mode] == _AMPLIFIER_MODE
        excess_db = gain_db - self._reference_gain_db(packet.phy) + amplified * self.amplifier_db
        emission = Emission(
            kind,
            start_us,
            packet.phy.channel,
            power=self._registers[self.layout.tx_power],
            gain_db=gain_db,
            psd_dbm_mhz=round(REFERENCE_DBM_MHZ + excess_db, 2),
            amplified=amplified,
            payload=packet.frame[:-FCS_BYTES],
        )
        self.emissions.append(emission)
        return emission

    def _show_tx_state(self, on: bool) -> None:
        if self.on_tx_state and self._registers[self.layout.tx_state_pin_mode] == _TX_STATE_MODE:
            self.on_tx_state(on)

    def _finish(self, send: Send, end_us: float) -> None:
        registers, layout = self._registers, self.layout
        if self._sending:
            self._sending[0].end_us, self._sending = end_us, None
            self._show_tx_state(False)
        self._enter(State.IDLE)
        registers[layout.sent_count] += self._counting
        if registers[layout.repeat_frames]:
            next_us = max(end_us, self._due_us + self._true_us(self._repeat_ticks()))
            self._send_at(next_us, replace(send, kind="repeat"))
        elif send.then_listen:
            self._listen(self._true_us(registers[layout.response_wait] * _TIMEOUT_UNIT_TICKS))
        lost = Fault.LOST_SENT_FLAG in self.faults
        self._raise(Event.TXPRS | Event.TXPHS | (0 if lost else Event.TXFRS))

    def _update_carrier(self) -> None:
        if self._carrier_is_set() and not self._carrier:
            packet = Packet(self._tx_phy(), b"")
            self._carrier = self._record("carrier", packet, self.timebase.now_us)
        elif self._carrier and not self._carrier_is_set():
            self._carrier.end_us, self._carrier = self.timebase.now_us, None

    def _is_half_a_period_early(self) -> bool:
        waiting = self.state in (State.TX_WAIT, State.RX_WAIT)
        return waiting and self._due_us - self.timebase.now_us > self._true_us(TICKS_PERIOD / 2)

    def _refresh(self, file: int, offset: int) -> None:
        if file == self.layout.status.file:
            status = self._registers[self.layout.status] & ~Event.HPDWARN.value
            warning = Event.HPDWARN.value if self._is_half_a_period_early() else 0
            self._registers[self.layout.status] = status | warning

    # Stopping.

    def _enter(self, state: State) -> None:
        if self._sending:
            (emission, packet), self._sending = self._sending, None
            emission.end_us, emission.cut_short, packet.whole = self.timebase.now_us, True, False
            self._show_tx_state(False)
        self._receiving = None
        super()._enter(state)

    def _power_down(self, state: State) -> None:
        super()._power_down(state)
        self._update_carrier()

    # Receiving.

    def _listen(self, delay_us: float = 0.0) -> None:
        self._enter(State.RX_WAIT)
        self._due_us = self.timebase.now_us + max(delay_us, _RX_START_US)
        self._later(self._due_us - self.timebase.now_us, self._hunt)

    def _listen_delayed(self, at_ticks: int) -> None:
        self._listen(self._wait_us(self.timebase.now_us, at_ticks))

    def _hunt(self) -> None:
        registers, layout = self._registers, self.layout
        self._enter(State.RX)
        if registers[layout.rx_timeout_enable]:
            timeout_us = self._true_us(registers[layout.rx_timeout] * _TIMEOUT_UNIT_TICKS)
            self._later(timeout_us, partial(self._stop_receiving, Event.RXFTO))
        if registers[layout.preamble_timeout]:
            self._later(self._preamble_timeout_us(), self._give_up_without_preamble)
        self._detect()

    def _preamble_timeout_us(self) -> float:
        chunks = self._registers[self.layout.preamble_timeout] + 1
        return chunks * self._acquisition_chunk_symbols() * self._rx_phy().symbol_us

    def _give_up_without_preamble(self) -> None:
        if not self._receiving and self._preamble_until_us < self.timebase.now_us:
            self._stop_receiving(Event.RXPTO)

    def _stop_receiving(self, events: int) -> None:
        self._enter(State.IDLE)
        self._raise(events)

    def on_packet(self, packet: Packet, arrival_us: float, level_dbm: float = NOMINAL_DBM) -> None:
        if not self._rx_phy().detects(packet.phy):
            return
        self._collided = arrival_us < self._busy_until_us
        self._busy_until_us = max(self._busy_until_us, arrival_us + packet.duration_us)
        self._preamble_until_us = arrival_us + packet.phy.preamble_us
        self._arriving = arrival = Arrival(packet, arrival_us, level_dbm)
        self.timebase.after(arrival.last_chance_us - arrival_us, partial(self._forget, packet))
        self._detect()

    def _forget(self, packet: Packet) -> None:
        if not packet.whole:
            self._busy_until_us = self.timebase.now_us

    def _detect(self) -> None:
        """A preamble is detected once a whole chunk of it has been heard."""
        arrival, now_us = self._arriving, self.timebase.now_us
        if arrival and self.state == State.RX and now_us <= arrival.last_chance_us:
            chunk_us = self._acquisition_chunk_symbols() * arrival.packet.phy.symbol_us
            if now_us + chunk_us < self._preamble_until_us:
                self._later(chunk_us, partial(self._acquire, arrival))

    def _acquire(self, arrival: Arrival) -> None:
        """The SFD's timeout runs from here."""
        packet, phy = arrival.packet, arrival.packet.phy
        if self._receiving or not packet.whole:
            return
        self._receiving = packet
        self._raise(Event.RXPRD)
        heard_us = self.timebase.now_us - arrival.start_us
        symbols_to_marker = round((phy.marker_us - heard_us) / phy.symbol_us)
        timeout_symbols = self._registers[self.layout.sfd_timeout]
        if self._rx_phy().finds_sfd(phy) and not 0 < timeout_symbols < symbols_to_marker:
            receive = partial(self._receive, arrival, symbols_to_marker - phy.sfd_symbols)
            self._later(packet.duration_us - heard_us, receive)
        elif timeout_symbols:  # With none, it waits for an SFD for ever.
            self._later(timeout_symbols * phy.symbol_us, partial(self._reject, Event.RXSTO))

    def _receive(self, arrival: Arrival, symbols: int) -> None:
        packet, own = arrival.packet, self._rx_phy()
        decoded = own.decodes(packet.phy)
        if not own.has_data and (self._collided or not decoded or not packet.whole):
            self._reject(Event.RXSFDD | Event.RXFR | Event.TIMESTAMP_ERROR)
        elif not decoded:
            self._reject(Event.RXSFDD | Event.RXPHE)
        elif not packet.whole:
            self._reject(Event.RXSFDD | Event.RXFSL)
        elif self._collided or (packet.frame and with_fcs(packet.frame[:-2]) != packet.frame):
            self._reject(_FRAME_SEEN | Event.RXPHD | Event.RXFCE)
        elif Fault.NO_FCS_VERDICT in self.faults:
            self._stop_receiving(_FRAME_SEEN | Event.RXPHD)
        else:
            self._note_level(packet.phy, arrival.level_dbm, symbols)
            self._deliver(packet, arrival.start_us)

    def _reject(self, events: int) -> None:
        self._stop_receiving(events)
        if self._registers[self.layout.rx_again_after_error]:
            self._listen()

    def _deliver(self, packet: Packet, arrival_us: float) -> None:
        registers, layout, frame = self._registers, self.layout, packet.frame
        registers.files[layout.rx_buffer][: len(frame)] = frame
        registers[layout.rx_length] = len(frame)
        raw_ticks = self._ticks(arrival_us + packet.phy.marker_us) + self.antenna_delay_ticks
        registers[layout.rx_stamp] = raw_ticks - registers[layout.rx_antenna_delay]
        self._note_reception(packet, (packet.ppm - self.ppm) / 1e6)
        # With no data there is no FCS, and its flags mean nothing. The worst case is an error.
        verdict = Event.RXPHD | Event.RXFCG if packet.phy.has_data else Event.RXFCE
        self._stop_receiving(_FRAME_SEEN | verdict)
        # The worst case: the frame filter is taken to pass every address and every type.
        if registers[layout.frame_filter] and registers[layout.auto_ack] and _asks_for_ack(frame):
            phy = self._ack_phy(packet.phy)
            ack = Packet(phy, with_fcs(_ACK_CONTROL + frame[2:3]), self.ppm)
            wait_us = _ACK_TURNAROUND_US + registers[layout.ack_wait] * phy.symbol_us
            self._send_at(self.timebase.now_us + wait_us, Send("ack", ack=ack))
            self._raise(Event.AAT)


def _asks_for_ack(frame: bytes) -> bool:
    return (
        len(frame) >= 3 + FCS_BYTES
        and bool(frame[0] & _ACK_REQUEST)
        and frame[0] & _FRAME_TYPE in _ACKNOWLEDGED_TYPES
    )
