"""The judge's own arithmetic, against the audit, brute force and the firmware's tables."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from uwbgate import profiles
from uwbgate.law.mask import FULL_HEIGHT_GAIN_TENTHS, WORDS, Mask
from uwbgate.law.settings import Settings
from uwbgate.mitigations.height import gain_tenths
from uwbgate_tools.audit import Frames, judge
from uwbgate_tools.conform.dialogue import Boot, Fault, Reply, parse_reply
from uwbgate_tools.conform.duty import Budget, Duty, Ldc
from uwbgate_tools.conform.law import Law, height_gain_tenths
from uwbgate_tools.setups import Setup

LDC = Setup("generic", ("ldc",), channel=2)
# Runs of frames, each as (gap before, airtime, how many), near one limit or another.
RUNS = st.lists(
    st.tuples(
        st.sampled_from([0, 1, 1_000, 36_000, 37_980, 38_000, 38_461, 95_000, 950_000]),
        st.sampled_from([1, 200, 461, 462, 480, 1_999, 2_500, 4_999, 5_000]),
        st.integers(1, 27),
    ),
    min_size=1,
    max_size=5,
)


@given(RUNS)
def test_ldc_first_fails_at_the_frame_where_the_audit_does(runs):
    ldc, starts, airtimes, end_us = Ldc(Settings()), [], [], 0
    for gap_us, airtime_us in (run[:2] for run in runs for _ in range(run[2])):
        starts.append(end_us + gap_us)
        airtimes.append(airtime_us)
        end_us = starts[-1] + airtime_us
        try:
            ldc.add(starts[-1], end_us)
        except Fault as fault:
            assert not judge(Frames.from_us(starts, airtimes), LDC).rules[fault.rule].ok
            del starts[-1], airtimes[-1]
            break
    assert judge(Frames.from_us(starts, airtimes), LDC).compliant


@given(st.lists(st.tuples(st.integers(1, 40), st.integers(1, 12)), max_size=20))
def test_the_last_illegal_moment_is_exact(frames):
    duty, busy, end_us = Duty(Budget("share", 50, 12)), set(), 0

    def fits(start_us, airtime_us):
        on = busy | set(range(start_us, start_us + airtime_us))
        return all(len(on & set(range(at, at + 50))) <= 12 for at in on)

    for gap_us, airtime_us in frames:
        last_us = duty.last_illegal_us(airtime_us)["share"]
        assert last_us <= end_us or not fits(last_us, airtime_us)
        start_us = max(end_us + gap_us, last_us + 1)
        assert fits(start_us, airtime_us)
        end_us = start_us + airtime_us
        duty.add(start_us, end_us)
        busy |= set(range(start_us, end_us))


@given(
    st.sampled_from(profiles.NAMES),
    st.integers(10, 110).map(lambda n: n * 100_000),
    st.sampled_from([1, 100_000, 499_200, 2_000_000]),
    st.lists(st.sampled_from(WORDS), unique=True).map(tuple),
)
def test_the_best_level_is_the_firmwares(profile, lo_khz, width_khz, use):
    band = (lo_khz, lo_khz + width_khz)
    expected = Mask(profile, use).limits(*band, (), FULL_HEIGHT_GAIN_TENTHS)[0]
    assert Law(Boot(profile, band, use, min_psd_tenths=-1000)).best_tenths == expected


def test_the_gain_with_height_is_the_firmwares():
    assert all(height_gain_tenths(metres) == gain_tenths(metres) for metres in range(31_000))


@pytest.mark.parametrize(
    ("line", "reply"),
    [
        ("ok", Reply("ok")),
        ("ok -41.3", Reply("grant", level_tenths=-413)),
        ("ok  -50", Reply("grant", level_tenths=-500)),
        ("ok -41.29", Reply("grant", level_tenths=-412)),
        ("wait 12 two words", Reply("wait", wait_ms=12)),
        ("never zu groß", Reply("never")),
    ],
)
def test_replies(line, reply):
    assert parse_reply(line) == reply


@pytest.mark.parametrize(
    "line",
    ["", "OK", "ok nan", "ok -41.3 dBm", "wait 5", "wait 1.5 x", "blocked", "ok ٣", "\x1b[2J"],
)
def test_rubbish(line):
    with pytest.raises(Fault, match="is not a reply") as caught:
        parse_reply(line)
    assert str(caught.value).isprintable()
