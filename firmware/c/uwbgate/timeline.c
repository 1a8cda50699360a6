/* The one place that knows that counters wrap, clocks drift and processors sleep. */
#include "uwbgate_machines.h"

#define MICROS_REACH_MS 2000000 /* Past this, a difference of `ticks_us` may have wrapped. */
#define LONGEST_SLEEP_MS 86400000 /* More would free nothing further. */

void ug_timeline_init(ug_timeline *timeline, const uwbgate_clock *clock) {
    int32_t ppm = clock->ppm ? clock->ppm : UG_DEFAULT_CLOCK_PPM;
    *timeline = (ug_timeline){.clock = *clock, .parts = (1000000 - ppm) / ppm};
    timeline->ticks_ms = clock->ticks_ms(clock->context);
    timeline->ticks_us = clock->ticks_us(clock->context);
}

/* Move `now_us` on, by no more than has passed. False if a counter has stepped back, or has run for
 * so long that it seems to have: then no time is taken to have passed. */
bool ug_timeline_read(ug_timeline *timeline) {
    const uwbgate_clock *clock = &timeline->clock;
    uint32_t gap_ms = clock->ticks_ms(clock->context) - timeline->ticks_ms;
    uint32_t gap_us = clock->ticks_us(clock->context) - timeline->ticks_us;
    timeline->ticks_ms += gap_ms;
    timeline->ticks_us += gap_us;

    bool is_long = gap_ms >= MICROS_REACH_MS;
    if ((is_long ? gap_ms : gap_us) > INT32_MAX) {
        return false;
    }
    int64_t passed_us = is_long ? (int64_t)(gap_ms - 1) * 1000 : gap_us;
    timeline->now_us += passed_us;
    timeline->longest_gap_us = UG_MAX(timeline->longest_gap_us, passed_us);
    return true;
}

/* A duration that is surely no shorter on the other clock: the device's, or true time. */
int64_t ug_timeline_longer(const ug_timeline *timeline, int64_t duration) {
    return duration + duration / timeline->parts + UG_TICKS_US;
}

/* A duration on the device's clock that is surely no longer in true time. */
int64_t ug_timeline_shorter(const ug_timeline *timeline, int64_t duration) {
    return duration - duration / timeline->parts - UG_TICKS_US;
}

/* True milliseconds that are never too few. The shift covers what a long silence loses. */
uint32_t ug_timeline_wait_ms(const ug_timeline *timeline, int64_t wait_us) {
    return (uint32_t)((ug_timeline_longer(timeline, wait_us) + (wait_us >> 16) + 999) / 1000);
}

/* Add what surely passed in a sleep. Returns how much more may have. */
int64_t ug_timeline_end_sleep(ug_timeline *timeline, uint32_t slept_ms) {
    int64_t error_ms = slept_ms / (1000000 / UWBGATE_SLEEP_PPM) + 1;
    /* In case the counters ran after all: the sleep lay between two readings. */
    int64_t counted_ms = (timeline->longest_gap_us + 999) / 1000;
    int64_t least_ms = UG_MIN(slept_ms - error_ms, LONGEST_SLEEP_MS) - counted_ms;
    least_ms = UG_MAX(least_ms, 0);
    timeline->now_us += least_ms * 1000;
    timeline->longest_gap_us = 0;
    return slept_ms ? (slept_ms + error_ms - least_ms) * 1000 : UG_NEVER;
}
