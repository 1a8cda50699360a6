"""What one band allows to one radio: the mask, met with the range of power that the radio has."""

from uwbgate.errors import SetupError
from uwbgate.law.bands import band_khz
from uwbgate.law.mask import FULL_HEIGHT_GAIN_TENTHS, Mask

TPC_RANGE_TENTHS = 120  # National text: UK SI 2009/2517, regulations 10(b) and 11(3).


def power_range(psd: float, min_psd: float | None) -> tuple[int, int]:
    """The lowest and the wanted level in tenths, each rounded towards the other."""
    lowest = psd if min_psd is None else min_psd
    for level in (psd, lowest):
        if type(level) not in (int, float) or not -200 <= level <= 50:
            raise SetupError(f"psd and min_psd are dBm/MHz, from -200 to 50; not {level!r}")
    if lowest > psd:
        raise SetupError(f"min_psd {lowest} is above psd {psd}")
    # The 0.01 keeps a float's last bit from costing a tenth.
    wanted_tenths = int((psd * 10 + 0.01) // 1)
    return min(wanted_tenths, -int((0.01 - lowest * 10) // 1)), wanted_tenths


class Tuning:
    """Raises SetupError if the radio could never send in the band."""

    def __init__(
        self,
        mask: Mask,
        power_tenths: tuple[int, int],
        channel: int | None,
        band_mhz: tuple[float, float] | None,
    ) -> None:
        self.mask = mask
        self.power_tenths = power_tenths
        self.channel = channel
        self.lo_khz, self.hi_khz = band_khz(channel, band_mhz)
        mask.check_installation(self.lo_khz, self.hi_khz)
        # `top_tenths` is the level at its best: all quiet, and flying high.
        self.top_tenths, self.without = best_level(mask, power_tenths, self.lo_khz, self.hi_khz)
        if self.top_tenths < power_tenths[0]:
            from uwbgate.law.advice import too_hot

            raise SetupError(too_hot(self))


def best_level(
    mask: Mask, power_tenths: tuple[int, int], lo_khz: int, hi_khz: int
) -> tuple[int, tuple[str, ...]]:
    """The highest level that can ever be granted, and the words that unlock nothing for it."""
    lowest, wanted = power_tenths
    top = min(wanted, mask.limits(lo_khz, hi_khz, (), FULL_HEIGHT_GAIN_TENTHS)[0])
    if top - lowest >= TPC_RANGE_TENTHS:
        return top, ()
    return min(top, mask.limits(lo_khz, hi_khz, ("tpc",), FULL_HEIGHT_GAIN_TENTHS)[0]), ("tpc",)
