"""What an example may ask of any board. No pin is touched until it does."""

from machine import SPI, Pin

from uwbgate.stores import FileStore

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from uwbgate import Gate
    from uwbgate.interfaces import Store
    from uwbgate.radios.radio import Radio

# What a DWM3000 module's antenna is taken to add, until the unit is calibrated. Unconfirmed.
_DWM3000_GAIN_DB = 3
LONGEST_SLEEP_MS = 0x3FFF_FFFF  # The most that a gate can be told of: twelve days.


def _own_figures() -> "dict[str, Any]":
    """This unit's measurements, from the optional file `uwb_calibration.py`."""
    try:
        module = __import__("uwb_calibration")
    except ImportError as error:
        if "uwb_calibration" in str(error):
            return {}
        raise
    # Every capital name is passed on, so that one with a slip in it is refused, not ignored.
    return {name.lower(): getattr(module, name) for name in dir(module) if name.isupper()}


class Board:
    # GPIO numbers.
    SPI_ID: int
    SCK: int
    MOSI: int
    MISO: int
    CS: int
    RESET: int
    BUTTON: int
    CONTACT: int
    DETECTOR: int
    COMPARATOR: int

    def __init__(self, driver: "type[Radio]", chip: str) -> None:
        self._driver, self.chip = driver, chip

    def radio(self, profile: str, **keywords: "Any") -> "Radio":
        """The board's gated radio. The keywords are the driver's."""
        reset = Pin(self.RESET, Pin.OPEN_DRAIN, value=0)  # RSTn must never be driven high.
        cs = Pin(self.CS, Pin.OUT, value=1)
        spi = SPI(
            self.SPI_ID, 2_000_000, sck=Pin(self.SCK), mosi=Pin(self.MOSI), miso=Pin(self.MISO)
        )
        figures = _own_figures()
        figures.update(keywords)
        if self.chip == "dw3000" and figures.get("calibration") in (None, "estimate"):
            figures["calibration"] = "estimate"
            figures.setdefault("antenna_gain_db", _DWM3000_GAIN_DB)
        return self._driver(spi, cs, reset, profile, **figures)

    def ledger(self) -> "Store":
        return FileStore("/uwb-ledger")

    def snapshot(self) -> "Store":
        """A store that outlasts `deep_sleep`."""
        raise NotImplementedError

    def slept_ms(self) -> int:
        """How long the board surely slept before this boot. Ask once."""
        raise NotImplementedError

    def deep_sleep(self, duration_ms: int, wake: Pin | None = None) -> None:
        """Sleep for so long, or until `wake` is low, and then boot. Suspend the gate first."""
        raise NotImplementedError

    def light_sleep(self, gate: "Gate", duration_ms: int, wake: Pin | None = None) -> int:
        """Sleep for so long, or until `wake` is low, and tell the gate. Returns the time slept."""
        slept_ms = 0
        try:
            slept_ms = self._doze(duration_ms, wake)
        finally:
            gate.report_sleep(min(slept_ms, LONGEST_SLEEP_MS))
        return slept_ms

    def _doze(self, duration_ms: int, wake: Pin | None) -> int:
        """The port's light sleep. Returns how long it surely lasted."""
        raise NotImplementedError

    def button(self) -> Pin:
        """Low while pressed."""
        return Pin(self.BUTTON, Pin.IN, Pin.PULL_UP)

    def contact_switch(self) -> Pin:
        """Low while the sensor is on the material, so that a broken wire means off it."""
        return Pin(self.CONTACT, Pin.IN, Pin.PULL_UP)

    def comparator(self) -> Pin:
        """High above the trip level, as it also is with a broken wire."""
        return Pin(self.COMPARATOR, Pin.IN, Pin.PULL_UP)

    def detector_mv(self) -> "Callable[[], int]":
        """A function that reads the log detector's output."""
        raise NotImplementedError

    def on_rise(self, pin: Pin, handler: "Callable[[Pin], None]") -> None:
        """In a hard interrupt, where the port has them."""
        pin.irq(handler=handler, trigger=Pin.IRQ_RISING)
