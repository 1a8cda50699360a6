"""What one band allows to one radio: the mask, met with the range of power that the radio has."""

from uwbgate.errors import SetupError
from uwbgate.law.bands import band_khz
from uwbgate.law.mask import FULL_HEIGHT_GAIN_TENTHS, Mask
from uwbgate.law.settings import TPC_RANGE_TENTHS


def power_range(psd: float, min_psd: float | None) -> tuple[int, int]:
    """The lowest level in tenths, rounded up, and the wanted one, rounded down."""
    lowest = psd if min_psd is None else min_psd
    for level in (psd, lowest):
        if type(level) not in (int, float) or not -200 <= level <= 50:
            raise SetupError("psd and min_psd are dBm/MHz, from -200 to 50; not {!r}".format(level))
    if lowest > psd:
        raise SetupError("min_psd {} is above psd {}".format(lowest, psd))
    # The 0.01 keeps a float's last bit from costing a tenth.
    return -int((0.01 - lowest * 10) // 1), int((psd * 10 + 0.01) // 1)


class Tuning:
    """Raises SetupError if the radio could never send in the band."""

    def __init__(
        self,
        mask: Mask,
        power_tenths: tuple[int, int],
        channel: int | None,
        band_mhz: tuple[float, float] | None,
    ) -> None:
        self._mask = mask
        self.channel = channel
        self.band_khz = lo_khz, hi_khz = band_khz(channel, band_mhz)
        mask.check_installation(lo_khz, hi_khz)
        # `top_tenths` is the level at its best: all quiet, and flying high.
        self.top_tenths, self._without = best_level(mask, power_tenths, lo_khz, hi_khz)
        if self.top_tenths < power_tenths[0]:
            from uwbgate.law.advice import too_hot

            raise SetupError(too_hot(mask, power_tenths, channel, self.band_khz, self.top_tenths))
        self.top_tenths = min(self.top_tenths, power_tenths[1])
        self.ground_tenths = mask.limits(lo_khz, hi_khz, self._without)[0]
        self.share_us = mask.share_us(lo_khz, hi_khz)

    def without_daa_tenths(self, lo_khz: int, hi_khz: int) -> int:
        """The limit for the band's part of this range, were DAA not in use."""
        lo_khz, hi_khz = max(lo_khz, self.band_khz[0]), min(hi_khz, self.band_khz[1])
        return self._mask.limits(lo_khz, hi_khz, self._without + ("daa",))[0]


def best_level(
    mask: Mask, power_tenths: tuple[int, int], lo_khz: int, hi_khz: int
) -> tuple[int, tuple[str, ...]]:
    """The highest level that can ever be granted, and the words that unlock nothing for it."""
    # A radio that is fixed between two tenths must be legal at the higher.
    lowest, wanted = power_tenths[0], max(power_tenths)
    top = min(wanted, mask.limits(lo_khz, hi_khz, (), FULL_HEIGHT_GAIN_TENTHS)[0])
    if top - lowest >= TPC_RANGE_TENTHS:
        return top, ()
    return min(top, mask.limits(lo_khz, hi_khz, ("tpc",), FULL_HEIGHT_GAIN_TENTHS)[0]), ("tpc",)
