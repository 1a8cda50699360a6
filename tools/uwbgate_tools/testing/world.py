"""True time, and the order in which things happen. Every run is identical."""

import heapq
import itertools
import math
from collections.abc import Callable

Action = Callable[[], object]


class World:
    """A program may move `now_us` on by itself, as long as it stays short of `next_us`."""

    def __init__(self) -> None:
        self.now_us = 0.0
        self.next_us = math.inf
        self.error: BaseException | None = None  # The first one ends the run.
        self._actions: list[tuple[float, int, Action]] = []
        self._order = itertools.count()

    def at(self, due_us: float, action: Action) -> None:
        heapq.heappush(self._actions, (due_us, next(self._order), action))
        self.next_us = min(self.next_us, due_us)

    def after(self, delay_us: float, action: Action) -> None:
        self.at(self.now_us + delay_us, action)

    def run_until(self, end_us: float) -> None:
        actions, self.error = self._actions, None
        while self.error is None and actions and actions[0][0] < end_us:
            due_us, _, action = heapq.heappop(actions)
            self.now_us = max(self.now_us, due_us)
            self.next_us = min(actions[0][0], end_us) if actions else end_us
            action()
        if self.error is None:
            self.now_us = end_us
