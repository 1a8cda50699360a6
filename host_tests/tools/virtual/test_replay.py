import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.micropython import needs_micropython
from uwbgate_tools.audit import Frames, judge
from uwbgate_tools.device.line_protocol import Device
from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.frames import Events
from uwbgate_tools.setups import Setup
from uwbgate_tools.virtual import jobs
from uwbgate_tools.virtual.replay import replay

LDC = Setup("generic", ("ldc",), channel=2)
DAY_US = 86_400 * 10**6


def sent(outcome):
    return list(zip(outcome.starts_us.tolist(), outcome.airtimes_us.tolist(), strict=True))


def greedy(start_us, minutes):
    return np.arange(start_us, start_us + minutes * 60 * 10**6, 90_000)


@given(
    st.lists(
        st.tuples(
            st.sampled_from((0, 1, 200, 201, 4900, 10**6)) | st.integers(0, 50_000),
            st.sampled_from((1, 200, 4900, 5001)),
        ),
        min_size=1,
        max_size=120,
    )
)
def test_replay_sends_what_drive_grants_and_the_audit_finds_it_legal(steps):
    gaps_us, airtimes_us = zip(*steps, strict=True)
    starts_us = (np.cumsum(gaps_us) - gaps_us[0]).tolist()
    outcome = replay(Frames.from_us(starts_us, airtimes_us), LDC, micropython=False)

    device = Device()
    device.reply(f"0 boot {LDC.boot_keys()} store=yes")
    granted = [
        (start_us, airtime_us)
        for start_us, airtime_us in zip(starts_us, airtimes_us, strict=True)
        if device.reply(f"{DAY_US + start_us} tx {airtime_us}").startswith("ok")
    ]
    assert sent(outcome) == granted
    assert len(granted) + sum(outcome.dropped.values()) == outcome.offered == len(steps)
    assert judge(Frames.from_us(outcome.starts_us, outcome.airtimes_us), LDC).compliant


def test_of_frames_that_overlap_or_share_a_time_the_first_is_sent():
    frames = Frames.from_us([500, 500, 600, 50_000], [300, 200, 100, 100])
    outcome = replay(frames, LDC, micropython=False)
    assert sent(outcome) == [(0, 300), (49_500, 100)]
    assert outcome.dropped == {"busy": 2}


@pytest.mark.parametrize("gap_days", [0.05, 1, 6.3, 12.43, 20_000])
def test_after_a_gap_of_any_length_the_hour_is_whole_again(gap_days):
    later_us = round(gap_days * DAY_US)
    starts_us = np.concatenate((greedy(0, 7), greedy(later_us, 7)))
    outcome = replay(Frames.from_us(starts_us, [4900] * len(starts_us)), LDC, micropython=False)
    for spell in (outcome.starts_us < later_us, outcome.starts_us >= later_us):
        assert 0.99 * 18e6 < outcome.airtimes_us[spell].sum() < 18e6
    assert later_us in outcome.starts_us
    assert "clock" not in outcome.dropped


def test_a_profile_with_a_share_starts_with_a_whole_second():
    setup = Setup("indoor-enhanced", channel=5)
    assert replay(Frames.from_us([0], [20_000]), setup, micropython=False).dropped == {}


def test_triggers_in_the_log_reach_the_gate():
    second_ns = 10**9
    starts_ns = np.array([100, 108, 112, 120, 129, 131]) * second_ns
    events = Events(triggers_ns=np.array([99, 120]) * second_ns)
    frames = Frames(starts_ns, np.full(6, 200_000), events=events)
    setup = Setup("vehicle-access", ("trigger", "ldc"), channel=9)
    outcome = replay(frames, setup, micropython=False)
    assert (outcome.starts_us // 10**6).tolist() == [0, 8, 20, 29]
    assert outcome.dropped == {"trigger": 2}


@pytest.mark.parametrize("airtime_us", [0, 10_000_001])
def test_an_absurd_airtime_is_named(airtime_us):
    with pytest.raises(InputError, match=f"frame 2: .*not {airtime_us}"):
        replay(Frames.from_us([0, 10**6], [200, airtime_us]), LDC, micropython=False)


@needs_micropython
def test_the_board_agrees_with_cpython_and_keeps_its_ledger_in_files(monkeypatch):
    run_on_board, files = jobs._run_on_board, {}

    def look_at_the_board(job, root):
        result = run_on_board(job, root)
        files.update({path.name: path.read_bytes() for path in root.rglob("*.*") if path.is_file()})
        return result

    monkeypatch.setattr(jobs, "_run_on_board", look_at_the_board)
    rng = np.random.default_rng(1)
    gaps_us = (10 ** rng.uniform(2, 6.3, 20_000)).astype(int)
    gaps_us[-1000] = 9 * DAY_US
    frames = Frames.from_us(np.cumsum(gaps_us), rng.integers(2000, 5200, len(gaps_us)))
    here, there = (replay(frames, LDC, micropython=flag) for flag in (False, True))
    assert there.interpreter.startswith("MicroPython") and here.interpreter.startswith("CPython")
    assert (sent(there), there.dropped) == (sent(here), here.dropped)
    assert {"burst", "second", "hour", "busy"} <= set(there.dropped)
    assert files["ledger.0"] and files["ledger.1"] and files["gate.py"]


def test_no_frames_are_no_error():
    outcome = replay(Frames.from_us([], []), LDC, micropython=False)
    assert (outcome.offered, sent(outcome), outcome.dropped) == (0, [], {})
