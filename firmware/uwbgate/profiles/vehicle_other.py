"""Other vehicle applications: a unit on a road or rail vehicle.

The amendment's own annex is UNCONFIRMED: the figures come from national texts that apply it.
"""

from uwbgate.profiles import TOP_KHZ

SOURCE = "Decision (EU) 2024/1467, as in Latvia's regulation 3/2023, annex 3, 11.3.3"
IMPOSES = ()
SHARE_US = 10_000

_LDC = (-413, 0, ("ldc", "exterior"))
_TPC_DAA = (-413, 0, ("tpc", "daa", "exterior"))

ROWS = (
    (1_600_000, -900, -500, (), ()),
    (2_700_000, -850, -450, (), ()),
    (3_100_000, -700, -360, (), ()),
    (3_400_000, -700, -360, (_LDC, _TPC_DAA), ()),
    (3_800_000, -800, -400, (_LDC, _TPC_DAA), ()),
    (4_800_000, -700, -300, (_LDC, _TPC_DAA), ()),
    (6_000_000, -700, -300, (), ()),
    (8_500_000, -413, 0, (), ()),
    (9_000_000, -650, -250, (_TPC_DAA,), ()),
    (10_600_000, -650, -250, (), ()),
    (TOP_KHZ, -850, -450, (), ()),
)
