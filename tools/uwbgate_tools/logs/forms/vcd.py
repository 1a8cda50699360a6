"""A value change dump (VCD), from sigrok, PulseView or a simulator."""

import io
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
from vcd.reader import Token, TokenKind, VCDParseError, tokenize

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.forms.logic import HIGH, LOW, NO_DATA, Choice, Trace, from_traces
from uwbgate_tools.logs.frames import LATEST_NS
from uwbgate_tools.logs.messages import LineError, quoted
from uwbgate_tools.logs.recording import Recording
from uwbgate_tools.logs.request import Request
from uwbgate_tools.logs.source import progress

_FEMTOSECONDS = {unit: 1000**power for power, unit in enumerate("fs ps ns us ms s".split())}  # noqa: SIM905
_STATES = {"0": LOW, "1": HIGH}
_MOST_SCOPES = 32  # That a name may have before it.


def read(text: bytes, request: Request, assumptions: list[str]) -> Recording:
    request.refuse_all_but("VCD capture", "signal", "trigger", "radar")
    text, references = _standardised(text)
    tokens = _tokens(text)
    step_fs, names, declared = _definitions(tokens, references)
    codes = list(names)
    choice = Choice(list(names.values()), request)
    chosen = {role: codes[index] for role, index in choice.chosen.items()}
    changes: dict[str, list[tuple[int, int, int]]] = {code: [] for code in chosen.values()}
    now_ns = line = 0
    for token in tokens:
        line = token.span.start.line
        if token.kind is TokenKind.CHANGE_TIME:
            time_ns = (token.time_change * step_fs + 500_000) // 1_000_000
            if not now_ns <= time_ns <= LATEST_NS:
                raise LineError(line, "the time is out of order, too large or damaged")
            now_ns = time_ns
        elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_VECTOR):
            is_scalar = token.kind is TokenKind.CHANGE_SCALAR
            code, value = token.scalar_change if is_scalar else token.vector_change
            if code not in declared:
                raise LineError(line, f"no signal has the code {quoted(code)}")
            if code in changes:
                changes[code].append((now_ns, _STATES.get(str(value), NO_DATA), line))
    traces = {}
    for role, code in chosen.items():
        last_state = changes[code][-1][1] if changes[code] else NO_DATA
        rows = np.array([*changes[code], (now_ns, last_state, line)], np.int64)
        traces[role] = Trace(names[code][0], *rows.T)
    return from_traces("VCD capture", traces, choice, request, assumptions)


def _standardised(text: bytes) -> tuple[bytes, dict[str, str]]:
    """sigrok writes names as its user typed them, and may print the sample rate first.

    Each name gives way to one that the standard allows. Every line keeps its number.
    """
    references: dict[str, str] = {}

    def stand_in(variable: re.Match[bytes]) -> bytes:
        name = f"signal{len(references)}"
        references[name] = variable[2].decode().strip()
        return variable[1] + name.encode() + b" $end"

    head, mark, body = text.partition(b"$enddefinitions")
    head = re.sub(rb"(\$var +\w+ +[0-9]+ +[!-~]+ +)([^\n]{1,500}?)\s\$end", stand_in, head)
    return re.sub(rb"\AMETA .*|[\x80-\xff]", b"", head) + mark + body, references


def _tokens(text: bytes) -> Iterator[Token]:
    # The tokenizer stops in silence within an unfinished command, so a last one is put to it.
    file, line, token = io.BytesIO(text + b"\n$upscope $end\n"), 1, None
    with progress(len(text)) as reached:
        try:
            for count, token in enumerate(tokenize(file)):
                if not count % 4096:
                    reached(file.tell())
                line = token.span.end.line
                yield token
        except VCDParseError as error:
            problem = str(error).partition(": ")[2]
            raise LineError(error.loc.line, f"this is not valid VCD: {quoted(problem)}") from error
        except ValueError as error:
            raise LineError(line, "what follows is not valid VCD") from error
    if token is None or token.kind is not TokenKind.UPSCOPE:
        raise LineError(token.span.start.line if token else 1, "this command has no $end")


def _definitions(
    tokens: Iterator[Token], references: dict[str, str]
) -> tuple[int, dict[str, list[str]], set[str]]:
    """The time step in femtoseconds, the one-bit signals' names by their codes, and every code."""
    step_fs, scopes, declared = None, [], set()
    paths: dict[str, list[list[str]]] = {}
    for token in tokens:
        if token.kind is TokenKind.TIMESCALE:
            magnitude, unit = token.timescale
            step_fs = int(getattr(magnitude, "value", magnitude)) * _FEMTOSECONDS.get(unit.value, 0)
        elif token.kind is TokenKind.SCOPE:
            scopes.append(token.scope.ident)
        elif token.kind is TokenKind.UPSCOPE:
            del scopes[-1:]
        elif token.kind is TokenKind.VAR:
            declared.add(token.var.id_code)
            if token.var.size == 1:
                name = references.get(token.var.ref_str, token.var.ref_str)
                paths.setdefault(token.var.id_code, []).append([*scopes[-_MOST_SCOPES:], name])
        elif token.kind is TokenKind.ENDDEFINITIONS:
            break
        elif token.kind is TokenKind.CHANGE_TIME:
            raise LineError(token.span.start.line, "this time comes before $enddefinitions")
    if not step_fs:
        raise InputError("this VCD capture has no usable $timescale, so its unit is unknown")
    if not paths:
        raise InputError("this VCD capture has no one-bit signal")
    return step_fs, _names(paths), declared


def _names(paths: dict[str, list[list[str]]]) -> dict[str, list[str]]:
    """A signal goes by the end of any of its paths. First comes a name that no other has."""
    names = {
        code: dict.fromkeys(".".join(path[cut:]) for path in own for cut in (-1, *range(len(path))))
        for code, own in paths.items()
    }
    uses = Counter(name for own in names.values() for name in own)
    return {code: sorted(own, key=lambda name: uses[name] > 1) for code, own in names.items()}
