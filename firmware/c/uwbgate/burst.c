/* No burst is longer than the limit. Frames that touch are one burst.
 *
 * A frame lies somewhere between its grant and its release. It joins the last burst if its earliest
 * start could meet that burst's latest end.
 */
#include "uwbgate_machines.h"

static int64_t wait_us(ug_budget *budget, int64_t now_us, const ug_cost *cost) {
    const ug_burst *burst = (void *)budget;
    if (cost->longest_us > UWBGATE_BURST_US) {
        return UG_NEVER;
    }
    return cost->on_us > burst->room_us ? burst->end_us + 1 - now_us : 0;
}

static void book(ug_budget *budget, int64_t now_us, const ug_frame *frame) {
    ug_burst *burst = (void *)budget;
    bool joins = frame->start_us <= burst->end_us;
    burst->room_us = (joins ? UG_MAX(burst->room_us, 0) : UWBGATE_BURST_US) - frame->on_us;
    burst->end_us = UG_MAX(burst->end_us, frame->end_us);
    (void)now_us;
}

static void distrust(ug_budget *budget, int64_t now_us) {
    ug_burst *burst = (void *)budget;
    burst->room_us = 0;
    (void)now_us;
}

ug_budget *ug_burst_init(ug_burst *burst) {
    static const struct ug_budget_methods methods = {wait_us, book, distrust};
    *burst = (ug_burst){.budget = {&methods, "burst"}, .end_us = UG_LONG_AGO};
    return &burst->budget;
}
