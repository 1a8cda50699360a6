"""Lets asyncio tasks wait for the gate: first come, first served, with urgent frames ahead.

    turns = Turnstile(gate)
    await turns.send(radio, payload)  # A gated radio asks the gate itself.

    async with turns.frame(airtime_us):  # Any other transmitter is given the grant.
        await transmit(payload)

The grant is taken in the waiting task itself, with no `await` between that and the block. So a
cancelled task has either no grant, or one that leaving the block stops and releases.
"""

try:
    import asyncio
except ImportError:
    raise ImportError("uwbgate.aio needs a MicroPython built with MICROPY_PY_ASYNCIO")

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from uwbgate.gate import Gate

# Each refusal lets the ledger age, so a long wait is taken in pieces.
_LONGEST_NAP_MS = 5_000
# How often to look for an event. Half of the 10 ms for which a listening report is good.
_BLOCKED_NAP_MS = 5
_RECEIVE_NAP_S = 0.001


class NeverError(ValueError):
    """No amount of waiting would let the frame through."""


class Turnstile:
    """All the tasks that share a gate must go through the same turnstile."""

    def __init__(self, gate: "Gate") -> None:
        self._gate = gate
        self._queue = _Queue()
        self._is_sending = False

    def frame(
        self, airtime_us: int, timeout_ms: int | None = None, urgent: bool = False
    ) -> "_Turn":
        """`async with` this holds a grant, and releases it at the end."""
        return _Turn(self._gate, self._queue, (airtime_us,), None, timeout_ms, urgent)

    def exchange(
        self,
        airtimes_us: "Sequence[int]",
        span_us: int = 0,
        timeout_ms: int | None = None,
        urgent: bool = False,
    ) -> "_Turn":
        """`async with` this holds the gate for an exchange. Acquire each frame inside it."""
        return _Turn(self._gate, self._queue, airtimes_us, span_us, timeout_ms, urgent)

    async def send(
        self,
        radio: "Any",
        payload: "bytes | bytearray | memoryview",
        timeout_ms: int | None = None,
        urgent: bool = False,
        listen: bool = False,
    ) -> bool:
        """Wait, then send through a gated radio. False if an event stopped the frame."""
        if getattr(radio, "gate", None) is not self._gate:
            raise ValueError("send needs a gated radio that has this turnstile's gate")
        # A `GatedDriver` leaves the loop free while its frame is in the air. The chips' block.
        is_async = hasattr(radio, "send_async")
        # An exchange of one frame charges nothing, and leaves the radio alone until the gate opens.
        airtime_us = radio.airtime_us(payload if is_async else len(payload))
        turn = self.exchange((airtime_us,), 0, timeout_ms, urgent)
        while True:
            await turn.take()
            try:
                self._is_sending = True
                if is_async:
                    sent: bool = await radio.send_async(payload, urgent)
                else:
                    sent = radio.send(payload, listen, urgent)
            finally:
                self._is_sending = False
                turn.give_back(False)  # However it ends, a gated radio leaves nothing in the air.
            if sent or self._gate.reason == "aborted":
                return sent
            await turn.nap(turn.refusal_ms())  # The radio asked for its time to start up, too.

    async def receive(
        self, radio: "Any", buffer: bytearray, timeout_ms: int | None = None
    ) -> int | None:
        """As the radio's `receive`, while other tasks run and send. None after `timeout_ms`."""
        deadline = _Deadline(self._gate, timeout_ms)
        await asyncio.sleep(0)  # Or a flood of frames would keep the loop.
        while True:
            length: int | None = None if self._is_sending else radio.receive(buffer, 0)
            if length is not None or deadline.left_ms(1) <= 0:
                return length
            await asyncio.sleep(_RECEIVE_NAP_S)


class _Deadline:
    def __init__(self, gate: "Gate", timeout_ms: int | None) -> None:
        if timeout_ms is not None and not 0 <= timeout_ms <= 86_400_000:
            raise ValueError(
                "timeout_ms must be None or from 0 to a day, not {!r}".format(timeout_ms)
            )
        self._clock, self._timeout_ms = gate.clock, timeout_ms
        self.start()

    def start(self) -> None:
        self._began = self._clock.ticks_ms()

    def left_ms(self, most_ms: int) -> int:
        if self._timeout_ms is None:
            return most_ms
        passed_ms = self._clock.ticks_diff(self._clock.ticks_ms(), self._began)
        return min(most_ms, self._timeout_ms - passed_ms)


class _Queue:
    def __init__(self) -> None:
        self._waiting: list[_Turn] = []
        self._holder: object = None  # The task that has its turn.

    def join(self, turn: "_Turn") -> None:
        if self._holder is asyncio.current_task():
            raise RuntimeError("this task has its turn already, and would wait for itself")
        waiting = self._waiting
        waiting.insert(sum(each.urgent for each in waiting) if turn.urgent else len(waiting), turn)

    def is_next(self, turn: "_Turn") -> bool:
        return self._holder is None and self._waiting[0] is turn

    def leave(self, turn: "_Turn") -> None:
        self._waiting.remove(turn)
        self._wake_first()

    def hold(self) -> None:
        self._holder = asyncio.current_task()

    def let_go(self) -> None:
        self._holder = None
        self._wake_first()

    def _wake_first(self) -> None:
        if self._waiting:
            self._waiting[0].wake.set()


class _Turn:
    def __init__(
        self,
        gate: "Gate",
        queue: _Queue,
        airtimes_us: "Sequence[int]",
        span_us: int | None,
        timeout_ms: int | None,
        urgent: bool,
    ) -> None:
        """`span_us` is None for a single frame."""
        self._gate, self._queue = gate, queue
        self._airtimes_us, self._span_us = airtimes_us, span_us
        self._deadline = _Deadline(gate, timeout_ms)
        self.urgent = urgent
        self.wake = asyncio.Event()

    async def __aenter__(self) -> "Gate":
        self._deadline.start()
        await self.take()
        return self._gate

    async def __aexit__(self, error_kind: object, *_: object) -> None:
        self.give_back(error_kind is not None)

    async def take(self) -> None:
        gate, queue = self._gate, self._queue
        if not gate.is_possible(self._airtimes_us, self._span_us or 0, self.urgent):
            raise NeverError("this can never be sent: {}".format(gate.reason))
        queue.join(self)
        try:
            await asyncio.sleep(0)  # Or a busy sender would keep the loop while the gate is open.
            while not (queue.is_next(self) and self._ask()):
                await self.nap(self.refusal_ms() if queue.is_next(self) else _LONGEST_NAP_MS)
            queue.hold()
        finally:
            queue.leave(self)

    def give_back(self, cut_short: bool) -> None:
        try:
            if cut_short:  # Nothing will watch a frame that is still in the air.
                self._gate.abort()
            self._gate.end_exchange()
            self._gate.release()
        finally:
            self._queue.let_go()

    def refusal_ms(self) -> int:
        """How long to wait after the gate's latest refusal."""
        gate = self._gate
        if gate.verdict == "never" or gate.reason == "closed":
            raise NeverError("this can never be sent: {}".format(gate.reason))
        if gate.reason == "ledger":  # A failing store is not to be hammered.
            return _LONGEST_NAP_MS
        return min(_LONGEST_NAP_MS, gate.wait_ms or _BLOCKED_NAP_MS)

    async def nap(self, most_ms: int) -> None:
        """Sleep until woken, or that long. Not `wait_for`, which can swallow a cancellation."""
        nap_ms = self._deadline.left_ms(most_ms)
        if nap_ms <= 0:
            raise asyncio.TimeoutError  # noqa: UP041 (MicroPython has no builtin one)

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
