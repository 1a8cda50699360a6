"""Builds the machines that a set-up's rules call for, and no others.

This is where the clock's error enters them. On a board, this file and the law are dropped from RAM
once the gate is built.
"""

import sys
import time

from uwbgate.errors import SetupError, check_range
from uwbgate.law.rules import Rules
from uwbgate.parts import Parts
from uwbgate.timeline import Timeline
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from uwbgate.events.band import Band
    from uwbgate.interfaces import Clock, Store
    from uwbgate.law.tuning import Tuning

# Our reading of MicroPython's ports. On these, `time` comes from a crystal. On others it may come
# from an RC oscillator, as it does in an ESP32's light sleep.
_CRYSTAL = ("rp2", "linux", "darwin", "win32", "cygwin", "freebsd", "netbsd", "openbsd")
_RC_PPM = 20_000
_TICKS_RUN_IN_SLEEP = ("rp2", "esp32")
_UNLOADED = (
    "assembly", "events.assembly", "law", "mitigations.ldc", "parts", "profiles",
    "restarts.recovery", "restarts.snapshot",
)  # fmt: skip


def assemble(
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
    keywords: dict[str, object],
    on_age: "Callable[[int, bool], None]",
) -> Parts:
    """The arguments are `Gate`'s. The time is 0 throughout."""
    for place in (store, snapshot):
        if place is not None and not (hasattr(place, "read") and hasattr(place, "write")):
            raise SetupError(
                "a store is such as uwbgate.stores.FileStore(path), not {!r}".format(place)
            )
    if store is not None and getattr(store, "path", store) == getattr(snapshot, "path", snapshot):
        raise SetupError("the ledger and the snapshot each need a store of their own")
    if isinstance(channels, (int, str)):
        raise SetupError("channels must be a tuple such as (2, 5), not {!r}".format(channels))
    check_range("slept_ms", slept_ms, 0, 0x3FFF_FFFF)
    rules = Rules(profile, use, psd, min_psd, keywords, store is not None)
    if channels and channel is None and band is None:
        channel = channels[0]
    listed = [rules.tuning(channel, band)]
    listed += [rules.tuning(other, None) for other in channels if other != channel]

    parts = Parts()
    parts.setup = profile, tuple(use), psd, min_psd, keywords, store is not None
    parts.unused = rules.unused + ["slept_ms"] * (slept_ms > 0 and snapshot is None)
    parts.unconfirmed, parts.channel = rules.unconfirmed, channel
    parts.timeline = _timeline(rules, clock, "clock_ppm" in keywords, on_age)
    _add_budgets(parts, rules, store)
    parts.reports = None
    if any(word in rules.words for word in ("trigger", "lbt", "daa", "tpc", "contact", "height")):
        from uwbgate.events import assembly

        parts.reports = assembly.reports(rules, parts.timeline, listed)
    parts.snapshot, parts.resumed = snapshot, None
    _keep_share(parts, 0, listed[0].share_us)
    if snapshot is not None:
        from uwbgate.restarts.snapshot import resume, take

        sections, parts.resumed = take(snapshot)
        if sections is not None:
            if b"share" in sections:  # It may have tuned into a band that has one.
                _keep_share(parts, 0, rules.any_share_us())
            parts.resumed = resume(parts, sections, slept_ms)
    _adopt(parts, 0, listed[0])
    return parts


def tuning(parts: Parts, channel: int | None, band: tuple[float, float] | None) -> "Tuning":
    return Rules(*parts.setup).tuning(channel, band)


def tune(parts: Parts, now_us: int, change: "tuple[Tuning, Band | None]") -> None:
    """`change` is the new band, and that of a grant that stands."""
    tuning, granted = change
    _keep_share(parts, now_us, tuning.share_us)
    if parts.reports is not None:
        from uwbgate.events import assembly

        fresh = assembly.band(Rules(*parts.setup), parts.timeline, parts.reports, tuning, now_us)
        parts.reports.tune(now_us, fresh, granted)
    _adopt(parts, now_us, tuning)


def unload() -> None:
    """Give a board back the RAM of what only a change of band needs. It reloads when asked for."""
    if sys.implementation.name == "micropython":
        for name in list(sys.modules):
            if any(name.startswith("uwbgate." + unloaded) for unloaded in _UNLOADED):
                package, module = name.rsplit(".", 1)
                if hasattr(sys.modules.get(package), module):
                    delattr(sys.modules[package], module)
                del sys.modules[name]


def _timeline(
    rules: Rules, clock: "Clock | None", ppm_given: bool, on_age: "Callable[[int, bool], None]"
) -> Timeline:
    ppm, own = rules.settings.clock_ppm, clock is None or clock is time
    if own and hasattr(time, "ticks_us"):
        clock = time
        if not (ppm_given or any(sys.platform.startswith(name) for name in _CRYSTAL)):
            ppm = _RC_PPM
    elif clock is None:
        from uwbgate import cpython_clock

        clock = cpython_clock
    runs_in_sleep = own and sys.platform in _TICKS_RUN_IN_SLEEP
    return Timeline(clock, ppm, rules.settings.sleep_ppm, runs_in_sleep, on_age)


def _add_budgets(parts: Parts, rules: Rules, store: "Store | None") -> None:
    parts.budgets, parts.ledger, parts.disregard = [], None, None
    if not (rules.burst_us or rules.second_us or rules.hour_us):
        return
    from uwbgate.mitigations.ldc import ldc_budgets

    budgets: list[Any] = ldc_budgets(
        rules.burst_us, rules.second_us, rules.hour_us, rules.mean_off_us,
        rules.settings.mean_off_window_us, rules.pace_depth_us, rules.settings.reserve_us,
        rules.disregard_us, parts.timeline.longer,
    )  # fmt: skip
    if rules.disregard_us:
        parts.disregard = budgets[0]
    if rules.hour_us and store is not None:
        from uwbgate.restarts.ledger import Ledger

        budgets[-1] = parts.ledger = Ledger(store, budgets[-1])
        for budget in budgets:
            if parts.ledger.found == "new" and budget.name in ("second", "mean_off"):
                budget.assume_silence()
    parts.budgets = budgets


def _keep_share(parts: Parts, now_us: int, limit_us: int) -> None:
    """Once a band has needed the share it stays, or a change of band and back would refill it."""
    if limit_us and not any(budget.name == "share" for budget in parts.budgets):
        from uwbgate.mitigations.window import SECOND_US, Window

        share = Window("share", SECOND_US, parts.timeline.longer(SECOND_US), limit_us)
        share.counts_gaps = False
        share.distrust(now_us)
        parts.budgets.append(share)


def _adopt(parts: Parts, now_us: int, tuning: "Tuning") -> None:
    parts.band_khz, reports = tuning.band_khz, parts.reports
    parts.tenths = tuning.top_tenths if reports is None else reports.level_tenths(now_us)
