"""The audit against oracles that look at every instant, and at each limit's very edge."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from uwbgate_tools.audit import Frames, Reading, bursts, judge
from uwbgate_tools.logs.frames import MS, SECOND, Events
from uwbgate_tools.setups import Setup

LDC = Setup("generic", ("ldc",), channel=2)
ACCESS = Setup("vehicle-access", ("trigger", "tpc"), channel=9)
SCANNER = Setup("material-contact", ("lbt",), band_mhz=(2900, 3400))

small_logs = st.lists(st.tuples(st.integers(0, 90), st.integers(1, 12)), max_size=12)
moments = st.lists(st.integers(0, 100), max_size=4).map(sorted)


def frames_of(log, unit_ns=1, **events):
    starts, airtimes = np.array(log, np.int64).reshape(-1, 2).T * unit_ns
    return Frames(starts, airtimes, events=Events(**events))


def instants_on(log, disregard=0):
    on = {instant for start, airtime in log for instant in range(start, start + airtime)}
    return on | {i for a in on for b in on if b - a <= disregard for i in range(a, b)}


@given(small_logs, st.integers(0, 6), st.integers(1, 50), st.integers(0, 9), st.integers(1, 5))
@example([(0, 9), (11, 1), (13, 1), (15, 1)], 0, 10, 5, 5)  # The worst starts within a burst.
def test_windows_against_every_window(monkeypatch, log, disregard, width, charge, batch):
    monkeypatch.setattr(bursts, "_BATCH", batch)
    # Doubled, so that the oracle also tries windows that start between two whole instants.
    log = [(2 * start, 2 * airtime) for start, airtime in log]
    disregard, width = 2 * disregard, 2 * width
    on = instants_on(log, disregard)
    begins = {instant for instant in on if instant - 1 not in on}

    def held(start):
        window = set(range(start, start + width))
        return len(window & on) + charge * len(window & begins)

    def length(start):
        return next(count for count in range(999) if start + count not in on)

    found = bursts.Bursts.of(frames_of(log), disregard)
    worst, at = found.fullest(width, charge)
    assert worst == max(map(held, range(-width, 210))) == held(at)
    longest, at = found.longest()
    assert longest == max(map(length, begins), default=0) == length(at)
    assert (len(found), found.on_ns) == (len(begins), len(on))


def spaced(count, period_us, airtime_us):
    return [(index * period_us * 1000, airtime_us * 1000) for index in range(count)]


def broken(log, setup=LDC, **reading):
    verdict = judge(frames_of(log), setup, Reading(**reading))
    names = {name for name, finding in verdict.rules.items() if not finding.ok}
    assert verdict.compliant == (not names)
    return names


def longer(log, by_ns):
    return [*log[:-1], (log[-1][0], log[-1][1] + by_ns)]


@pytest.mark.parametrize(
    ("rule", "lawful"),
    [
        ("burst", spaced(1, 0, 5000)),
        ("burst", spaced(2, 2500, 2500)),
        ("second", longer(spaced(20, 45_000, 2500), -1)),
        ("hour", longer(spaced(7200, 400_000, 2500), -1)),
    ],
)
def test_one_nanosecond_decides(rule, lawful):
    assert broken(lawful) == set()
    assert broken(longer(lawful, 1)) == {rule}


def test_mean_off_at_its_edge():
    exactly = longer(spaced(26, 30_000, 400), 1_600_000)  # 26 x 38 ms + 12 ms.
    assert broken(exactly) == set()
    assert broken(longer(exactly, 1)) == {"mean_off"}
    assert broken(spaced(27, 38_461, 1)) == {"mean_off"}
    assert broken(spaced(27, 38_462, 1)) == set()
    assert broken(spaced(27, 30_000, 1), mean_off_window_us=2_000_000) == set()


def test_a_burst_on_a_window_s_edge_counts_by_the_part_inside():
    log = [(7 * SECOND + start, airtime) for start, airtime in spaced(11, 99_950, 4900)]
    second = judge(frames_of(log), LDC).rules["second"]
    assert (second.worst_us, second.limit_us, second.at_us) == (49_500, 50_000, 7_000_000)


def test_the_disregard_time_joins_only_closer_frames():
    log = [(0, 2 * MS), (3 * MS, 2 * MS + 1)]
    assert broken(log, disregard_us=1000) == set()
    assert broken(log, disregard_us=1001) == {"burst"}


@pytest.mark.parametrize(
    ("setup", "share_us"),
    [
        (Setup("vehicle-other", channel=9), 10_000),
        (Setup("vehicle-other", ("ldc",), channel=9), 10_000),
        (Setup("fixed-outdoor", channel=9), 50_000),
        (Setup("material-contact", channel=2), 100_000),
    ],
)
def test_a_share_may_be_used_in_full(setup, share_us):
    log = spaced(10, 90_000, share_us // 10)
    assert broken(log, setup) == set()
    assert broken(longer(log, 1), setup) == {"second"}


def test_only_the_rules_that_apply_are_judged():
    frames = Frames.from_us([0], [9000])
    assert list(judge(frames, LDC).rules) == ["burst", "second", "hour", "mean_off"]
    assert list(judge(frames, Setup("indoor-enhanced", channel=9)).rules) == ["second"]
    assert judge(frames, Setup("generic", channel=9)).rules == {}
    assert judge(Frames.from_us([], []), LDC).compliant
    assert broken(spaced(10, 90_000, 5000), Setup("fixed-outdoor", ("ldc",), 9)) == {"second"}


def test_the_hour_s_outlook():
    def verdict(log):
        return judge(frames_of(log), LDC)

    assert verdict(spaced(3, 100_000, 1000)).hour_runs_out_ns == 1800 * SECOND
    assert verdict(spaced(3, 100_000, 499)).hour_runs_out_ns is None
    assert verdict(spaced(1, 0, 499)).hour_runs_out_ns is None
    assert not verdict(spaced(2, 3_599_999_000, 999)).saw_hour
    assert verdict(spaced(2, 3_599_999_000, 1000)).saw_hour


@pytest.mark.parametrize(
    ("setup", "height_m", "limit"),
    [
        (LDC, None, -41_300),
        (Setup("generic", channel=2), None, -80_000),
        (Setup("aircraft", band_mhz=(7250, 7750)), None, -71_300),
        (Setup("aircraft", band_mhz=(7250, 7750)), 10_000, -51_300),
    ],
)
def test_the_mask(setup, height_m, limit):
    for excess in (0, 1):
        frames = Frames(np.array([9, 5]), np.array([1, 1]), np.array([limit + excess, -99_000]))
        mask = judge(frames, setup, Reading(height_m=height_m)).rules["mask"]
        assert (mask.ok, mask.limit, mask.at_ns) == (not excess, limit, 9)


@given(small_logs, moments, moments, st.integers(1, 40))
@example([(0, 10)], [0], [0], 10)
@example([(0, 12)], [0, 6], [], 6)
def test_the_trigger_against_every_instant(log, triggers, boots, window_ms):
    def age(instant):
        last = max((time for time in triggers if time <= instant), default=None)
        is_open = last is not None and not any(last < boot <= instant for boot in boots)
        return instant + 1 - last if is_open else None

    ages = {instant: age(instant) for instant in sorted(instants_on(log))}
    triggers_ns, boots_ns = (np.array(times, np.int64) * MS for times in (triggers, boots))
    frames = frames_of(log, MS, triggers_ns=triggers_ns, boots_ns=boots_ns)
    found = judge(frames, ACCESS, Reading(trigger_window_ms=window_ms)).rules["trigger"]
    if unasked := [instant for instant in ages if ages[instant] is None]:
        assert (found.ok, found.at_ns) == (False, unasked[0] * MS)
    else:
        worst = max(ages.values(), default=0)
        assert (found.ok, found.worst or 0) == (worst <= window_ms, worst * MS)


edgy_ms = st.builds(
    int.__add__, st.sampled_from([0, 6000, 12_000, 24_000]), st.integers(0, 24)
)  # fmt: skip


@given(
    st.lists(st.tuples(edgy_ms, st.integers(1, 12)), max_size=3),
    st.lists(st.tuples(edgy_ms, st.integers(0, 5)), max_size=2),
)
def test_radar_against_every_instant(log, detections):
    banned = {
        instant
        for instant in instants_on(log)
        for start, length in detections
        if start + 10 <= instant < start + length + 12_000
    }
    starts_ns, lengths_ns = np.array(detections, np.int64).reshape(-1, 2).T * MS
    frames = frames_of(log, MS, radar_ns=(starts_ns, starts_ns + lengths_ns))
    assert judge(frames, SCANNER).compliant == (not banned)


def test_the_10_ms_and_the_12_s_at_their_edges():
    def failures(log, boots=()):
        at = np.array([SECOND])
        frames = frames_of(log, radar_ns=(at, at), boots_ns=np.array(boots, np.int64))
        return [rule for rule, found in judge(frames, SCANNER).rules.items() if not found.ok]

    assert failures([(SECOND - MS, 11 * MS), (13 * SECOND, MS)]) == []
    assert failures([(SECOND - MS, 11 * MS + 1)]) == ["shut_down"]
    assert failures([(13 * SECOND - 1, MS)]) == ["silence"]
    assert failures([(32 * SECOND, MS)], boots=[20 * SECOND]) == []
    assert failures([(32 * SECOND - 1, MS)], boots=[20 * SECOND]) == ["silence"]
