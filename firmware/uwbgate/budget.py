"""Builds the meters from the settings. This is where the clock's error enters their windows."""

from uwbgate.errors import SetupError
from uwbgate.mitigations.window import Window

TYPE_CHECKING = False
if TYPE_CHECKING:
    from uwbgate.interfaces import HourMeter, Store
    from uwbgate.ledger import Ledger
    from uwbgate.mitigations.ldc import Ldc
    from uwbgate.mitigations.share import Share
    from uwbgate.settings import Settings
    from uwbgate.timeline import Timeline

_SECOND_US = 1_000_000
# A second over, since a delayed frame that is released early is charged before it is sent.
_HOUR_MS = 3_601_000
_DEEPEST_US = 8_000_000


def build_ledger(settings: "Settings", timeline: "Timeline", store: "Store") -> "Ledger":
    from uwbgate.ledger import Ledger
    from uwbgate.mitigations.hour import Hour

    return Ledger(store, Hour(settings.hour_us - 1, timeline.longer(_HOUR_MS)))


def build_ldc(settings: "Settings", timeline: "Timeline", ledger: "Ledger | None") -> "Ldc":
    from uwbgate.mitigations.ldc import Ldc

    # Both limits are strict: "below 50 ms", "below 18 s".
    limit_us, off_us = settings.second_us - 1, settings.mean_off_us
    is_new = ledger is not None and ledger.found == "new"
    mean = None
    if settings.mean_off_window_us != _SECOND_US:
        window_us = settings.mean_off_window_us
        mean = _window(timeline, window_us, window_us, off_us, is_new)
        off_us = 0
    second = _window(timeline, _SECOND_US, limit_us, off_us, is_new)
    gap_us = settings.disregard_us
    slack_us = timeline.longer(gap_us) - gap_us if gap_us else 0
    return Ldc(settings, slack_us, second, mean, ledger or _pace(settings, timeline))


def build_share(timeline: "Timeline", limit_us: int) -> "Share":
    from uwbgate.mitigations.share import Share

    return Share(_window(timeline, _SECOND_US, limit_us, 0, False))


def _window(
    timeline: "Timeline", window_us: int, limit_us: int, off_us: int, is_new: bool
) -> Window:
    window = Window(window_us, timeline.longer(window_us), limit_us, off_us)
    if not is_new:
        window.assume_worst(timeline.now())
    return window


def _pace(settings: "Settings", timeline: "Timeline") -> "HourMeter":
    from uwbgate.mitigations.pace import Pace

    depth_us = settings.pace_depth_us or max(settings.hour_us // 180, settings.burst_us)
    depth_us += settings.reserve_us
    if depth_us > min(_DEEPEST_US, settings.hour_us // 2):
        raise SetupError(
            "without a store, pace_depth_us and reserve_us together may be at most "
            f"{min(_DEEPEST_US, settings.hour_us // 2)}, not {depth_us}"
        )
    return Pace(settings.hour_us - 1, timeline.longer(_HOUR_MS), depth_us)
