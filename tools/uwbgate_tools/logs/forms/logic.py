"""What all logic captures share: choosing signals, and turning their edges into frames."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs import columns
from uwbgate_tools.logs.frames import Ints
from uwbgate_tools.logs.messages import LineError, counted, listing, quoted
from uwbgate_tools.logs.recording import Happenings, Recording, constant_airtime_ns
from uwbgate_tools.logs.request import Request

LOW, HIGH, NO_DATA = range(3)


@dataclass(frozen=True)
class Trace:
    """A signal's states, each from its time on. The last entry is where the capture ends."""

    name: str
    times_ns: Ints
    states: Ints
    lines: Ints


def choose_signals(names: Sequence[str], request: Request) -> dict[str, int]:
    """The index of the transmit "signal", and of any "trigger" and "radar" signal."""
    found = {
        role: columns.find(role, getattr(request, role), names, "signal")
        for role in ("trigger", "radar")
    }
    chosen = {role: index for role, index in found.items() if index is not None}
    others = [index for index in range(len(names)) if index not in chosen.values()]
    if request.signal is not None:
        index = columns.find("signal", request.signal, names, "signal")
    elif len(others) == 1 or len(names) == 1:
        index = (others or [0])[0]
    else:
        raise InputError(
            f"it has several signals ({listing(names)}); "
            "add --signal NAME for the one that is high while the radio sends"
        )
    if index is None or any(getattr(request, r) and i == index for r, i in chosen.items()):
        raise InputError("the radio's signal cannot be its trigger or its radar detector too")
    return {"signal": index} | {role: i for role, i in chosen.items() if i != index}


def from_traces(
    form: str, traces: dict[str, Trace], request: Request, assumptions: list[str]
) -> Recording:
    trace = traces["signal"]
    starts_ns, ends_ns = _pulses(trace, assumptions)
    if constant_ns := constant_airtime_ns(request, assumptions):
        assumptions.append(f"Each rising edge of {quoted(trace.name)} starts a frame.")
        ends_ns = starts_ns + constant_ns
    else:
        assumptions.append(f"The radio sends just while {quoted(trace.name)} is high.")
    sent = ends_ns > starts_ns
    if not sent.any():
        why = "is high only while its times stand still" if len(sent) else "is never high"
        raise InputError(f"signal {quoted(trace.name)} {why}, so there are no frames")
    if instants := len(sent) - int(sent.sum()):
        assumptions.append(f"Not counted: {counted(instants, 'pulse')} of no length.")
    recording = Recording(form, starts_ns[sent], (ends_ns - starts_ns)[sent])
    for role, meaning in (("trigger", "rises at a trigger"), ("radar", "is high at a detection")):
        if role in traces:
            assumptions.append(f"Signal {quoted(traces[role].name)} {meaning}.")
            recording.events[role] = Happenings(*_pulses(traces[role], assumptions))
    return recording


def _pulses(trace: Trace, assumptions: list[str]) -> tuple[Ints, Ints]:
    times_ns, states, lines, name = trace.times_ns, trace.states, trace.lines, quoted(trace.name)
    if len(times_ns) and times_ns[0] > times_ns[-1]:
        times_ns, states, lines = times_ns[::-1], states[::-1], lines[::-1]
    if (backwards := times_ns[1:] < times_ns[:-1]).any():
        raise LineError(int(lines[backwards.argmax() + 1]), "the time is out of order")
    known = np.flatnonzero(states != NO_DATA)
    if not len(known):
        return known, known
    first, last = known[0], known[-1]
    if len(known) != last - first + 1:
        raise LineError(
            int(lines[first + (states[first:] == NO_DATA).argmax()]),
            f"signal {name} has no data from here, so frames may be missing; "
            "audit the parts before and after the gap on their own",
        )
    if len(known) < len(states):
        assumptions.append(f"Signal {name} has no data at the capture's start or end.")
    for index, when in ((first, "begin"), (last, "end")):
        if states[index] == HIGH:
            assumptions.append(f"Signal {name} is high as its data {when}: the part seen counts.")
    is_high = np.concatenate(([False], states == HIGH, [False]))
    edges = np.minimum(np.flatnonzero(is_high[1:] != is_high[:-1]), len(states) - 1)
    return times_ns[edges[0::2]], times_ns[edges[1::2]]
