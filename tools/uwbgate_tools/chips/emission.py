"""One entry in a chip model's record of what left its antenna."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["frame", "ack", "repeat", "carrier", "sync"]


@dataclass
class Emission:
    kind: Kind
    start_us: float
    channel: int
    power: int  # The raw power register.
    gain_db: float  # Of the strongest part of the frame, over the chip's lowest setting.
    psd_dbm_mhz: float  # Nominal: that of a typical unit with a 0 dBi antenna.
    amplified: bool  # The pin that enables an external amplifier was in use.
    payload: bytes = b""  # Without the FCS.
    end_us: float | None = None  # None while it is in the air.
    cut_short: bool = False

    @property
    def airtime_us(self) -> float:
        if self.end_us is None:
            raise ValueError(f"the {self.kind} begun at {self.start_us:.0f} us is still in the air")
        return self.end_us - self.start_us
