"""Puts the gate in front of a driver of your own. `docs/recipes.md` has an example."""

from uwbgate.errors import SetupError
from uwbgate.radios.errors import RadioError
from uwbgate.radios.exclusive import Exclusive

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from uwbgate.gate import Gate
    from uwbgate.interfaces import Clock
    from uwbgate.radios.bus import Bytes

    class Driver(Protocol):
        def airtime_us(self, payload: Bytes) -> int:
            """The whole frame's, rounded up."""

        def set_power(self, psd_tenths: int) -> object:
            """At most this level, in tenths of a dBm/MHz e.i.r.p."""

        def start(self, payload: Bytes) -> object:
            """Begin one frame, and return at once."""

        def is_sent(self) -> bool: ...

        def force_off(self) -> object:
            """May be called from an interrupt, in the middle of any of the others."""

        def receive(self, buffer: bytearray, timeout_ms: int) -> int | None:
            """Optional. As the chips' drivers have it; with 0 it looks once, and listens on."""


_METHODS = ("airtime_us", "set_power", "start", "is_sent", "force_off")
_SENT_FLAG_US = 1_000  # How long after a frame's end `is_sent` is awaited.
_SHORTEST_NAP_US = 100


class GatedDriver:
    def __init__(self, gate: "Gate", driver: "Driver", clock: "Clock | None" = None) -> None:
        for name in _METHODS:
            if not callable(getattr(driver, name, None)):
                raise SetupError(f"the driver needs a method {name}")
        self._clock: Clock = clock or gate.clock
        self.gate, self._driver = gate, driver
        self._exclusive = Exclusive()
        # The frame in hand.
        self._airtime_us = self._began = 0
        self._sent = False
        gate.on_abort = driver.force_off
        driver.force_off()  # The radio may still be obeying an earlier program.

    def airtime_us(self, payload: "Bytes") -> int:
        return self._driver.airtime_us(payload)

    def send(self, payload: "Bytes", urgent: bool = False) -> bool:
        """Return True once the frame has left the air, or False if the gate says no."""
        with self._exclusive:
            if not self._acquire(payload, urgent):
                return False
            try:
                self._start(payload)
                while self._is_in_air():
                    pass
            finally:
                self._finish()
            return self._sent

    async def send_async(self, payload: "Bytes", urgent: bool = False) -> bool:
        """`send` for the turnstile: other tasks run meanwhile. Cancelling it stops the frame."""
        import asyncio

        with self._exclusive:
            if not self._acquire(payload, urgent):
                return False
            try:
                self._start(payload)
                while self._is_in_air():
                    await asyncio.sleep(max(self._left_us(), _SHORTEST_NAP_US) / 1_000_000)
            finally:
                self._finish()
            return self._sent

    def receive(self, buffer: bytearray, timeout_ms: int) -> int | None:
        if not hasattr(self._driver, "receive"):
            raise SetupError("the driver needs a method receive")
        with self._exclusive:
            return self._driver.receive(buffer, timeout_ms)

    def _acquire(self, payload: "Bytes", urgent: bool) -> bool:
        self._airtime_us, self._sent = self._driver.airtime_us(payload), False
        return self.gate.acquire(self._airtime_us, urgent)

    def _start(self, payload: "Bytes") -> None:
        self._driver.set_power(self.gate.psd_tenths)
        if not self.gate.aborted:
            self._driver.start(payload)
        self._began = self._clock.ticks_us()

    def _left_us(self) -> int:
        return self._airtime_us - self._clock.ticks_diff(self._clock.ticks_us(), self._began)

    def _is_in_air(self) -> bool:
        gate = self.gate
        # The clock comes first, so that a pause of this program is not blamed on the radio.
        overdue = self._left_us() < -_SENT_FLAG_US
        if not gate.aborted and self._driver.is_sent():
            self._sent = not gate.aborted
        elif overdue and not gate.aborted:
            raise RadioError("the driver never reported its frame as sent")
        return not (self._sent or gate.aborted)

    def _finish(self) -> None:
        gate = self.gate
        try:
            # An abort that came just before `start` turned off a radio that was not yet on.
            if not self._sent:
                self._driver.force_off()
        finally:
            gate.release(self._sent)
        if not self._sent and gate.aborted:
            gate.verdict, gate.reason, gate.wait_ms = "blocked", "aborted", None
