"""A gate's state as plain data, to print or log. It allocates, so keep it out of an exchange."""

from uwbgate.gate import REASONS, Gate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from uwbgate.listener import Listener
    from uwbgate.permit import Permit

_WATCH_STATES = ("deaf", "listening", "clear")
_UNCONFIRMED = (
    ("ldc", "mean_off_window_us"),
    ("trigger", "trigger_window_ms"),
    ("daa", "daa_table"),
)
_AMENDMENT = ("indoor-enhanced", "fixed-outdoor", "vehicle-other", "vehicle-station")


def describe(gate: Gate) -> dict[str, object]:
    now_us = gate._timeline.now()
    profile, use, _ = gate._setup
    ledger = gate._ledger
    machines: dict[str, object] = {}
    if "ldc" in use:
        machines["ldc"] = "ledger" if ledger else "paced"
    if ledger:
        machines["ledger"] = {
            "found": ledger.found,
            "lease_us": ledger.lease_us,
            "writes": max(0, ledger.sequence),
            "failed_writes": ledger.failures,
        }
    if gate._permit:
        machines.update(_permit_machines(gate._permit, now_us))
    return {
        "profile": profile,
        "channel": gate.channel,
        "band_khz": gate.band_khz,
        "closed_by": _closed_by(gate, now_us),
        "psd_tenths": gate.psd_tenths,
        "second_left_us": gate.second_left_us(),
        "hour_left_us": gate.hour_left_us(),
        "machines": machines,
        "grants": gate._grants + bool(gate._granted_us),
        "refusals": {name: count for name, count in zip(REASONS, gate._refusals) if count},
        "unconfirmed": _unconfirmed(profile, use) + ["calibration estimate"] * gate._estimated,
    }


def _closed_by(gate: Gate, now_us: int) -> str | None:
    """What would refuse the shortest ordinary frame now, if anything."""
    if gate._closed:
        return gate._closed
    if gate._permit and not gate._permit.review(now_us, now_us + 1):
        return gate._permit.reason
    if gate._granted_us:
        return "busy"
    if gate._meter.wait_steps(now_us, 1, 1, 0, False):
        return gate._meter.reason
    ledger = gate._ledger
    return "ledger" if ledger and ledger.failures and ledger.lease_us <= 0 else None


def _permit_machines(permit: "Permit", now_us: int) -> dict[str, object]:
    machines: dict[str, object] = {}
    if permit.needs_contact:
        machines["contact"] = "off" if permit.lacks_contact else "on"
    if permit.trigger:
        machines["trigger"] = "open" if now_us < permit.trigger.until_us else "closed"
    if permit.height:
        machines["height"] = "known" if now_us <= permit.height.until_us else "unknown"
    if permit.tpc:
        machines["tpc"] = {
            "state": "tracking" if now_us <= permit.tpc.until_us else "resting",
            "psd_tenths": permit.tpc.level_tenths(now_us),
        }
    if permit.band.listener:
        permit.settle_alarms(now_us)
        machines.update(_watches(permit.band.listener, now_us))
    return machines


def _watches(listener: "Listener", now_us: int) -> dict[str, object]:
    listener.catch_up()
    return {
        name: [
            {
                "range_khz": (watch.lo_khz, watch.hi_khz),
                "threshold_tenths": watch.threshold_tenths,
                "state": _WATCH_STATES[watch.state(now_us)],
                "quiet_ms": (watch.heard_us - watch.quiet_since_us) // 1000,
            }
            for watch in machine.watches
        ]
        for name, machine in (("lbt", listener.lbt), ("daa", listener.daa))
        if machine
    }


def _unconfirmed(profile: str, use: tuple[str, ...]) -> list[str]:
    """What is in force that no legal text has confirmed: settings, and the profile's own table."""
    names = [setting for word, setting in _UNCONFIRMED if word in use]
    return names + ["profile"] if profile in _AMENDMENT else names
