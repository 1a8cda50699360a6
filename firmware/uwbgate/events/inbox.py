"""Holds the reports that arrive in the middle of another call, until that call is over."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from uwbgate.timeline import Timeline

_SLOTS = 8  # One always stays free, to tell a full ring from an empty one.


class Inbox:
    """An interrupt moves only `_written`, and the call that it interrupts moves only `_read`."""

    def __init__(self, timeline: "Timeline") -> None:
        self._timeline = timeline
        # Each is the ticks, the report's kind, and four arguments.
        self._slots: list[list[Any]] = [[None] * 6 for _ in range(_SLOTS)]
        self._written = self._read = 0
        self._posting = False

    def post(self, kind: str, a: object, b: object, c: object, d: object) -> bool:
        """False if there is no room, or if this interrupts another `post`."""
        if self._posting:
            return False
        self._posting = True
        following = (self._written + 1) % _SLOTS
        has_room = following != self._read
        if has_room:
            slot = self._slots[self._written]
            slot[0], slot[1] = self._timeline.ticks_us(), kind
            slot[2], slot[3] = a, b
            slot[4], slot[5] = c, d
            self._written = following
        self._posting = False
        return has_room

    def count(self) -> int:
        return (self._written - self._read) % _SLOTS

    def take(self) -> "list[Any]":
        """The oldest. Its slot becomes the free one, and so stays whole until the next `take`."""
        slot = self._slots[self._read]
        self._read = (self._read + 1) % _SLOTS
        return slot
