"""Getting a chip to answer, proving its wires, and naming the one that is at fault."""

from uwbgate.radios.errors import RadioError
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.radios.bus import Bus

_DEV_ID = const(0x00_0000)
_NAMES = {0xDECA0130: "dw1000", 0xDECA0302: "dw3000", 0xDECA0312: "dw3000"}
_SLOW_BAUD = const(2_000_000)  # Until its PLL locks, the DW1000 takes 3 MHz at most.
_WAKE_PULSE_US = const(600)
_PATIENCE_US = const(20_000)


def restart(bus: "Bus", startup_us: int, scratch_address: int) -> None:
    """Reset the chip. A mark in a 2-byte register shows that writes and resets both arrive."""
    bus.pulse_reset()
    wake(bus, startup_us, "does not answer")  # A sleeping chip may not have noticed the reset.
    mark = bus.get(scratch_address, 2) ^ 0x5A5A
    bus.put(scratch_address, 2, mark)
    if bus.get(scratch_address, 2) != mark:
        raise RadioError(f"the {bus.name} ignores writes: check MOSI and the SPI mode")
    bus.pulse_reset()
    _await_identity(bus, startup_us, "does not come out of reset")
    if bus.get(scratch_address, 2) == mark:
        raise RadioError(f"the {bus.name} ignores its reset pin: check the RSTn wire")


def wake(bus: "Bus", startup_us: int, problem: str) -> None:
    bus.spi.init(baudrate=_SLOW_BAUD)
    bus.cs(0)
    bus.spi.write(b"\0")  # MOSI must rest low.
    bus.clock.sleep_us(_WAKE_PULSE_US)
    bus.cs(1)
    _await_identity(bus, startup_us, problem)


def await_bit(bus: "Bus", address: int, mask: int, problem: str) -> None:
    for _ in range(_PATIENCE_US // 200):
        if bus.get(address, 1) & mask:
            return
        bus.clock.sleep_us(200)
    raise RadioError(f"the {bus.name} {problem}: check its supply and its crystal")


def answers(bus: "Bus") -> bool:
    return _NAMES.get(bus.get(_DEV_ID, 4)) == bus.name


def check_identity(bus: "Bus", problem: str = "has stopped answering") -> None:
    """Call this before blaming the chip for what it says, since a broken wire says anything."""
    identity = bus.get(_DEV_ID, 4)
    name = _NAMES.get(identity)
    if name == bus.name:
        if bus.get(_DEV_ID + 2, 2) != identity >> 16:
            raise RadioError(f"the {name} returns its id for every register: check MOSI")
        return
    if name:
        raise RadioError(f"this chip is a {name}, not a {bus.name}: use its own driver")
    advice = "the SPI mode, and that no two wires are swapped"
    if identity in (0, 0xFFFF_FFFF):
        advice = "its supply, and the MISO, SCK, CS and RSTn wires"
    raise RadioError(f"the {bus.name} {problem} (its id reads {identity:08x}): check {advice}")


def _await_identity(bus: "Bus", startup_us: int, problem: str) -> None:
    for _ in range(4):
        bus.clock.sleep_us(startup_us)
        if answers(bus):
            return
    check_identity(bus, problem)
