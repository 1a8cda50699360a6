"""Says why a set-up can never be legal, and what would mend it. Loaded only when needed."""

from uwbgate.errors import SetupError
from uwbgate.law.mask import FULL_HEIGHT_GAIN_TENTHS, Mask
from uwbgate.law.tuning import TPC_RANGE_TENTHS, Tuning

_UNLOCKING = ("ldc", "trigger", "daa", "lbt", "tpc", "exterior", "notch")


def decimal(value: int, scale: int) -> str:
    """`value / scale` with no trailing zeros, and no float, which a board would round."""
    fraction = str(scale + abs(value) % scale)[1:].rstrip("0")
    return ("-" if value < 0 else "") + str(abs(value) // scale) + ("." + fraction).rstrip(".")


def check_fixed_outdoor(mask: Mask, lo_khz: int, hi_khz: int) -> None:
    if "fixed-outdoor" not in mask.profile.IMPOSES:
        raise SetupError(
            f"profile {mask.name} allows no fixed outdoor installation (Article 3); "
            "use profile fixed-outdoor or vehicle-station"
        )
    if "contact" in mask.profile.IMPOSES and (
        "ldc" in mask.use or "daa" in mask.use or mask.has_note(lo_khz, hi_khz, "no-fixed-outdoor")
    ):
        raise SetupError(
            "a material sensor may not be fixed outdoors in 6-8.5 GHz, nor with ldc or daa (note 5)"
        )


def too_hot(tuning: Tuning) -> str:
    lowest = tuning.power_tenths[0]
    if tuning.channel is None:
        place = f"band {decimal(tuning.lo_khz, 1000)}-{decimal(tuning.hi_khz, 1000)} MHz"
    else:
        place = f"channel {tuning.channel}"
    allowed = decimal(tuning.top_tenths, 10)
    problem = f"{place} allows {allowed} dBm/MHz; "

    def level_with(words: list[str], without: tuple[str, ...] = ()) -> int:
        mask = Mask(tuning.mask.name, list(tuning.mask.use) + words)
        return mask.limits(tuning.lo_khz, tuning.hi_khz, without, FULL_HEIGHT_GAIN_TENTHS)[0]

    if level_with([]) >= lowest:
        top = min(level_with([]), tuning.power_tenths[1])
        needed = decimal(top - TPC_RANGE_TENTHS, 10)
        return f"{problem}tpc unlocks {decimal(top, 10)} only if min_psd is {needed} or lower"

    # Subsets come before their supersets, so each cure found is a smallest one.
    missing = [word for word in _UNLOCKING if word not in tuning.mask.use]
    if "fixed-outdoor" in tuning.mask.use and "contact" in tuning.mask.profile.IMPOSES:
        missing = [word for word in missing if word not in ("ldc", "daa")]  # Note 5.
    cures: list[list[str]] = []
    for bits in range(1, 1 << len(missing)):
        words = [word for index, word in enumerate(missing) if bits >> index & 1]
        known = any(all(word in words for word in cure) for cure in cures)
        if not known and level_with(words) >= lowest:
            cures.append(words)
    if not cures:
        return (
            f"{problem}no technique unlocks {decimal(lowest, 10)} there in profile "
            f"{tuning.mask.name}: choose another band, or a radio whose min_psd is {allowed}"
        )
    choices = " or ".join("+".join(cure) for cure in cures)
    level = decimal(min(level_with(cure) for cure in cures), 10)
    # Would a cure fall short if the radio's range of power kept TPC from unlocking anything?
    rests_on_tpc = any(level_with(cure, ("tpc",)) < lowest for cure in cures)
    caveat = " (tpc needs a min_psd 12 dB lower)" if rests_on_tpc else ""
    return f"{problem}add {choices} for {level}{caveat}"
