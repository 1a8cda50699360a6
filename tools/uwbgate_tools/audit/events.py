"""The rules that follow an event: the trigger's window, and LBT's 10 ms and 12 s."""

import numpy as np

from uwbgate.mitigations.lbt import RANGES, SHUT_DOWN_US
from uwbgate_tools.audit.bursts import Bursts
from uwbgate_tools.audit.findings import Finding
from uwbgate_tools.logs.frames import LATEST_NS, MS, US, Ints
from uwbgate_tools.provenance import SOURCES

_RADAR_QUIET_US = max(quiet_us for *_, quiet_us in RANGES)
_LBT = {"lbt": SOURCES["lbt"]}
NEVER: Ints = np.zeros(0, np.int64)


def protects_radar(lo_khz: int, hi_khz: int) -> bool:
    return any(
        lo_khz < range_hi and range_lo < hi_khz and quiet_us == _RADAR_QUIET_US
        for range_lo, range_hi, _, quiet_us in RANGES
    )


def restarting_acks(acks_ns: Ints, triggers_ns: Ints, boots_ns: Ints, window_ms: int) -> Ints:
    """The acknowledgements that came in an open window. Each starts it again, as a trigger does."""
    times_ns = np.concatenate(([-LATEST_NS - 1], boots_ns, triggers_ns, acks_ns))
    order = np.argsort(times_ns, kind="stable")
    times_ns, is_ack = times_ns[order], order > len(boots_ns) + len(triggers_ns)
    is_trigger = ~is_ack & (order > len(boots_ns))
    in_time = is_ack & (np.diff(times_ns, prepend=times_ns[0]) <= window_ms * MS)
    # A chain of timely ones counts only if a trigger began it.
    began = np.maximum.accumulate(np.where(in_time, 0, np.arange(len(times_ns))))
    return times_ns[is_ack & is_trigger[began]]


def judge_trigger(bursts: Bursts, triggers_ns: Ints, boots_ns: Ints, window_ms: int) -> Finding:
    """Triggers and boots cut time into stretches. Only those that triggers open may be used."""

    def finding(worst_ns: int | None, at_ns: int | None) -> Finding:
        sources = {key: SOURCES[key] for key in ("trigger", "trigger_window")}
        return Finding(
            "sending after a trigger", worst_ns, "at most", window_ms * MS, at_ns, sources
        )

    opens_ns = np.concatenate(([-LATEST_NS - 1], boots_ns, triggers_ns))
    order = np.argsort(opens_ns, kind="stable")  # At one instant, the trigger follows the boot.
    opens_ns, is_trigger = opens_ns[order], order > len(boots_ns)
    closes_ns = np.append(opens_ns[1:], 2 * LATEST_NS)
    last_on_ns = np.minimum(bursts.end_of_last_begun_before(closes_ns), closes_ns)
    used = last_on_ns > opens_ns
    if (untriggered := used & ~is_trigger).any():
        opened_ns = opens_ns[untriggered.argmax()]
        first = np.searchsorted(bursts.ends_ns, opened_ns, "right")
        return finding(None, int(max(opened_ns, bursts.starts_ns[first])))
    if not used.any():
        return finding(None, None)
    worst = (last_on_ns - opens_ns)[used].argmax()
    return finding(int((last_on_ns - opens_ns)[used][worst]), int(opens_ns[used][worst]))


def judge_shut_down(bursts: Bursts, detections_ns: Ints) -> Finding:
    """A burst that starts within the 10 ms is judged here, and a later one by `judge_silence`."""
    limit_ns, worst_ns, at_ns = SHUT_DOWN_US * US, None, None
    if len(detections_ns):
        off_ns = np.maximum(
            bursts.end_of_last_begun_before(detections_ns + limit_ns), detections_ns
        )
        worst = (off_ns - detections_ns).argmax()
        worst_ns, at_ns = int(off_ns[worst] - detections_ns[worst]), int(detections_ns[worst])
    return Finding("sending after a radar", worst_ns, "at most", limit_ns, at_ns, _LBT)


def judge_silence(bursts: Bursts, radar_ns: tuple[Ints, Ints], boots_ns: Ints) -> Finding:
    """From the end of each detection, and from each boot, to the next burst."""
    off_by_ns = np.concatenate((radar_ns[0] + SHUT_DOWN_US * US, boots_ns))
    since_ns = np.concatenate((radar_ns[1], boots_ns))
    following = np.searchsorted(bursts.starts_ns, off_by_ns)
    resumed = following < len(bursts)
    worst_ns = at_ns = None
    if resumed.any():
        quiet_ns = bursts.starts_ns[following[resumed]] - since_ns[resumed]
        worst_ns, at_ns = max(0, int(quiet_ns.min())), int(since_ns[resumed][quiet_ns.argmin()])
    limit_ns = _RADAR_QUIET_US * US
    return Finding("silence after radar or boot", worst_ns, "at least", limit_ns, at_ns, _LBT)
