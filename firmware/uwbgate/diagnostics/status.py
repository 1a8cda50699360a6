"""A gate's state as plain data, to print or log. Reading it changes nothing."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence
    from typing import Any

    from uwbgate.events.reports import Reports
    from uwbgate.mitigations.listener import Listener
    from uwbgate.mitigations.watch import Watch
    from uwbgate.parts import Parts


def describe(
    parts: "Parts",
    channel: int | None,
    psd_tenths: int,
    closed_by: str,
    left_us: tuple[int | None, int | None],
    grants: int,
    refusals: "Iterable[tuple[str, int]]",
) -> dict[str, object]:
    return {
        "profile": parts.setup[0],
        "channel": channel,
        "band_khz": parts.band_khz,
        "closed_by": closed_by or None,
        "psd_tenths": psd_tenths,
        "second_left_us": left_us[0],
        "hour_left_us": left_us[1],
        "machines": _machines(parts.timeline.latest_us, parts.budgets, parts.reports),
        "grants": grants,
        "refusals": {reason: count for reason, count in refusals if count},
        "clock_ppm": parts.timeline.ppm,
        "snapshot": parts.resumed,
        "unused": list(parts.unused),
        "unconfirmed": list(parts.unconfirmed),
    }


def closure(cause: object, abort_error: Exception | None) -> str:
    return "closed: " + str(cause) + ("" if abort_error is None else ": " + repr(abort_error))


def _machines(
    now_us: int, budgets: "Sequence[Any]", reports: "Reports | None"
) -> dict[str, object]:
    found: dict[str, object] = {}
    for budget in budgets:
        if budget.name == "pace":
            found["ldc"] = "paced"
        elif budget.name == "ledger":
            found["ldc"] = "ledger"
            found["ledger"] = {
                "found": budget.found,
                "lease_us": budget.lease_us,
                "writes": max(0, budget.next_number - 1),
                "failed_writes": budget.failed_writes,
                "error": None if budget.error is None else repr(budget.error),
            }
    if reports is None:
        return found
    for permit in (reports.contact, reports.trigger, reports.band.height):
        if permit is not None:
            found[permit.reason] = permit.state(now_us)
    if reports.tpc:
        level_tenths = reports.tpc.allows_tenths(now_us)
        found["tpc"] = {"state": reports.tpc.state(now_us), "psd_tenths": level_tenths}
    for listener in reports.band.listeners:
        found[listener.reason] = [_watch(now_us, listener, watch) for watch in listener.watches]
    return found


def _watch(now_us: int, listener: "Listener", watch: "Watch") -> dict[str, object]:
    quiet_us = max(0, listener.last_heard_us(watch) - watch.quiet_since_us)
    return {
        "range_khz": watch.range_khz,
        "threshold_tenths": watch.threshold_tenths,
        "state": listener.state(watch, now_us),
        "quiet_ms": quiet_us // 1000,
        "to_go_ms": (listener.to_go_us(watch) + 999) // 1000,
        "restarted_by": watch.restarted_by,
    }
