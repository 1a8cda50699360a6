"""One plain sentence on a refusal: its cause, a colon, and its cure."""

from uwbgate.law.advice import decimal
from uwbgate.mitigations.watch import LONGEST_PAUSE_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from uwbgate.events.reports import Reports
    from uwbgate.mitigations.listener import Listener
    from uwbgate.mitigations.watch import Watch

_LONGEST_KNOWN_US = 400_000_000  # The timeline forgets how old an older moment is.
_WAITS = {
    "burst": "The frame would join the last burst and make it too long",
    "second": "The last second's on-time is used up",
    "mean_off": "There have been too many bursts to keep the mean off-time (mean_off)",
    "boot": "After a boot, a fault or a new band, what was sent in the last second is unknown",
    "busy": "The gate is busy with another call, or with a grant that was not released, as when a "
    "gated radio is used inside turns.frame() in place of turns.send()",
    "clock": "The clock stepped back",
}
_NEVERS = {
    "burst": "It is longer than one burst may be",
    "second": "It is more than a whole second's on-time",
    "mean_off": "It would break the mean off-time (mean_off) even in an empty second",
    "hour": "It is more of the hour than pace_depth_us, reserve_us or one lease allows at once",
    "trigger": "It would outlast a whole trigger window",
    "height": "It would outlast a report of the height",
    "lbt": "Under LBT it would end more than 10 ms after a listening report",
    "daa": "Under DAA it would outlast a listening report",
}
_BLOCKS = {
    "trigger": "No trigger window is open until the end of the frame: call trigger(), and "
    "report_ack() whenever the peer answers",
    "contact": "There is no contact with the material: call report_contact(True) once there is",
    "height": "The height is unknown, stale or too low for this level: call report_height()",
    "aborted": "An event stopped the frame after its grant (aborted): send it again",
}


def explain(
    verdict: str | None,
    reason: str | None,
    wait_ms: int | None,
    status: "dict[str, Any]",
    now_us: int,
    reports: "Reports | None",
) -> str:
    if reason is None:
        return "Nothing has been refused."
    if verdict == "wait":
        cause = _hour(status["machines"]) if reason == "hour" else _WAITS[reason]
        return "{}: ask again in {} ms.".format(cause, wait_ms)
    if verdict == "never":
        return _NEVERS[reason] + ", so this can never be sent: shorten it, its delay or its span."
    if reason in _BLOCKS:
        return _BLOCKS[reason] + "."
    if reason == "closed":
        return "The gate is {}; only a new gate can send.".format(status["closed_by"])
    if reason == "ledger":
        error = status["machines"]["ledger"]["error"]
        return "The ledger's store failed with {}: fix that, and ask again.".format(error)
    for listener in reports.band.listeners if reports else ():
        if listener.reason == reason:
            return "Under {}, {}.".format(reason.upper(), _listening(now_us, listener))
    return "The band has changed since {} refused: ask again.".format(reason)


def _hour(machines: "dict[str, Any]") -> str:
    if "ledger" not in machines:
        return "With no ledger, the gate spreads the hour's on-time evenly"
    if machines["ledger"]["found"] == "unreadable":
        return "The hour's on-time is used up, or was lost with the damaged ledger"
    return "The hour's on-time is used up"


def _needed(listener: "Listener") -> "list[Watch]":
    """For each range that cannot do without one, the most lenient watch that earns enough."""
    needed = []
    for plain_tenths, steps in listener.ranges:
        enough = [watch for watch, tenths in steps if tenths >= listener.lowest_tenths]
        if enough and plain_tenths < listener.lowest_tenths:
            needed.append(max(enough, key=lambda watch: watch.threshold_tenths))
    return needed or listener.watches


def _listening(now_us: int, listener: "Listener") -> str:
    """It speaks of a range that is unheard, or else furthest from clear, or else first to lapse."""
    watches = _needed(listener)
    for watch in watches:
        if _is_unheard(now_us, listener, watch):
            return _unheard(watch)
    watch = max(watches, key=listener.to_go_us)
    if listener.to_go_us(watch):
        cause, cure = _restart(watch)
        to_go = _duration(listener.to_go_us(watch))
        return "{} in {}, and {} of quiet are to go: {}".format(cause, _place(watch), to_go, cure)
    watch = min(watches, key=lambda each: listener.last_heard_us(each) + each.life_us)
    return _stale(watch, now_us - listener.last_heard_us(watch))


def _is_unheard(now_us: int, listener: "Listener", watch: "Watch") -> bool:
    pause_us = now_us - listener.last_heard_us(watch)
    if listener.to_go_us(watch) and pause_us > max(watch.life_us, LONGEST_PAUSE_US):
        return True
    if watch.hole_hi_khz:
        return not watch.has_report or listener.state(watch, now_us) == "deaf"
    return not watch.has_report and watch.restarted_by not in ("detection", "break")


def _unheard(watch: "Watch") -> str:
    place = _place(watch)
    hole = _range(watch.hole_lo_khz, watch.hole_hi_khz) if watch.hole_hi_khz else place
    since = "lately (the count began at the {})" if watch.has_report else "since the {}"
    cure = "call report_listening() on all of {}, in kHz".format(place)
    return "no report has covered {} {}: {}".format(hole, since.format(watch.restarted_by), cure)


def _stale(watch: "Watch", age_us: int) -> str:
    return (
        "{} has been quiet since the {}, but its last report is {} old, and a frame must end "
        "within {} of one: report just before you send"
    ).format(_place(watch), watch.restarted_by, _duration(age_us), _duration(watch.life_us))


def _restart(watch: "Watch") -> tuple[str, str]:
    """What started the count again, and what to do about it."""
    if watch.restarted_by == "break":
        return _break(watch.missed_us, watch.short_span_us)
    if watch.restarted_by != "detection":
        return "the {} started the listening".format(watch.restarted_by), "keep reporting"
    if watch.detected_tenths is None:
        return "a detection by alarm() restarted the listening", "keep reporting"
    return (
        "a detection of {} dBm restarted the listening".format(decimal(watch.detected_tenths, 10)),
        "keep reporting, in tenths of a dBm, where below {} is quiet".format(
            watch.threshold_tenths
        ),
    )


def _break(missed_us: int, span_us: int | None) -> tuple[str, str]:
    if not missed_us:
        cause = "a break (own frames passed over, a lost report or a fault) restarted the listening"
        return cause, "keep reporting, and send less if blank_own is on"
    if span_us:
        cure = "leave span_us out, or let each span overlap the last"
    elif span_us is None or missed_us > LONGEST_PAUSE_US:
        cure = "report or poll at least every 100 ms, and every 10 ms on a soft pin without edges="
    else:
        cure = "give a Detector on a soft pin edges=, or poll it every 10 ms; or leave span_us out"
    return "a break of {} restarted the listening".format(_duration(missed_us)), cure


def _duration(duration_us: int) -> str:
    if duration_us > _LONGEST_KNOWN_US:
        return "many minutes"
    if duration_us < 1000:
        return "{} us".format(duration_us)
    unit_us, unit = (1000, " ms") if duration_us < 1_000_000 else (1_000_000, " s")
    return decimal((duration_us + unit_us // 20) // (unit_us // 10), 10) + unit


def _place(watch: "Watch") -> str:
    return _range(watch.lo_khz, watch.hi_khz)


def _range(lo_khz: int, hi_khz: int) -> str:
    return "{}-{} MHz".format(decimal(lo_khz, 1000), decimal(hi_khz, 1000))
