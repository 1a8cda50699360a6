"""What a firmware prints, with its own stamp or a serial terminal's before each line."""

import re

import numpy as np

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.cells import Cells
from uwbgate_tools.logs.frames import Ints
from uwbgate_tools.logs.messages import LineError, counted, listing, quoted
from uwbgate_tools.logs.recording import Recording, constant_airtime_ns
from uwbgate_tools.logs.request import Request
from uwbgate_tools.logs.source import numbered_lines
from uwbgate_tools.logs.time_column import across_midnights
from uwbgate_tools.logs.values import CLOCK, UNIT_PLACES, Notation, is_value

_PROMPT = r"(?:\S{1,20}[$>] )?"  # Of a shell, or of a debug probe's viewer.
# `[00:00:01.100,250] `
_ZEPHYR = re.compile(rf"{_PROMPT}\[(?P<stamp>[^\]]{{5,30}}:[0-9]{{2}}\.[0-9]{{3}},[0-9]{{3}})\] ?")
# `I (1100) `, in milliseconds, and `I (12:00:00.123) `
_ESP_IDF = re.compile(rf"{_PROMPT}[EWIDV] \((?P<stamp>[0-9]+)\) ?")
_ESP_IDF_CLOCK = re.compile(rf"{_PROMPT}[EWIDV] \((?P<stamp>{CLOCK.pattern})\) ?")
# `[    1.100000] `, in seconds
_KERNEL = re.compile(rf"{_PROMPT}(?:<[0-9]>)?\[ ?(?P<stamp>[0-9]+\.[0-9]+)\] ?")
# `[12:00:00.123] `, `12:00:00.123 -> `, `12:00:00.123 > ` or a bare time; a date may come first.
_TERMINAL = re.compile(rf"\[?(?P<stamp>{CLOCK.pattern})(?:\]\s*|(?:\s*-?>|:)?(?: +|$))")
_STAMPS = (_TERMINAL, _ZEPHYR, _ESP_IDF, _ESP_IDF_CLOCK, _KERNEL)
_UNITS = {_ESP_IDF: "ms", _KERNEL: "s"}
_LEVEL_AND_TAG = re.compile(r"(?:<\w+> )?(?:[\w.-]+: (?=[^\W\d]))?")
_WORD = re.compile(r"(?<!\w)(?![0-9A-F]{4}\b)[^\W\d][^-0-9:=]*")  # Not an address, such as CD37.
_DROPPED = re.compile(r"--- ([0-9]{1,9}) messages dropped ---")  # Zephyr's.


def find_stamp(line: str) -> re.Match[str] | None:
    return next(filter(None, (stamp.match(line) for stamp in _STAMPS)), None)


def is_terminal(lines: list[str]) -> bool:
    """Not where a bare time and numbers alone fill each line, which makes a table."""
    stamps = filter(None, map(find_stamp, lines))
    texts = sum(not all(map(is_value, stamp.string.split())) for stamp in stamps)
    return 2 * texts >= len(lines)


def read(text: bytes, request: Request, assumptions: list[str]) -> Recording:
    request.refuse_all_but("terminal log", "match", "date_order", "restarts", "sort")
    wanted = (request.match or "").casefold()
    stamps, numbers, others, lost = [], [], 0, 0
    style, unstamped = None, {}
    kinds: dict[str, None] = {}
    for number, line in numbered_lines(text):
        stamp = find_stamp(line)
        message = line[stamp.end() if stamp else 0 :]
        if dropped := _DROPPED.search(message):
            lost += int(dropped[1])
        elif not message or wanted not in message.casefold():
            others += 1
        elif not stamp:
            unstamped[number] = line
        elif (style := style or stamp.re) is not stamp.re:
            raise LineError(
                number, f"{quoted(line)} has another kind of timestamp than those above"
            )
        else:
            stamps.append(stamp["stamp"])
            numbers.append(number)
            if not wanted and len(kinds) < 100:
                kinds[_kind(message, has_tag=style is not _TERMINAL)] = None
    if len(kinds) > 1:
        raise InputError(
            f"it has several kinds of line ({listing(list(kinds), 8)}); "
            "add --match TEXT for the kind that stands for a frame sent"
        )
    for number, line in unstamped.items():
        if all(kind in line for kind in kinds):
            raise LineError(number, f"{quoted(line)} has no time; have the terminal add timestamps")
    if style is None:
        raise InputError(f"no line holds {quoted(request.match or '')}, so there are no frames")
    airtime_ns = constant_airtime_ns(request, assumptions)
    if not airtime_ns:
        raise InputError("it does not say how long each frame is; add --airtime MICROSECONDS")

    times_ns = _times_ns(style, stamps, numbers, request, assumptions)
    if others := others + len(unstamped):
        assumptions.append(f"Not counted: {counted(others, 'other line')}.")
    when = "the terminal got it" if style is _TERMINAL else "the firmware stamped it"
    assumptions.append(
        f"Each line is one frame, sent when {when}. "
        "A firmware that prints only its successes sends more than this shows."
    )
    return Recording("terminal log", times_ns, np.full(len(times_ns), airtime_ns), lost=lost)


def _kind(message: str, has_tag: bool) -> str:
    """Its first words, after the level and the module's name that a logging library adds."""
    if not has_tag and (inner := find_stamp(message)):
        message, has_tag = message[inner.end() :], inner.re is not _TERMINAL
    words = _WORD.search(_LEVEL_AND_TAG.sub("", message, 1) if has_tag else message)
    return words[0].strip() if words else ""


def _times_ns(
    style: re.Pattern[str],
    stamps: list[str],
    numbers: list[int],
    request: Request,
    assumptions: list[str],
) -> Ints:
    notation = Notation(".", request.date_order)
    if style in _UNITS:
        return Cells.of("time", stamps, numbers).numbers(UNIT_PLACES[_UNITS[style]], notation)
    if style is _ZEPHYR:
        stamps = [stamp[:-4] + stamp[-3:] for stamp in stamps]
    first = CLOCK.fullmatch(stamps[0])
    dated = bool(first and first["date"])
    times_ns = Cells.of("time", stamps, numbers).clock_times(notation, dated)
    return times_ns if dated or style is _ZEPHYR else across_midnights(times_ns, assumptions)
