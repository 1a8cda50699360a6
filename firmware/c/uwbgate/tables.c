/* Written by make_tables.py from the Python firmware, which gives each figure's source. */
#include "uwbgate_machines.h"

static const ug_option options_0[] = {
    {0, 0},
};

static const ug_option options_1[] = {
    {-413, UWBGATE_USE_LDC},
    {-413, UWBGATE_USE_DAA},
    {0, 0},
};

static const ug_option options_2[] = {
    {-413, UWBGATE_USE_DAA},
    {0, 0},
};

static const ug_option options_3[] = {
    {-413, UWBGATE_USE_LDC | UWBGATE_USE_EXTERIOR},
    {-413, UWBGATE_USE_TPC | UWBGATE_USE_DAA | UWBGATE_USE_EXTERIOR},
    {0, 0},
};

static const ug_option options_4[] = {
    {-413, UWBGATE_USE_LDC | UWBGATE_USE_EXTERIOR},
    {-413, UWBGATE_USE_TPC | UWBGATE_USE_EXTERIOR},
    {0, 0},
};

static const ug_option options_5[] = {
    {-413, UWBGATE_USE_TPC | UWBGATE_USE_DAA | UWBGATE_USE_EXTERIOR},
    {0, 0},
};

static const ug_option options_6[] = {
    {-413, UWBGATE_USE_TRIGGER | UWBGATE_USE_LDC},
    {-413, UWBGATE_USE_LDC | UWBGATE_USE_EXTERIOR},
    {-413, UWBGATE_USE_TPC | UWBGATE_USE_DAA | UWBGATE_USE_EXTERIOR},
    {0, 0},
};

static const ug_option options_7[] = {
    {-413, UWBGATE_USE_TRIGGER | UWBGATE_USE_LDC},
    {-413, UWBGATE_USE_TRIGGER | UWBGATE_USE_TPC},
    {-413, UWBGATE_USE_LDC | UWBGATE_USE_EXTERIOR},
    {-413, UWBGATE_USE_TPC | UWBGATE_USE_EXTERIOR},
    {0, 0},
};

static const ug_option options_8[] = {
    {-413, UWBGATE_USE_NOTCH},
    {0, 0},
};

static const ug_option options_9[] = {
    {-700, UWBGATE_USE_LBT},
    {0, 0},
};

static const ug_option options_10[] = {
    {-500, UWBGATE_USE_LBT},
    {0, 0},
};

static const ug_option options_11[] = {
    {-500, UWBGATE_USE_LBT},
    {-413, UWBGATE_USE_LDC},
    {-413, UWBGATE_USE_DAA},
    {0, 0},
};

static const ug_option options_12[] = {
    {-700, UWBGATE_USE_LBT},
    {0, 0},
};

/* Decision (EU) 2019/785, Annex section 1. */
static const ug_row generic_rows[] = {
    {1600000, -900, 0, options_0},
    {2700000, -850, 0, options_0},
    {3100000, -700, 0, options_0},
    {3400000, -700, 0, options_1},
    {3800000, -800, 0, options_1},
    {4800000, -700, 0, options_1},
    {6000000, -700, 0, options_0},
    {8500000, -413, 0, options_0},
    {9000000, -650, 0, options_2},
    {10600000, -650, 0, options_0},
    {1000000000, -850, 0, options_0},
};
const uwbgate_profile uwbgate_generic =
    {0, 0, generic_rows};

/* Decision (EU) 2019/785, Annex section 2. */
static const ug_row lt1_rows[] = {
    {1600000, -900, 0, options_0},
    {2700000, -850, 0, options_0},
    {3400000, -700, 0, options_0},
    {3800000, -800, 0, options_0},
    {6000000, -700, 0, options_0},
    {8500000, -413, 0, options_0},
    {9000000, -650, 0, options_2},
    {10600000, -650, 0, options_0},
    {1000000000, -850, 0, options_0},
};
const uwbgate_profile uwbgate_lt1 =
    {0, 0, lt1_rows};

/* Decision (EU) 2019/785, Annex section 3. */
static const ug_row vehicle_rows[] = {
    {1600000, -900, 0, options_0},
    {2700000, -850, 0, options_0},
    {3100000, -700, 0, options_0},
    {3400000, -700, 0, options_3},
    {3800000, -800, 0, options_3},
    {4800000, -700, 0, options_3},
    {6000000, -700, 0, options_0},
    {8500000, -533, 0, options_4},
    {9000000, -650, 0, options_5},
    {10600000, -650, 0, options_0},
    {1000000000, -850, 0, options_0},
};
const uwbgate_profile uwbgate_vehicle =
    {0, 0, vehicle_rows};

