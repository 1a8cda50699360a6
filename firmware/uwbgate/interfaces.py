"""What the gate needs from its surroundings and its budgets. Only type checkers read this."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from uwbgate.mitigations.cost import Cost

    class Clock(Protocol):
        """MicroPython's `time` module, or anything like it."""

        def ticks_us(self) -> int: ...
        def ticks_ms(self) -> int: ...
        def ticks_add(self, ticks: int, delta: int) -> int: ...
        def ticks_diff(self, later: int, earlier: int) -> int: ...

    class Store(Protocol):
        """Slots 0 and 1, each up to 1 KB. A read or a write that fails raises OSError."""

        def read(self, slot: int) -> bytes:
            """The slot's bytes; empty if it was never written."""

        def write(self, slot: int, data: bytes) -> None:
            """Replace the slot's bytes, and return only once they would survive a power cut."""

    class Budget(Protocol):
        """Airtime that time alone refills. It never shrinks while the radio is silent."""

        name: str
        reason: str  # The rule behind its latest wait.
        counts_gaps: bool  # Whether a disregarded gap is on-time, as it is for LDC.

        def wait_steps(self, now_us: int, cost: Cost) -> int:
            """How long until the cost fits: 0 if it does now, and NEVER if it cannot."""

        def book(self, now_us: int, start_us: int, end_us: int, on_us: int, bursts: int) -> None:
            """Charge a frame that lies between those moments. `bursts` is 0 if it joins one."""

        def left_us(self, now_us: int) -> int:
            """The longest ordinary frame that surely fits now, and so at any later time."""

        def unspent_us(self, now_us: int) -> int:
            """The on-time that has not been spent, as people are told it."""

        def distrust(self, now_us: int) -> None:
            """A call was cut short, perhaps in here. Assume the worst of what it may have lost."""

        def age(self, by_ms: int) -> None:
            """The timeline's origin has moved forward."""

        def save(self, now_us: int) -> bytes: ...

        def load(self, now_us: int, data: bytes) -> bool:
            """Undo `save`. False, with nothing changed, if the bytes are not this budget's."""

    Option = tuple[int, int, tuple[str, ...]]
    Row = tuple[int, int, int, tuple[Option, ...], tuple[str, ...]]

    class Profile(Protocol):
        """A module of `uwbgate.profiles`."""

        SOURCE: str
        IMPOSES: tuple[str, ...]
        SHARE_US: int
        ROWS: tuple[Row, ...]
