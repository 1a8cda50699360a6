"""Detect and avoid (DAA): the quieter a protected range has been, the higher its level may be.

Each step up from the plain mask has a `Watch` with its own threshold, and holds while that watch
is CLEAR. So a detection drops the level at once, and only a new full check leads back.

The device may be deaf during its own frames. That time counts towards no check, and over a tenth
of any second is a break.
"""

from array import array

from uwbgate.mitigations.listener import Listener
from uwbgate.mitigations.watch import Watch
from uwbgate.units import aged

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    Table = tuple[tuple[int, int, int, int, tuple[tuple[int, int], ...]], ...]

# UNCONFIRMED, every figure: recalled from ECC/DEC/(06)04 and ETSI TS 102 754, with no text seen.
# Give the gate a `daa_table` of the same shape to replace it.
# (low kHz, high kHz, check in ms, lapse in ms, steps). A step is (threshold in tenths of a dBm at
# an isotropic antenna, the level in tenths of a dBm/MHz that a check below that threshold earns).
TABLE = (
    (3_100_000, 3_400_000, 14_000, 150_000, ((-380, -413),)),
    (3_400_000, 3_800_000, 5_100, 2_000, ((-380, -650), (-610, -413))),
    (3_800_000, 4_800_000, 5_100, 2_000, ((-380, -650), (-610, -413))),
    (8_500_000, 9_000_000, 14_000, 150_000, ((-610, -413),)),
)

_MOST_DEAF_US = 100_000  # In any second. Our reading.
_SLOT_US = 20_000
_SLOTS = 51  # A whole second's, and the one that is filling.


class _Deafness:
    """A sum over the last second. What is added counts for up to a slot longer than that."""

    def __init__(self, now_us: int, slot_us: int) -> None:
        self._slots, self._slot_us = array("i", [0] * _SLOTS), slot_us
        self._index = self._sum_us = 0
        self._began_us = now_us  # The slot at `_index`.

    def add(self, now_us: int, deaf_us: int) -> int:
        passed = max(0, now_us - self._began_us) // self._slot_us
        self._began_us += passed * self._slot_us
        for _ in range(min(passed, _SLOTS)):
            self._index = (self._index + 1) % _SLOTS
            self._sum_us -= self._slots[self._index]
            self._slots[self._index] = 0
        self._slots[self._index] += deaf_us
        self._sum_us += deaf_us
        return self._sum_us

    def age(self, by_ms: int) -> None:
        self._began_us = aged(self._began_us, by_ms)


class Daa(Listener):
    reason = "daa"

    def __init__(
        self,
        now_us: int,
        band_khz: tuple[int, int],
        table: "Table",
        plain_tenths: "Sequence[int]",
        lowest_tenths: int,
        longer: "Callable[[int], int]" = int,
        shorter: "Callable[[int], int]" = int,
    ) -> None:
        """`plain_tenths` has, for each row of the table, what the band may use there without DAA.

        `lowest_tenths` is the radio's least. The last two allow for the clock's error.
        """
        ranges = []
        for (lo_khz, hi_khz, check_ms, lapse_ms, steps), plain in zip(table, plain_tenths):
            if band_khz[0] < hi_khz and lo_khz < band_khz[1]:
                check_us, life_us = longer(check_ms * 1000), shorter(lapse_ms * 1000)
                watches = [
                    (Watch(now_us, (lo_khz, hi_khz), band_khz, threshold, check_us, life_us), level)
                    for threshold, level in steps
                ]
                ranges.append((plain, watches))
        super().__init__(ranges, lowest_tenths)
        self._deafness = _Deafness(now_us, longer(_SLOT_US))
        self._most_deaf_us = shorter(_MOST_DEAF_US)

    def on_deaf(self, now_us: int, deaf_us: int) -> None:
        if self._deafness.add(now_us, deaf_us) > self._most_deaf_us:
            self.lapse(now_us, "break")
        else:
            for watch in self.watches:
                watch.discount(now_us, deaf_us)

    def age(self, by_ms: int) -> None:
        super().age(by_ms)
        self._deafness.age(by_ms)
