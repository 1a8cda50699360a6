"""Visits every state that a small world of the shipped classes can reach, breadth first."""

import pkgutil
import random
import sys
from collections import deque
from dataclasses import dataclass
from importlib import import_module
from itertools import product

import uwbgate
from host_tests.proofs.states import States
from uwbgate.law.settings import Settings

# No decision reads what an earlier call left in these.
OUTPUTS = (
    # They only tell the application what happened.
    "verdict", "reason", "wait_ms", "found", "writes", "failed_writes", "error", "restarted_by",
    "detected_tenths", "short_span_us", "missed_us", "hole_lo_khz", "hole_hi_khz", "resumed",
    # Each call writes them before it reads them.
    "Gate._cost", "Gate._why", "Band.tenths",
    # They only save checking a range twice.
    "Reports._lo_khz", "Reports._hi_khz",
    # They only shorten the credit for a light sleep, and none here is long enough to earn any.
    "_longest_gap_ms", "_called_us", "_aged_ms",
)  # fmt: skip
_REPLAY_EVERY = 499


class World:
    """Real objects, a watcher that asserts the invariants, and the moves that can befall them."""

    CONSTANTS: tuple  # (name, value): the firmware's, made small.
    MOVES: tuple  # (method, *arguments). A method returns False if it did nothing.

    def recover(self):
        """Assert that an application which now does everything right gets to send."""
        raise NotImplementedError

    def move(self, name, *arguments):
        return getattr(self, name)(*arguments)

    def tidy(self):
        """Between moves, wipe what is left over from the past and would set equal states apart."""


@dataclass(frozen=True)
class Exploration:
    states: int
    moves: int
    depth: int  # Every state within this many moves of the start was checked.
    closed: bool  # No move leads to any other state.

    def __str__(self):
        extent = "closed at" if self.closed else "BOUNDED at"
        return f"{self.states:,} states, {self.moves:,} moves, {extent} depth {self.depth}"


def scale(monkeypatch, constants):
    """Set constants wherever the firmware has them, private or not, defined or imported."""
    for module in pkgutil.walk_packages(uwbgate.__path__, "uwbgate."):
        import_module(module.name)
    modules = [
        module
        for name, module in sys.modules.items()
        if name.startswith("uwbgate.") and not name.startswith("uwbgate.radios")
    ]
    owners = [*modules, Settings]
    for name, value in constants:
        places = [
            (owner, spelling)
            for owner, spelling in product(owners, (name, "_" + name))
            if isinstance(vars(owner).get(spelling), (int, tuple))
        ]
        assert places, f"the firmware has no constant {name}"
        for owner, spelling in places:
            monkeypatch.setattr(owner, spelling, value)


def explore(kind, most_states=10**7):
    world = kind()
    world.tidy()
    states = States(world, OUTPUTS)
    start = states.save()
    parents = {start: None}
    waiting = deque([(start, 0)])
    checked = moves = depth = 0
    while waiting and checked < most_states:
        state, depth = waiting.popleft()
        checked += 1
        for move in (*kind.MOVES, ("recover",)):
            states.restore(state)
            try:
                moved = world.move(*move) is not False
            except Exception as error:
                error.add_note(f"after the moves {[*_path(parents, state), move]}")
                raise
            if moved and move[0] != "recover":
                moves += 1
                world.tidy()
                following = states.save()
                if following not in parents:
                    parents[following] = state, move
                    waiting.append((following, depth + 1))
        if checked % _REPLAY_EVERY == 0 or not waiting:
            assert _replay(kind, _path(parents, state)) == state, "some state is not being saved"
    return Exploration(checked, moves, waiting[0][1] - 1 if waiting else depth, not waiting)


def wander(kind, walks, length=100):
    """Seeded walks, which go far deeper than a bounded exploration can."""
    for seed in range(walks):
        rng, world, path = random.Random(seed), kind(), []
        world.tidy()
        states = States(world, OUTPUTS)
        # Uneven odds, as even ones would cut the power too often for a budget to fill.
        odds = [rng.random() ** 3 for _ in kind.MOVES]
        for move in (*rng.choices(kind.MOVES, odds, k=length), ("recover",)):
            before = states.save()
            states.restore(before)
            try:
                if world.move(*move) is False:
                    states.restore(before)
                else:
                    path.append(move)
                    world.tidy()
            except Exception as error:
                error.add_note(f"after the moves {[*path, move]}")
                raise


def _path(parents, state):
    path = []
    while parents[state]:
        state, move = parents[state]
        path.append(move)
    return path[::-1]


def _replay(kind, path):
    world = kind()
    world.tidy()
    for move in path:
        world.move(*move)
        world.tidy()
    return States(world, OUTPUTS).save()
