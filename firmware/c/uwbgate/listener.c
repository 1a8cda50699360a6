/* The permit behind LBT and DAA: protected ranges, each with a level that its watches can raise.
 *
 * A range allows its plain level, or the best that one of its clear watches has earned. The lowest
 * range wins. Under LBT the plain level is silence, and a clear watch earns any level. Under DAA
 * the plain level is the mask's, and each step up has a watch with its own threshold.
 */
#include "uwbgate_machines.h"

static int range_tenths(const ug_listener *listener, const ug_watch *first, int64_t end_us) {
    int tenths = first->plain_tenths;
    for (int index = 0; index < listener->count; index++) {
        const ug_watch *watch = &listener->watches[index];
        if (watch->part.lo_khz == first->part.lo_khz && ug_watch_is_clear(watch, end_us)) {
            tenths = UG_MAX(tenths, watch->rule->earns_tenths);
        }
    }
    return tenths;
}

static int allows_tenths(const ug_permit *permit, int64_t end_us) {
    const ug_listener *listener = (const ug_listener *)permit;
    int least_tenths = UG_ANY_LEVEL;
    for (int index = 0; index < listener->count; index++) {
        int tenths = range_tenths(listener, &listener->watches[index], end_us);
        least_tenths = UG_MIN(least_tenths, tenths);
    }
    return least_tenths;
}

ug_permit *ug_listener_init(ug_listener *listener, const char *reason, ug_watch *watches, int count,
                            int lowest_tenths) {
    *listener = (ug_listener){.watches = watches, .count = count};
    ug_permit *permit = ug_permit_init(&listener->permit, reason, UG_SILENCE);
    permit->allows_tenths = allows_tenths;
    for (int index = 0; index < count; index++) {
        if (watches[index].plain_tenths < lowest_tenths) {
            permit->longest_us = UG_MIN(permit->longest_us, watches[index].life_us);
        }
    }
    return permit;
}

void ug_listener_hear(ug_listener *listener, int64_t now_us, uwbgate_band range, int level_tenths,
                      int32_t span_us) {
    if (listener->awaits_report) {
        ug_listener_lapse(listener, now_us);
        listener->awaits_report = false;
    }
    for (int index = 0; index < listener->count; index++) {
        ug_watch_hear(&listener->watches[index], now_us, range, level_tenths, span_us);
    }
}

void ug_listener_lapse(ug_listener *listener, int64_t now_us) {
    for (int index = 0; index < listener->count; index++) {
        ug_watch_restart(&listener->watches[index], now_us);
    }
    listener->awaits_report = true;
}
