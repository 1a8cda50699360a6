"""Says why a set-up can never be legal, and what would mend it. Loaded only when needed."""

from uwbgate.law.mask import FULL_HEIGHT_GAIN_TENTHS, Mask
from uwbgate.law.settings import TPC_RANGE_TENTHS

_UNLOCKING = ("ldc", "trigger", "daa", "lbt", "tpc", "exterior", "notch")


def decimal(value: int, scale: int) -> str:
    """`value / scale` with no trailing zeros, and no float, which a board would round."""
    fraction = str(scale + abs(value) % scale)[1:].rstrip("0")
    return ("-" if value < 0 else "") + str(abs(value) // scale) + ("." + fraction).rstrip(".")


def too_hot(
    mask: Mask,
    power_tenths: tuple[int, int],
    channel: int | None,
    band_khz: tuple[int, int],
    allowed_tenths: int,
) -> str:
    lo_khz, hi_khz = band_khz
    lowest = power_tenths[0]
    if channel is None:
        place = "band {}-{} MHz".format(decimal(lo_khz, 1000), decimal(hi_khz, 1000))
    else:
        place = "channel {}".format(channel)
    allowed = decimal(allowed_tenths, 10)
    problem = "{} allows {} dBm/MHz; ".format(place, allowed)

    def level_with(words: list[str], without: tuple[str, ...] = ()) -> int:
        wider = Mask(mask.name, list(mask.use) + words)
        return wider.limits(lo_khz, hi_khz, without, FULL_HEIGHT_GAIN_TENTHS)[0]

    if level_with([]) >= lowest:
        top = min(level_with([]), max(power_tenths))
        needed = decimal(top - TPC_RANGE_TENTHS, 10)
        return "{}tpc unlocks {} only if min_psd is {} or lower".format(
            problem, decimal(top, 10), needed
        )

    # Subsets come before their supersets, so each cure found is a smallest one.
    missing = [word for word in _UNLOCKING if word not in mask.use]
    if "fixed-outdoor" in mask.use and "contact" in mask.profile.IMPOSES:
        missing = [word for word in missing if word not in ("ldc", "daa")]  # Note 5.
    cures: list[list[str]] = []
    for bits in range(1, 1 << len(missing)):
        words = [word for index, word in enumerate(missing) if bits >> index & 1]
        known = any(all(word in words for word in cure) for cure in cures)
        if not known and level_with(words) >= lowest:
            cures.append(words)
    if not cures:
        return (
            "{}no technique unlocks {} there in profile {}: choose another band, or a radio whose "
            "min_psd is {}".format(problem, decimal(lowest, 10), mask.name, allowed)
        )
    choices = " or ".join("+".join(cure) for cure in cures)
    level = decimal(min(level_with(cure) for cure in cures), 10)
    # Would a cure fall short if the radio's range of power kept TPC from unlocking anything?
    rests_on_tpc = any(level_with(cure, ("tpc",)) < lowest for cure in cures)
    caveat = " (tpc needs a min_psd 12 dB lower)" if rests_on_tpc else ""
    return "{}add {} for {}{}".format(problem, choices, level, caveat)
