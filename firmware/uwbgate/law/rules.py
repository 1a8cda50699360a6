"""Turns a set-up into plain numbers. It raises SetupError if the set-up is malformed."""

from uwbgate.errors import SetupError
from uwbgate.law.mask import Mask
from uwbgate.law.settings import Settings
from uwbgate.law.tuning import Tuning, power_range
from uwbgate.profiles import TOP_KHZ
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence

_DEEPEST_US = 8_000_000
# The word that gives each keyword a use. "hour" stands for any limit on the hour, paced or not.
_NEEDS = (
    ("ldc", "mean_off_us mean_off_window_us disregard_us"),
    ("hour", "reserve_us"),
    ("paced", "pace_depth_us"),
    ("trigger", "trigger_window_ms"),
    ("daa", "daa_table"),
    ("tpc", "tpc_margin_tenths tpc_deadband_tenths tpc_evidence_ms"),
    ("height", "height_life_ms"),
)
_UNCONFIRMED = (
    ("ldc", "mean_off_window_us"),
    ("trigger", "trigger_window_ms"),
    ("daa", "daa_table"),
)
_AMENDMENT = ("indoor-enhanced", "fixed-outdoor", "vehicle-other", "vehicle-station")


class Rules:
    def __init__(
        self,
        profile: str,
        use: "Sequence[str]",
        psd: float,
        min_psd: float | None,
        keywords: dict[str, object],
        has_store: bool,
    ) -> None:
        self.settings = settings = Settings()
        if keywords:
            from uwbgate.law.overrides import override

            override(settings, keywords)
        self._mask = Mask(profile, use)
        self._power_tenths = power_range(psd, min_psd)
        self.lowest_tenths = self._power_tenths[0]
        self.words = self._mask.use + self._mask.profile.IMPOSES

        # A limit of 0 does not apply. Without LDC, only the caps that were named do.
        ldc = "ldc" in self.words
        self.burst_us = settings.burst_us if ldc or "burst_us" in keywords else 0
        self.second_us = settings.second_us if ldc or "second_us" in keywords else 0
        self.hour_us = settings.hour_us if ldc or "hour_us" in keywords else 0
        self.mean_off_us = settings.mean_off_us if ldc else 0
        self.disregard_us = settings.disregard_us if ldc else 0
        self.pace_depth_us = self._depth_us() if self.hour_us and not has_store else 0

        uses = self.words + ("hour",) * bool(self.hour_us) + ("paced",) * bool(self.pace_depth_us)
        self.unused = [
            name
            for word, names in _NEEDS
            for name in names.split()
            if name in keywords and word not in uses
        ] + ["store"] * (has_store and not self.hour_us)
        # What is in force that no legal text, or no measurement, has confirmed.
        self.unconfirmed = [setting for word, setting in _UNCONFIRMED if word in self.words]
        self.unconfirmed += ["profile"] * (profile in _AMENDMENT)
        self.unconfirmed += ["calibration estimate"] * settings.psd_estimated

    def any_share_us(self) -> int:
        """The share that the profile sets in those bands that have one; 0 if none has."""
        return self._mask.share_us(0, TOP_KHZ)

    def tuning(self, channel: int | None, band_mhz: tuple[float, float] | None) -> Tuning:
        return Tuning(self._mask, self._power_tenths, channel, band_mhz)

    def _depth_us(self) -> int:
        settings = self.settings
        depth_us = settings.pace_depth_us or max(settings.hour_us // 180, settings.burst_us)
        deepest_us = min(_DEEPEST_US, settings.hour_us // 2)
        if depth_us + settings.reserve_us > deepest_us:
            raise SetupError(
                "without a store, pace_depth_us and reserve_us may sum to {}, not {}".format(
                    deepest_us, depth_us + settings.reserve_us
                )
            )
        return depth_us
