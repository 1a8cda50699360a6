"""One plain sentence on a refusal: its cause, and its cure."""

from uwbgate.law.advice import decimal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from uwbgate.events.reports import Reports
    from uwbgate.mitigations.listener import Listener
    from uwbgate.mitigations.watch import Watch

_WAITS = {
    "burst": "The frame would join the last burst and make it too long",
    "second": "The last second's on-time is spent",
    "mean_off": "There have been too many bursts to keep the mean off-time (mean_off)",
    "hour": "The hour's on-time is spent, or is not yet earned",
    "boot": "After a boot or a fault, what was sent in the last second is unknown",
    "busy": "The gate is busy with another call, or with a frame that was not released",
    "clock": "The clock stepped back",
}
_NEVERS = {
    "burst": "It is longer than one burst may be",
    "second": "It is more than a whole second's on-time",
    "mean_off": "It would break the mean off-time (mean_off) even in an empty second",
    "hour": "It is more than the hour can give at once, by pace_depth_us, reserve_us or a lease",
    "trigger": "It would outlast a whole trigger window",
    "height": "It would outlast a report of the height",
    "lbt": "Under LBT it would end more than 10 ms after a listening report",
    "daa": "Under DAA it would outlast a listening report",
}
_BLOCKS = {
    "trigger": "No trigger window is open until the end of the frame: call trigger() first.",
    "contact": "There is no contact with the material: call report_contact(True) once there is.",
    "height": "The height is unknown, stale or too low for this level: call report_height().",
    "aborted": "An event stopped the frame after its grant (aborted): send it again.",
}
_RESTARTS = {
    "power-up": "listening began at power-up",
    "detection": "a detection restarted the listening",
    "break": "a break restarted the listening",
    "sleep": "a sleep restarted the listening",
    "tune": "a tune to this band restarted the listening",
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
        return _WAITS[reason] + ": ask again in " + str(wait_ms) + " ms."
    if verdict == "never":
        return _NEVERS[reason] + ", so this can never be sent: make it shorter."
    if reason == "closed":
        return "The gate is " + str(status["closed_by"]) + "; only a new gate can send."
    if reason == "ledger":
        error = status["machines"]["ledger"]["error"]
        return "The ledger's store failed with " + str(error) + ": mend it, and ask again."
    for listener in reports.band.listeners if reports else ():
        if listener.reason == reason:
            return reason.upper() + ": " + _listening(now_us, listener) + "."
    return _BLOCKS.get(reason, "The band has changed since " + reason + " refused: ask again.")


def _listening(now_us: int, listener: "Listener") -> str:
    """It speaks of the watch that is furthest from clear."""

    def to_go_us(watch: "Watch") -> int:
        return watch.quiet_us - (listener.last_heard_us(watch) - watch.quiet_since_us)

    watch = max(listener.watches, key=lambda watch: (not watch.has_report, to_go_us(watch)))
    if watch.state == "clear":
        watch = min(listener.watches, key=lambda each: listener.last_heard_us(each) + each.life_us)
    place, cause = _range(watch.lo_khz, watch.hi_khz), _RESTARTS[watch.restarted_by]
    since_us = now_us - listener.last_heard_us(watch)
    has_hole = watch.hole_lo_khz < watch.hole_hi_khz and listener.state(watch, now_us) == "deaf"
    if has_hole or not (watch.has_report or watch.restarted_by == "detection"):
        hole = _range(watch.hole_lo_khz, watch.hole_hi_khz) if watch.hole_hi_khz else place
        return "no report has covered " + hole + " (" + cause + "), so report all of " + place
    if watch.state == "clear":
        age, life = decimal(since_us // 100, 10), str((watch.life_us + 999) // 1000)
        return (
            "the last report on " + place + " is " + age + " ms old (" + cause + "), and a frame "
            "must end within " + life + " ms of one, so report just before you send"
        )  # fmt: skip
    to_go = decimal((to_go_us(watch) + 50_000) // 100_000, 10) + " s"
    if to_go_us(watch) < 1_000_000:
        to_go = str(max(1, (to_go_us(watch) + 999) // 1000)) + " ms"
    cure = "keep reporting"
    if watch.restarted_by == "break":
        if watch.missed_us:
            cause = "a break of " + str(watch.missed_us) + " us restarted the listening"
        cure = (
            "leave span_us out and report at least every 100 ms, or, with a Detector on a soft "
            "pin, give it edges= or poll it every 10 ms"
        )
    return cause + " in " + place + ", and " + to_go + " of quiet are to go, so " + cure


def _range(lo_khz: int, hi_khz: int) -> str:
    return decimal(lo_khz, 1000) + "-" + decimal(hi_khz, 1000) + " MHz"
