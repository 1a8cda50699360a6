"""What the two chips have in common but keep in different places."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntFlag

from uwbgate_tools.chips.registers import Field


class Event(IntFlag):
    """Bits of SYS_STATUS, by the manuals' names. Up to bit 27 the chips agree."""

    IRQS = 1 << 0
    CPLOCK = 1 << 1
    AAT = 1 << 3
    TXFRB = 1 << 4
    TXPRS = 1 << 5
    TXPHS = 1 << 6
    TXFRS = 1 << 7
    RXPRD = 1 << 8
    RXSFDD = 1 << 9
    TIMESTAMP_DONE = 1 << 10  # LDEDONE, or CIADONE.
    RXPHD = 1 << 11
    RXPHE = 1 << 12
    RXFR = 1 << 13
    RXFCG = 1 << 14
    RXFCE = 1 << 15
    RXFSL = 1 << 16
    RXFTO = 1 << 17
    TIMESTAMP_ERROR = 1 << 18  # LDEERR, or CIAERR.
    RXPTO = 1 << 21
    RXSTO = 1 << 26  # RXSFDTO.
    HPDWARN = 1 << 27


@dataclass(frozen=True)
class Layout:
    reset_values: Mapping[Field, int]
    read_only: tuple[Field, ...]
    kept_in_sleep: tuple[Field, ...]  # If `restore_on_wake` is set.
    always_on: tuple[Field, ...]  # Kept in sleep whatever the settings.
    reserved: Mapping[Field, int]  # Masks of bits that may read as anything.

    status: Field
    losing_lock: int  # The event that advises stopping the transmitter.
    interrupt_mask: Field
    counter_control: Field
    sent_count: Field

    tx_buffer: int
    tx_buffer_offset: Field
    tx_length: Field
    tx_power: Field
    tx_stamp: Field
    tx_antenna_delay: Field
    amplifier_pin_mode: Field
    tx_state_pin_mode: Field
    repeat_frames: Field
    response_wait: Field

    rx_buffer: int
    rx_length: Field
    rx_stamp: Field
    rx_antenna_delay: Field
    rx_timeout: Field
    rx_timeout_enable: Field
    rx_again_after_error: Field
    preamble_timeout: Field
    sfd_timeout: Field
    frame_filter: Field
    auto_ack: Field
    ack_wait: Field

    sleep_enable: Field
    restore_on_wake: Field
    wake_by_select: Field
    wake_by_pin: Field
