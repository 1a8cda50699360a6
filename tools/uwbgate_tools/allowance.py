"""The levels that a band is allowed, and the least that would raise them."""

from bisect import bisect_left
from dataclasses import dataclass
from itertools import combinations

from uwbgate import SetupError
from uwbgate.law.mask import WORDS, Mask
from uwbgate.mitigations.height import gain_tenths
from uwbgate_tools.conditions import Band

HIGHEST_M = 100_000


@dataclass(frozen=True)
class Unlock:
    """Higher limits, and the words to add or the height to reach for them."""

    psd_tenths: int
    peak_tenths: int
    words: tuple[str, ...] = ()
    height_m: int | None = None


def levels(mask: Mask, band: Band, height_m: int) -> tuple[int, int]:
    """The mean and the peak limit, in tenths."""
    return mask.limits(*band, (), gain_tenths(height_m))


def unlocks(mask: Mask, band: Band, height_m: int) -> list[Unlock]:
    """Each way to a higher limit that has no needless word in it, the best first."""
    found = _by_words(mask, band, height_m)
    best = levels(mask, band, HIGHEST_M)
    if best != levels(mask, band, height_m):
        needed_m = bisect_left(range(HIGHEST_M), best, key=lambda high: levels(mask, band, high))
        found.append(Unlock(*best, height_m=needed_m))
    return sorted(found, key=lambda unlock: (-unlock.psd_tenths, -unlock.peak_tenths))


def _by_words(mask: Mask, band: Band, height_m: int) -> list[Unlock]:
    missing = [word for word in WORDS if word not in mask.use]
    reached = {frozenset[str](): levels(mask, band, height_m)}
    found = []
    for count in range(1, len(missing) + 1):
        for words in combinations(missing, count):
            wider, added = Mask(mask.name, mask.use + words), frozenset(words)
            reached[added] = limits = levels(wider, band, height_m)
            if all(reached[added - {word}] != limits for word in words) and installable(
                wider, band
            ):
                found.append(Unlock(*limits, words=words))
    return found


def installable(mask: Mask, band: Band) -> bool:
    """False where a declared fixed outdoor installation is forbidden."""
    try:
        mask.check_installation(*band)
    except SetupError:
        return False
    return True
