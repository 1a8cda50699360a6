"""Detect and avoid (DAA): the quieter a protected range has been, the higher its level may be.

    PLAIN MASK --check below -38 dBm--> ZONE 2 --check below -61 dBm--> FULL POWER

Each step up has a `Watch` with its own threshold, and holds while that watch is CLEAR. So a
detection drops to its zone at once, and only a new full check leads back.
"""

from uwbgate.errors import SetupError
from uwbgate.mitigations.watch import CLEAR, Watch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from uwbgate.timeline import Timeline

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


class Daa:
    def __init__(
        self,
        table: "Table",
        band_khz: tuple[int, int],
        timeline: "Timeline",
        plain_tenths: "Callable[[int, int], int]",
    ) -> None:
        """`plain_tenths` gives the limit without DAA for a part of the band."""
        self.watches: list[Watch] = []
        self._ranges: list[tuple[int, tuple[tuple[Watch, int], ...]]] = []
        for lo_khz, hi_khz, check_ms, lapse_ms, steps in table:
            if band_khz[0] < hi_khz and lo_khz < band_khz[1]:
                check_us = timeline.longer(check_ms * 1000)
                lapse_us = timeline.shorter(lapse_ms * 1000)
                earned = tuple(
                    (Watch((lo_khz, hi_khz), band_khz, threshold, check_us, lapse_us), level)
                    for threshold, level in steps
                )
                plain = plain_tenths(max(lo_khz, band_khz[0]), min(hi_khz, band_khz[1]))
                self._ranges.append((plain, earned))
                self.watches += [watch for watch, _ in earned]

    def needed(self, level_tenths: int) -> list[Watch]:
        """The watches of the ranges whose plain mask is below this level."""
        return [
            watch for plain, steps in self._ranges if plain < level_tenths for watch, _ in steps
        ]

    def ceiling_tenths(self, until_us: int, top_tenths: int) -> int:
        """The highest level up to `top_tenths` that every range allows until `until_us`."""
        for level, steps in self._ranges:
            for watch, earned in steps:
                if earned > level and watch.state(until_us) == CLEAR:
                    level = earned
            if level < top_tenths:
                top_tenths = level
        return top_tenths


def check_table(table: "Table") -> None:
    """A table with a hole would unlock the hole unheard, so it must cover all of DAA's bands."""
    try:
        # An iterator would be used up here, and leave the gate with no ranges to watch.
        if any(type(part) not in (tuple, list) for part in [table] + [row[4] for row in table]):
            raise TypeError("it must be made of tuples or lists")
        reach_khz = 3_100_000
        for lo_khz, hi_khz, check_ms, lapse_ms, steps in sorted(table):
            numbers = [lo_khz, hi_khz, check_ms, lapse_ms]
            for threshold, level in steps:
                numbers += [threshold, level]
            if not all(type(number) is int and abs(number) < 1 << 29 for number in numbers):
                raise ValueError("every figure must be a small whole number")
            if not (lo_khz < hi_khz and 0 < check_ms <= 300_000 and 0 < lapse_ms <= 300_000):
                raise ValueError("a range must rise, and its times be from 1 to 300000 ms")
            if not steps:
                raise ValueError("a range needs a step")
            if lo_khz <= reach_khz < hi_khz:
                reach_khz = 8_500_000 if 4_800_000 <= hi_khz < 8_500_000 else hi_khz
        if reach_khz < 9_000_000:
            raise ValueError(f"nothing covers the range above {reach_khz} kHz")
    except (IndexError, TypeError, ValueError) as error:
        raise SetupError(f"daa_table is not shaped like uwbgate.mitigations.daa.TABLE: {error}")
