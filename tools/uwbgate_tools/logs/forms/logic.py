"""What all logic captures share: choosing signals, and turning their edges into frames."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs import columns
from uwbgate_tools.logs.frames import Ints
from uwbgate_tools.logs.messages import LineError, counted, listing, quoted, roughly
from uwbgate_tools.logs.recording import Happenings, Recording, Rival, constant_airtime_ns
from uwbgate_tools.logs.request import Request

LOW, HIGH, NO_DATA = range(3)
_MOST_RIVALS = 4


@dataclass(frozen=True)
class Trace:
    """A signal's states, each from its time on. The last entry is where the capture ends."""

    name: str
    times_ns: Ints
    states: Ints
    lines: Ints


class Choice:
    """Which signal is the radio's, and which are any "trigger" and "radar" signal."""

    def __init__(self, signals: Sequence[Sequence[str]], request: Request) -> None:
        """Each signal has one name or several. The first is the one to show."""
        self._signals, self._request = signals, request
        self._names = names = [aliases[0] for aliases in signals]
        self.rivals: list[Rival] = []
        found = {role: self._find(role) for role in ("trigger", "radar")}
        chosen = {role: index for role, index in found.items() if index is not None}
        others = [index for index in range(len(names)) if index not in chosen.values()]
        if request.signal is not None:
            index = self._find("signal")
        elif len(others) == 1 or len(names) == 1:
            index = (others or [0])[0]
        elif not names:
            raise InputError("it has no signal beside the time")
        else:
            raise InputError(
                f"it has several signals ({listing(names)}); "
                "add --signal NAME for the one that is high while the radio sends"
            )
        if index is None or any(getattr(request, r) and i == index for r, i in chosen.items()):
            raise InputError("the radio's signal cannot be its trigger or its radar detector too")
        self.chosen = {"signal": index} | {role: i for role, i in chosen.items() if i != index}

    @classmethod
    def of_names(cls, names: Sequence[str], request: Request) -> Self:
        return cls([[name] for name in names], request)

    def _find(self, role: str) -> int | None:
        wanted: str | None = getattr(self._request, role)
        meant = self._meant(role, wanted)
        names = [self._names[index] for index in meant]
        if not meant or len(set(names)) < len(names):
            return columns.find(role, wanted, self._names, "signal")
        cause = f"the {role} may be {' or '.join(map(quoted, names[:8]))}"
        cure = f"add --{role} with one of those names"
        if len(meant) > _MOST_RIVALS:
            raise InputError(f"{cause}; {cure}")
        for name in names[1:]:
            changes: dict[str, Any] = {role: name}
            self.rivals.append(Rival(cause, cure, replace(self._request, **changes)))
        return meant[0]

    def _meant(self, role: str, wanted: str | None) -> list[int]:
        """Every signal that the flag may stand for."""
        owners = [index for index, aliases in enumerate(self._signals) for _ in aliases]
        aliases = [alias for aliases in self._signals for alias in aliases]
        found = columns.called(wanted, aliases) if wanted else columns.suggests(role, aliases)
        meant = [owners[index] for index in found]
        if not meant and wanted and re.fullmatch("[0-9]{1,6}", wanted):
            # Its place, counted from 1, or the number in a name such as `Channel 1`.
            numbered = re.compile(rf"\D*0*{int(wanted)}(?!\d)\D*")
            meant = [int(wanted) - 1] if 1 <= int(wanted) <= len(self._names) else []
            meant += [i for i, name in enumerate(self._names) if numbered.fullmatch(name)]
        return list(dict.fromkeys(meant))


def from_traces(
    form: str,
    traces: dict[str, Trace],
    choice: Choice,
    request: Request,
    assumptions: list[str],
    step_ns: int | None = None,
) -> Recording:
    """`step_ns` is the time between an analogue trace's samples."""
    trace, rivals = traces["signal"], list(choice.rivals)
    starts_ns, ends_ns = _pulses(trace, assumptions)
    if constant_ns := constant_airtime_ns(request, assumptions):
        assumptions.append(f"Each rising edge of {quoted(trace.name)} starts a frame.")
        longest_ns = int((ends_ns - starts_ns).max(initial=0))
        if longest_ns - 2 * (step_ns or 0) > constant_ns:
            cause = f"a pulse lasts {roughly(longest_ns)}, which is longer than --airtime"
            if step_ns is None:  # A pin may drive an LED, and stay high long after the frame.
                assumptions.append(f"The pulses' own lengths were not used, though {cause}.")
            else:
                rivals.append(Rival(cause, "leave out --airtime", replace(request, airtime=None)))
        ends_ns = starts_ns + constant_ns
    else:
        assumptions.append(f"The radio sends just while {quoted(trace.name)} is high.")
    sent = ends_ns > starts_ns
    if not sent.any():
        why = "is high only while its times stand still" if len(sent) else "is never high"
        raise InputError(f"signal {quoted(trace.name)} {why}, so there are no frames")
    if instants := len(sent) - int(sent.sum()):
        assumptions.append(f"Not counted: {counted(instants, 'pulse')} of no length.")
    recording = Recording(form, starts_ns[sent], (ends_ns - starts_ns)[sent], rivals=rivals)
    recording.watched_ns, recording.step_ns = _watched_ns(trace), step_ns
    for role, meaning in (("trigger", "rises at a trigger"), ("radar", "is high at a detection")):
        if role in traces:
            assumptions.append(f"Signal {quoted(traces[role].name)} {meaning}.")
            rises_ns, falls_ns = _pulses(traces[role], assumptions)
            recording.events[role] = Happenings(rises_ns, falls_ns, np.arange(len(rises_ns)))
    return recording


def _watched_ns(trace: Trace) -> int:
    """For as long as the signal has data."""
    first, last = np.flatnonzero(trace.states != NO_DATA)[[0, -1]]
    if trace.times_ns[0] > trace.times_ns[-1]:
        return int(trace.times_ns[max(first - 1, 0)] - trace.times_ns[last])
    return int(trace.times_ns.take(last + 1, mode="clip") - trace.times_ns[first])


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
