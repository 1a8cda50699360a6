"""An `exchange` that got `ok` is a promise: its frames, asked for in order and in time, all go."""

from uwbgate_tools.conform.dialogue import BeginExchange, Fault, Reply, Tx
from uwbgate_tools.conform.service import POLITE_GAP_US


class Promise:
    def __init__(self, at_us: int, exchange: BeginExchange) -> None:
        self._made_us = self._from_us = at_us
        # A clock that is fast sees the span end a little early.
        self._until_us = at_us + exchange.span_us - exchange.span_us // 1000 - 2
        self._airtimes_us = list(exchange.airtimes_us)

    def on_answer(self, at_us: int, frame: Tx, reply: Reply, may_have_lapsed: bool) -> None:
        end_us = at_us + frame.delay_us + frame.airtime_us
        is_next = self._airtimes_us[:1] == [frame.airtime_us]
        if not (is_next and self._from_us <= at_us and end_us <= self._until_us):
            self._airtimes_us = []  # The sender has left the plan.
        elif reply.verdict == "grant":
            del self._airtimes_us[0]
            self._from_us = end_us + POLITE_GAP_US
        elif not may_have_lapsed:
            raise Fault("exchange", f"a refusal of a frame that was promised at T={self._made_us}")
