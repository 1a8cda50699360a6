"""Detect and avoid (DAA): the quieter a protected range has been, the higher its level may be.

    PLAIN MASK --check below -38 dBm--> ZONE 2 --check below -61 dBm--> FULL POWER

Each step up has a `Watch` with its own threshold, and holds while that watch is CLEAR. So a
detection drops to its zone at once, and only a new full check leads back.
"""

from uwbgate.mitigations.listener import Listener
from uwbgate.mitigations.watch import Watch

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

    def on_deaf(self, deaf_us: int) -> None:
        """The device passed over its own frames for this long. No check counts that time."""
        for watch in self.watches:
            watch.discount(deaf_us)
