"""What the tables say about one set-up, worked out afresh and not by the firmware's code."""

import math
from collections.abc import Callable
from typing import NamedTuple

from uwbgate import profiles
from uwbgate_tools.conform.dialogue import Boot

SECOND_US = 1_000_000
MINUTE_US = 60 * SECOND_US
HOUR_US = 3_600 * SECOND_US
FULL_POWER_TENTHS = -413
TPC_RANGE_TENTHS = 120
NO_LIMIT_TENTHS = 1000
_NOTE_4_SHARE_US = 100_000

# The level that listening has earned over a part of the band.
Earned = Callable[[tuple[int, int]], int]


class Row(NamedTuple):
    range_khz: tuple[int, int]
    psd_tenths: int
    options: list[tuple[int, tuple[str, ...]]]  # A level, and the words that together unlock it.
    notes: tuple[str, ...]


def overlap(one: tuple[int, int], other: tuple[int, int]) -> tuple[int, int] | None:
    lo_khz, hi_khz = max(one[0], other[0]), min(one[1], other[1])
    return (lo_khz, hi_khz) if lo_khz < hi_khz else None


def rows_in(profile: str, band_khz: tuple[int, int]) -> list[Row]:
    """A profile's rows, each cut down to its part of the band."""
    rows, lo_khz = [], 0
    for hi_khz, psd_tenths, _, options, notes in profiles.load(profile).ROWS:
        if part := overlap((lo_khz, hi_khz), band_khz):
            rows.append(Row(part, psd_tenths, [(psd, words) for psd, _, words in options], notes))
        lo_khz = hi_khz
    return rows


def height_gain_tenths(metres: int) -> int:
    """Both of the aircraft formulas rise by 20 dB a decade from their figure for 1,000 m."""
    return math.floor(200 * math.log10(max(metres, 1000) / 1000) + 1e-9)


class Law:
    def __init__(self, boot: Boot) -> None:
        self._boot = boot
        self._rows = rows_in(boot.profile, boot.band_khz)
        profile = profiles.load(boot.profile)
        notes = {note for row in self._rows for note in row.notes}
        self.needs_contact = "contact" in profile.IMPOSES
        self.rises_with_height = "height" in notes
        self.share_us = _NOTE_4_SHARE_US if "tenth" in notes else profile.SHARE_US
        under_note_5 = "no-fixed-outdoor" in notes or bool({"ldc", "daa"} & set(boot.use))
        self.bans_installation = "fixed-outdoor" in boot.use and (
            "fixed-outdoor" not in profile.IMPOSES or (self.needs_contact and under_note_5)
        )
        # The limit with everything in its favour, and the same for a port that reads TPC strictly.
        self.best_tenths = self.limit_tenths()
        self.sure_best_tenths = self.limit_tenths(strictly=True)

    def limit_tenths(
        self,
        gain_tenths: int = NO_LIMIT_TENTHS,
        earned: Earned = lambda part_khz: NO_LIMIT_TENTHS,
        strictly: bool = False,
    ) -> int:
        """TPC's 12 dB count from the level unlocked; `strictly`, from the level wanted."""
        boot, limits = self._boot, []
        for row in self._rows:
            limit = row.psd_tenths
            if "height" in row.notes:
                limit = min(limit + gain_tenths, FULL_POWER_TENTHS)
            for level, words in row.options:
                top = min(level, boot.psd_tenths) if strictly else level
                if "tpc" in words and top - boot.min_psd_tenths < TPC_RANGE_TENTHS:
                    continue
                if all(word in boot.use for word in words):
                    limit = max(
                        limit, min(level, earned(row.range_khz)) if "daa" in words else level
                    )
            limits.append(limit)
        return min(limits)
