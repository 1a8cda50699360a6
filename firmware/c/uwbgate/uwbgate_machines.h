/* What the port's files share. Each machine has the name of its file in the Python firmware. */
#ifndef UWBGATE_MACHINES_H
#define UWBGATE_MACHINES_H

#include "uwbgate.h"

#define UG_LONG_AGO (INT64_MIN / 2)
#define UG_FAR_AHEAD (INT64_MAX / 2)
#define UG_NEVER INT64_MAX /* The longest wait: no amount of time would do. */
#define UG_SILENCE (-10000) /* Two levels beyond those of any radio. */
#define UG_ANY_LEVEL 10000
#define UG_TICKS_US 2 /* A difference of ticks can be out by one at each end. */

#define UG_LISTENS (UWBGATE_LBT || UWBGATE_DAA)

#define UG_MIN(a, b) ((a) < (b) ? (a) : (b))
#define UG_MAX(a, b) ((a) > (b) ? (a) : (b))

static inline bool ug_is_within(int32_t value, int32_t lowest, int32_t highest) {
    return lowest <= value && value <= highest;
}

/* timeline.c */
void ug_timeline_init(ug_timeline *timeline, const uwbgate_clock *clock);
bool ug_timeline_read(ug_timeline *timeline);
int64_t ug_timeline_longer(const ug_timeline *timeline, int64_t duration);
int64_t ug_timeline_shorter(const ug_timeline *timeline, int64_t duration);
uint32_t ug_timeline_wait_ms(const ug_timeline *timeline, int64_t wait_us);
int64_t ug_timeline_end_sleep(ug_timeline *timeline, uint32_t slept_ms);

/* tables.c and mask.c */
enum { UG_NOTE_HEIGHT = 1 << 0, UG_NOTE_TENTH = 1 << 1, UG_NOTE_NO_FIXED_OUTDOOR = 1 << 2 };
enum { UG_IMPOSES_CONTACT = 1 << 0, UG_IMPOSES_HEIGHT = 1 << 1, UG_IMPOSES_FIXED_OUTDOOR = 1 << 2 };

typedef struct {
    int16_t psd_tenths;
    uint8_t use; /* The words that together unlock it. An option with none ends the list. */
} ug_option;

typedef struct {
    int32_t top_khz; /* It starts above the row before. The last reaches beyond any band. */
    int16_t psd_tenths;
    uint8_t notes;
    const ug_option *options;
} ug_row;

struct uwbgate_profile {
    uint8_t imposes;
    int32_t share_us;
    const ug_row *rows;
};

/* One threshold of one protected range. */
typedef struct ug_protected {
    uwbgate_band range;
    int16_t threshold_tenths, earns_tenths;
    int32_t quiet_us, life_us;
} ug_protected;

extern const uwbgate_band ug_channels[16];
extern const ug_protected ug_lbt_ranges[UG_LBT_WATCHES], ug_daa_table[UG_DAA_WATCHES];
extern const uint16_t ug_height_steps_m[UG_HEIGHT_STEPS];

bool ug_overlaps(uwbgate_band one, uwbgate_band other);
int ug_mask_limit(const uwbgate_profile *profile, uwbgate_band band, unsigned use, int gain_tenths);
int32_t ug_mask_share_us(const uwbgate_profile *profile, uwbgate_band band);
bool ug_mask_allows_installation(const uwbgate_profile *profile, uwbgate_band band, unsigned use);

/* Budgets. */
typedef struct {
    int32_t on_us, longest_us; /* Of all the frames that are asked for, and of the longest. */
    int32_t first_us, last_us; /* From now to the end of the first, and of the last. */
    int bursts;
} ug_cost;

typedef struct {
    int64_t start_us, end_us; /* Its earliest start, and its latest end. */
    int32_t on_us;
} ug_frame;

struct ug_budget_methods {
    /* How long until these frames fit: 0 or less if they do now, or UG_NEVER. */
    int64_t (*wait_us)(ug_budget *budget, int64_t now_us, const ug_cost *cost);
    void (*book)(ug_budget *budget, int64_t now_us, const ug_frame *frame);
    /* The books of the last second are wrong. NULL if that does not matter. */
    void (*distrust)(ug_budget *budget, int64_t now_us);
};

