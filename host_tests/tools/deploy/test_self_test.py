"""The self-test must notice a gate that is broken."""

import pytest

from host_tests.micropython import run_micropython

ALWAYS_UP_TO_5_MS = "Gate.acquire = lambda gate, airtime_us: airtime_us <= 5000"
SHORT_WAIT = """
acquire = Gate.acquire
def hasty(gate, airtime_us):
    granted = acquire(gate, airtime_us)
    gate.wait_ms = 0
    return granted
Gate.acquire = hasty
"""


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        ("self_test.Gate = lambda *arguments, **keywords: None", "without a mitigation"),
        ("Gate.acquire = lambda *arguments: True", "over 5 ms"),
        ("Gate.acquire = lambda *arguments: False", "under 48 ms"),
        (ALWAYS_UP_TO_5_MS, "over 50 ms"),
        (SHORT_WAIT, "wait was too short"),
        ("MemoryStore.read = lambda *arguments: b''", "refilled"),
    ],
    ids=["set-up", "burst", "mute", "second", "wait", "restart"],
)
def test_a_broken_gate_is_caught(damage, fault):
    printed = run_micropython(
        "from uwbgate import Gate\n"
        "from uwbgate.testing import MemoryStore, VirtualClock\n"
        "from uwbgate_tools.device import self_test\n"
        # Virtual time, so that a loaded machine cannot pass for a board that was held up.
        "clock = self_test.time = VirtualClock()\n"
        "clock.sleep_ms = lambda duration_ms: clock.advance(1000 * duration_ms)\n"
        "self_test.Gate = lambda profile, **keywords: Gate(profile, clock=clock, **keywords)\n"
        f"{damage}\n"
        "try:\n    self_test.check_gate()\n"
        "except RuntimeError as error:\n    print('caught:', error)\n"
    )
    assert fault in printed.partition("caught:")[2]
