"""Enhanced indoor devices. Outside 6-8.5 GHz, the stricter of two national readings.

The amendment's own annex is UNCONFIRMED: the figures come from national texts that apply it.
"""

from uwbgate.profiles import TOP_KHZ

SOURCE = "Decision (EU) 2024/1467, as in Latvia's regulation 3/2023, annex 3, 11.4.2"
IMPOSES = ()
SHARE_US = 50_000

_DAA = ((-413, 0, ("daa",)),)

ROWS = (
    (1_600_000, -900, -500, (), ()),
    (2_700_000, -850, -450, (), ()),
    (3_400_000, -700, -360, (), ()),
    (3_800_000, -800, -400, (), ()),
    (6_000_000, -700, -300, (), ()),
    (8_500_000, -313, 100, (), ()),
    (9_000_000, -650, -250, _DAA, ()),
    (10_600_000, -650, -250, (), ()),
    (TOP_KHZ, -850, -450, (), ()),
)
