/* An aircraft's height, which raises the limit in 7.25-7.9 GHz by 20 log10(height / 1,000 m).
 *
 *     UNKNOWN --report--> KNOWN --no report for its life, or sleep--> UNKNOWN
 */
#include "uwbgate_machines.h"

static int gain_tenths(int32_t height_m) {
    int tenths = 0;
    while (tenths < UG_HEIGHT_STEPS && ug_height_steps_m[tenths] <= height_m) {
        tenths++;
    }
    return tenths;
}

/* `ground_tenths` is the band's limit at 1,000 m, and `lowest_tenths` the radio's least. */
ug_permit *ug_height_init(ug_permit *height, int32_t life_us, int ground_tenths,
                          int lowest_tenths) {
    ug_permit_init(height, "height", ground_tenths);
    height->life_us = life_us;
    if (ground_tenths < lowest_tenths) {
        height->longest_us = life_us;
    }
    return height;
}

void ug_height_on_report(ug_permit *height, int64_t now_us, int32_t height_m) {
    height->tenths = height->lapsed_tenths + gain_tenths(height_m);
    height->until_us = now_us + height->life_us;
}
