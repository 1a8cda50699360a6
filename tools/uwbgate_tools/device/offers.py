"""Offers recorded frames to a gate under a virtual clock. A job for `virtual/jobs.py`."""

import struct

from uwbgate import Gate
from uwbgate.testing import VirtualClock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from uwbgate.interfaces import Store

TRIGGER, ACK = 0, -1  # In place of an airtime.
# No rule remembers this far back, and the gate can measure a gap only up to six days.
LONG_IDLE_US = 86_400_000_000
_RECORD_BYTES = 16
_RECORDS_A_READ = 512
# The millisecond counter wraps an hour into the log; the microsecond one every 18 minutes.
_FIRST_TICK = (1 << 30) - LONG_IDLE_US // 1000 - 3_600_000


def offer_frames(
    options: "dict[str, Any]", store: "Store", source: "Any", sink: "Any"
) -> list[str]:
    """Each record of `source` is two 64-bit integers: the time since the last, and an airtime.

    `sink` gets one byte for each: 0, or for a refusal 1 + its index in the reasons returned.
    """
    clock = VirtualClock(_FIRST_TICK)
    gate = Gate(store=store, clock=clock, **options)
    reasons: list[str] = []
    now_us, burst_end_us = LONG_IDLE_US, 0
    while block := source.read(_RECORDS_A_READ * _RECORD_BYTES):
        outcomes = bytearray(len(block) // _RECORD_BYTES)
        for index in range(len(outcomes)):
            gap_us, airtime_us = struct.unpack_from("<qq", block, index * _RECORD_BYTES)
            now_us += min(gap_us, LONG_IDLE_US)
            if 0 < burst_end_us < now_us:
                clock.true_us, burst_end_us = burst_end_us, 0
                gate.release()
            clock.true_us = now_us
            if airtime_us == TRIGGER:
                gate.trigger()
            elif airtime_us == ACK:
                gate.report_ack()
            elif gate.acquire(airtime_us):
                burst_end_us = now_us + airtime_us
            else:
                reason = str(gate.reason)
                if reason not in reasons:
                    reasons.append(reason)
                outcomes[index] = 1 + reasons.index(reason)
        sink.write(outcomes)
    return reasons
