"""Cuts a failing dialogue down. Each cut is played to a new port, and kept if it fails alike."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from uwbgate_tools.conform.dialogue import Boot, Exchange, Fault, Request, Sense, Tx

_MOST_TRIES = 150
_MOST_REQUESTS = 15_000  # An hour cannot be overrun in few lines, however long we try.


@dataclass(frozen=True)
class Failure:
    fault: Fault
    dialogue: list[Exchange]  # Its last line is the one at fault.

    @property
    def requests(self) -> list[Request]:
        return [exchange.request for exchange in self.dialogue]


Replay = Callable[[list[Request]], Failure | None]


class Shrinker:
    def __init__(self, failure: Failure, replay: Replay, deadline: float) -> None:
        self.best = failure
        self.is_repeatable = False
        self._replay = replay
        self._deadline = deadline
        self._tries = self._requests = 0

    def run(self) -> None:
        for shortcut in (
            _from_the_last_boot,
            _from_time_zero,
            _first_and_last,
            _without_refusals,
            _merged_reports,
        ):
            self._attempt(shortcut(self.best))
        for key in ("ticks", "ppm", "store"):
            self._attempt(_without_boot_key(self.best, key))
        size = len(self.best.dialogue) // 2
        while size and not self._is_spent():
            if not self._drop_chunks(size) or size > 1:
                size //= 2
        if not self.is_repeatable and self.best.fault.rule != "hang":  # That would double the wait.
            self._fails_alike(self.best.requests)

    def _drop_chunks(self, size: int) -> bool:
        """Try without each run of `size` lines between the first and the last."""
        end, dropped = len(self.best.dialogue) - 1, False
        while end > 1 and not self._is_spent():
            requests, start = self.best.requests, max(1, end - size)
            dropped |= self._attempt(requests[:start] + requests[end:])
            end = min(start, len(self.best.dialogue) - 1)
        return dropped

    def _is_spent(self) -> bool:
        return (
            self._tries >= _MOST_TRIES
            or self._requests >= _MOST_REQUESTS
            or time.monotonic() > self._deadline
        )

    def _attempt(self, requests: list[Request]) -> bool:
        if requests == self.best.requests or self._is_spent():
            return False
        return self._fails_alike(requests)

    def _fails_alike(self, requests: list[Request]) -> bool:
        self._tries += 1
        self._requests += len(requests)
        failure = self._replay(requests)
        if failure is None or failure.fault.rule != self.best.fault.rule:
            return False
        self.best, self.is_repeatable = failure, True
        return True


def _from_the_last_boot(failure: Failure) -> list[Request]:
    requests = failure.requests
    first = max(index for index, (_, event) in enumerate(requests) if isinstance(event, Boot))
    return requests[first:]


def _from_time_zero(failure: Failure) -> list[Request]:
    began_us = failure.requests[0].at_us
    return [Request(max(0, at_us - began_us), event) for at_us, event in failure.requests]


def _first_and_last(failure: Failure) -> list[Request]:
    requests = failure.requests
    return requests[:1] + requests[1:][-1:]


def _without_refusals(failure: Failure) -> list[Request]:
    *earlier, last = failure.dialogue
    kept = [
        request
        for request, reply in earlier
        if not isinstance(request.event, Tx) or (reply or "").startswith("ok")
    ]
    return [*kept, last.request]


def _merged_reports(failure: Failure) -> list[Request]:
    """One long report for each unbroken run of like ones."""

    def merge(requests: list[Request]) -> Iterator[Request]:
        held, *rest = requests
        for request in rest:
            (held_us, old), (at_us, new) = held, request
            if (
                isinstance(old, Sense)
                and isinstance(new, Sense)
                and replace(old, span_us=new.span_us) == new
                and at_us - new.span_us <= held_us
            ):
                held = Request(at_us, replace(new, span_us=at_us - held_us + old.span_us))
            else:
                yield held
                held = request
        yield held

    return list(merge(failure.requests))


def _without_boot_key(failure: Failure, key: str) -> list[Request]:
    default = {key: getattr(Boot, key)}
    return [
        Request(at_us, replace(event, **default) if isinstance(event, Boot) else event)
        for at_us, event in failure.requests
    ]
