"""On real MicroPython with the heap locked, where any allocation raises MemoryError.

The unix port has 62-bit small integers, so it cannot show an overflow of a board's 30 bits. The
last test looks for that on CPython, and `make bench` does on the emulated Pico.
"""

import ast
import sys
from pathlib import Path

import pytest

import uwbgate
from host_tests.micropython import run_micropython

# It passes both tick wraps and several hours, and meets every verdict.
WORKOUT = """
def workout(gate, clock, lock, unlock):
    grants = refusals = 0
    frames = (200, 300)
    pauses = (0, 1, 50, 40_000, 40_000, 300, 2_000_000, 10, 10, 90_000_000, 70, 1_000_000_000)
    airtimes = (200, 4_900, 1, 1_500, 20_000, 300, 5_000)
    lock()
    for turn in range(3_000):
        clock.advance(pauses[turn % 12] if turn % 300 < 100 else 60)
        gate.trigger()
        gate.report_contact(turn % 97 != 0)
        gate.report_height(9_000 + turn)
        gate.report_listening(0, 11_000_000, -900 if turn % 211 else 0, 1_050_000_000)
        gate.report_listening(3_000_000, 3_500_000, -900, 100)
        gate.report_margin(turn % 200)
        if turn % 31 == 0:
            gate.report_miss()
            gate.poll()
            gate.usable_channel()
        if turn % 401 == 0:
            gate.end_trigger()
            gate.report_sleep(1_000_000_000)
        if turn % 17 == 0:
            gate.begin_exchange(frames, 2_000)
        airtime = airtimes[turn % 7]
        if gate.acquire(airtime) if turn % 5 else gate.acquire_delayed(airtime, 700, True):
            grants += 1
            clock.advance(airtime)
            if turn % 499 == 0:
                gate.alarm()
            if turn % 23:
                gate.release()
        else:
            refusals += 1
    unlock()
    return grants, refusals
"""
EVERYTHING = ("ldc", "trigger", "daa", "lbt", "tpc")
SETUPS = {
    "paced": ("generic", {"channel": 2, "use": ("ldc",)}),
    "deep": ("generic", {"channel": 2, "use": ("ldc",), "pace_depth_us": 8_000_000}),
    "ledger": ("generic", {"channel": 2, "use": ("ldc",), "store": True, "hour_us": 100_000}),
    "disregard": (
        "generic",
        {"channel": 2, "use": ("ldc",), "disregard_us": 500, "mean_off_window_us": 10_000_000},
    ),
    "share": ("vehicle-other", {"channel": 5}),
    "aircraft": ("aircraft", {"channel": 9, "min_psd": -80}),
    "channels": ("generic", {"channels": (2, 3, 10), "use": ("daa",)}),
    "everything": (
        "material-contact",
        {"band": (1215, 9000), "use": EVERYTHING, "min_psd": -95, "store": True},
    ),
}


@pytest.mark.parametrize("name", SETUPS)
def test_reports_grants_refusals_and_releases_allocate_nothing(name):
    profile, options = SETUPS[name]
    printed = run_micropython(
        f"""
import micropython
from uwbgate import Gate
from uwbgate.restarts.ledger import Ledger
from uwbgate.testing import MemoryStore, VirtualClock

def renew(self, now_us, on_us, locked_renew=Ledger.renew):
    micropython.heap_unlock()
    try:
        return locked_renew(self, now_us, on_us)
    finally:
        micropython.heap_lock()

Ledger.renew = renew  # A ledger write may allocate.
options = {options!r}
options["store"] = MemoryStore() if options.get("store") else None
clock = VirtualClock((1 << 30) - 1_000_000, 100)
{WORKOUT}
gate = Gate({profile!r}, clock=clock, **options)
print(*workout(gate, clock, micropython.heap_lock, micropython.heap_unlock))
"""
    )
    grants, refusals = map(int, printed.split())
    assert grants > 50
    assert refusals > 50


class NarrowIntegers(ast.NodeTransformer):
    """Passes the result of every arithmetic operation through `small`."""

    def visit_BinOp(self, node):
        self.generic_visit(node)
        return ast.Call(ast.Name("small", ast.Load()), [node], [])

    def visit_AugAssign(self, node):
        read = ast.parse(ast.unparse(node.target), mode="eval").body
        return ast.Assign([node.target], self.visit(ast.BinOp(read, node.op, node.value)))


def small(value):
    assert not isinstance(value, int) or -(1 << 30) <= value < 1 << 30, value
    return value


@pytest.fixture
def narrow_uwbgate(tmp_path, monkeypatch):
    """A copy of the firmware that fails on any result beyond a 32-bit board's small integers."""
    root = Path(uwbgate.__file__).parent
    for path in root.rglob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8").replace("uwbgate", "narrow"))
        if path.name != "testing.py":
            tree = ast.fix_missing_locations(NarrowIntegers().visit(tree))
        copy = tmp_path / "narrow" / path.relative_to(root)
        copy.parent.mkdir(exist_ok=True, parents=True)
        copy.write_text(ast.unparse(tree), encoding="utf-8")
    monkeypatch.setattr("builtins.small", small, raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    yield __import__("narrow.testing")
    for name in [name for name in sys.modules if name.partition(".")[0] == "narrow"]:
        del sys.modules[name]


def test_no_intermediate_result_outgrows_30_bits(narrow_uwbgate):
    scope = {}
    exec(WORKOUT, scope)
    for profile, options in SETUPS.values():
        clock = narrow_uwbgate.testing.VirtualClock((1 << 30) - 1_000_000, 100)
        store = narrow_uwbgate.testing.MemoryStore() if options.get("store") else None
        gate = narrow_uwbgate.Gate(profile, clock=clock, **{**options, "store": store})
        assert min(scope["workout"](gate, clock, lambda: None, lambda: None)) > 50
        clock.advance(6 * 86_400_000_000)
        gate.report_listening(0, 11_000_000, -900, (1 << 30) - 1)
        gate.acquire(200)
        gate.acquire(10_000_000)
        gate.begin_exchange((10_000_000,) * 100)
