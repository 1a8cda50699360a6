"""The rules on time in the air: the four of LDC, and a profile's share of each second."""

from dataclasses import dataclass

from uwbgate.settings import Settings
from uwbgate_tools.audit.bursts import Bursts
from uwbgate_tools.audit.findings import Bound, Finding
from uwbgate_tools.logs.frames import HOUR, SECOND, US
from uwbgate_tools.provenance import SOURCES, Source
from uwbgate_tools.setups import Setup


@dataclass(frozen=True)
class Reading:
    """The numbers that the law leaves open. They are named as the gate's settings are."""

    disregard_us: int = Settings.disregard_us
    mean_off_window_us: int = Settings.mean_off_window_us  # UNCONFIRMED.
    trigger_window_ms: int = Settings.trigger_window_ms  # UNCONFIRMED.
    height_m: int | None = None  # The lowest that an aircraft flew while it sent.


def judge_ldc(bursts: Bursts, reading: Reading) -> dict[str, Finding]:
    def find(what: str, peak: tuple[int, int], bound: Bound, limit_us: int, *keys: str) -> Finding:
        return Finding(
            what, peak[0], bound, limit_us * US, peak[1], tuple(map(SOURCES.__getitem__, keys))
        )

    window_us, off_us = reading.mean_off_window_us, Settings.mean_off_us
    return {
        "burst": find("longest burst", bursts.longest(), "at most", Settings.burst_us, "burst"),
        "second": find(
            "on-time in any second", bursts.fullest(SECOND), "below", Settings.second_us, "second"
        ),
        "hour": find(
            "on-time in any hour", bursts.fullest(HOUR), "below", Settings.hour_us, "hour"
        ),
        "mean_off": find(
            f"on-time + {off_us // 1000} ms a burst",
            bursts.fullest(window_us * US, off_us * US),
            "at most",
            window_us,
            "mean_off",
            "mean_off_window",
        ),
    }


def judge_share(bursts: Bursts, setup: Setup, share_us: int) -> Finding:
    source: Source = SOURCES["amendment" if share_us == setup.mask.profile.SHARE_US else "note_4"]
    worst_ns, at_ns = bursts.fullest(SECOND)
    return Finding("on-time in any second", worst_ns, "at most", share_us * US, at_ns, (source,))
