"""The line protocol on standard input and output, byte for byte the same on both interpreters.

They disagree about what is valid UTF-8 and what is white space, so lines are read as bytes and
brought down to printable ASCII before the protocol sees them.
"""

import errno
import sys

from uwbgate import assembly
from uwbgate_tools.device.line_protocol import LONGEST_LINE, Device

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_PIECE = LONGEST_LINE + 8  # The longest line, with a byte-order mark and CR LF.
_BROKEN_PIPE = getattr(errno, "EPIPE", 32)


def _printable(line: bytes) -> str:
    if line and (min(line) < 32 or max(line) > 126):
        line = bytes(32 if 9 <= byte <= 13 else byte if 32 <= byte <= 126 else 63 for byte in line)
    return line.decode()


def _read_line(source: "Any") -> str | None:
    """The next line, or None at the end. Of an overlong one, only enough to refuse it is kept."""
    piece = source.readline(_PIECE)
    if not piece:
        return None
    line = piece[3:] if piece.startswith(_BYTE_ORDER_MARK) else piece
    if len(piece) < _PIECE or piece.endswith(b"\n"):
        return _printable(line.rstrip(b"\r\n"))
    # Its first visible character tells a request from a comment or a blank line.
    first = _printable(line).strip()[:1]
    while piece and not piece.endswith(b"\n"):
        piece = source.readline(_PIECE)
        first = first or _printable(piece).strip()[:1]
    return first + " " * LONGEST_LINE


def answer(device: Device, source: "Any", sink: "Any") -> None:
    """Answer a binary stream until it ends."""
    while (line := _read_line(source)) is not None:
        reply = device.reply(line)
        if reply is not None:
            sink.write(reply.encode() + b"\n")
            # MicroPython's streams have no buffer, and its `flush` is an `fsync`.
            if sys.implementation.name != "micropython":
                sink.flush()


def main() -> None:
    """What MicroPython runs. It ends with the statuses of the command line, and as quietly."""
    streams: Any = sys
    assembly.unload = lambda: None  # RAM is plenty here, and each boot would compile it all anew.
    try:
        answer(Device(), streams.stdin.buffer, streams.stdout.buffer)
    except KeyboardInterrupt:
        sys.exit(130)
    except OSError as error:
        if error.errno != _BROKEN_PIPE:
            raise
        sys.exit(141)
