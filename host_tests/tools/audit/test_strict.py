"""`--strict`, and acknowledgements that keep a trigger's window open."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uwbgate_tools.audit import Frames, Reading, judge, strict
from uwbgate_tools.logs.frames import SECOND, Events
from uwbgate_tools.setups import Setup

KEY = ("--profile", "vehicle-access", "--channel", "9", "--use", "trigger,ldc")
SCANNER = ("--profile", "material-contact", "--band", "2900-3400", "--use", "lbt")
BARE = "time_s,airtime_us\n20,200\n"
WITH_EVENTS = "time_s,airtime_us,event\n19,,trigger\n20,200,tx\n"


@pytest.mark.parametrize(
    ("setup", "psd", "cure", "mended"),
    [
        (KEY, (), "--trigger COLUMN", (WITH_EVENTS,)),
        (SCANNER, ("--psd", -70), "--radar COLUMN", (WITH_EVENTS,)),
        (("--profile", "generic", "--channel", "2"), (), "allows -80", (BARE, "--psd", -80)),
    ],
)
def test_what_went_unchecked_fails(run, setup, psd, cure, mended):
    assert run(BARE, setup=setup)[0] == 0
    status, words = run(BARE, "--strict", *psd, setup=setup)
    assert (status, cure in words.partition("NOT SHOWN TO COMPLY")[2]) == (1, True)
    assert not json.loads(run(BARE, "--strict", *psd, "--json", setup=setup)[1])["compliant"]
    assert run(*mended, "--strict", *psd, setup=setup)[0] == 0


def test_it_warns_of_daa_and_tpc(run):
    status, words = run(BARE, "--strict", "--use", "daa,tpc")
    assert (status, words.count("cannot be judged from times alone")) == (0, 2)
    assert "--psd is checked only by --strict" in run(BARE, "--psd", -50)[1]


def test_it_needs_no_file():
    setup, frames = Setup("vehicle-access", ("trigger", "ldc"), 9), Frames.from_us([0], [200])
    found = strict.failures(frames, setup, Reading(), psd_millidb=-41_200)
    assert [failure.need for failure in found] == ["triggers", "level"]


@pytest.mark.parametrize(
    ("rows", "status", "frames"),
    [
        ("0 trigger, 9 acked, 18 acked, 27 tx", 0, 1),
        ("0 trigger, 9 acked, 19 tx", 1, 1),
        ("0 trigger, 11 acked, 12 acked, 13 tx", 1, 1),
        ("0 acked, 1 tx", 1, 1),
        ("0 trigger, 1 boot, 2 acked, 3 tx", 1, 1),
        ("0 trigger, 9 ack, 15 tx", 1, 2),
    ],
)
def test_an_acked_row_restarts_only_an_open_window(run, rows, status, frames):
    text = "time_s,event\n" + rows.replace(", ", "\n").replace(" ", ",") + "\n"
    found = json.loads(run(text, "--airtime", 200, "--json", setup=KEY)[1])
    assert (found["rules"]["trigger"]["ok"], found["frames"]) == (not status, frames)


def test_a_restart_closes_the_window(run):
    text = "time_s,event\n1,trigger\n2,tx\n3,tx\n1,tx\n2,tx\n"
    assert "trigger BROKEN no trigger" in run(text, "--airtime", 200, "--restarts", setup=KEY)[1]


@given(st.lists(st.tuples(st.integers(1, 11), st.sampled_from(["trigger", "ack", "boot", "tx"]))))
def test_against_a_window_that_is_kept_step_by_step(script):
    now, closes, lawful = 0, -1, True
    times = {kind: [] for kind in ("trigger", "ack", "boot", "tx")}
    for wait, kind in script:
        now += wait
        times[kind].append(now * SECOND)
        if kind == "trigger" or (kind == "ack" and now <= closes):
            closes = now + 10
        elif kind == "boot":
            closes = -1
        elif kind == "tx":
            lawful &= now < closes
    triggers, acks, boots, starts = (np.array(at, np.int64) for at in times.values())
    frames = Frames(starts, np.full(len(starts), 200), None, Events(triggers, boots, acks_ns=acks))
    assert judge(frames, Setup("vehicle-access", ("trigger",), 9)).compliant == lawful
