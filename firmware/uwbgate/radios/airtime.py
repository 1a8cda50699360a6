"""How long a frame is in the air, exact to the chip (1/499.2 us), in small integers.

    | preamble | SFD | (STS) | PHY header | data, FCS and parity | (STS) |
                     ^ the marker, to which timestamps and delayed sends refer

    chips = (preamble + sfd) x S                       S = 496 at PRF 16, 508 at PRF 64
          + (sts_length + 2) x 512                     with an STS
          + 21 x H                                     not SP3
          + (8 x bytes + 48 x ceil(8 x bytes / 330)) x D

D is 4096, 512 or 64 at 110, 850 or 6800 kb/s. H is 4096 at 110 kb/s and otherwise 512, or D with
the header at the data rate. The STS has a gap at each end, as in the DW3000's manual. Qorvo's Linux
driver leaves the gaps out, so this is the longer reading.

Sources: DW1000 User Manual 2.09, 7.2.10 and 7.2.34; DW3000 User Manual 1.1, 2.7 to 2.10 and 6.
"""

from uwbgate.errors import SetupError

FCS_BYTES = 2
LONGEST_BYTES = 1023  # In long-frame mode. A standard frame has at most 127.

_CHIPS_PER_SYMBOL = {16: 496, 64: 508}
_CHIPS_PER_BIT = {110: 4096, 850: 512, 6800: 64}
_HEADER_BITS = 21  # 19, and the encoder's 2 tail bits.
_STS_UNIT_CHIPS = 512  # The gap at each end of the STS is one unit too.
_PREAMBLES = (64, 128, 256, 512, 1024, 1536, 2048, 4096)


def microseconds(chips: int) -> int:
    """Rounded up."""
    return (chips * 5 + 2495) // 2496


def _among(chip: str, name: str, value: object, choices: tuple[object, ...]) -> None:
    if type(value) is not type(choices[0]) or value not in choices:
        listed = ", ".join(str(choice) for choice in choices)
        raise SetupError(f"the {chip} has no {name} {value!r}; it has {listed}")


def _in_eights(name: str, value: int) -> None:
    if type(value) is not int or value % 8 or not 32 <= value <= 2048:
        raise SetupError(
            f"the dw3000 has no {name} {value!r}; it has every multiple of 8 from 32 to 2048"
            + (", and 4096" if name == "preamble" else "")
        )


class Phy:
    """The settings that decide a frame's length. One that the chip lacks raises SetupError."""

    def __init__(
        self,
        chip: str,
        *,
        rate_kbps: int = 6800,
        prf_mhz: int = 64,
        preamble: int = 128,
        sfd: int | None = None,
        sts: str = "sp0",
        sts_length: int | None = None,
        phr_rate: str = "base",
    ) -> None:
        if sfd is None:
            sfd = 64 if rate_kbps == 110 else 8
        if sts_length is None:
            sts_length = 0 if sts == "sp0" else 64
        if chip == "dw1000":
            _among(chip, "rate", rate_kbps, (110, 850, 6800))
            _among(chip, "preamble", preamble, _PREAMBLES)
            lengths = (64,) if rate_kbps == 110 else tuple(range(8, 17))
            _among(f"{chip} at {rate_kbps} kb/s", "SFD length", sfd, lengths)
            _among(chip, "STS mode", sts, ("sp0",))
            _among(chip, "STS length", sts_length, (0,))
            _among(chip, "PHR rate", phr_rate, ("base",))
        elif chip == "dw3000":
            _among(chip, "rate", rate_kbps, (850, 6800))
            if preamble != 4096 or type(preamble) is not int:
                _in_eights("preamble", preamble)
            _among(chip, "SFD length", sfd, (8, 16))
            _among(chip, "STS mode", sts, ("sp0", "sp1", "sp2", "sp3"))
            if sts != "sp0" or sts_length != 0:
                _in_eights("STS length", sts_length)
            _among(chip, "PHR rate", phr_rate, ("base", "data"))
        else:
            raise SetupError(f"the chip is dw1000 or dw3000, not {chip!r}")
        _among(chip, "PRF", prf_mhz, (16, 64))

        self.chip, self.rate_kbps, self.prf_mhz = chip, rate_kbps, prf_mhz
        self.preamble, self.sfd, self.phr_rate = preamble, sfd, phr_rate
        self.sts, self.sts_length = sts, 0 if sts == "sp0" else sts_length

        self._fixed_chips = (preamble + sfd) * _CHIPS_PER_SYMBOL[prf_mhz]
        self.lead_us = microseconds(self._fixed_chips)  # From the frame's start to its marker.
        self._bit_chips = _CHIPS_PER_BIT[rate_kbps]
        self._fewest_bytes = self._most_bytes = 0
        if sts != "sp0":
            self._fixed_chips += (sts_length + 2) * _STS_UNIT_CHIPS
        if sts != "sp3":
            self._fewest_bytes, self._most_bytes = FCS_BYTES, LONGEST_BYTES
            header_kbps = rate_kbps if phr_rate == "data" else min(rate_kbps, 850)
            self._fixed_chips += _HEADER_BITS * _CHIPS_PER_BIT[header_kbps]

    def copy(self) -> "Phy":
        """Checked and worked out afresh, from the settings as they now stand."""
        return Phy(
            self.chip,
            rate_kbps=self.rate_kbps,
            prf_mhz=self.prf_mhz,
            preamble=self.preamble,
            sfd=self.sfd,
            sts=self.sts,
            sts_length=self.sts_length or None,
            phr_rate=self.phr_rate,
        )

    def chips(self, frame_bytes: int) -> int:
        """`frame_bytes` includes the 2-byte FCS, and is 0 for SP3."""
        try:
            if self._fewest_bytes <= frame_bytes | 0 <= self._most_bytes:
                bits = 8 * frame_bytes
                # Reed-Solomon adds 48 bits to each block of 330 that is begun.
                return self._fixed_chips + (bits + 48 * ((bits + 329) // 330)) * self._bit_chips
        except TypeError:
            pass
        if self.sts == "sp3":
            raise ValueError(f"an SP3 frame has 0 bytes, not {frame_bytes!r}")
        raise ValueError(
            f"a frame has from {FCS_BYTES} to {LONGEST_BYTES} bytes, its {FCS_BYTES}-byte FCS "
            f"included; not {frame_bytes!r}"
        )

    def airtime_us(self, frame_bytes: int) -> int:
        """Rounded up."""
        return microseconds(self.chips(frame_bytes))
