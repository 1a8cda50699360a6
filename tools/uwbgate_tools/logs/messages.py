"""Puts what a user's file holds into a message, safely and briefly."""

from collections.abc import Sequence

from uwbgate_tools.errors import InputError


class LineError(InputError):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"line {line}: {problem}")


def quoted(text: str, most: int = 60) -> str:
    """Control characters are escaped, so that none reaches a terminal."""
    return repr(text if len(text) <= most else text[:most] + "...")


def printable(text: str, most: int | None = None) -> str:
    """The same without quotes."""
    if most and len(text) > most:
        text = text[:most] + "..."
    return (
        text
        if text.isprintable()
        else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    )


def listing(names: Sequence[str], most: int = 24) -> str:
    shown = ", ".join(quoted(name) for name in names[:most])
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")


def roughly(ns: int) -> str:
    """A length of time, to three digits."""
    units = (("s", 10**9), ("ms", 10**6), ("us", 10**3))
    unit, unit_ns = next((found for found in units if ns >= found[1]), ("ns", 1))
    return f"{round(ns, 3 - len(str(ns))) / unit_ns:g} {unit}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
