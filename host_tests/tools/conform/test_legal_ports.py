"""Gates that differ from ours in every way that the rules leave open must pass, as must ours."""

import pytest

from host_tests.tools.conform.harness import faults, judge, session_for
from host_tests.tools.conform.ports.complete import CompletePort
from host_tests.tools.conform.ports.legal import (
    LEGAL,
    AmnesiacPort,
    CautiousPort,
    ChainingPort,
)
from uwbgate.law.bands import band_khz
from uwbgate_tools.conform.dialogue import OPTIONAL, Boot, Miss, Trigger
from uwbgate_tools.device.line_protocol import Device


class DoubledWaits(Device):
    def reply(self, line):
        answer = super().reply(line)
        if answer and answer.startswith("wait"):
            return f"wait {2 * int(answer.split()[1])} later"
        return answer


@pytest.mark.parametrize(
    ("port", "left_out"),
    [(Device, ()), pytest.param(CautiousPort, OPTIONAL, marks=pytest.mark.slow)],
)
def test_passes_everything(port, left_out):
    verdict = judge(port)
    assert faults(verdict) == {}
    assert verdict.left_out == set(left_out)


@pytest.mark.parametrize(
    ("port", "prefix"),
    [
        (AmnesiacPort, "ldc/second"),
        (AmnesiacPort, "ldc/cuts"),
        (AmnesiacPort, "trigger"),
        (AmnesiacPort, "lbt/2500"),
        (ChainingPort, "random"),
        *((CompletePort, topic) for topic in ("delayed", "exchange", "release", "sleep", "tear")),
        (DoubledWaits, "ldc/hour-stored"),
    ],
)
def test_passes_where_it_is_unusual(port, prefix):
    assert faults(judge(port, prefix)) == {}


def test_a_frame_that_was_slept_through_may_be_aborted():
    def script(bench):
        bench.say(Boot("generic", band_khz(5, None), ("trigger",), 5))
        bench.say(Trigger())
        bench.tx()
        bench.doze(1_000_000)
        assert bench.say(Miss()).verdict == "abort"

    assert session_for(Device).play(script)[0] is None


def test_a_frame_that_was_slept_through_may_lengthen_a_wait():
    def script(bench):
        bench.say(Boot("generic", band_khz(2, None), ("ldc",), 2, store=True))
        bench.tx(2_000)
        bench.tx()
        bench.doze(100)
        bench.sleep(bench.tx().wait_ms * 1000)
        assert bench.tx().verdict == "wait"

    assert session_for(Device).play(script)[0] is None


@pytest.mark.slow
@pytest.mark.parametrize("port", [Device, DoubledWaits, *LEGAL.values()])
def test_passes_everything_with_many_seeds(port):
    assert faults(judge(port)) == {}
    for seed in range(1, 11):
        assert faults(judge(port, "random", seed=seed)) == {}, seed
