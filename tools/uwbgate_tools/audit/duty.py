"""The rules on time in the air: the four of LDC, and a profile's share of each second."""

from uwbgate.law.settings import Settings
from uwbgate_tools.audit.bursts import Bursts
from uwbgate_tools.audit.findings import Bound, Finding
from uwbgate_tools.logs.frames import HOUR, SECOND, US
from uwbgate_tools.provenance import SOURCES
from uwbgate_tools.setups import Setup


def judge_ldc(bursts: Bursts, mean_off_window_us: int) -> dict[str, Finding]:
    return {
        "burst": _finding("longest burst", bursts.longest(), "at most", Settings.burst_us, "burst"),
        "second": _finding(
            "on-time in any second", bursts.fullest(SECOND), "below", Settings.second_us, "second"
        ),
        "hour": _finding(
            "on-time in any hour", bursts.fullest(HOUR), "below", Settings.hour_us, "hour"
        ),
        "mean_off": _finding(
            f"on-time + {Settings.mean_off_us // 1000} ms a burst",
            bursts.fullest(mean_off_window_us * US, Settings.mean_off_us * US),
            "at most",
            mean_off_window_us,
            "mean_off",
            "mean_off_window",
        ),
    }


def judge_share(bursts: Bursts, setup: Setup, share_us: int) -> Finding:
    source = "amendment" if share_us == setup.mask.profile.SHARE_US else "note_4"
    return _finding("on-time in any second", bursts.fullest(SECOND), "at most", share_us, source)


def _finding(what: str, peak: tuple[int, int], bound: Bound, limit_us: int, *keys: str) -> Finding:
    worst_ns, at_ns = peak
    return Finding(what, worst_ns, bound, limit_us * US, at_ns, {key: SOURCES[key] for key in keys})
