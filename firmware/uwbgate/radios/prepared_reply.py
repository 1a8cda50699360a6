"""A reply for which all that can be done is done before the poll. It is loaded on first use.

While the receiver is on, the reply's length and level wait in the chip, guarded like its other
settings. The chip's clock is not read first, so a late reply is found only after its grant.
"""

from uwbgate.errors import check_range
from uwbgate.radios.transmitter import LONGEST_DELAY_US
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from uwbgate.gate import Gate
    from uwbgate.radios.chip import Chip
    from uwbgate.radios.receiver import Receiver
    from uwbgate.radios.transmitter import Transmitter


def answer(
    chip: "Chip",
    receiver: "Receiver",
    transmitter: "Transmitter",
    gate: "Gate",
    buffer: bytearray,
    timeout_ms: int,
    delay_for: "Callable[[int], int | None]",
    stamps_at: int | None,
) -> bool | None:
    """Reply with the frame that `transmitter` has taken."""
    bus, clock, channel = chip.bus, chip.bus.clock, chip.channel
    began_ms = clock.ticks_ms()
    level_tenths = transmitter.prepare()
    # Looking up a method takes as long as a short transfer, so that too is done beforehand.
    payload: bytearray = transmitter.payload  # type: ignore[assignment]
    payload_bytes, airtime_us, urgent = len(payload), transmitter.airtime_us, transmitter.urgent
    arrival, preamble_us = chip.inbox.stamp.data, chip.setup.phy.lead_us
    load, set_marker = chip.outbox.buffer.write, chip.outbox.set_marker
    acquire, command = gate.acquire_delayed, bus.command
    start = chip.start_order(True, transmitter.listen)
    if stamps_at is not None:
        # A reply leaves on a whole step, plus the antenna's delay.
        payload[stamps_at + 4] = chip.setup.antenna_delay & 0xFF
        payload[stamps_at + 5] = chip.setup.antenna_delay >> 8

    while True:
        length = receiver.receive(buffer, began_ms, timeout_ms, False)
        if length is None:
            return None
        delay_us = delay_for(length)
        if delay_us is not None:
            break
        if clock.ticks_diff(clock.ticks_ms(), began_ms) > timeout_ms:
            return None

    if len(payload) != payload_bytes:
        raise ValueError("a prepared reply cannot change its length")
    if type(delay_us) is not int or not preamble_us < delay_us <= LONGEST_DELAY_US:
        check_range("delay_us", delay_us, 0, LONGEST_DELAY_US)
        return transmitter.send_reply(delay_us)  # It is late already, and this says by how much.
    marker = (arrival[4] << 16 | arrival[3] << 8 | arrival[2]) + delay_us * 39 // 40
    if stamps_at is not None:
        payload[stamps_at] = arrival[0]
        payload[stamps_at + 1] = arrival[1]
        payload[stamps_at + 2] = arrival[2]
        payload[stamps_at + 3] = arrival[3]
        payload[stamps_at + 6] = marker & 0xFF
        payload[stamps_at + 7] = marker >> 8 & 0xFF
    if payload_bytes:
        load(payload)
    set_marker(marker, 0)

    if not acquire(airtime_us, delay_us - preamble_us, urgent, True):
        return False
    transmitter.granted = True
    if gate.psd_tenths != level_tenths:
        transmitter.set_level(gate.psd_tenths)
    if bus.powered and not gate.aborted and gate.channel == channel:
        command(start)
    return transmitter.finish_prepared(marker, delay_us)
