"""UWB installed in road and rail vehicles."""

from uwbgate.profiles import TOP_KHZ

SOURCE = "Decision (EU) 2019/785, Annex section 3"
IMPOSES = ()
SHARE_US = 0

_LDC = (-413, 0, ("ldc", "exterior"))
_TPC_DAA = (-413, 0, ("tpc", "daa", "exterior"))
_TPC = (-413, 0, ("tpc", "exterior"))

ROWS = (
    (1_600_000, -900, -500, (), ()),
    (2_700_000, -850, -450, (), ()),
    (3_100_000, -700, -360, (), ()),
    (3_400_000, -700, -360, (_LDC, _TPC_DAA), ()),
    (3_800_000, -800, -400, (_LDC, _TPC_DAA), ()),
    (4_800_000, -700, -300, (_LDC, _TPC_DAA), ()),
    (6_000_000, -700, -300, (), ()),
    (8_500_000, -533, -133, (_LDC, _TPC), ()),
    (9_000_000, -650, -250, (_TPC_DAA,), ()),
    (10_600_000, -650, -250, (), ()),
    (TOP_KHZ, -850, -450, (), ()),
)
