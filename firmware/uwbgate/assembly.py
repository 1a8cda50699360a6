"""Builds the machines that a set-up's rules call for, and no others.

This is where the clock's error enters them. On a board, this file and the law are dropped from RAM
once the gate is built.
"""

import sys
import time

from uwbgate.errors import SetupError
from uwbgate.law.rules import Rules as Rules
from uwbgate.timeline import Timeline

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from uwbgate.events.band import Band
    from uwbgate.events.reports import Reports
    from uwbgate.interfaces import Budget, Clock, Store
    from uwbgate.law.tuning import Tuning
    from uwbgate.mitigations.listener import Listener
    from uwbgate.mitigations.permit import Permit

# Our reading of MicroPython's ports. On these, `time` comes from a crystal. On others it may come
# from an RC oscillator, as it does in an ESP32's light sleep.
_CRYSTAL = ("rp2", "linux", "darwin", "win32", "cygwin", "freebsd", "netbsd", "openbsd")
_RC_PPM = 20_000
_TICKS_RUN_IN_SLEEP = ("rp2", "esp32")
_UNLOADED = ("assembly", "law", "profiles", "mitigations.ldc", "restarts.recovery")


def check_stores(store: "Store | None", snapshot: "Store | None") -> None:
    for place in (store, snapshot):
        if place is not None and not (hasattr(place, "read") and hasattr(place, "write")):
            raise SetupError(f"a store is such as uwbgate.stores.FileStore(path), not {place!r}")
    if store is not None and getattr(store, "path", store) == getattr(snapshot, "path", snapshot):
        raise SetupError("the ledger and the snapshot each need a store of their own")


def tunings(
    rules: Rules, channel: int | None, band: tuple[float, float] | None, channels: "Sequence[int]"
) -> list["Tuning"]:
    """The band in use, and then the others that are listed."""
    if channels and channel is None and band is None:
        channel = channels[0]
    others = [rules.tuning(other, None) for other in channels if other != channel]
    return [rules.tuning(channel, band)] + others


def timeline(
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


def budgets(rules: Rules, timeline: Timeline, store: "Store | None") -> list["Budget"]:
    if not (rules.burst_us or rules.second_us or rules.hour_us):
        return []
    from uwbgate.mitigations.ldc import ldc_budgets

    built = ldc_budgets(
        rules.burst_us,
        rules.second_us,
        rules.hour_us,
        rules.mean_off_us,
        rules.settings.mean_off_window_us,
        rules.pace_depth_us,
        reserve_us=rules.settings.reserve_us,
        disregard_us=rules.disregard_us,
        longer=timeline.longer,
    )
    if rules.hour_us and store is not None:
        from uwbgate.restarts.ledger import Ledger

        built[-1] = ledger = Ledger(store, built[-1])  # type: ignore[arg-type]
        if ledger.found == "new":  # Nothing was ever sent, so the last second is known.
            for budget in built:
                if hasattr(budget, "assume_silence"):
                    budget.assume_silence()
    return built


def share(limit_us: int, timeline: Timeline, now_us: int) -> "Budget":
    from uwbgate.mitigations.window import SECOND_US, Window

    window = Window("share", SECOND_US, timeline.longer(SECOND_US), limit_us)
    window.distrust(now_us)
    return window


def reports(rules: Rules, timeline: Timeline, listed: list["Tuning"]) -> "Reports | None":
    words, settings = rules.words, rules.settings
    if not any(word in words for word in ("trigger", "lbt", "daa", "tpc", "contact", "height")):
        return None
    from uwbgate.events.reports import Reports

    built = Reports(timeline)
    if "contact" in words:
        from uwbgate.mitigations.contact import Contact

        built.contact = Contact()
    if "trigger" in words:
        from uwbgate.mitigations.trigger import Trigger

        built.trigger = Trigger(timeline.shorter(settings.trigger_window_ms * 1000))
    if "tpc" in words:
        from uwbgate.mitigations.tpc import Tpc

        built.tpc = Tpc(
            rules.lowest_tenths,
            listed[0].top_tenths,
            settings.tpc_margin_tenths,
            settings.tpc_deadband_tenths,
            timeline.shorter(settings.tpc_evidence_ms * 1000),
        )
    built.listen_for([band(rules, timeline, built, tuning, 0) for tuning in listed])
    return built


def band(
    rules: Rules, timeline: Timeline, reports: "Reports", tuning: "Tuning", now_us: int
) -> "Band":
    from uwbgate.events.band import Band

    longer, shorter, lowest_tenths = timeline.longer, timeline.shorter, rules.lowest_tenths
    height = None
    if "height" in rules.words:
        from uwbgate.mitigations.height import Height

        life_us = shorter(rules.settings.height_life_ms * 1000)
        height = Height(life_us, tuning.ground_tenths, lowest_tenths)
    listeners: list[Listener] = []
    if "lbt" in rules.words:
        from uwbgate.mitigations.lbt import Lbt

        listeners.append(Lbt(now_us, tuning.band_khz, longer, shorter))
    if "daa" in rules.words:
        from uwbgate.mitigations.daa import TABLE, Daa

        table = rules.settings.daa_table or TABLE
        plain = [tuning.without_daa_tenths(row[0], row[1]) for row in table]
        listeners.append(Daa(now_us, tuning.band_khz, table, plain, lowest_tenths, longer, shorter))
    shared: list[Permit] = [each for each in (reports.contact, reports.trigger) if each]
    listeners = [listener for listener in listeners if listener.watches]
    power_tenths = lowest_tenths, tuning.top_tenths
    return Band(tuning.channel, tuning.band_khz, power_tenths, shared, height, listeners)


def unload() -> None:
    """Give a board back the RAM of what only a change of band needs. It reloads when asked for."""
    if sys.implementation.name == "micropython":
        for name in list(sys.modules):
            if any(name.startswith("uwbgate." + unloaded) for unloaded in _UNLOADED):
                package, module = name.rsplit(".", 1)
                if hasattr(sys.modules.get(package), module):
                    delattr(sys.modules[package], module)
                del sys.modules[name]