/* Decision (EU) 2019/785, Annex section 3, both tables. */
static const ug_row vehicle_access_rows[] = {
    {1600000, -900, 0, options_0},
    {2700000, -850, 0, options_0},
    {3100000, -700, 0, options_0},
    {3400000, -700, 0, options_3},
    {3800000, -800, 0, options_3},
    {4200000, -700, 0, options_6},
    {4800000, -700, 0, options_3},
    {6000000, -700, 0, options_0},
    {8500000, -533, 0, options_7},
    {9000000, -650, 0, options_5},
    {10600000, -650, 0, options_0},
    {1000000000, -850, 0, options_0},
};
const uwbgate_profile uwbgate_vehicle_access =
    {0, 0, vehicle_access_rows};

/* Decision (EU) 2019/785, Annex section 4. */
static const ug_row aircraft_rows[] = {
    {1600000, -900, 0, options_0},
    {2700000, -850, 0, options_0},
    {3400000, -700, 0, options_0},
    {3800000, -800, 0, options_0},
    {6000000, -700, 0, options_0},
    {6650000, -413, 0, options_0},
    {6675200, -623, 0, options_8},
    {7250000, -413, 0, options_0},
    {7750000, -713, UG_NOTE_HEIGHT, options_0},
    {7900000, -643, UG_NOTE_HEIGHT, options_0},
    {8500000, -413, 0, options_0},
    {10600000, -650, 0, options_0},
    {1000000000, -850, 0, options_0},
};
const uwbgate_profile uwbgate_aircraft =
    {UG_IMPOSES_HEIGHT, 0, aircraft_rows};

/* Decision (EU) 2019/785, Annex section 5.2. */
static const ug_row material_contact_rows[] = {
    {1215000, -850, 0, options_0},
    {1730000, -850, 0, options_9},
    {2200000, -650, 0, options_0},
    {2500000, -500, 0, options_0},
    {2690000, -650, 0, options_10},
    {2700000, -550, UG_NOTE_TENTH, options_0},
    {2900000, -700, 0, options_10},
    {3100000, -700, 0, options_10},
    {3400000, -700, 0, options_11},
    {3800000, -500, UG_NOTE_TENTH, options_1},
    {4800000, -500, 0, options_1},
    {5000000, -550, UG_NOTE_TENTH, options_0},
    {5250000, -500, 0, options_0},
    {5350000, -500, 0, options_0},
    {5600000, -500, 0, options_0},
    {5650000, -500, 0, options_0},
    {5725000, -500, 0, options_0},
    {6000000, -500, 0, options_0},
    {8500000, -413, UG_NOTE_NO_FIXED_OUTDOOR, options_0},
    {9000000, -650, 0, options_2},
    {10600000, -650, 0, options_0},
    {1000000000, -850, 0, options_0},
};
const uwbgate_profile uwbgate_material_contact =
    {UG_IMPOSES_CONTACT | UG_IMPOSES_FIXED_OUTDOOR, 0, material_contact_rows};

/* Decision (EU) 2019/785, Annex section 5.3. */
static const ug_row material_noncontact_rows[] = {
    {1215000, -850, 0, options_0},
    {1730000, -850, 0, options_12},
    {2200000, -700, 0, options_0},
    {2500000, -500, 0, options_0},
    {2690000, -650, 0, options_10},
    {2700000, -700, UG_NOTE_TENTH, options_0},
    {2900000, -700, 0, options_10},
    {3100000, -700, 0, options_10},
    {3400000, -700, 0, options_11},
    {3800000, -700, UG_NOTE_TENTH, options_1},
    {4800000, -500, 0, options_1},
    {5000000, -550, UG_NOTE_TENTH, options_0},
    {5250000, -550, 0, options_0},
    {5350000, -500, 0, options_0},
    {5600000, -500, 0, options_0},
    {5650000, -500, 0, options_0},
    {5725000, -650, 0, options_0},
    {6000000, -600, 0, options_0},
    {8500000, -413, UG_NOTE_NO_FIXED_OUTDOOR, options_0},
    {9000000, -650, 0, options_2},
    {10600000, -650, 0, options_0},
    {1000000000, -850, 0, options_0},
};
const uwbgate_profile uwbgate_material_noncontact =
    {UG_IMPOSES_CONTACT | UG_IMPOSES_FIXED_OUTDOOR, 0, material_noncontact_rows};

