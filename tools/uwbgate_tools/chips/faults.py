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
    LOST_SENT_FLAG = "frames go out and are counted, but TXFRS is never set"
    SLEEP_LOSES_ALL = "no setting is restored on waking"
    NEVER_WAKES = "neither chip select nor the wake-up pin ends a sleep"
