"""The wires to a chip. An address is `0xFF_OOOO`: the register file, and the offset in it."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    from uwbgate.interfaces import Clock

    Bytes = bytes | bytearray | memoryview
    Output = Callable[[int], object]

    class Spi(Protocol):
        def init(self, *, baudrate: int) -> object: ...
        def write(self, __data: Bytes) -> object: ...
        def readinto(self, __buffer: bytearray) -> object: ...

    class SleepingClock(Clock, Protocol):
        def sleep_us(self, __duration_us: int) -> None: ...


class Register:
    """Reading and writing allocate nothing. `data` holds what was read last."""

    def __init__(self, spi: "Spi", cs: "Output", headers: tuple[bytes, bytes], size: int) -> None:
        self._spi, self._cs = spi, cs
        self._read_header, self._write_header = headers
        self.data = bytearray(size)

    def read(self, into: bytearray | None = None) -> bytearray:
        spi, cs, data = self._spi, self._cs, into or self.data
        cs(0)
        spi.write(self._read_header)
        spi.readinto(data)
        cs(1)
        return data

    def write(self, data: "Bytes") -> None:
        spi, cs = self._spi, self._cs
        cs(0)
        spi.write(self._write_header)
        spi.write(data)
        cs(1)
