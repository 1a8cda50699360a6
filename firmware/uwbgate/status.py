"""A gate's state as plain data, to print or log. It allocates, so keep it out of an exchange."""

from uwbgate.gate import REASONS, Gate
from uwbgate.mitigations.ldc import Ldc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from uwbgate.listener import Listener
    from uwbgate.permit import Permit

_WATCH_STATES = ("deaf", "listening", "clear")


def describe(gate: Gate) -> dict[str, object]:
    now_us = gate._timeline.now()
    tuning, ledger = gate._tuning, gate._ledger
    machines: dict[str, object] = {}
    if "ldc" in tuning.mask.use:
        machines["ldc"] = "ledger" if ledger else "paced"
    if ledger:
        machines["ledger"] = {
            "found": ledger.found,
            "lease_us": ledger.lease_us,
            "writes": ledger.sequence,
            "failed_writes": ledger.failures,
        }
    if gate._permit:
        machines.update(_permit_machines(gate._permit, now_us))
    return {
        "profile": tuning.mask.name,
        "channel": tuning.channel,
        "band_khz": (tuning.lo_khz, tuning.hi_khz),
        "closed_by": _closed_by(gate, now_us),
        "psd_tenths": gate.psd_tenths,
        "second_left_us": gate.second_left_us(),
        "hour_left_us": gate.hour_left_us(),
        "machines": machines,
        "grants": gate._grants + bool(gate._granted_us),
        "refusals": {name: count for name, count in zip(REASONS, gate._refusals) if count},
        "unconfirmed": _unconfirmed(gate),
    }


def second_left_us(gate: Gate) -> int | None:
    now_us = gate._timeline.now()
    left = [meter.windows()[0].on_time_left_us(now_us) for meter in gate._meters]
    return max(0, min(left) - gate._granted_us) if left else None


def hour_left_us(gate: Gate) -> int | None:
    now_us = gate._timeline.now()
    for meter in gate._meters:
        if isinstance(meter, Ldc):
            return max(0, meter.hour.charge(now_us, 0) - gate._granted_us)
    return None


def _closed_by(gate: Gate, now_us: int) -> str | None:
    """What would refuse the shortest ordinary frame now, if anything."""
    if gate._closed:
        return gate._closed
    if gate._permit and not gate._permit.allows(now_us, now_us + 1):
        return gate._permit.reason
    if gate._granted_us:
        return "busy"
    for meter in gate._meters:
        if meter.wait_steps(now_us, 1, 1, 0, False):
            return meter.rule
    return None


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


def _unconfirmed(gate: Gate) -> list[str]:
    """The settings in force whose defaults no legal text has confirmed."""
    rests_on = (
        ("ldc", "mean_off_window_us"),
        ("trigger", "trigger_window_ms"),
        ("daa", "daa_table"),
    )
    return [setting for word, setting in rests_on if word in gate._tuning.mask.use]
