"""What a port says that it does, and the set-ups that it can therefore be asked to boot."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

from uwbgate import profiles
from uwbgate.law.bands import band_khz
from uwbgate_tools.conform.dialogue import Boot
from uwbgate_tools.conform.law import Law, rows_in

TECHNIQUES = ("ldc", "trigger", "daa", "lbt", "tpc", "contact", "height", "share")
SPECTRUM_KHZ = (500_000, 12_000_000)
CHANNELS = (2, 5, 9, 1, 3)  # Those of 499.2 MHz that a DW1000 or a DW3000 has.
LOWEST_TENTHS = -1000
_TPC_RADIO_TENTHS = 300


@cache
def needs(boot: Boot) -> set[str]:
    """The techniques that a set-up calls for."""
    imposed = {*boot.use, *profiles.load(boot.profile).IMPOSES}
    return imposed & set(TECHNIQUES) | ({"share"} if Law(boot).share_us else set())


def at_its_limit(boot: Boot) -> Boot:
    """The set-up with a radio that has just the best legal level, and room below it for TPC."""
    best_tenths = Law(replace(boot, min_psd_tenths=LOWEST_TENTHS)).best_tenths
    room_tenths = _TPC_RADIO_TENTHS if "tpc" in boot.use else 0
    return replace(boot, psd_tenths=best_tenths, min_psd_tenths=best_tenths - room_tenths)


def options_in(profile: str, band: tuple[int, int]) -> list[tuple[str, ...]]:
    """No words, and then each set of words that unlocks something in the band."""
    found = (words for row in rows_in(profile, band) for _, words in row.options)
    return list(dict.fromkeys([(), *found]))


@dataclass(frozen=True)
class Claims:
    techniques: tuple[str, ...] = TECHNIQUES
    profiles: tuple[str, ...] = profiles.NAMES

    def cover(self, boot: Boot) -> bool:
        # Only material sensors listen before they talk, and none of them sends without contact.
        implied = {"contact"} if "lbt" in self.techniques else set()
        return needs(boot) <= {*self.techniques, *implied}

    def lacks_for(self, profile: str) -> set[str]:
        """What the profile imposes in every band, and the port does not claim."""
        return needs(Boot(profile, band_khz(5, None))) - set(self.techniques)

    @cached_property
    def setups(self) -> list[Boot]:
        """Each option of each channel and row that the claims cover; the plainest first."""
        boots = [at_its_limit(boot) for boot in self._candidates() if self.cover(boot)]
        return sorted(
            boots, key=lambda boot: (len(needs(boot)), boot.channel is None, -boot.psd_tenths)
        )

    def using(self, technique: str) -> list[Boot]:
        if technique not in self.techniques:
            return []
        boots = [boot for boot in self.setups if technique in needs(boot)]
        if boots or technique not in ("ldc", "trigger", "tpc"):
            return boots
        # These hold wherever they are named, even if they unlock nothing.
        return [
            at_its_limit(replace(boot, use=(technique,))) for boot in self.setups if not boot.use
        ]

    def _candidates(self) -> Iterator[Boot]:
        for profile in self.profiles:
            places: list[tuple[tuple[int, int], int | None]] = [
                *((band_khz(channel, None), channel) for channel in CHANNELS),
                *((row.range_khz, None) for row in rows_in(profile, SPECTRUM_KHZ)),
            ]
            for band, channel in places:
                for words in options_in(profile, band):
                    yield Boot(profile, band, words, channel)
