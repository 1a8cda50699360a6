"""Are a port's waits honest, and does a sender that obeys them get a fair part of the budget?

Each grant excuses as much silence as a gate with a fifth of the budget would need after it. Waits
beyond that add up, and too many are a fault. So the shape of a port's budget does not matter: it
may drip, or come all at once every hour.
"""

from typing import NamedTuple

from uwbgate_tools.conform.dialogue import BeginExchange, Fault, Reply, Tx
from uwbgate_tools.conform.law import HOUR_US, SECOND_US

FAIR_PART = 5
POLITE_GAP_US = 1_000  # A sender that asks sooner after a frame has itself to blame for a wait.


class Patience(NamedTuple):
    budget_us: int  # In a second, on average.
    least_excuse_us: int  # For a frame, however short.
    longest_excuse_us: int  # Also what a boot excuses, since nothing is known of the time before.
    grace_us: int


def patience(hour_us: int, share_us: int) -> Patience:
    """With no share to go by, a port may be as slow as LDC would make it."""
    if share_us:
        return Patience(share_us, SECOND_US // 5, 10 * SECOND_US, 10 * SECOND_US)
    return Patience(hour_us // 3_600, 2 * SECOND_US, FAIR_PART * HOUR_US, 120 * SECOND_US)


class Service:
    def __init__(self, booted_us: int, terms: Patience) -> None:
        self._terms = terms
        self._excused_until_us = booted_us + terms.longest_excuse_us
        self._late_us = 0
        self._airtime_us = self._polite_from_us = 0
        self._closed_us = (0, 0)  # From the latest wait to its end.
        # From a request and when it will be granted, to when the port said so.
        self._promises: dict[tuple[int, Tx | BeginExchange], int] = {}

    def on_answer(
        self, at_us: int, asked: Tx | BeginExchange, reply: Reply, may_have_lapsed: bool
    ) -> None:
        airtime_us = asked.airtime_us if isinstance(asked, Tx) else sum(asked.airtimes_us)
        promised_us = self._promises.pop((at_us, asked), None)
        if promised_us is not None and reply.verdict in ("wait", "never") and not may_have_lapsed:
            raise Fault(
                "wait",
                f"at T={promised_us} the port said to wait {(at_us - promised_us) // 1000} ms, "
                "and after that wait it refuses the same frame again",
            )
        self._count_lateness(at_us, airtime_us, reply)
        if reply.verdict == "grant" and isinstance(asked, Tx):
            self._on_grant(at_us + asked.delay_us, airtime_us)
        elif reply.verdict == "wait":
            self._on_wait(at_us, asked, reply.wait_ms)

    def _count_lateness(self, at_us: int, airtime_us: int, reply: Reply) -> None:
        (from_us, to_us), self._closed_us = self._closed_us, (0, 0)
        let_in_early = at_us < to_us and reply.verdict != "wait"
        if let_in_early or airtime_us != self._airtime_us or 0 < from_us < self._polite_from_us:
            self._late_us = 0
        else:
            self._late_us += max(0, min(at_us, to_us) - max(from_us, self._excused_until_us))
        self._airtime_us = airtime_us

    def _on_grant(self, at_us: int, airtime_us: int) -> None:
        terms = self._terms
        self._promises.clear()
        self._polite_from_us = at_us + airtime_us + POLITE_GAP_US
        excuse_us = airtime_us * FAIR_PART * SECOND_US // terms.budget_us
        self._late_us -= max(excuse_us, terms.least_excuse_us)
        if self._late_us < 0:
            until_us = max(at_us, self._excused_until_us) - self._late_us
            self._excused_until_us = min(until_us, at_us + airtime_us + terms.longest_excuse_us)
            self._late_us = 0

    def _on_wait(self, at_us: int, asked: Tx | BeginExchange, wait_ms: int) -> None:
        if wait_ms <= 0:
            raise Fault("wait", "a wait must be above zero")
        until_us = at_us + wait_ms * 1000
        self._promises[until_us, asked] = at_us
        self._closed_us = (at_us, until_us)
        late_us = self._late_us + until_us - max(at_us, self._excused_until_us)
        if late_us > self._terms.grace_us:
            raise Fault(
                "stingy",
                f"the port hardly ever sends: its waits come to {late_us // SECOND_US:,} s more "
                "than a gate with a fifth of the budget would need",
            )
