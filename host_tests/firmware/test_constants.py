"""mutmut changes only the code in functions. So the law's constants are stated again here."""

from host_tests import law
from uwbgate.law.settings import Settings
from uwbgate.law.tuning import TPC_RANGE_TENTHS
from uwbgate.mitigations import daa, lbt, window


def test_ldc_and_the_trigger():
    assert (Settings.burst_us, Settings.second_us) == (5_000, 50_000)
    assert (Settings.hour_us, Settings.mean_off_us) == (18_000_000, 38_000)
    assert (Settings.mean_off_window_us, Settings.trigger_window_ms) == (1_000_000, 10_000)


def test_the_second_is_a_second():
    assert window.SECOND_US == 1_000_000


def test_lbt():
    assert lbt.SHUT_DOWN_US == 10_000
    assert list(lbt.RANGES) == [
        (low * 1000, high * 1000, threshold * 10, round(quiet_s * 1_000_000))
        for low, high, threshold, quiet_s in law.LBT
    ]


def test_daa():
    def tenths(steps):
        return tuple((threshold * 10, round(level * 10)) for threshold, level in steps.items())

    assert list(daa.TABLE) == [
        (low * 1000, high * 1000, round(check_s * 1000), lapse_s * 1000, tenths(steps))
        for low, high, check_s, lapse_s, steps in law.DAA
    ]


def test_tpc():
    assert (TPC_RANGE_TENTHS, Settings.tpc_evidence_ms) == (120, 60_000)
