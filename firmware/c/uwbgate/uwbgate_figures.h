/* Written by make_tables.py from the Python firmware, which gives each figure's source. */
#ifndef UWBGATE_FIGURES_H
#define UWBGATE_FIGURES_H

/* The law. */
#define UWBGATE_BURST_US 5000
#define UWBGATE_SECOND_US 50000
#define UWBGATE_HOUR_US 18000000
#define UWBGATE_MEAN_OFF_US 38000
#define UWBGATE_TPC_RANGE_TENTHS 120

/* UNCONFIRMED figures. Define your own to replace them. */
#ifndef UWBGATE_MEAN_OFF_WINDOW_US
#define UWBGATE_MEAN_OFF_WINDOW_US 1000000
#endif
#ifndef UWBGATE_TRIGGER_WINDOW_MS
#define UWBGATE_TRIGGER_WINDOW_MS 10000
#endif

/* Engineering choices. Define your own to replace them. */
#ifndef UWBGATE_SLEEP_PPM
#define UWBGATE_SLEEP_PPM 50000
#endif
#ifndef UWBGATE_HEIGHT_LIFE_MS
#define UWBGATE_HEIGHT_LIFE_MS 60000
#endif
#ifndef UWBGATE_TPC_MARGIN_TENTHS
#define UWBGATE_TPC_MARGIN_TENTHS 60
#endif
#ifndef UWBGATE_TPC_DEADBAND_TENTHS
#define UWBGATE_TPC_DEADBAND_TENTHS 10
#endif
#ifndef UWBGATE_TPC_EVIDENCE_MS
#define UWBGATE_TPC_EVIDENCE_MS 60000
#endif

#define UG_DEFAULT_CLOCK_PPM 100
#define UG_LBT_WATCHES 4
#define UG_DAA_WATCHES 6
#define UG_HEIGHT_STEPS 300

#endif
