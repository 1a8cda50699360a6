"""Checks a set-up against the law, and builds the machines that it needs and no others.

This is where the clock's error enters the windows. On a board, this file and the law's tables are
dropped from RAM once the gate is built.
"""

import sys
import time

from uwbgate.errors import SetupError, check_range
from uwbgate.law.mask import Mask
from uwbgate.law.settings import Settings
from uwbgate.law.tuning import Tuning, power_range
from uwbgate.timeline import Timeline
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence

    from uwbgate.gate import Gate
    from uwbgate.interfaces import Clock, HourMeter, Meter, Store

_SECOND_US = const(1_000_000)
# A second over, since a delayed frame that is released early is charged before it is sent.
_HOUR_MS = const(3_601_000)
_BUCKETS = const(180)
_DEEPEST_US = const(8_000_000)
_UNLOADED = "assembly law profiles record recovery snapshot"


def assemble(
    gate: "Gate",
    profile: str,
    channel: int | None,
    band: tuple[float, float] | None,
    use: "Sequence[str]",
    psd: float,
    min_psd: float | None,
    channels: "Sequence[int]",
    store: "Store | None",
    snapshot: "Store | None",
    slept_ms: int,
    clock: "Clock | None",
    overrides: dict[str, object],
) -> None:
    settings = Settings()
    if overrides:
        from uwbgate.law.overrides import override

        override(settings, overrides)
    for place in (store, snapshot):
        if place is not None and not (hasattr(place, "read") and hasattr(place, "write")):
            raise SetupError(f"a store is such as uwbgate.stores.FileStore(path), not {place!r}")
    if store is snapshot is not None:
        raise SetupError("the ledger and the snapshot each need a store of their own")
    check_range("slept_ms", slept_ms, 0, 0x3FFF_FFFF)
    mask, power = Mask(profile, use), power_range(psd, min_psd)
    if channels and channel is None and band is None:
        channel = channels[0]
    tunings = [Tuning(mask, power, channel, band)]
    tunings += [Tuning(mask, power, other, None) for other in channels if other != channel]

    gate._timeline = Timeline(clock or _own_clock(), settings.clock_ppm, gate._age)
    gate._setup, gate._snapshot = (profile, mask.use, power), snapshot
    gate._sleep_ppm, gate._disregard_us = settings.sleep_ppm, settings.disregard_us
    gate._ledger = gate._permit = None
    gate._estimated = settings.psd_estimated
    gate._parts = ()
    if "ldc" in mask.use:
        _add_ldc(gate, settings, store)
    words = mask.use + mask.profile.IMPOSES
    if any(word in words for word in ("trigger", "lbt", "daa", "tpc", "contact", "height")):
        from uwbgate.reports import Reports

        gate._permit = Reports(gate, tunings, settings)
    _adopt(gate, tunings[0])
    if snapshot is not None:
        from uwbgate.snapshot import resume

        if resume(gate, snapshot):
            gate.report_sleep(slept_ms)


def tune(gate: "Gate", channel: int | None, band: tuple[float, float] | None) -> None:
    profile, use, power = gate._setup
    tuning = Tuning(Mask(profile, use), power, channel, band)
    gate._settle(gate._timeline.now())
    if gate._permit is not None:
        gate._permit.tune(tuning)
    _adopt(gate, tuning)


def unload() -> None:
    """Give a board back the RAM of what only a change of band needs. It reloads when asked for."""
    if sys.implementation.name == "micropython":
        package = sys.modules["uwbgate"]
        for name in _UNLOADED.split():
            if hasattr(package, name):
                delattr(package, name)
            for loaded in list(sys.modules):
                if loaded.startswith("uwbgate." + name):
                    del sys.modules[loaded]


def _own_clock() -> "Clock":
    if hasattr(time, "ticks_us"):
        return time
    from uwbgate import cpython_clock

    return cpython_clock


def _adopt(gate: "Gate", tuning: Tuning) -> None:
    timeline, parts = gate._timeline, gate._parts
    share_us = tuning.mask.share_us(tuning.lo_khz, tuning.hi_khz)
    # Once a band has needed the share it stays, or a change of band and back would refill it.
    if share_us and (not parts or hasattr(parts[-1], "hour")):
        from uwbgate.mitigations.share import Share

        share = Share(share_us, timeline.longer(_SECOND_US))
        share.assume_worst(timeline.now())
        gate._meter = _all_of([gate._meter, share]) if parts else share
        gate._parts += (share,)
    elif not parts:
        gate._meter = _all_of([])
    gate.channel, gate.band_khz = tuning.channel, (tuning.lo_khz, tuning.hi_khz)
    gate.psd_tenths = tuning.top_tenths if gate._permit is None else gate._permit.psd_tenths


def _add_ldc(gate: "Gate", settings: Settings, store: "Store | None") -> None:
    from uwbgate.mitigations.ldc import Ldc

    timeline, off_us, window_us = gate._timeline, settings.mean_off_us, settings.mean_off_window_us
    hour = _hour(gate, settings, store)
    size = (window_us // off_us + 3) * -(-_SECOND_US // window_us)
    # (limit, mean off, window, hour, reserve). The limits are strict: "below 50 ms".
    rules = [(settings.second_us - 1, off_us, _SECOND_US, hour, settings.reserve_us)]
    if window_us != _SECOND_US:
        from uwbgate.meters import NoHour

        rules = [
            (settings.second_us - 1, 0, _SECOND_US, hour, settings.reserve_us),
            (window_us, off_us, window_us, NoHour(), 0),
        ]
    meters: list[Meter] = []
    for limit_us, off_us, window_us, hour, reserve_us in rules:
        span_us = timeline.longer(window_us)
        ldc = Ldc(settings.burst_us, limit_us, off_us, window_us, span_us, size, hour, reserve_us)
        if gate._ledger is None or gate._ledger.found != "new":
            ldc.assume_worst(timeline.now())
        gate._parts += (ldc,)
        meters.append(ldc)
        if settings.disregard_us:
            from uwbgate.mitigations.disregard import Disregard

            gap_us = settings.disregard_us
            meters[-1] = Disregard(ldc, gap_us, timeline.longer(gap_us) - gap_us)
    gate._meter = _all_of(meters)


def _hour(gate: "Gate", settings: Settings, store: "Store | None") -> "HourMeter":
    limit_us, hour_ms = settings.hour_us - 1, gate._timeline.longer(_HOUR_MS)
    if store is not None:
        from uwbgate.ledger import Ledger
        from uwbgate.mitigations.hour import Hour
        from uwbgate.recovery import recover

        gate._ledger = Ledger(store, Hour(limit_us, hour_ms, _BUCKETS), settings.reserve_us)
        recover(gate._ledger)
        return gate._ledger

    from uwbgate.mitigations.pace import Pace

    depth_us = settings.pace_depth_us or max(settings.hour_us // 180, settings.burst_us)
    depth_us += settings.reserve_us
    deepest_us = min(_DEEPEST_US, settings.hour_us // 2)
    if depth_us > deepest_us:
        raise SetupError(
            f"without a store, pace_depth_us and reserve_us may sum to {deepest_us}, not {depth_us}"
        )
    return Pace(limit_us, hour_ms, depth_us)


def _all_of(meters: list["Meter"]) -> "Meter":
    if len(meters) == 1:
        return meters[0]
    from uwbgate.meters import AllOf

    return AllOf(meters)
