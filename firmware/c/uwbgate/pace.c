/* The hour without a memory: credit drips into a shallow bucket, which is empty at boot.
 *
 * Any hour sees at most one bucketful and an hour's drips, and the rate is chosen so that their sum
 * is within the limit. A power cut only spills credit.
 */
#include "uwbgate_machines.h"

#define DEPTH_US 100000
#define SCALE INT64_C(128) /* Credit in a microsecond, so that rounding the rate costs little. */

static void earn(ug_pace *pace, int64_t now_us) {
    int64_t credit = pace->credit + (now_us / 1000 - pace->earned_ms) * pace->rate;
    pace->credit = UG_MIN(credit, DEPTH_US * SCALE);
    pace->earned_ms = now_us / 1000;
}

static int64_t wait_us(ug_budget *budget, int64_t now_us, const ug_cost *cost) {
    ug_pace *pace = (void *)budget;
    if (cost->on_us > DEPTH_US) {
        return UG_NEVER;
    }
    earn(pace, now_us);
    int64_t to_earn_ms = (cost->on_us * SCALE - pace->credit + pace->rate - 1) / pace->rate;
    return (pace->earned_ms + to_earn_ms) * 1000 - now_us;
}

static void book(ug_budget *budget, int64_t now_us, const ug_frame *frame) {
    ug_pace *pace = (void *)budget;
    earn(pace, now_us);
    pace->credit -= frame->on_us * SCALE;
}

ug_budget *ug_pace_init(ug_pace *pace, int32_t hour_ms) {
    static const struct ug_budget_methods methods = {wait_us, book, NULL};
    int64_t rate = (UG_HOUR_LIMIT_US - DEPTH_US) * SCALE / hour_ms;
    *pace = (ug_pace){.budget = {&methods, "hour"}, .rate = (int32_t)rate};
    return &pace->budget;
}
