"""Puts a log's frames through the firmware's gate, and tells which went out and why not."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from uwbgate import Gate, SetupError
from uwbgate.testing import MemoryStore, VirtualClock
from uwbgate_tools.device.offers import ACK, TRIGGER, offer_frames
from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.frames import US, Frames, Ints
from uwbgate_tools.setups import Setup
from uwbgate_tools.virtual.jobs import gate_keywords, run_job


@dataclass(frozen=True)
class Replay:
    offered: int
    starts_us: Ints  # Of the frames that were sent, from the first that was offered.
    airtimes_us: Ints
    dropped: dict[str, int]  # By the gate's reason, commonest first.
    interpreter: str
    ran_out: int = 0  # Of those dropped for `trigger`, how many came after one.


def replay(
    frames: Frames, setup: Setup, settings: Mapping[str, float] | None = None, *, micropython: bool
) -> Replay:
    """`settings` are further keywords for `Gate`."""
    options = {**gate_keywords(setup), **(settings or {})}
    starts_us, airtimes_us = frames.whole_us()
    _check(options, airtimes_us)

    # Within one microsecond, a trigger comes first, then an acknowledgement, then a frame.
    triggers_us = _from_first_frame_us(frames, frames.events.triggers_ns)
    acks_us = _from_first_frame_us(frames, frames.events.acks_ns)
    times_us = np.concatenate((triggers_us, acks_us, starts_us))
    events = np.repeat((TRIGGER, ACK), (len(triggers_us), len(acks_us)))
    order = np.argsort(times_us, kind="stable")
    times_us, requests = times_us[order], np.append(events, airtimes_us)[order]
    records = np.column_stack((np.diff(times_us, prepend=times_us[:1]), requests)).astype("<i8")
    outcome = run_job(
        offer_frames, options, records.tobytes(), micropython=micropython, sink_bytes=len(records)
    )

    refusals = np.frombuffer(outcome.sink, np.uint8)[order >= len(events)]
    counts = zip(outcome.result, np.bincount(refusals)[1:].tolist(), strict=True)
    dropped = dict(sorted(counts, key=lambda count: -count[1]))
    sent = refusals == 0
    ran_out = 0
    if "trigger" in dropped and len(triggers_us):
        untriggered = refusals == 1 + outcome.result.index("trigger")
        ran_out = int(np.count_nonzero(untriggered & (starts_us >= triggers_us.min())))
    return Replay(
        len(frames), starts_us[sent], airtimes_us[sent], dropped, outcome.interpreter, ran_out
    )


def _check(options: Mapping[str, object], airtimes_us: Ints) -> None:
    """Let a gate object to the set-up or to an airtime now, and not in the middle of a long log."""
    try:
        gate = Gate(store=MemoryStore(), clock=VirtualClock(), **options)  # type: ignore[arg-type]
    except SetupError as error:
        raise InputError(str(error)) from error
    for index in (airtimes_us.argmin(), airtimes_us.argmax()) if len(airtimes_us) else ():
        try:
            gate.acquire(int(airtimes_us[index]))
        except ValueError as error:
            raise InputError(f"frame {index + 1}: {error}; is the airtime's unit right?") from error


def _from_first_frame_us(frames: Frames, times_ns: Ints | None) -> Ints:
    if times_ns is None or not len(frames):
        return np.zeros(0, np.int64)
    times_us: Ints = (times_ns - frames.starts_ns[0]) // US
    return times_us
