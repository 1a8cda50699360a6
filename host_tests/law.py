"""A second transcription of the law, in the layout of its own tables. It imports no firmware.

The firmware splits rows and keeps tenths. This keeps the annex's rows, GHz and footnote marks, and
answers for one frequency at a time, so that the two are unlikely to share a mistake.
"""

from decimal import Decimal
from functools import cache
from itertools import pairwise

# Upper edge in GHz, mean in dBm/MHz, peak in dBm, then each set of words that gives -41.3 and 0.
GENERIC = """
    1.6    -90    -50
    2.7    -85    -45
    3.1    -70    -36
    3.4    -70    -36    ldc  daa
    3.8    -80    -40    ldc  daa
    4.8    -70    -30    ldc  daa
    6      -70    -30
    8.5    -41.3    0
    9      -65    -25    daa
    10.6   -65    -25
    inf    -85    -45
"""
LT1 = """
    1.6    -90    -50
    2.7    -85    -45
    3.4    -70    -36
    3.8    -80    -40
    6.0    -70    -30
    8.5    -41.3    0
    9      -65    -25    daa
    10.6   -65    -25
    inf    -85    -45
"""
VEHICLE = """
    1.6    -90    -50
    2.7    -85    -45
    3.1    -70    -36
    3.4    -70    -36    ldc+exterior  tpc+daa+exterior
    3.8    -80    -40    ldc+exterior  tpc+daa+exterior
    4.8    -70    -30    ldc+exterior  tpc+daa+exterior
    6      -70    -30
    8.5    -53.3  -13.3  ldc+exterior  tpc+exterior
    9      -65    -25    tpc+daa+exterior
    10.6   -65    -25
    inf    -85    -45
"""
AIRCRAFT = """
    1.6    -90    -50
    2.7    -85    -45
    3.4    -70    -36
    3.8    -80    -40
    6.0    -70    -30
    6.650  -41.3    0
    6.6752 -62.3  -21    notch
    8.5    -41.3    0
    10.6   -65    -25
    inf    -85    -45
"""
# Here the last column holds the numbers of the notes.
CONTACT = """
    1.73   -85    -45    1
    2.2    -65    -25
    2.5    -50    -10
    2.69   -65    -25    1 2
    2.7    -55    -15    4 3
    2.9    -70    -30    1
    3.4    -70    -30    1 6 7
    3.8    -50    -10    4 2 6 7
    4.8    -50    -10    6 7
    5.0    -55    -15    4 2 3
    5.25   -50    -10
    5.35   -50    -10
    5.6    -50    -10
    5.65   -50    -10
    5.725  -50    -10
    6.0    -50    -10
    8.5    -41.3    0    5
    9.0    -65    -25    7
    10.6   -65    -25
    inf    -85    -45
"""
NONCONTACT = """
    1.73   -85    -60    1
    2.2    -70    -45
    2.5    -50    -25
    2.69   -65    -40    1 2
    2.7    -70    -45    4 3
    2.9    -70    -45    1
    3.4    -70    -45    1 6 7
    3.8    -70    -45    4 2 6 7
    4.8    -50    -25    6 7
    5.0    -55    -30    4 2 3
    5.25   -55    -30
    5.35   -50    -25
    5.6    -50    -25
    5.65   -50    -25
    5.725  -65    -40
    6.0    -60    -35
    8.5    -41.3    0    5
    9.0    -65    -25    7
    10.6   -65    -25
    inf    -85    -45
"""
# The 2024 amendment, as national texts give it: fixed outdoor, enhanced indoor, other vehicle.
AMENDMENT = """
    1.6   | -90 -50   | -90 -50     | -90 -50
    2.7   | -85 -45   | -85 -45     | -85 -45
    3.1   | -70 -36   | -70 -36     | -70 -36
    3.4   | -70 -36   | -70 -36     | -70 -36 ldc+exterior tpc+daa+exterior
    3.8   | -80 -40   | -80 -40     | -80 -40 ldc+exterior tpc+daa+exterior
    4.8   | -70 -30   | -70 -30     | -70 -30 ldc+exterior tpc+daa+exterior
    6     | -70 -30   | -70 -30     | -70 -30
    8.5   | -41.3 0   | -31.3 10    | -41.3 0
    9     | -65 -25   | -65 -25 daa | -65 -25 tpc+daa+exterior
    10.6  | -65 -25   | -65 -25     | -65 -25
    inf   | -85 -45   | -85 -45     | -85 -45
"""


def _amended(column):
    cells = (line.split("|") for line in AMENDMENT.strip().splitlines())
    return "\n".join(f"{row[0]} {row[column]}" for row in cells)


TABLES = {
    "generic": GENERIC,
    "lt1": LT1,
    "vehicle": VEHICLE,
    "vehicle-access": VEHICLE,
    "aircraft": AIRCRAFT,
    "material-contact": CONTACT,
    "material-noncontact": NONCONTACT,
    "fixed-outdoor": _amended(1),
    "indoor-enhanced": _amended(2),
    "vehicle-other": _amended(3),
    "vehicle-station": _amended(3),
}
SHARE_PERCENT = {"fixed-outdoor": 5, "indoor-enhanced": 5, "vehicle-other": 1, "vehicle-station": 5}
UNLOCKING = ("ldc", "trigger", "daa", "lbt", "tpc", "exterior", "notch")
# Edges that only the notes, the vehicle access table and the listening tables name.
OTHER_EDGES_GHZ = "1.215 1.4 3.1 3.4 3.8 4.2 4.8 7.25 7.75 7.9 8.5 9"

