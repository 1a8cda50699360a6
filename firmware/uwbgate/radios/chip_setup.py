"""What the application wants of a chip, checked before any of it is written."""

from uwbgate.errors import SetupError, check_range
from uwbgate.radios.airtime import FCS_BYTES, LONGEST_BYTES, Phy


class ChipSetup:
    def __init__(
        self,
        name: str,
        phy: Phy,
        code: int | None,
        sfd_pattern: str | None,
        long_frames: bool,
        antenna_delay: int,
        tx_state_pin: bool,
    ) -> None:
        if not isinstance(phy, Phy) or phy.chip != name:
            raise SetupError(f'phy must be a Phy("{name}", ...)')
        if sfd_pattern not in (None, "ieee", "decawave", "4z"):
            raise SetupError(f"sfd_pattern is ieee, decawave or 4z; not {sfd_pattern!r}")
        check_range("antenna_delay", antenna_delay, 0, 0xFFFF)
        self.phy = phy = phy.copy()  # So that no edit can part the chip's frame from its airtime.
        self.code, self._given_pattern = code, sfd_pattern
        self.sfd_pattern = sfd_pattern or ("decawave" if phy.sfd == 16 else "ieee")
        self.long_frames, self.tx_state_pin = bool(long_frames), bool(tx_state_pin)
        self.antenna_delay = antenna_delay
        self.fcs_bytes = 0 if phy.sts == "sp3" else FCS_BYTES
        self._most_bytes = self.fcs_bytes and (LONGEST_BYTES if long_frames else 127) - FCS_BYTES

    def with_phy(self, phy: Phy, code: int | None, sfd_pattern: str | None) -> "ChipSetup":
        """The code and the pattern stay, unless they are given. A code belongs to its PRF."""
        if code is None and isinstance(phy, Phy) and phy.prf_mhz == self.phy.prf_mhz:
            code = self.code
        return ChipSetup(
            self.phy.chip,
            phy,
            code,
            sfd_pattern or self._given_pattern,
            self.long_frames,
            self.antenna_delay,
            self.tx_state_pin,
        )

    def airtime_us(self, payload_bytes: int) -> int:
        if not 0 <= payload_bytes <= self._most_bytes:
            raise ValueError(
                f"with this PHY and long_frames={self.long_frames}, a payload has at most "
                f"{self._most_bytes} bytes, not {payload_bytes}"
            )
        return self.phy.airtime_us(payload_bytes + self.fcs_bytes)
