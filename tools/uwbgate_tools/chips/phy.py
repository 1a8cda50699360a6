"""The shape of an HRP UWB packet, and how long each part of it lasts."""

import math
from dataclasses import dataclass

_CHIPS_PER_US = 499.2
_SYMBOL_CHIPS = {16: 31 * 16, 64: 127 * 4}  # The code's length times its spreading.
_BIT_CHIPS = {110: 4096, 850: 512, 6800: 64}
_STS_UNIT_CHIPS = 512
_STS_GAPS = 2
_PHR_BITS = 19
_TAIL_BITS = 2
_BLOCK_BITS, _PARITY_BITS = 330, 48  # Reed-Solomon.
_NO_DATA = 3  # The STS packet configuration that has neither PHR nor payload.

FCS_BYTES = 2
CENTRES_MHZ = {1: 3494.4, 2: 3993.6, 3: 4492.8, 4: 3993.6, 5: 6489.6, 7: 6489.6, 9: 7987.2}


@dataclass(frozen=True)
class Phy:
    channel: int
    prf_mhz: int
    code: int
    preamble_symbols: int
    sfd_symbols: int
    data_kbps: int
    phr_kbps: int
    long_frames: bool
    sts_mode: int = 0
    sts_units: int = 0
    sfd_pattern: str = "ieee"

    @property
    def symbol_us(self) -> float:
        return _SYMBOL_CHIPS[self.prf_mhz] / _CHIPS_PER_US

    @property
    def preamble_us(self) -> float:
        return self.preamble_symbols * self.symbol_us

    @property
    def marker_us(self) -> float:
        """From the first pulse to the end of the SFD, which timestamps refer to."""
        return (self.preamble_symbols + self.sfd_symbols) * self.symbol_us

    @property
    def has_data(self) -> bool:
        return self.sts_mode != _NO_DATA

    def packet_us(self, frame_bytes: int) -> float:
        chips = (self.sts_units + _STS_GAPS) * _STS_UNIT_CHIPS if self.sts_mode else 0
        if self.has_data:
            bits = 8 * frame_bytes
            bits += _PARITY_BITS * math.ceil(bits / _BLOCK_BITS)
            chips += (_PHR_BITS + _TAIL_BITS) * _BIT_CHIPS[self.phr_kbps]
            chips += bits * _BIT_CHIPS[self.data_kbps]
        return self.marker_us + chips / _CHIPS_PER_US

    def detects(self, sent: "Phy") -> bool:
        """Whether a receiver with these settings notices the other's preamble."""
        return (self.channel, self.prf_mhz, self.code) == (sent.channel, sent.prf_mhz, sent.code)

    def finds_sfd(self, sent: "Phy") -> bool:
        return (self.sfd_pattern, self.sfd_symbols) == (sent.sfd_pattern, sent.sfd_symbols)

    def decodes(self, sent: "Phy") -> bool:
        """Whether it can go on to read the packet. The PHR tells it the data rate."""
        fields = ["sts_mode"]
        if self.sts_mode:
            fields += ["sts_units"]
        if self.has_data:
            fields += ["phr_kbps", "long_frames"]
        return all(getattr(self, field) == getattr(sent, field) for field in fields)


def with_fcs(payload: bytes) -> bytes:
    """Append IEEE 802.15.4's CRC-16, which runs from the least significant bit."""
    crc = 0
    for byte in payload:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8408 if crc & 1 else 0)
    return payload + crc.to_bytes(FCS_BYTES, "little")
