"""Listen before talk (LBT): send only while every protected range in the band is heard quiet.

Each range has a `Watch`. A frame needs them all CLEAR until it ends, and a report is good for
10 ms. So the transmitter is off within 10 ms of a radar even if the application hangs, and the
12 s hold after a power-up with nothing stored. The Decision demands continuous listening, so any
deafness is a break.
"""

from uwbgate.mitigations.listener import Listener
from uwbgate.mitigations.permit import ANY_LEVEL, SILENCE
from uwbgate.mitigations.watch import Watch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

SHUT_DOWN_US = 10_000  # The Decision, Annex section 5.3.
_RADAR_QUIET_US = 12_000_000  # The same.
_MOBILE_QUIET_US = 40_000  # National text: Norway's fribruksforskriften, section 33.

# (low kHz, high kHz, threshold in tenths of a dBm/MHz at an isotropic antenna, quiet time).
# The thresholds are the Decision's. Two ranges are widened to all that note 1 raises, so that
# nothing is raised unheard.
RANGES = (
    (1_215_000, 1_400_000, 80, _RADAR_QUIET_US),
    (1_400_000, 1_730_000, -430, _MOBILE_QUIET_US),  # Mobile satellite, 1.61-1.66 GHz.
    (2_500_000, 2_690_000, -500, _MOBILE_QUIET_US),  # Land mobile.
    (2_700_000, 3_400_000, -70, _RADAR_QUIET_US),  # Radar, 2.9-3.4 GHz.
)


class Lbt(Listener):
    reason = "lbt"

    def __init__(
        self,
        now_us: int,
        band_khz: tuple[int, int],
        longer: "Callable[[int], int]" = int,
        shorter: "Callable[[int], int]" = int,
    ) -> None:
        """The last two allow for the clock's error."""
        life_us = shorter(SHUT_DOWN_US)
        watches = [
            Watch(now_us, (lo_khz, hi_khz), band_khz, threshold, longer(quiet_us), life_us)
            for lo_khz, hi_khz, threshold, quiet_us in RANGES
            if band_khz[0] < hi_khz and lo_khz < band_khz[1]
        ]
        super().__init__([(SILENCE, [(watch, ANY_LEVEL)]) for watch in watches], ANY_LEVEL)
