"""Lets asyncio tasks wait for the gate: first come, first served, with urgent frames ahead.

    turns = Turnstile(gate)
    async with turns.frame(airtime_us, timeout_ms=500):
        await radio.send(frame)

The grant is taken in the waiting task itself, with no `await` between that and the block. So a
cancelled task has either no grant, or one that leaving the block releases.
"""

import asyncio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from uwbgate.gate import Gate

# Each refusal lets the ledger age, so a long wait is taken in pieces.
_LONGEST_NAP_MS = 5_000
# How often to look for an event. Half of the 10 ms for which a listening report is good.
_BLOCKED_NAP_MS = 5


class NeverError(ValueError):
    """No amount of waiting would let the frame through."""


class Turnstile:
    """All the tasks that share a gate must go through the same turnstile."""

    def __init__(self, gate: "Gate") -> None:
        self._gate = gate
        self._queue: list[_Turn] = []
        self._holder: _Turn | None = None

    def frame(
        self, airtime_us: int, timeout_ms: int | None = None, urgent: bool = False
    ) -> "_Turn":
        """`async with` this holds a grant, and releases it at the end."""
        return _Turn(self, (airtime_us,), None, timeout_ms, urgent)

    def exchange(
        self,
        airtimes_us: "Sequence[int]",
        span_us: int = 0,
        timeout_ms: int | None = None,
        urgent: bool = False,
    ) -> "_Turn":
        """`async with` this holds the gate for an exchange. Acquire each frame inside it."""
        return _Turn(self, airtimes_us, span_us, timeout_ms, urgent)

    def _wake_first(self) -> None:
        if self._queue:
            self._queue[0].wake.set()


class _Turn:
    def __init__(
        self,
        turnstile: Turnstile,
        airtimes_us: "Sequence[int]",
        span_us: int | None,
        timeout_ms: int | None,
        urgent: bool,
    ) -> None:
        """`span_us` is None for a single frame."""
        if timeout_ms is not None and not 0 <= timeout_ms <= 86_400_000:
            raise ValueError(f"timeout_ms must be None or from 0 to a day, not {timeout_ms!r}")
        self._turnstile = turnstile
        self._gate = turnstile._gate
        self._airtimes_us = airtimes_us
        self._span_us = span_us
        self._timeout_ms = timeout_ms
        self.urgent = urgent
        self.wake = asyncio.Event()

    async def __aenter__(self) -> "Gate":
        gate, turnstile = self._gate, self._turnstile
        if not gate.is_possible(self._airtimes_us, self._span_us or 0, self.urgent):
            raise NeverError(f"this can never be sent: {gate.reason}")
        queue = turnstile._queue
        queue.insert(sum(turn.urgent for turn in queue) if self.urgent else len(queue), self)
        try:
            await self._wait()
            turnstile._holder = self
        finally:
            queue.remove(self)
            turnstile._wake_first()
        return gate

    async def __aexit__(self, *_: object) -> None:
        try:
            self._gate.end_exchange()
            self._gate.release()
        finally:
            self._turnstile._holder = None
            self._turnstile._wake_first()

    async def _wait(self) -> None:
        gate, turnstile, clock = self._gate, self._turnstile, self._gate.clock
        began = clock.ticks_ms()
        while True:
            nap_ms = _LONGEST_NAP_MS
            if turnstile._holder is None and turnstile._queue[0] is self:
                if self._ask():
                    return
                if gate.verdict == "never" or gate.reason == "closed":
                    raise NeverError(f"this can never be sent: {gate.reason}")
                if gate.reason != "ledger":  # A failing store is not to be hammered.
                    nap_ms = min(nap_ms, gate.wait_ms or _BLOCKED_NAP_MS)
            if self._timeout_ms is not None:
                left_ms = self._timeout_ms - clock.ticks_diff(clock.ticks_ms(), began)
                if left_ms <= 0:
                    raise asyncio.TimeoutError  # noqa: UP041 (MicroPython has no builtin one)
                nap_ms = min(nap_ms, left_ms)
            await self._nap(nap_ms)

    async def _nap(self, nap_ms: int) -> None:
        """Sleep until woken, or that long. Not `wait_for`, which can swallow a cancellation."""

        async def ring() -> None:
            await asyncio.sleep(nap_ms / 1000)
            self.wake.set()

        self.wake.clear()
        timer = asyncio.create_task(ring())
        try:
            await self.wake.wait()
        finally:
            timer.cancel()

    def _ask(self) -> bool:
        if self._span_us is None:
            return self._gate.acquire(self._airtimes_us[0], self.urgent)
        return self._gate.begin_exchange(self._airtimes_us, self._span_us, self.urgent)
