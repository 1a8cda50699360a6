/* Checks a set-up, and builds the machines that it calls for. The clock's error enters here. */
#include <string.h>

#include "uwbgate_machines.h"

/* A second over, since a delayed frame that is released early is booked before it is sent. */
#define HOUR_MS 3601000
#define HIGHEST_KHZ 300000000
#define LOWEST_TENTHS (-2000)
#define HIGHEST_TENTHS 500
#define WORST_PPM 50000

#if UWBGATE_LEDGER && !UWBGATE_LDC
#error "UWBGATE_LEDGER needs UWBGATE_LDC"
#endif
#if UWBGATE_MEAN_OFF_WINDOW_US < 100000 || UWBGATE_MEAN_OFF_WINDOW_US > 10000000 || \
    UWBGATE_TRIGGER_WINDOW_MS > 300000 || UWBGATE_HEIGHT_LIFE_MS > 300000 ||        \
    UWBGATE_SLEEP_PPM < 1 || UWBGATE_SLEEP_PPM > 500000 || UWBGATE_TPC_EVIDENCE_MS > 3600000
#error "A setting of uwbgate_figures.h is outside the range that the lines above allow"
#endif

static bool is_well_formed(const uwbgate_setup *setup) {
    const uwbgate_clock *clock = &setup->clock;
    /* A radio that is fixed between two tenths has a lowest level just above the wanted one. */
    return setup->profile && ug_is_within(setup->band.hi_khz, 1, HIGHEST_KHZ) &&
           ug_is_within(setup->band.lo_khz, 0, setup->band.hi_khz - 1) &&
           ug_is_within(setup->psd_tenths, LOWEST_TENTHS, HIGHEST_TENTHS) &&
           ug_is_within(setup->min_psd_tenths, LOWEST_TENTHS, setup->psd_tenths + 1) &&
           clock->ticks_us && clock->ticks_ms && ug_is_within(clock->ppm, 0, WORST_PPM) &&
           !setup->store.read == !setup->store.write;
}

static bool is_compiled_in(const uwbgate_setup *setup) {
    unsigned use = setup->use, imposes = setup->profile->imposes;
    return (UWBGATE_LDC || !(use & UWBGATE_USE_LDC)) &&
           (UWBGATE_LEDGER || !(use & UWBGATE_USE_LDC) || !setup->store.read) &&
           (UWBGATE_SHARE || !ug_mask_share_us(setup->profile, setup->band)) &&
           (UWBGATE_TRIGGER || !(use & UWBGATE_USE_TRIGGER)) &&
           (UWBGATE_CONTACT || !(imposes & UG_IMPOSES_CONTACT)) &&
           (UWBGATE_HEIGHT || !(imposes & UG_IMPOSES_HEIGHT)) &&
           (UWBGATE_LBT || !(use & UWBGATE_USE_LBT)) && (UWBGATE_DAA || !(use & UWBGATE_USE_DAA)) &&
           (UWBGATE_TPC || !(use & UWBGATE_USE_TPC));
}

/* The highest level that can ever be granted: all quiet, and flying high. A radio that is fixed
 * between two tenths must be legal at the higher. */
static int best_tenths(const uwbgate_setup *setup, unsigned use) {
    int limit_tenths = ug_mask_limit(setup->profile, setup->band, use, UG_HEIGHT_STEPS);
    return UG_MIN(limit_tenths, UG_MAX(setup->psd_tenths, setup->min_psd_tenths));
}

#if UWBGATE_LDC
static ug_budget **add_ldc(uwbgate *gate, const uwbgate_setup *setup, ug_budget **next) {
    const ug_timeline *timeline = &gate->timeline;
    *next++ = ug_burst_init(&gate->room.burst);
    /* The law says "below", so the limit is one less. */
    *next++ = ug_window_init(&gate->room.second, timeline, UG_ONE_SECOND_US, UWBGATE_SECOND_US - 1,
                             UG_MEAN_OFF_APART ? 0 : UWBGATE_MEAN_OFF_US, UG_MOST_BURSTS);
#if UG_MEAN_OFF_APART
    *next++ = ug_window_init(&gate->room.mean_off, timeline, UWBGATE_MEAN_OFF_WINDOW_US,
                             UWBGATE_MEAN_OFF_WINDOW_US, UWBGATE_MEAN_OFF_US, UG_MOST_BURSTS);
#endif
    int32_t hour_ms = (int32_t)ug_timeline_longer(timeline, HOUR_MS);
    if (!setup->store.read) {
        *next++ = ug_pace_init(&gate->room.pace, hour_ms);
        return next;
    }
#if UWBGATE_LEDGER
    gate->ledger = &gate->room.ledger;
    *next++ = ug_ledger_init(gate->ledger, &setup->store, hour_ms);
    if (gate->ledger->found_new) { /* Nothing was ever sent, so the last second is known. */
        ug_window_assume_silence(&gate->room.second);
#if UG_MEAN_OFF_APART
        ug_window_assume_silence(&gate->room.mean_off);
#endif
    }
#endif
    return next;
}
#endif

static void add_budgets(uwbgate *gate, const uwbgate_setup *setup) {
    ug_budget **next = gate->budgets;
#if UWBGATE_LDC
    if (setup->use & UWBGATE_USE_LDC) {
        next = add_ldc(gate, setup, next);
    }
#endif
#if UWBGATE_SHARE
    int32_t share_us = ug_mask_share_us(setup->profile, setup->band);
    if (share_us) {
        ug_window *share = &gate->room.share;
        *next = ug_window_init(share, &gate->timeline, UG_ONE_SECOND_US, share_us, 0, 0);
    }
#endif
    (void)next, (void)setup;
}

