"""From a granted level to the chip's power byte, rounded down to a step that the chip has.

The calibrated byte is the highest that is ever used: nobody has measured those above it.
"""

from uwbgate.errors import SetupError
from uwbgate.law.settings import TPC_RANGE_TENTHS
from uwbgate.law.tuning import power_range

TYPE_CHECKING = False
if TYPE_CHECKING:
    from uwbgate.radios.chip import Calibration, Chip


def tenths_up(name: str, decibels: float) -> int:
    if type(decibels) not in (int, float) or not -150 <= decibels <= 100:
        raise SetupError(f"{name} must be a number from -150 to 100, not {decibels!r}")
    return -int((0.01 - decibels * 10) // 1)  # The 0.01 keeps a float's last bit from counting.


class PowerScale:
    """One channel's levels, in tenths of a dBm/MHz e.i.r.p. The antenna's gain enters here only."""

    def __init__(
        self,
        chip: "Chip",
        channel: int,
        calibration: "Calibration | str | None",
        antenna_gain_db: float,
    ) -> None:
        prf_mhz = chip.setup.phy.prf_mhz
        key = (channel, prf_mhz)
        if calibration == "estimate" or (calibration is None and not chip.NEEDS_CALIBRATION):
            calibration = chip.ESTIMATE
        try:
            byte, psd = calibration[key]  # type: ignore[index,call-overload]
        except (KeyError, TypeError, ValueError):
            raise SetupError(
                f"this {chip.NAME}'s level on channel {channel} at PRF {prf_mhz} is unknown: "
                f"measure it, and give the calibration {{{key}: (power byte, dBm/MHz)}}; "
                'or give calibration="estimate" and antenna_gain_db'
            )
        if type(byte) is not int or not 0 <= byte <= 0xFF:
            raise SetupError(f"a calibration's power byte is from 0x00 to 0xFF, not {byte!r}")
        self.top_tenths = tenths_up("a calibration's level", psd)
        self.top_tenths += tenths_up("antenna_gain_db", antenna_gain_db)
        self.largest_step_tenths = 0
        self._bytes = bytearray()  # One for each tenth below the top.
        for drop_tenths, lower_byte in chip.steps_below(channel, byte):
            step_tenths = drop_tenths + 1 - len(self._bytes)
            self._bytes.extend(bytes((lower_byte,)) * step_tenths)
            self.largest_step_tenths = max(self.largest_step_tenths, step_tenths)
        self.lowest_tenths = self.top_tenths + 1 - len(self._bytes)

    def byte(self, level_tenths: int) -> int:
        if level_tenths < self.lowest_tenths:
            raise SetupError(
                f"with this PHY the radio cannot go down to {level_tenths / 10:.1f} dBm/MHz"
            )
        drop_tenths = self.top_tenths - level_tenths
        return self._bytes[drop_tenths if drop_tenths > 0 else 0]

    def step_tenths(self, level_tenths: int) -> int:
        """The level that `byte` really gives."""
        level_tenths = min(level_tenths, self.top_tenths)
        byte = self.byte(level_tenths)
        while level_tenths > self.lowest_tenths and self.byte(level_tenths - 1) == byte:
            level_tenths -= 1
        return level_tenths


def level_range(scales: list[PowerScale], psd: float, tpc: bool) -> tuple[float, float, int]:
    """What to tell the gate: `min_psd`, `psd`, and the largest step in tenths."""
    wanted = power_range(psd, None)[1]
    lowest = max(scale.lowest_tenths for scale in scales)
    if wanted < lowest:
        raise SetupError(
            f"the radio cannot go below {lowest / 10:.1f} dBm/MHz, and psd is {wanted / 10:.1f}: "
            "check psd, calibration and antenna_gain_db"
        )
    if any(scale.top_tenths < lowest for scale in scales):
        raise SetupError(
            f"on one of its channels the radio cannot go below {lowest / 10:.1f} dBm/MHz, and "
            "another is calibrated below that: calibrate them at similar levels"
        )
    wanted = max(lowest, min(scale.step_tenths(wanted) for scale in scales))
    if tpc and wanted - lowest < TPC_RANGE_TENTHS:
        raise SetupError(
            f"tpc needs 12 dB of range, and this radio has {(wanted - lowest) / 10:.1f} dB "
            f"below {wanted / 10:.1f} dBm/MHz: try another channel or PRF"
        )
    return lowest / 10, wanted / 10, max(scale.largest_step_tenths for scale in scales)
