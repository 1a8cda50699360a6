/* What all permits share. A permit takes reports, and says what level it allows, and until when. */
#include "uwbgate_machines.h"

static int allows_tenths(const ug_permit *permit, int64_t end_us) {
    return end_us <= permit->until_us ? permit->tenths : permit->lapsed_tenths;
}

/* It starts closed. */
ug_permit *ug_permit_init(ug_permit *permit, const char *reason, int lapsed_tenths) {
    *permit = (ug_permit){
        .allows_tenths = allows_tenths,
        .reason = reason,
        .until_us = UG_LONG_AGO,
        .longest_us = INT32_MAX,
        .tenths = lapsed_tenths,
        .lapsed_tenths = lapsed_tenths,
    };
    return permit;
}

void ug_permit_lapse(ug_permit *permit, int64_t now_us) {
    permit->until_us = now_us - 1;
}
