/* Has one protected range been heard quiet for long enough? LBT and DAA both ask this.
 *
 *     LISTENING --quiet and unbroken for `quiet_us`--> CLEAR
 *
 * A power-up, a detection, a break in listening and a sleep each restart LISTENING. Only reported
 * time counts. In either state the watch is deaf once `life_us` have passed with no report.
 */
#include "uwbgate_machines.h"

#define LONGEST_PAUSE_US 100000 /* A report with no span follows on from one this long before. */

void ug_watch_init(ug_watch *watch, const ug_timeline *timeline, const ug_protected *rule,
                   uwbgate_band band) {
    *watch = (ug_watch){
        .rule = rule,
        .part = {UG_MAX(rule->range.lo_khz, band.lo_khz), UG_MIN(rule->range.hi_khz, band.hi_khz)},
        .plain_tenths = UG_SILENCE,
        .quiet_us = (int32_t)ug_timeline_longer(timeline, rule->quiet_us),
        .life_us = (int32_t)ug_timeline_shorter(timeline, rule->life_us),
    };
}

void ug_watch_restart(ug_watch *watch, int64_t now_us) {
    watch->quiet_since_us = watch->heard_us = now_us;
    watch->has_report = false;
}

/* A detection counts anywhere in the range. Quiet counts only if it covers the band's part. */
void ug_watch_hear(ug_watch *watch, int64_t now_us, uwbgate_band range, int level_tenths,
                   int32_t span_us) {
    if (level_tenths >= watch->rule->threshold_tenths && ug_overlaps(range, watch->rule->range)) {
        ug_watch_restart(watch, now_us);
    }
    if (range.lo_khz <= watch->part.lo_khz && watch->part.hi_khz <= range.hi_khz) {
        if (span_us == UWBGATE_SINCE_LAST) {
            bool follows_on = watch->has_report && now_us - watch->heard_us <= LONGEST_PAUSE_US;
            span_us = follows_on ? LONGEST_PAUSE_US : 0;
        }
        if (now_us - span_us > watch->heard_us) { /* A break. */
            watch->quiet_since_us = now_us - span_us;
        }
        watch->heard_us = now_us;
        watch->has_report = true;
    }
}

/* Is it CLEAR from now to `end_us`, if nothing more is heard? */
bool ug_watch_is_clear(const ug_watch *watch, int64_t end_us) {
    return watch->heard_us - watch->quiet_since_us >= watch->quiet_us &&
           end_us <= watch->heard_us + watch->life_us;
}
