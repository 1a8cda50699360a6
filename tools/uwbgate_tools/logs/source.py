"""A file's bytes, within limits, and its text as UTF-8 whatever it was saved in."""

import codecs
import gzip
import io
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.messages import LineError, quoted

LARGEST_BYTES = 2**30  # Some 50 million frames of a plain log.
LONGEST_LINE_BYTES = 100_000
_SHOW_PROGRESS_FROM_BYTES = 2_000_000
_LATIN_PAGES = ["cp1252", "cp1250"]
_OTHER_PAGES = ["cp1251", "cp1253", "cp932", "cp949", "cp950", "gbk"]
_CHUNK_BYTES = 2**20
# Some terminals save the escape as a picture of it, and some drop it.
_COLOUR_CODE = re.compile(r"[\x1b\u241b]\[[0-9;]*[A-Za-z]|\[[01](?:;[0-9]{2})?m(?![\]a-z])")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_size(size_bytes: int) -> None:
    if size_bytes > LARGEST_BYTES:
        raise InputError(
            f"it holds more than the limit of {LARGEST_BYTES // 2**20} MiB; "
            "split it, or export changes and not samples"
        )


def read_bytes(path: Path) -> bytes:
    try:
        size_bytes = path.stat().st_size
        check_size(size_bytes)
        with path.open("rb") as file:
            content = file.read() if size_bytes else _read_stream(file)  # Or a pipe.
    except OSError as error:
        raise InputError(error.strerror or str(error)) from error
    check_size(len(content))
    return content


def _read_stream(file: io.BufferedIOBase) -> bytes:
    """A chunk at a time, since `read(n)` asks for n bytes of memory however few there are."""
    content = io.BytesIO()
    while chunk := file.read(_CHUNK_BYTES):
        check_size(content.tell() + len(chunk))
        content.write(chunk)
    return content.getvalue()


def unpacked(content: bytes) -> bytes:
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        return _read_stream(gzip.GzipFile(fileobj=io.BytesIO(content)))
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip file is damaged: {error}") from error


def as_utf8(content: bytes, encoding: str | None, assumptions: list[str]) -> bytes:
    """With no byte-order mark, and with line feeds alone between lines."""
    text = content.removeprefix(codecs.BOM_UTF8)
    if encoding := encoding or _wide_encoding(text):
        try:
            text = text.decode(encoding).encode()
        except UnicodeDecodeError as error:
            line = text[: error.start].decode(encoding, "replace").count("\n") + 1
            raise LineError(line, f"this is not valid {encoding.upper()}") from error
        except (LookupError, ValueError) as error:
            raise InputError(f"--encoding: it cannot be read as {quoted(encoding)}") from error
    if b"\r" in text:
        text = text.translate(None, b"\r") if _has_no_lone_return(text) else _mixed_endings(text)
    if (at := text.find(b"\0")) >= 0:
        raise LineError(
            text.count(b"\n", 0, at) + 1,
            "it holds a zero byte, so the file is damaged, or is not text, pcap, pcapng or xlsx. "
            "Export a program's own format as CSV or VCD",
        )
    _check_line_lengths(text)
    if not text.isascii():
        try:
            text.decode()
        except UnicodeDecodeError:
            encoding = _code_page(text)
            assumptions.append(f"The text was read as {encoding}; if not, see --encoding.")
            text = text.decode(encoding, "backslashreplace").encode()
        text = text.replace(codecs.BOM_UTF8, b"")  # Left inside by joining files.
    return text.removesuffix(b"\x1a")  # DOS's end of file.


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    for low, high, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if high.count(0) > len(high) / 2 and 0 not in low:
            return encoding
    return None


def _has_no_lone_return(text: bytes) -> bool:
    codes = np.frombuffer(text, np.uint8)
    return not ((codes[:-1] == ord("\r")) & (codes[1:] != ord("\n"))).any()


def _mixed_endings(text: bytes) -> bytes:
    return text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _check_line_lengths(text: bytes) -> None:
    start = 0
    while len(text) - start > LONGEST_LINE_BYTES:
        last = text.rfind(b"\n", start, start + LONGEST_LINE_BYTES + 1)
        if last < 0:
            line = text.count(b"\n", 0, start) + 1
            raise LineError(line, f"it is longer than the limit of {LONGEST_LINE_BYTES:,} bytes")
        start = last + 1


def _code_page(text: bytes) -> str:
    """Only names depend on this guess: digits and delimiters are the same in every code page."""
    from charset_normalizer import from_bytes

    sample = b"\n".join(line for line in text[:50_000].split(b"\n") if not line.isascii())
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if 2 * sum(bool(run.decode(errors="ignore")) and len(run) < 4 for run in runs) > len(runs):
        return "utf-8"  # With a stray byte.
    if re.search(rb"[ (\[_]\xe6s\b", sample):
        return "cp850"  # DOS's micro sign, before an s.
    # A few accents are too little to tell a script by, and would pass for Chinese.
    is_latin = sum(map(len, runs)) <= 1.5 * len(runs)
    pages = _LATIN_PAGES if is_latin else _LATIN_PAGES + _OTHER_PAGES
    matches = from_bytes(sample, cp_isolation=pages, preemptive_behaviour=False)
    guesses = [name for match in matches for name in match.could_be_from_charset]
    return "cp1252" if not guesses or (is_latin and "cp1252" in guesses) else guesses[0]


def as_shown(line: str) -> str:
    """As a terminal shows it: with no colour codes, and blanks all alike."""
    return " ".join(_COLOUR_CODE.sub("", line).split())


def numbered_lines(text: bytes) -> Iterator[tuple[int, str]]:
    """A serial port's lines that are not blank, with a progress bar."""
    with progress(len(text)) as reached:
        file = io.BytesIO(text)
        for number, line in enumerate(file, 1):
            if not number % 4096:
                reached(file.tell())
            if stripped := as_shown(line.decode()):
                yield number, stripped


@contextmanager
def progress(total_bytes: int) -> Iterator[Callable[[int], object]]:
    """Gives a function to call with the offset reached. It draws a bar, on a terminal only."""
    if total_bytes < _SHOW_PROGRESS_FROM_BYTES or not sys.stderr.isatty():
        yield lambda offset: None
        return
    from tqdm import tqdm

    with tqdm(total=total_bytes, desc="Reading", unit="B", unit_scale=True, leave=False) as bar:
        yield lambda offset: bar.update(offset - bar.n)
