"""What the gate needs from its surroundings. Only type checkers read this."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Protocol

    class Clock(Protocol):
        """MicroPython's `time` module, or anything like it."""

        def ticks_us(self) -> int: ...
        def ticks_ms(self) -> int: ...
        def ticks_add(self, ticks: int, delta: int) -> int: ...
        def ticks_diff(self, later: int, earlier: int) -> int: ...

    class Store(Protocol):
        """Slots 0 and 1, each up to 1 KB. A write that fails raises OSError."""

        def read(self, slot: int) -> bytes:
            """The slot's bytes; empty if it was never written."""

        def write(self, slot: int, data: bytes) -> None:
            """Replace the slot's bytes, and return only once they would survive a power cut."""

    class Queue(Protocol):
        """A `collections.deque` of integers, which the MicroPython stubs describe only in part."""

        def __len__(self) -> int: ...
        def __iter__(self) -> Iterator[int]: ...
        def __getitem__(self, index: int) -> int: ...
        def __setitem__(self, index: int, value: int) -> None: ...
        def append(self, value: int) -> None: ...
        def pop(self) -> int: ...
        def popleft(self) -> int: ...

    class Meter(Protocol):
        """A budget of airtime. `Ldc` documents each method."""

        reason: str

        def charge(self, now_us: int, start_us: int, end_us: int, on_us: int) -> int: ...
        def never(
            self, longest_us: int, total_us: int, frames: int, span_us: int, urgent: bool
        ) -> str | None: ...
        def wait_steps(
            self, now_us: int, total_us: int, frames: int, span_us: int, urgent: bool
        ) -> int: ...
        def assume_worst(self, now_us: int) -> None: ...
        def age(self, by_ms: int, in_doubt: bool = False) -> None: ...

    class HourMeter(Protocol):
        """One way of keeping the hour: paced, or in a ledger."""

        most_us: int  # The most that can ever be left at once.

        def charge(self, now_us: int, on_us: int) -> int: ...
        def wait_steps(self, now_us: int, on_us: int) -> int: ...
        def age(self, by_ms: int) -> None: ...

    Option = tuple[int, int, tuple[str, ...]]
    Row = tuple[int, int, int, tuple[Option, ...], tuple[str, ...]]

    class Profile(Protocol):
        """A module of `uwbgate.profiles`."""

        SOURCE: str
        IMPOSES: tuple[str, ...]
        SHARE_US: int
        ROWS: tuple[Row, ...]
