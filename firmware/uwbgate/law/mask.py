"""Reads a profile's table: which limits hold for a band, given the words in use."""

from uwbgate import profiles
from uwbgate.errors import SetupError
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from uwbgate.interfaces import Row

WORDS = ("ldc", "trigger", "daa", "lbt", "tpc", "exterior", "notch", "fixed-outdoor")
FULL_HEIGHT_GAIN_TENTHS = 300


class Mask:
    def __init__(self, profile: str, use: "Sequence[str]") -> None:
        self.name = profile
        self.profile = profiles.load(profile)
        if type(use) not in (tuple, list, set):
            raise SetupError('use must be a tuple of words, such as ("ldc",); not {!r}'.format(use))
        for word in use:
            if word not in WORDS:
                raise SetupError(
                    "unknown word {!r} in use; choose from {}".format(word, ", ".join(WORDS))
                )
        self.use = tuple(use)

    def rows(self, lo_khz: int, hi_khz: int) -> "Iterator[Row]":
        """The rows that the band overlaps. One that it only touches is not among them."""
        row_lo_khz = 0
        for row in self.profile.ROWS:
            if lo_khz < row[0] and row_lo_khz < hi_khz:
                yield row
            row_lo_khz = row[0]

    def limits(
        self, lo_khz: int, hi_khz: int, without: tuple[str, ...] = (), height_gain_tenths: int = 0
    ) -> tuple[int, int]:
        """The mean and peak limits in tenths: each row's best option, then the strictest row."""
        words = [word for word in self.use if word not in without]
        band_psd = band_peak = 1000
        for _, psd, peak, options, notes in self.rows(lo_khz, hi_khz):
            if "height" in notes:
                psd = min(psd + height_gain_tenths, -413)
            for option_psd, option_peak, needs in options:
                if all(word in words for word in needs):
                    psd, peak = max(psd, option_psd), max(peak, option_peak)
            band_psd, band_peak = min(band_psd, psd), min(band_peak, peak)
        return band_psd, band_peak

    def has_note(self, lo_khz: int, hi_khz: int, note: str) -> bool:
        return any(note in row[4] for row in self.rows(lo_khz, hi_khz))

    def share_us(self, lo_khz: int, hi_khz: int) -> int:
        """The most on-time that the profile allows in any second; 0 if it sets no such limit."""
        return 100_000 if self.has_note(lo_khz, hi_khz, "tenth") else self.profile.SHARE_US

    def check_installation(self, lo_khz: int, hi_khz: int) -> None:
        if "fixed-outdoor" not in self.use:
            return
        if "fixed-outdoor" not in self.profile.IMPOSES:
            raise SetupError(
                "profile {} allows no fixed outdoor installation (Article 3); "
                "use profile fixed-outdoor or vehicle-station".format(self.name)
            )
        raised = "ldc" in self.use or "daa" in self.use
        if "contact" in self.profile.IMPOSES and (
            raised or self.has_note(lo_khz, hi_khz, "no-fixed-outdoor")
        ):
            raise SetupError(
                "a material sensor may not be fixed outdoors in 6-8.5 GHz, nor with ldc or daa "
                "(note 5)"
            )