/* Decision (EU) 2024/1467, as in Latvia's regulation 3/2023, annex 3, 11.4.2. */
static const ug_row indoor_enhanced_rows[] = {
    {1600000, -900, 0, options_0},
    {2700000, -850, 0, options_0},
    {3400000, -700, 0, options_0},
    {3800000, -800, 0, options_0},
    {6000000, -700, 0, options_0},
    {8500000, -313, 0, options_0},
    {9000000, -650, 0, options_2},
    {10600000, -650, 0, options_0},
    {1000000000, -850, 0, options_0},
};
const uwbgate_profile uwbgate_indoor_enhanced =
    {0, 50000, indoor_enhanced_rows};

/* Decision (EU) 2024/1467, as in Latvia's regulation 3/2023, annex 3, 11.4.1. */
static const ug_row fixed_outdoor_rows[] = {
    {1600000, -900, 0, options_0},
    {2700000, -850, 0, options_0},
    {3400000, -700, 0, options_0},
    {3800000, -800, 0, options_0},
    {6000000, -700, 0, options_0},
    {8500000, -413, 0, options_0},
    {10600000, -650, 0, options_0},
    {1000000000, -850, 0, options_0},
};
const uwbgate_profile uwbgate_fixed_outdoor =
    {UG_IMPOSES_FIXED_OUTDOOR, 50000, fixed_outdoor_rows};

/* Decision (EU) 2024/1467, as in Latvia's regulation 3/2023, annex 3, 11.3.3. */
static const ug_row vehicle_other_rows[] = {
    {1600000, -900, 0, options_0},
    {2700000, -850, 0, options_0},
    {3100000, -700, 0, options_0},
    {3400000, -700, 0, options_3},
    {3800000, -800, 0, options_3},
    {4800000, -700, 0, options_3},
    {6000000, -700, 0, options_0},
    {8500000, -413, 0, options_0},
    {9000000, -650, 0, options_5},
    {10600000, -650, 0, options_0},
    {1000000000, -850, 0, options_0},
};
const uwbgate_profile uwbgate_vehicle_other =
    {0, 10000, vehicle_other_rows};

/* Decision (EU) 2024/1467, as in Latvia's regulation 3/2023, annex 3, 11.3.3. */
static const ug_row vehicle_station_rows[] = {
    {1600000, -900, 0, options_0},
    {2700000, -850, 0, options_0},
    {3100000, -700, 0, options_0},
    {3400000, -700, 0, options_3},
    {3800000, -800, 0, options_3},
    {4800000, -700, 0, options_3},
    {6000000, -700, 0, options_0},
    {8500000, -413, 0, options_0},
    {9000000, -650, 0, options_5},
    {10600000, -650, 0, options_0},
    {1000000000, -850, 0, options_0},
};
const uwbgate_profile uwbgate_vehicle_station =
    {UG_IMPOSES_FIXED_OUTDOOR, 50000, vehicle_station_rows};

const uwbgate_band ug_channels[] = {
    {249600, 748800},
    {3244800, 3744000},
    {3744000, 4243200},
    {4243200, 4742400},
    {3328000, 4659200},
    {6240000, 6739200},
    {6739200, 7238400},
    {5948800, 7030400},
    {7238400, 7737600},
    {7737600, 8236800},
    {8236800, 8736000},
    {7321600, 8652800},
    {8736000, 9235200},
    {9235200, 9734400},
    {9734400, 10233600},
    {8807315, 10162285},
};

const ug_protected ug_lbt_ranges[UG_LBT_WATCHES] = {
    {{1215000, 1400000}, 80, UG_ANY_LEVEL, 12000000, 10000},
    {{1400000, 1730000}, -430, UG_ANY_LEVEL, 40000, 10000},
    {{2500000, 2690000}, -500, UG_ANY_LEVEL, 40000, 10000},
    {{2700000, 3400000}, -70, UG_ANY_LEVEL, 12000000, 10000},
};

/* UNCONFIRMED, every figure. A table of your own must cover the same ranges. */
const ug_protected ug_daa_table[UG_DAA_WATCHES] = {
    {{3100000, 3400000}, -380, -413, 14000000, 150000000},
    {{3400000, 3800000}, -380, -650, 5100000, 2000000},
    {{3400000, 3800000}, -610, -413, 5100000, 2000000},
    {{3800000, 4800000}, -380, -650, 5100000, 2000000},
    {{3800000, 4800000}, -610, -413, 5100000, 2000000},
    {{8500000, 9000000}, -610, -413, 14000000, 150000000},
};

const uint16_t ug_height_steps_m[UG_HEIGHT_STEPS] = {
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
};
