"""SYS_STATUS, the register of events. The chips agree on its bits. Nothing here allocates."""

from uwbgate.radios.errors import RadioError
from uwbgate.radios.startup import check_identity
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.radios.bus import Bus

NOTHING, FRAME, GARBLED = 0, 1, 2  # What the receiver has.

_TXFRS = const(0x80)  # Byte 0.
_RXPRD = const(0x01)  # Byte 1.
_RXPHE = const(0x10)
_RXFR = const(0x20)
_RXFCG = const(0x40)
_RXFSL = const(0x01)  # Byte 2.
_RXFTO = const(0x02)
_CIAERR = const(0x04)
_RXPTO = const(0x20)
_RXSTO = const(0x04)  # Byte 3.
HPDWARN = const(0x08)
_EVERY_EVENT = b"\xf8\xff\x27\x3c"  # Of sending and receiving. A lost lock stays flagged.
_EVERY_RX_EVENT = b"\x00\xff\x27\x34"

_HURRIED_LOOKS = const(8)  # Enough to see a ranging frame to its end.


class Status:
    """`losing_lock` is a bit of byte 3. Every look at the register also makes sure of the PLL."""

    def __init__(
        self, bus: "Bus", address: int, size: int, losing_lock: int, has_fcs: bool
    ) -> None:
        self._bus, self._register = bus, bus.register(address, size)
        self._losing_lock = losing_lock
        self._good_frame = _RXFCG if has_fcs else _RXFR  # With no FCS, its flags mean nothing.

    def read(self) -> bytearray:
        status = self._register.read()
        if status[3] & self._losing_lock:
            self._raise()
        return status

    def clear(self) -> None:
        self._register.write(_EVERY_EVENT)

    def clear_reception(self) -> None:
        self._register.write(_EVERY_RX_EVENT)

    def clear_lost_lock(self) -> None:
        self._register.write(bytes((0, 0, 0, self._losing_lock)))

    def has_sent(self) -> bool:
        return self.read()[0] >= _TXFRS

    def reception(self) -> int:
        """While a frame arrives it looks again at once, since other work would delay a reply."""
        for _ in range(_HURRIED_LOOKS):
            status = self._register.read()
            if status[1] & (_RXPRD | _RXPHE | _RXFR) != _RXPRD:
                break
        if status[3] & self._losing_lock:
            self._raise()
        if status[2] & (_RXFSL | _RXFTO | _CIAERR | _RXPTO) or status[3] & _RXSTO:
            return GARBLED
        if status[1] & self._good_frame:
            return FRAME
        # A DW1000 can end a frame with no verdict on its FCS, so RXFCE is not waited for.
        return GARBLED if status[1] & (_RXPHE | _RXFR) else NOTHING

    def _raise(self) -> None:
        check_identity(self._bus)
        raise RadioError(f"the {self._bus.name}'s PLL lost its lock: check its supply and crystal")
