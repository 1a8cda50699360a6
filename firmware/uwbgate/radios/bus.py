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
        self._reading = spi, cs, headers[0]
        self._writing = spi, cs, headers[1]
        self.data = bytearray(size)

    def read(self, into: bytearray | None = None) -> bytearray:
        spi, cs, header = self._reading
        into = into or self.data
        cs(0)
        spi.write(header)
        spi.readinto(into)
        cs(1)
        return into

    def value(self) -> int:
        """Of what was read last. It allocates beyond 30 bits."""
        return int.from_bytes(self.data, "little")

    def write(self, data: "Bytes") -> None:
        spi, cs, header = self._writing
        cs(0)
        spi.write(header)
        spi.write(data)
        cs(1)


class Bus:
    """SPI, chip select and the reset pin. `headers` gives an address's, to read and to write."""

    def __init__(
        self,
        spi: "Spi",
        cs: "Output",
        reset: "Output",
        clock: "SleepingClock",
        name: str,
        headers: "Callable[[int], tuple[bytes, bytes]]",
    ) -> None:
        self.spi, self.cs, self.clock, self.name = spi, cs, clock, name
        self._reset, self._headers = reset, headers
        self.powered = False  # Out of reset. An interrupt may clear this at any moment.

    def hold_in_reset(self) -> None:
        """Safe in a hard interrupt, even in the middle of a transfer, since it needs no SPI."""
        self._reset(0)
        self.powered = False

    def pulse_reset(self) -> None:
        self._reset(0)
        self.clock.sleep_us(100)
        self.powered = True
        self._reset(1)

    def command(self, command: bytes) -> None:
        self.cs(0)
        self.spi.write(command)
        self.cs(1)

    # For setting up, where allocation does no harm.

    def register(self, address: int, size: int) -> Register:
        return Register(self.spi, self.cs, self._headers(address), size)

    def get(self, address: int, size: int) -> int:
        return int.from_bytes(self.register(address, size).read(), "little")

    def put(self, address: int, size: int, value: int) -> None:
        self.register(address, 0).write(value.to_bytes(size, "little"))

    def modify(self, address: int, mask: int, bits: int) -> None:
        """Replace the masked bits of one byte."""
        self.put(address, 1, self.get(address, 1) & ~mask | bits)
