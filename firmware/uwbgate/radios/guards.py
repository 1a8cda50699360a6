"""The registers that could undo the gate are *guarded*: they are read back, again and again.

So is the chip's own count of the frames that it has sent.
"""

from uwbgate.radios.errors import RadioError, SurplusError
from uwbgate.radios.startup import check_identity
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.radios.bus import Bus, Bytes

_COUNT_MASK = const(0xFFF)


class Guard:
    """Only the bits of `mask` count, since reserved bits may read as anything."""

    def __init__(self, bus: "Bus", address: int, expected: "Bytes", mask: int, danger: str) -> None:
        self._register = bus.register(address, len(expected))
        self._expected, self._mask = expected, mask.to_bytes(len(expected), "little")
        self.danger = danger

    def holds(self) -> bool:
        found, expected = self._register.read(), self._expected
        if found != expected:
            for index in range(len(found)):
                if (found[index] ^ expected[index]) & self._mask[index]:
                    return False
        return True


class Guards:
    """For a chip that has just been configured. None of the checks allocates."""

    def __init__(
        self, bus: "Bus", count_address: int, settings: list[Guard], frame: list[Guard]
    ) -> None:
        self._bus, self._count = bus, bus.register(count_address, 2)
        self._active = self._settings = settings
        self._with_frame = settings + frame
        self._next = 0
        self._frames_sent = 0

    def guard_frame(self, guarded: bool) -> None:
        """A frame's length and power need guarding only while it waits in the chip."""
        self._active = self._with_frame if guarded else self._settings

    def check_all(self) -> None:
        surplus = self.surplus()
        if surplus:
            check_identity(self._bus)
            if (surplus + self._frames_sent) & _COUNT_MASK == 0:
                self._check_settings()  # A chip that was reset has not sent more, but forgotten.
            raise SurplusError(
                f"the {self._bus.name} counts {surplus} more frames sent than were granted, "
                "so the gate is closed: look for other code that writes to it"
            )
        self._check_settings()

    def check_next(self) -> None:
        """One guard at each call, in turn."""
        self._next = index = (self._next + 1) % len(self._active)
        guard = self._active[index]
        if not guard.holds():
            self._raise(guard)

    def was_reset(self) -> bool:
        """The quickest check: the first guard differs from its value after a reset."""
        return not self._settings[0].holds()

    def surplus(self) -> int:
        """How many more frames the chip has counted than the driver."""
        count = self._count.read()
        return ((count[1] << 8 | count[0]) - self._frames_sent) & _COUNT_MASK

    def count_frame(self) -> None:
        self._frames_sent = (self._frames_sent + 1) & _COUNT_MASK

    def _check_settings(self) -> None:
        for guard in self._active:
            if not guard.holds():
                self._raise(guard)

    def _raise(self, guard: Guard) -> None:
        check_identity(self._bus)
        raise RadioError(
            f"the {self._bus.name}'s setting for {guard.danger} has changed: "
            "look for a dip in its supply, a poor bus, or other code that writes to it"
        )
