"""Two hours on a test bench: one board sends as three public firmwares do, one after another.

Frame lengths and rates are worked out from each firmware's settings; none is a recording.
"""

from dataclasses import dataclass

import numpy as np

from uwbgate_tools.logs.frames import Frames

MINUTE_US = 60_000_000


@dataclass(frozen=True)
class Spell:
    name: str
    from_minute: int
    to_minute: int
    airtime_us: int
    period_us: int


# Decawave's dwm1001-examples, the response of ss_twr: 20 bytes at 6.8 Mb/s, ten times a second.
_RANGING = (187, 100_000)
# Bitcraze's lps-node-firmware as a TDoA2 anchor that sends its position: 94 bytes at 6.8 Mb/s.
_ANCHOR = (275, 16_804)
# A tag of arduino-dw1000's DW1000Ranging: 92 bytes at 110 kb/s, 41 frames in 2.142 s, evenly.
_SLOW_TAG = (9_542, 52_244)

SPELLS = (
    Spell("ranging", 0, 10, *_RANGING),
    Spell("TDoA anchor", 10, 65, *_ANCHOR),
    Spell("ranging", 65, 95, *_RANGING),
    Spell("110 kb/s tag", 95, 97, *_SLOW_TAG),
    Spell("ranging", 97, 120, *_RANGING),
)


def frames() -> Frames:
    starts_us, airtimes_us = [], []
    for spell in SPELLS:
        last_us = spell.to_minute * MINUTE_US - spell.airtime_us
        starts_us.append(np.arange(spell.from_minute * MINUTE_US, last_us, spell.period_us))
        airtimes_us.append(np.full(len(starts_us[-1]), spell.airtime_us))
    return Frames.from_us(np.concatenate(starts_us), np.concatenate(airtimes_us))
