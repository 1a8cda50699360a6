"""A chip's end of the SPI bus, a byte at a time, with the faults that a bus can have."""

from collections.abc import Generator
from typing import Protocol

from uwbgate_tools.chips.faults import Fault

# It yields each byte to shift out, and is sent the byte that was shifted in meanwhile.
Transaction = Generator[int, int, None]


class Peripheral(Protocol):
    faults: set[Fault]

    @property
    def fastest_spi_hz(self) -> float | None:
        """None while the chip does not listen to the bus."""

    def transaction(self) -> Transaction: ...
    def on_select(self, selected: bool) -> None: ...
    def complain(self, complaint: str) -> None: ...


class SpiPort:
    def __init__(self, chip: Peripheral) -> None:
        self._chip = chip
        self.selected = False
        self._transaction: Transaction | None = None
        self._next_byte = self._last_byte = 0

    def select(self, selected: bool) -> None:
        if selected == self.selected:
            return
        self.selected, self._transaction = selected, None
        if selected and self._chip.fastest_spi_hz:
            self._transaction = self._chip.transaction()
            self._next_byte, self._last_byte = next(self._transaction), 0
        self._chip.on_select(selected)

    def exchange(self, mosi: int, clock_hz: float) -> int:
        faults = self._chip.faults
        if not faults:
            return self._shift(mosi, clock_hz)
        miso = self._shift(0 if Fault.MOSI_OPEN in faults else mosi, clock_hz)
        if Fault.SHIFTED in faults:
            miso, self._last_byte = (self._last_byte << 7 | miso >> 1) & 0xFF, miso
        if Fault.MISO_HIGH in faults:
            return 0xFF
        return 0 if Fault.MISO_LOW in faults else miso

    def _shift(self, mosi: int, clock_hz: float) -> int:
        fastest_hz = self._chip.fastest_spi_hz
        if self._transaction is None or fastest_hz is None:
            self._transaction = None
            return 0
        if clock_hz > fastest_hz:
            self._chip.complain(f"SPI at {clock_hz / 1e6:g} MHz, above {fastest_hz / 1e6:g} MHz")
            self._transaction = None
            return 0
        miso, self._next_byte = self._next_byte, self._transaction.send(mosi)
        return miso
