"""What a firmware prints, with the time that a serial terminal put before each line."""

import re

import numpy as np

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.cells import Cells
from uwbgate_tools.logs.messages import LineError, counted, listing, quoted
from uwbgate_tools.logs.recording import Recording, constant_airtime_ns
from uwbgate_tools.logs.request import Request
from uwbgate_tools.logs.source import numbered_lines
from uwbgate_tools.logs.time_column import across_midnights
from uwbgate_tools.logs.values import CLOCK, Notation

# `[12:00:00.123] `, `12:00:00.123 -> `, `12:00:00.123 > ` or a bare time; a date may come first.
_STAMP = re.compile(rf"\[?(?P<stamp>{CLOCK.pattern})(?:\]\s*|(?:\s*-?>|:)?(?: +|$))")


def is_terminal(lines: list[str]) -> bool:
    stamps = filter(None, map(_STAMP.match, lines))
    return 2 * sum(bool(re.match(r"[^\W\d]", s.string[s.end() :])) for s in stamps) >= len(lines)


def read(text: bytes, request: Request, assumptions: list[str]) -> Recording:
    request.refuse_all_but("terminal log", "match", "date_order")
    stamps, numbers, others = [], [], 0
    openings: dict[str, None] = {}
    for number, line in numbered_lines(text):
        stamp = _STAMP.match(line)
        message = line[stamp.end() if stamp else 0 :]
        if len(openings) < 100 and (opening := re.split("[-0-9:=]", message)[0].strip()):
            openings[opening] = None
        if not message or (request.match or "").casefold() not in message.casefold():
            others += 1
        elif stamp:
            stamps.append(stamp["stamp"])
            numbers.append(number)
        elif request.match or len(openings) < 2:
            raise LineError(number, f"{quoted(line)} has no time; have the terminal add timestamps")
    if not request.match and len(openings) > 1:
        raise InputError(
            f"it has several kinds of line ({listing(list(openings), 8)}); "
            "add --match TEXT for the kind that stands for a frame sent"
        )
    if not stamps:
        raise InputError(f"no line holds {quoted(request.match or '')}, so there are no frames")
    airtime_ns = constant_airtime_ns(request, assumptions)
    if not airtime_ns:
        raise InputError("it does not say how long each frame is; add --airtime MICROSECONDS")

    first = CLOCK.fullmatch(stamps[0])
    dated = bool(first and first["date"])
    times_ns = Cells.of("time", stamps, numbers).clock_times(
        Notation(".", request.date_order), dated
    )
    if not dated:
        times_ns = across_midnights(times_ns, assumptions)
    if others:
        assumptions.append(f"Not counted: {counted(others, 'other line')}.")
    assumptions.append(
        "Each line is one frame, sent when the terminal got it. "
        "A firmware that prints only its successes sends more than this shows."
    )
    return Recording("terminal log", times_ns, np.full(len(times_ns), airtime_ns))
