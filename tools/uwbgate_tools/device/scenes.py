"""Short scenes that the demo plays against a gate. A job for `virtual/jobs.py`.

Each scene is the world around one radio: it reports to the gate what an application would, and
the radio asks for a frame ten times a second. Whatever is sent is the gate's doing.
"""

import math

from uwbgate import Gate
from uwbgate.testing import VirtualClock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from uwbgate.interfaces import Store

FRAME_PERIOD_MS = 100
_AIRTIME_US = 200
_STEP_MS = 5  # Between reports. LBT needs one every 10 ms.
_WANTED_AT_1_M_TENTHS = -800  # The level that the peer just hears from a metre away.


def _world_at(script: "list[list[float]]", now_ms: int) -> float:
    """The value of a line through the script's points, `[second, value]` each."""
    from_s, start = script[0]
    for to_s, end in script[1:]:
        if now_ms < to_s * 1000:
            return start + (end - start) * (now_ms / 1000 - from_s) / (to_s - from_s)
        from_s, start = to_s, end
    return start


def _report(gate: Gate, scene: "dict[str, Any]", now_ms: int) -> None:
    report, world = scene["report"], _world_at(scene["script"], now_ms)
    if report == "trigger" and world:
        gate.trigger()
    elif report == "listening":
        lo_khz, hi_khz = scene["band_khz"]
        peak = max(world, _world_at(scene["script"], now_ms - _STEP_MS))
        gate.report_listening(lo_khz, hi_khz, round(peak * 10), _STEP_MS * 1000)
    elif report == "contact":
        gate.report_contact(world > 0)
    elif report == "height" and now_ms % 1000 == 0:
        gate.report_height(int(world))


def _hear_peer(gate: Gate, distance_m: float) -> None:
    """The peer answers with its margin, after a free-space loss, if it heard the frame at all."""
    margin_tenths = gate.psd_tenths - _WANTED_AT_1_M_TENTHS - round(200 * math.log10(distance_m))
    if margin_tenths >= 0:
        gate.report_margin(margin_tenths)
    else:
        gate.report_miss()


def play(scene: "dict[str, Any]", store: "Store", source: "Any", sink: "Any") -> None:
    """Write a line a frame: its time in ms, and its level in tenths or why it was refused."""
    clock = VirtualClock()
    gate = Gate(store=store, clock=clock, **scene["gate"])
    gate.report_contact(scene["report"] != "contact")  # Elsewhere a sensor rests on its wall.
    script = scene["script"]
    for now_ms in range(0, int(script[-1][0] * 1000), _STEP_MS):
        clock.true_us = now_ms * 1000
        _report(gate, scene, now_ms)
        if now_ms % FRAME_PERIOD_MS:
            continue
        if gate.acquire(_AIRTIME_US):
            sink.write(f"{now_ms} {gate.psd_tenths}\n".encode())
            clock.advance(_AIRTIME_US)
            gate.release()
            if scene["report"] == "margin":
                _hear_peer(gate, _world_at(script, now_ms))
        else:
            sink.write(f"{now_ms} {gate.reason}\n".encode())
