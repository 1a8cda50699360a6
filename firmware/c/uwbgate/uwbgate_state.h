/* What a gate holds. This is private, as is every name that starts with `ug_`.
 *
 * A moment is an int64_t of microseconds since `uwbgate_init`, by the device's clock.
 */
#ifndef UWBGATE_STATE_H
#define UWBGATE_STATE_H

#include "uwbgate_figures.h"

#define UG_ONE_SECOND_US 1000000
#define UG_MEAN_OFF_APART (UWBGATE_MEAN_OFF_WINDOW_US != UG_ONE_SECOND_US) /* In its own window. */
#define UG_BUCKETS 180
#define UG_PEERS 8
/* The most bursts that the mean off-time lets into a window; and a share's entries. */
#define UG_MOST_BURSTS                                        \
    ((UWBGATE_MEAN_OFF_WINDOW_US / UWBGATE_MEAN_OFF_US + 3) * \
     ((UG_ONE_SECOND_US - 1) / UWBGATE_MEAN_OFF_WINDOW_US + 1))
#define UG_GRAINS 32
#define UG_SHARE_ENTRIES (UG_GRAINS + 4)
#define UG_ENTRIES (UG_MOST_BURSTS > UG_SHARE_ENTRIES ? UG_MOST_BURSTS : UG_SHARE_ENTRIES)

typedef struct {
    uwbgate_clock clock;
    int64_t now_us;
    int64_t longest_gap_us; /* Between two readings, since the last sleep. */
    uint32_t ticks_us, ticks_ms;
    int32_t parts; /* The clock is wrong by one part in this many. */
} ug_timeline;

/* Budgets, which time refills. Each starts with a `ug_budget`. */

typedef struct {
    const struct ug_budget_methods *methods;
    const char *reason; /* For its latest wait. */
} ug_budget;

typedef struct {
    ug_budget budget;
    int64_t end_us;  /* The latest end of the last burst. */
    int32_t room_us; /* How much longer that burst may grow. */
} ug_burst;

typedef struct {
    ug_budget budget;
    int32_t window_us, span_us, limit_us, off_us, grain_us, on_us;
    int size, oldest, count;
    int64_t known_from_us;
    int64_t shared_until_us; /* Bursts that end before this share the newest entry. */
    int64_t ends_us[UG_ENTRIES];
    int32_t lengths_us[UG_ENTRIES];
} ug_window;

typedef struct {
    ug_budget budget;
    int64_t earned_ms; /* Credit has been added up to this time. */
    int64_t credit;
    int32_t rate; /* Credit for each millisecond. */
} ug_pace;

typedef struct {
    int64_t closes_ms;
    int32_t bucket_ms, open_us, closed_us;
    int oldest;
    uint16_t closed[UG_BUCKETS];
} ug_hour;

typedef struct {
    ug_budget budget;
    uwbgate_store store;
    bool is_read, found_new;
    bool has_history;  /* There is airtime that the record has yet to see age. */
    int32_t lease_us;  /* What may still be spent before the next write. */
    int32_t wanted_us; /* The next lease, if the hour has that much. */
    int32_t pause_ms;  /* Above 0 while writes fail. */
    uint32_t next_number;
    int64_t due_ms, retry_ms;
    ug_hour hour;
} ug_ledger;

/* Permits, which wait for events. Trigger, contact and height need no more than a `ug_permit`. */

typedef struct ug_permit {
    /* The highest level for a frame that is over by `end_us`, if nothing more is reported. */
    int (*allows_tenths)(const struct ug_permit *permit, int64_t end_us);
    const char *reason;
    int64_t until_us;
    int32_t life_us;    /* Of a report. */
    int32_t longest_us; /* No report could ever allow a frame that reaches further ahead. */
    int tenths, lapsed_tenths;
} ug_permit;

typedef struct {
    const struct ug_protected *rule;
    uwbgate_band part; /* Of the protected range, what lies in the band. */
    int plain_tenths;  /* What that part allows while no watch of its range is clear. */
    int32_t quiet_us, life_us;
    int64_t quiet_since_us, heard_us;
    bool has_report; /* One has covered the range since listening last started. */
} ug_watch;

typedef struct {
    ug_permit permit;
    ug_watch *watches;
    int count;
    bool awaits_report; /* After a lapse, listening starts again at the next report. */
} ug_listener;

typedef struct {
    int64_t until_us; /* Its evidence lasts until then. */
    uint16_t name;
    int tenths;          /* What it needs. */
    int measured_tenths; /* The same, less what misses have added. */
    int spare_margins;
    int most_tenths; /* The most that any of those margins needed. */
} ug_peer;

typedef struct {
    int lowest_tenths, top_tenths, rest_tenths, lapsed_tenths;
    int64_t evidence_us;
    ug_peer peers[UG_PEERS];
} ug_tpc;

/* The gate. */

typedef struct {
    enum {
        UG_IDLE,
        UG_GRANTED,   /* It is yet to be booked. */
        UG_UNRELEASED /* It was booked without its release, and may still be in the air. */
    } state;
    bool adrift; /* Time that the counters missed has passed since. */
    int32_t airtime_us, delay_us;
    int tenths;
    int64_t granted_us;
    int64_t due_us, end_us; /* Once it is booked: its end on time, and at worst. */
} ug_grant;

struct uwbgate {
    bool is_ready;
    volatile bool busy, upset; /* A call is under way; a report has been lost. */
    int lowest_tenths, top_tenths;
    int exchange_frames; /* Those that are promised and still unsent. */
    int64_t given_up_us; /* After this, they are no longer expected. */
    ug_timeline timeline;
    ug_grant grant;

    /* The machines that the set-up uses. Each list ends with NULL. */
    ug_budget *budgets[6];
    ug_permit *permits[6];
    ug_listener *listeners[3];
    ug_ledger *ledger;
    ug_permit *contact, *trigger, *height;
    ug_tpc *tpc;

    struct {
        ug_permit contact, trigger, height;
#if UWBGATE_LDC
        ug_burst burst;
        ug_window second;
        ug_pace pace;
#endif
#if UWBGATE_LDC && UG_MEAN_OFF_APART
        ug_window mean_off;
#endif
#if UWBGATE_LEDGER
        ug_ledger ledger;
#endif
#if UWBGATE_SHARE
        ug_window share;
#endif
#if UWBGATE_LBT
        ug_listener lbt;
        ug_watch lbt_watches[UG_LBT_WATCHES];
#endif
#if UWBGATE_DAA
        ug_listener daa;
        ug_watch daa_watches[UG_DAA_WATCHES];
#endif
#if UWBGATE_TPC
        ug_tpc tpc;
#endif
    } room; /* For those machines. Only assembly.c looks in here. */
};

#endif