ug_budget *ug_burst_init(ug_burst *burst);
ug_budget *ug_window_init(ug_window *window, const ug_timeline *timeline, int32_t window_us,
                          int32_t limit_us, int32_t off_us, int most_bursts);
void ug_window_assume_silence(ug_window *window);
ug_budget *ug_pace_init(ug_pace *pace, int32_t hour_ms);

#define UG_HOUR_LIMIT_US (UWBGATE_HOUR_US - 1) /* The law says "below". */
#define UG_UNIT_US 32                          /* Of a closed bucket. */
void ug_hour_init(ug_hour *hour, int32_t hour_ms);
void ug_hour_assume_silence(ug_hour *hour);
int64_t ug_hour_wait_us(ug_hour *hour, int64_t now_us, const ug_cost *cost);
void ug_hour_book(ug_hour *hour, int64_t now_us, int32_t on_us);
int32_t ug_hour_unspent_us(ug_hour *hour, int64_t now_us);
int32_t ug_hour_bucket_us(const ug_hour *hour, int from_oldest);

#define UG_LEASE_US 405000 /* The longest lease. It is part of the record's format. */
void ug_record_seal(uint8_t *record, uint32_t number, int32_t lease_us, ug_hour *hour,
                    int64_t now_us);
bool ug_recover(ug_ledger *ledger, int64_t now_us);

ug_budget *ug_ledger_init(ug_ledger *ledger, const uwbgate_store *store, int32_t hour_ms);
bool ug_ledger_open(ug_ledger *ledger, int64_t now_us);
void ug_ledger_tend(ug_ledger *ledger, int64_t now_us, bool early);
bool ug_ledger_renew(ug_ledger *ledger, int64_t now_us, int32_t on_us);

/* Permits. */
ug_permit *ug_permit_init(ug_permit *permit, const char *reason, int lapsed_tenths);
void ug_permit_lapse(ug_permit *permit, int64_t now_us);

ug_permit *ug_trigger_init(ug_permit *trigger, int32_t window_us);
void ug_trigger_on_trigger(ug_permit *trigger, int64_t now_us);
void ug_trigger_on_ack(ug_permit *trigger, int64_t now_us);

ug_permit *ug_contact_init(ug_permit *contact);
void ug_contact_on_report(ug_permit *contact, bool touching);

ug_permit *ug_height_init(ug_permit *height, int32_t life_us, int ground_tenths, int lowest_tenths);
void ug_height_on_report(ug_permit *height, int64_t now_us, int32_t height_m);

void ug_watch_init(ug_watch *watch, const ug_timeline *timeline, const ug_protected *rule,
                   uwbgate_band band);
void ug_watch_restart(ug_watch *watch, int64_t now_us);
void ug_watch_hear(ug_watch *watch, int64_t now_us, uwbgate_band range, int level_tenths,
                   int32_t span_us);
bool ug_watch_is_clear(const ug_watch *watch, int64_t end_us);

ug_permit *ug_listener_init(ug_listener *listener, const char *reason, ug_watch *watches, int count,
                            int lowest_tenths);
void ug_listener_hear(ug_listener *listener, int64_t now_us, uwbgate_band range, int level_tenths,
                      int32_t span_us);
void ug_listener_lapse(ug_listener *listener, int64_t now_us);

void ug_tpc_init(ug_tpc *tpc, int lowest_tenths, int top_tenths, int64_t evidence_us);
int ug_tpc_allows_tenths(const ug_tpc *tpc, int64_t end_us);
void ug_tpc_on_margin(ug_tpc *tpc, int64_t now_us, int sent_tenths, int margin_tenths,
                      uint16_t name);
void ug_tpc_on_miss(ug_tpc *tpc, int64_t now_us, int sent_tenths, uint16_t name);
void ug_tpc_age(ug_tpc *tpc, int64_t by_us);

/* gate.c, for reports.c */
bool ug_gate_enter(uwbgate *gate);
void ug_gate_lose_track(uwbgate *gate, int64_t unseen_us);
const char *ug_gate_ceiling(const uwbgate *gate, int64_t end_us, int *tenths);

#endif