#if UG_LISTENS
/* A watch for each rule whose range the band overlaps. Returns how many. */
static int add_watches(const uwbgate *gate, uwbgate_band band, const ug_protected *rules,
                       int rule_count, ug_watch *watches) {
    int count = 0;
    for (const ug_protected *rule = rules; rule != rules + rule_count; rule++) {
        if (ug_overlaps(rule->range, band)) {
            ug_watch_init(&watches[count++], &gate->timeline, rule, band);
        }
    }
    return count;
}
#endif

static int64_t life_us(const uwbgate *gate, int64_t life_ms) {
    return ug_timeline_shorter(&gate->timeline, life_ms * 1000);
}

/* The permits that set the level in the band. `unlocking` are the words that raise its mask. */
static void add_band_permits(uwbgate *gate, const uwbgate_setup *setup, unsigned unlocking,
                             ug_permit **next) {
    ug_listener **listener = gate->listeners;
    if (UWBGATE_HEIGHT && (setup->profile->imposes & UG_IMPOSES_HEIGHT)) {
        int ground_tenths = ug_mask_limit(setup->profile, setup->band, unlocking, 0);
        int32_t fresh_us = (int32_t)life_us(gate, UWBGATE_HEIGHT_LIFE_MS);
        *next++ = gate->height =
            ug_height_init(&gate->room.height, fresh_us, ground_tenths, gate->lowest_tenths);
    }
#if UWBGATE_LBT
    if (setup->use & UWBGATE_USE_LBT) {
        ug_watch *watches = gate->room.lbt_watches;
        int count = add_watches(gate, setup->band, ug_lbt_ranges, UG_LBT_WATCHES, watches);
        *listener = &gate->room.lbt;
        *next++ = ug_listener_init(*listener++, "lbt", watches, count, gate->lowest_tenths);
    }
#endif
#if UWBGATE_DAA
    if (setup->use & UWBGATE_USE_DAA) {
        ug_watch *watches = gate->room.daa_watches;
        int count = add_watches(gate, setup->band, ug_daa_table, UG_DAA_WATCHES, watches);
        unsigned plain = unlocking & ~(unsigned)UWBGATE_USE_DAA;
        for (ug_watch *watch = watches; watch != watches + count; watch++) {
            watch->plain_tenths = ug_mask_limit(setup->profile, watch->part, plain, 0);
        }
        *listener = &gate->room.daa;
        *next++ = ug_listener_init(*listener++, "daa", watches, count, gate->lowest_tenths);
    }
#endif
    (void)listener;
}

static void add_permits(uwbgate *gate, const uwbgate_setup *setup, unsigned unlocking) {
    ug_permit **next = gate->permits;
    if (UWBGATE_CONTACT && (setup->profile->imposes & UG_IMPOSES_CONTACT)) {
        *next++ = gate->contact = ug_contact_init(&gate->room.contact);
    }
    if (UWBGATE_TRIGGER && (setup->use & UWBGATE_USE_TRIGGER)) {
        int32_t window_us = (int32_t)life_us(gate, UWBGATE_TRIGGER_WINDOW_MS);
        *next++ = gate->trigger = ug_trigger_init(&gate->room.trigger, window_us);
    }
    add_band_permits(gate, setup, unlocking, next);
#if UWBGATE_TPC
    if (setup->use & UWBGATE_USE_TPC) {
        gate->tpc = &gate->room.tpc;
        ug_tpc_init(gate->tpc, gate->lowest_tenths, gate->top_tenths,
                    life_us(gate, UWBGATE_TPC_EVIDENCE_MS));
        /* Feedback that comes before any grant is taken to be about the level as things stand. */
        gate->grant.tenths = ug_tpc_allows_tenths(gate->tpc, 0);
        for (; *next; next++) {
            int tenths = (*next)->allows_tenths(*next, 0);
            gate->grant.tenths = UG_MIN(gate->grant.tenths, UG_MAX(tenths, gate->lowest_tenths));
        }
    }
#endif
}

uwbgate_status uwbgate_init(uwbgate *gate, const uwbgate_setup *setup) {
    memset(gate, 0, sizeof *gate);
    if (!is_well_formed(setup)) {
        return UWBGATE_BAD_SETUP;
    }
    if (!is_compiled_in(setup)) {
        return UWBGATE_COMPILED_OUT;
    }
    if (!ug_mask_allows_installation(setup->profile, setup->band, setup->use)) {
        return UWBGATE_NOT_OUTDOORS;
    }
    /* TPC unlocks nothing for a radio that lacks the range below the level that it would unlock. */
    unsigned unlocking = setup->use;
    if (best_tenths(setup, unlocking) - setup->min_psd_tenths < UWBGATE_TPC_RANGE_TENTHS) {
        unlocking &= ~(unsigned)UWBGATE_USE_TPC;
    }
    int top_tenths = best_tenths(setup, unlocking);
    if (top_tenths < setup->min_psd_tenths) {
        return UWBGATE_TOO_HOT;
    }
    gate->lowest_tenths = setup->min_psd_tenths;
    gate->top_tenths = UG_MIN(top_tenths, setup->psd_tenths);
    gate->grant.end_us = UG_LONG_AGO;
    ug_timeline_init(&gate->timeline, &setup->clock);
    add_budgets(gate, setup);
    add_permits(gate, setup, unlocking);
    gate->is_ready = true;
    return UWBGATE_READY;
}
