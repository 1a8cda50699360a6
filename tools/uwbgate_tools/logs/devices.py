"""Splits a recording into each device's frames, on a clock that only runs forwards."""

from dataclasses import dataclass, replace

import numpy as np

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs import counters
from uwbgate_tools.logs.frames import LATEST_NS, Doubt, Events, Frames, Ints
from uwbgate_tools.logs.messages import counted, listing, quoted
from uwbgate_tools.logs.recording import DAMAGED, UNNAMED, Recording, spelling
from uwbgate_tools.logs.request import Request

_Rows = tuple[Ints | slice, int | None]  # A device's frames, and its number if it has one.


def by_device(
    recording: Recording, request: Request, assumptions: list[str]
) -> tuple[dict[str, Frames], list[Doubt]]:
    if not len(recording.starts_ns):
        raise InputError(f"this {recording.form} holds no frames")
    devices = _rows_by_device(recording, request)
    damaged = devices.get(DAMAGED) if recording.has_damaged_frames else None
    devices = _chosen(devices, request, assumptions)
    clocks = {name: _Clock(recording, *devices[name]) for name in sorted(devices)}
    assumptions += dict.fromkeys(note for clock in clocks.values() for note in clock.notes(request))
    found = {name: clock.frames(request.restarts) for name, clock in clocks.items()}

    doubts = []
    in_runs = [name for name, clock in clocks.items() if clock.may_have_restarted]
    if in_runs and not (request.restarts or request.sort):
        doubts.append(
            Doubt(
                "the time goes backwards, so the clock restarted or rows are out of order",
                "add --restarts to judge the runs end to end, or --sort to put the rows in order",
                found | {name: clocks[name].frames(restarts=True) for name in in_runs},
            )
        )
    if damaged and list(found) != [DAMAGED]:
        strays = _Clock(recording, *damaged).frames(request.restarts)
        doubts.append(
            Doubt(
                f"any device may have sent the {counted(len(strays), 'frame')} with a bad "
                "checksum and an address that no intact frame has",
                "add --device none to judge all frames as one radio's",
                {name: frames.joined(strays) for name, frames in found.items() if name != DAMAGED},
            )
        )
    return found, doubts


def _rows_by_device(recording: Recording, request: Request) -> dict[str, _Rows]:
    senders = recording.senders
    if senders is None or request.as_one_device or not senders.any():
        return {"": (slice(None), None)}
    order = np.argsort(senders.astype(np.int16), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(senders))[:-1])
    return {recording.names[n]: (rows, n) for n, rows in enumerate(groups) if len(rows)}


def _chosen(
    devices: dict[str, _Rows], request: Request, assumptions: list[str]
) -> dict[str, _Rows]:
    for rows, sender in devices.values():
        if sender == UNNAMED and not isinstance(rows, slice):
            assumptions.append(
                f"Frames that name no sender ({len(rows):,}) were taken for one more "
                "device. They may belong to the others: --device none judges all frames together."
            )
    if request.only is None:
        return devices
    if "" in devices:
        raise InputError("--only needs a log that names its devices; see --device")
    chosen = [name for name in devices if spelling(name) == spelling(request.only)]
    if not chosen:
        raise InputError(
            f"--only: there is no device {quoted(request.only)}, only {listing(list(devices))}"
        )
    assumptions.append(f"Only the frames of {quoted(chosen[0])} were read.")
    return {name: devices[name] for name in chosen}


@dataclass
class _Clock:
    """One device's frames and events, with any wraps taken out of their times."""

    recording: Recording
    rows: Ints | slice
    sender: int | None

    def __post_init__(self) -> None:
        recording = self.recording
        self._events = {kind: found.of(self.sender) for kind, found in recording.events.items()}
        self._starts_ns = recording.starts_ns[self.rows]
        self._runs_forwards = not (self._starts_ns[1:] < self._starts_ns[:-1]).any()
        self._period = ""
        self.may_have_restarted = self._is_shuffled = False
        if self._runs_forwards:
            return
        # The frames and then each kind of event, and the order in which the file has them all.
        times_ns = np.concatenate([self._starts_ns, *(e.starts_ns for e in self._events.values())])
        self._order = np.arange(len(times_ns))
        if recording.rows is not None:
            rows = [recording.rows[self.rows], *(e.rows for e in self._events.values())]
            self._order = np.argsort(np.concatenate(rows), kind="stable")
        if counters.is_newest_first(self._starts_ns):
            self._order = self._order[::-1]
        self._times_ns = times_ns[self._order]
        if found := counters.unwrapped(self._times_ns):
            self._times_ns, self._period = found
        self._is_shuffled = bool((self._times_ns[1:] < self._times_ns[:-1]).any())
        self.may_have_restarted = counters.has_long_runs(self._times_ns)

    def notes(self, request: Request) -> list[str]:
        notes = []
        if self._period:
            notes.append(
                f"The clock wrapped at {self._period}, and was unwrapped. "
                "No pause lasted a whole period."
            )
        if self._is_shuffled and request.restarts:
            notes.append("The runs between restarts were judged end to end, with no time between.")
        elif self._is_shuffled:
            notes.append(
                "The rows were not in order, and were sorted. "
                "If the clock wrapped or restarted instead, add --restarts."
            )
        return notes

    def frames(self, restarts: bool) -> Frames:
        recording, events = self.recording, self._events
        starts_ns, airtimes_ns = self._starts_ns, recording.airtimes_ns[self.rows]
        restarts_ns = None
        if not self._runs_forwards:
            moved_ns = self._times_ns
            if restarts:
                lengths_ns = np.pad(airtimes_ns, (0, len(moved_ns) - len(airtimes_ns)))
                moved_ns, restarts_ns = counters.end_to_end(moved_ns, lengths_ns[self._order])
            if abs(moved_ns).max() > LATEST_NS:
                raise InputError("put in order, its times are too large; check their unit")
            sizes = [len(starts_ns), *(len(found.starts_ns) for found in events.values())]
            starts_ns, *parts = np.split(moved_ns[np.argsort(self._order)], np.cumsum(sizes)[:-1])
            events = {
                kind: replace(found, starts_ns=at_ns, ends_ns=at_ns)
                for (kind, found), at_ns in zip(events.items(), parts, strict=True)
            }
        spans = {kind: found.in_order() for kind, found in events.items()}
        at_ns = {kind: begins_ns for kind, (begins_ns, _) in spans.items()}
        return Frames(
            starts_ns,
            airtimes_ns,
            None if recording.levels_millidb is None else recording.levels_millidb[self.rows],
            Events(
                at_ns.get("trigger"),
                at_ns.get("boot"),
                spans.get("radar"),
                at_ns.get("acked"),
                restarts_ns,
            ),
            recording.watched_ns,
        )
