"""What can be made to go wrong with a chip model: `chip.faults.add(Fault.MISO_LOW)`."""

from enum import Enum


class Fault(Enum):
    MISO_LOW = "every byte reads 0x00, but writes arrive"
    MISO_HIGH = "every byte reads 0xFF, but writes arrive"
    MOSI_OPEN = "the chip hears only zeros, so every read is of its id and no write arrives"
    SHIFTED = "reads come one bit late, as in the wrong SPI mode"
    RESET_OPEN = "the reset wire is not connected"
    NEVER_READY = "the chip gives its id, but never finishes starting"
    NO_PLL_LOCK = "the clock PLL never locks"
    LOST_LOCK_FLAG = "DW1000, erratum SYSSTAT-1: the PLL locks, but CPLOCK is never set"
    RESERVED_BITS_FLICKER = "reserved bits read as ones on every other read"
    DROPS_DELAYED_SENDS = "a delayed send is accepted, and never happens"
    NO_FCS_VERDICT = "a reception ends with its frame ready, and neither RXFCG nor RXFCE"
    POOR_STS = "DW3000: the timestamp from the STS is wrong, and fails its quality checks"
    LOST_SENT_FLAG = "frames go out and are counted, but TXFRS is never set"
    SLEEP_LOSES_ALL = "no setting is restored on waking"
    NEVER_WAKES = "neither chip select nor the wake-up pin ends a sleep"
