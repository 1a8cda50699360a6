"""Vehicle access systems: the vehicle rows, and those for trigger-before-transmit."""

from uwbgate.profiles import TOP_KHZ

SOURCE = "Decision (EU) 2019/785, Annex section 3, both tables"
IMPOSES = ()
SHARE_US = 0

_LDC = (-413, 0, ("ldc", "exterior"))
_TPC_DAA = (-413, 0, ("tpc", "daa", "exterior"))
_TPC = (-413, 0, ("tpc", "exterior"))
_TRIGGER_LDC = (-413, 0, ("trigger", "ldc"))
_TRIGGER_TPC = (-413, 0, ("trigger", "tpc"))

ROWS = (
    (1_600_000, -900, -500, (), ()),
    (2_700_000, -850, -450, (), ()),
    (3_100_000, -700, -360, (), ()),
    (3_400_000, -700, -360, (_LDC, _TPC_DAA), ()),
    (3_800_000, -800, -400, (_LDC, _TPC_DAA), ()),
    (4_200_000, -700, -300, (_TRIGGER_LDC, _LDC, _TPC_DAA), ()),
    (4_800_000, -700, -300, (_LDC, _TPC_DAA), ()),
    (6_000_000, -700, -300, (), ()),
    (8_500_000, -533, -133, (_TRIGGER_LDC, _TRIGGER_TPC, _LDC, _TPC), ()),
    (9_000_000, -650, -250, (_TPC_DAA,), ()),
    (10_600_000, -650, -250, (), ()),
    (TOP_KHZ, -850, -450, (), ()),
)
