"""Puts the gate in front of a driver of your own. `docs/radios.md` has an example."""

import time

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


_METHODS = ("airtime_us", "set_power", "start", "is_sent", "force_off")
_SENT_FLAG_US = 1_000  # How long after a frame's end `is_sent` is awaited.


class GatedDriver:
    def __init__(self, gate: "Gate", driver: "Driver", clock: "Clock | None" = None) -> None:
        for name in _METHODS:
            if not callable(getattr(driver, name, None)):
                raise SetupError(f"the driver needs a method {name}")
        self._clock: Clock = clock or time
        if not hasattr(self._clock, "ticks_us"):
            raise SetupError("give the clock that the gate has")
        self.gate, self._driver = gate, driver
        self._exclusive = Exclusive()
        gate.on_abort = driver.force_off
        driver.force_off()  # The radio may still be obeying an earlier program.

    def send(self, payload: "Bytes", urgent: bool = False) -> bool:
        """Return True once the frame has left the air, or False if the gate says no."""
        with self._exclusive:
            return self._send(payload, urgent)

    def _send(self, payload: "Bytes", urgent: bool) -> bool:
        gate, driver = self.gate, self._driver
        airtime_us = driver.airtime_us(payload)
        if not gate.acquire(airtime_us, urgent):
            return False
        sent = False
        try:
            driver.set_power(gate.psd_tenths)
            if not gate.aborted:
                driver.start(payload)
                sent = self._await_sent(airtime_us)
        finally:
            try:
                # An abort that came just before `start` turned off a radio that was not yet on.
                if not sent:
                    driver.force_off()
            finally:
                gate.release(sent)
        if not sent:
            gate.verdict, gate.reason, gate.wait_ms = "blocked", "aborted", None
        return sent

    def _await_sent(self, airtime_us: int) -> bool:
        gate, clock = self.gate, self._clock
        began = clock.ticks_us()
        while not gate.aborted:
            # The clock comes first, so that a pause of this program is not blamed on the radio.
            overdue = clock.ticks_diff(clock.ticks_us(), began) > airtime_us + _SENT_FLAG_US
            if self._driver.is_sent():
                return not gate.aborted
            if overdue and not gate.aborted:
                raise RadioError("the driver never reported its frame as sent")
        return False
