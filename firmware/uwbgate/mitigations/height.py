"""An aircraft's height, which raises the limit in 7.25-7.9 GHz (Annex section 4, notes 2 and 3).

Both formulas come to the same gain over the figure for 1,000 m: 20 log10(height / 1,000 m).
A height that is unknown or stale earns nothing.
"""

from array import array

from uwbgate.units import LONG_AGO, aged

# The height in metres that earns each further tenth of a dB, so that a report needs no float.
# At 30 dB both ranges have reached -41.3 dBm/MHz.
_STEPS_M = array("H", [int(-(-1000 * 10 ** (tenths / 200) // 1)) for tenths in range(1, 301)])


def gain_tenths(height_m: int) -> int:
    """The gain, rounded down."""
    low, high = 0, len(_STEPS_M)
    while low < high:
        middle = (low + high) // 2
        if _STEPS_M[middle] <= height_m:
            low = middle + 1
        else:
            high = middle
    return low


class Height:
    def __init__(self, life_us: int) -> None:
        self._life_us = life_us
        self._gain_tenths = 0
        self.until_us = LONG_AGO

    def on_report(self, now_us: int, height_m: int) -> None:
        self._gain_tenths = gain_tenths(height_m)
        self.until_us = now_us + self._life_us

    def gain_tenths(self, until_us: int) -> int:
        return self._gain_tenths if until_us <= self.until_us else 0

    def age(self, by_ms: int) -> None:
        self.until_us = aged(self.until_us, by_ms)
