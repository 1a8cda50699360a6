"""An aircraft's height, which raises the limit in 7.25-7.9 GHz (Annex section 4, notes 2 and 3).

    UNKNOWN --report--> KNOWN --no report for its life, or sleep--> UNKNOWN

Both formulas come to the same gain over the figure for 1,000 m: 20 log10(height / 1,000 m).
A height that is unknown or stale earns nothing.
"""

from uwbgate.mitigations.permit import Permit

# The height in metres that earns each further tenth of a dB: 1000 x 10**(tenths / 200), rounded up.
# A board's floats would get some wrong. At 30 dB both ranges have reached -41.3 dBm/MHz.
_STEPS_M = (
    1012, 1024, 1036, 1048, 1060, 1072, 1084, 1097, 1110, 1123, 1136, 1149,
    1162, 1175, 1189, 1203, 1217, 1231, 1245, 1259, 1274, 1289, 1304, 1319,
    1334, 1349, 1365, 1381, 1397, 1413, 1429, 1446, 1463, 1480, 1497, 1514,
    1532, 1549, 1567, 1585, 1604, 1622, 1641, 1660, 1679, 1699, 1718, 1738,
    1758, 1779, 1799, 1820, 1841, 1863, 1884, 1906, 1928, 1950, 1973, 1996,
    2019, 2042, 2066, 2090, 2114, 2138, 2163, 2188, 2214, 2239, 2265, 2291,
    2318, 2345, 2372, 2399, 2427, 2455, 2484, 2512, 2541, 2571, 2601, 2631,
    2661, 2692, 2723, 2755, 2787, 2819, 2852, 2885, 2918, 2952, 2986, 3020,
    3055, 3091, 3127, 3163, 3199, 3236, 3274, 3312, 3350, 3389, 3428, 3468,
    3508, 3549, 3590, 3631, 3673, 3716, 3759, 3802, 3846, 3891, 3936, 3982,
    4028, 4074, 4121, 4169, 4217, 4266, 4316, 4366, 4416, 4467, 4519, 4571,
    4624, 4678, 4732, 4787, 4842, 4898, 4955, 5012, 5070, 5129, 5189, 5249,
    5309, 5371, 5433, 5496, 5560, 5624, 5689, 5755, 5822, 5889, 5957, 6026,
    6096, 6166, 6238, 6310, 6383, 6457, 6532, 6607, 6684, 6761, 6840, 6919,
    6999, 7080, 7162, 7245, 7329, 7414, 7499, 7586, 7674, 7763, 7853, 7944,
    8036, 8129, 8223, 8318, 8414, 8512, 8610, 8710, 8811, 8913, 9016, 9121,
    9226, 9333, 9441, 9550, 9661, 9773, 9886, 10000, 10116, 10233, 10352, 10472,
    10593, 10716, 10840, 10965, 11092, 11221, 11351, 11482, 11615, 11749, 11886, 12023,
    12162, 12303, 12446, 12590, 12736, 12883, 13032, 13183, 13336, 13490, 13646, 13804,
    13964, 14126, 14289, 14455, 14622, 14792, 14963, 15136, 15311, 15489, 15668, 15849,
    16033, 16219, 16406, 16596, 16789, 16983, 17180, 17379, 17580, 17783, 17989, 18198,
    18408, 18621, 18837, 19055, 19276, 19499, 19725, 19953, 20184, 20418, 20654, 20893,
    21135, 21380, 21628, 21878, 22131, 22388, 22647, 22909, 23174, 23443, 23714, 23989,
    24267, 24548, 24832, 25119, 25410, 25704, 26002, 26303, 26608, 26916, 27228, 27543,
    27862, 28184, 28511, 28841, 29175, 29513, 29854, 30200, 30550, 30903, 31261, 31623,
)  # fmt: skip


def gain_tenths(height_m: int) -> int:
    """The gain, rounded down."""
    low, high = 0, len(_STEPS_M)
    while low < high:
        middle = (low + high) // 2
        if _STEPS_M[middle] <= height_m:
            low = middle + 1
        else:
            high = middle
    return low


class Height(Permit):
    reason = "height"

    def __init__(self, life_us: int, ground_tenths: int, lowest_tenths: int) -> None:
        """`ground_tenths` is the band's limit at 1,000 m, and `lowest_tenths` the radio's least."""
        super().__init__(ground_tenths)
        self._life_us = life_us
        self.height_m = 0
        if ground_tenths < lowest_tenths:
            self.longest_us = life_us

    def on_report(self, now_us: int, height_m: int) -> None:
        self.height_m = height_m
        self.tenths = self._lapsed_tenths + gain_tenths(height_m)
        self.until_us = now_us + self._life_us

    def take_over(self, other: "Height") -> None:
        """Go on from the last report to another band's machine."""
        self.on_report(0, other.height_m)
        self.until_us = other.until_us

    def state(self, now_us: int) -> str:
        return "known" if now_us <= self.until_us else "unknown"