# MHz, threshold in dBm/MHz, seconds of quiet. Ranges with no threshold have joined a neighbour.
LBT = ((1215, 1400, 8, 12), (1400, 1730, -43, 0.04), (2500, 2690, -50, 0.04), (2700, 3400, -7, 12))
# MHz, seconds of check, seconds to lapse, and the dBm/MHz that a check below each dBm earns.
DAA = (
    (3100, 3400, 14, 150, {-38: -41.3}),
    (3400, 3800, 5.1, 2, {-38: -65, -61: -41.3}),
    (3800, 4800, 5.1, 2, {-38: -65, -61: -41.3}),
    (8500, 9000, 14, 150, {-61: -41.3}),
)
CHANNELS_MHZ = {
    0: (249.6, 748.8), 1: (3244.8, 3744.0), 2: (3744.0, 4243.2), 3: (4243.2, 4742.4),
    4: (3328.0, 4659.2), 5: (6240.0, 6739.2), 6: (6739.2, 7238.4), 7: (5948.8, 7030.4),
    8: (7238.4, 7737.6), 9: (7737.6, 8236.8), 10: (8236.8, 8736.0), 11: (7321.6, 8652.8),
    12: (8736.0, 9235.2), 13: (9235.2, 9734.4), 14: (9734.4, 10233.6), 15: (8807.315, 10162.285),
}  # fmt: skip


def khz(band_mhz):
    return round(band_mhz[0] * 1000), round(band_mhz[1] * 1000)


@cache
def _rows(profile):
    lines = (line.split() for line in TABLES[profile].strip().splitlines())
    return [
        (Decimal(ghz) * 10**6, int(Decimal(mean) * 10), int(Decimal(peak) * 10), marks)
        for ghz, mean, peak, *marks in lines
    ]


@cache
def edges_khz(profile):
    """Every frequency at which something may change."""
    others = {int(Decimal(ghz) * 10**6) for ghz in OTHER_EDGES_GHZ.split()}
    return sorted(others | {int(row[0]) for row in _rows(profile)[:-1]})


def samples_khz(profile, lo_khz, hi_khz):
    """One frequency from each stretch of (lo, hi] in which nothing changes."""
    return [edge for edge in edges_khz(profile) if lo_khz < edge < hi_khz] + [hi_khz]


def stretches_khz(profile):
    return list(pairwise([0, *edges_khz(profile), 300_000_000]))


def _row(profile, at_khz):
    return next(row for row in _rows(profile) if at_khz <= row[0])


def notes_at(profile, at_khz):
    return {int(mark) for mark in _row(profile, at_khz)[3] if mark.isdigit()}


@cache
def aircraft_tenths(at_10_km_tenths, height_m):
    """`at_10_km - 20 log10(10 km / height)`, rounded down, with no float and no logarithm."""
    height_m = max(height_m, 1000)
    level = -413
    # level <= at_10_km + 200 log10(height / 10 km), with both sides as powers of ten.
    while 10 ** (level - at_10_km_tenths + 800) > height_m**200:
        level -= 1
    return level


def limits_at(profile, at_khz, words, height_m=0):
    """The mean and the peak limit in tenths, at one frequency."""
    _, mean, peak, marks = _row(profile, at_khz)

    def within(*ranges_mhz):
        return any(low * 1000 < at_khz <= high * 1000 for low, high in ranges_mhz)

    ways = [set(mark.split("+")) for mark in marks if not mark.isdigit()]
    notes = notes_at(profile, at_khz)
    if profile == "vehicle-access" and within((3800, 4200), (6000, 8500)):
        ways.append({"trigger", "ldc"})
    if profile == "vehicle-access" and within((6000, 8500)):
        ways.append({"trigger", "tpc"})
    if 6 in notes and within((3100, 4800)):
        ways.append({"ldc"})
    if 7 in notes and within((3100, 4800), (8500, 9000)):
        ways.append({"daa"})
    if any(way <= set(words) for way in ways):
        return -413, 0
    if 1 in notes and "lbt" in words and within((1215, 1730)):
        return -700, peak
    if 1 in notes and "lbt" in words and within((2500, 2690), (2700, 3400)):
        return -500, -100
    if profile == "aircraft" and within((7250, 7750)):
        return aircraft_tenths(-513, height_m), peak
    if profile == "aircraft" and within((7750, 7900)):
        return aircraft_tenths(-443, height_m), peak
    return mean, peak


def limits(profile, band_khz, words, height_m=0):
    each = [limits_at(profile, at, words, height_m) for at in samples_khz(profile, *band_khz)]
    return min(mean for mean, _ in each), min(peak for _, peak in each)


def notes(profile, band_khz):
    return set().union(*(notes_at(profile, at) for at in samples_khz(profile, *band_khz)))


def share_us(profile, band_khz):
    return 10_000 * (10 if 4 in notes(profile, band_khz) else SHARE_PERCENT.get(profile, 0))


def may_be_fixed_outdoors(profile, band_khz, words):
    if profile.startswith("material"):
        return not (5 in notes(profile, band_khz) or "ldc" in words or "daa" in words)
    return profile in ("fixed-outdoor", "vehicle-station")


def best_tenths(profile, band_khz, words, lowest, wanted):
    """The best level for a radio with this range, and the words that count towards it."""
    best = min(wanted, limits(profile, band_khz, words, 100_000)[0])
    if best - lowest < 120:
        words = tuple(word for word in words if word != "tpc")
    return min(wanted, limits(profile, band_khz, words, 100_000)[0]), words
