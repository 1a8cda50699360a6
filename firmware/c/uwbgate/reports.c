/* Checks the application's reports, and hands each to the machines that it is for. */
#include "uwbgate_machines.h"

#define LOWEST_KHZ 100000 /* No protected range is near this, but every one in MHz is below it. */
#define HIGHEST_M 100000
#define WIDEST_TENTHS 2000

/* False if the report is lost. The next call then lets all earlier ones lapse. */
static bool begin(uwbgate *gate, bool makes_sense) {
    if (makes_sense && ug_gate_enter(gate)) {
        return true;
    }
    gate->upset = true;
    return false;
}

/* End a report. True if the frame that is granted has lost its level, or may have. */
static bool review(uwbgate *gate, bool was_taken) {
    int tenths = UG_SILENCE;
    bool is_allowed = was_taken && !ug_gate_ceiling(gate, gate->timeline.now_us, &tenths);
    if (was_taken) {
        gate->busy = false;
    }
    return gate->grant.state != UG_IDLE && (!is_allowed || tenths < gate->grant.tenths);
}

static bool tell_trigger(uwbgate *gate, void (*event)(ug_permit *trigger, int64_t now_us)) {
    bool is_taken = begin(gate, true);
    if (is_taken && gate->trigger) {
        event(gate->trigger, gate->timeline.now_us);
    }
    return review(gate, is_taken);
}

bool uwbgate_trigger(uwbgate *gate) {
    return tell_trigger(gate, ug_trigger_on_trigger);
}

bool uwbgate_report_ack(uwbgate *gate) {
    return tell_trigger(gate, ug_trigger_on_ack);
}

bool uwbgate_end_trigger(uwbgate *gate) {
    return tell_trigger(gate, ug_permit_lapse);
}

/* This one is never lost, since contact would not be reported again. */
bool uwbgate_report_contact(uwbgate *gate, bool touching) {
    if (!gate->contact) {
        return false;
    }
    ug_contact_on_report(gate->contact, touching);
    if (gate->busy && !touching) {
        gate->upset = true;
    }
    return gate->grant.state != UG_IDLE && !touching;
}

bool uwbgate_report_height(uwbgate *gate, int32_t height_m) {
    bool is_taken = begin(gate, ug_is_within(height_m, 0, HIGHEST_M));
    if (UWBGATE_HEIGHT && is_taken && gate->height) {
        ug_height_on_report(gate->height, gate->timeline.now_us, height_m);
    }
    return review(gate, is_taken);
}

bool uwbgate_report_listening(uwbgate *gate, uwbgate_band range, int level_tenths,
                              int32_t span_us) {
    bool is_range = range.lo_khz < range.hi_khz && range.hi_khz >= LOWEST_KHZ;
    bool is_taken = begin(gate, is_range && (span_us >= 0 || span_us == UWBGATE_SINCE_LAST));
    for (ug_listener **each = gate->listeners; UG_LISTENS && is_taken && *each; each++) {
        ug_listener_hear(*each, gate->timeline.now_us, range, level_tenths, span_us);
    }
    return review(gate, is_taken);
}

bool uwbgate_report_margin(uwbgate *gate, int margin_tenths, uint16_t peer) {
    bool is_taken = begin(gate, ug_is_within(margin_tenths, -WIDEST_TENTHS, WIDEST_TENTHS));
    if (UWBGATE_TPC && is_taken && gate->tpc) {
        ug_tpc_on_margin(gate->tpc, gate->timeline.now_us, gate->grant.tenths, margin_tenths, peer);
    }
    return review(gate, is_taken);
}

bool uwbgate_report_miss(uwbgate *gate, uint16_t peer) {
    bool is_taken = begin(gate, true);
    if (UWBGATE_TPC && is_taken && gate->tpc) {
        ug_tpc_on_miss(gate->tpc, gate->timeline.now_us, gate->grant.tenths, peer);
    }
    return review(gate, is_taken);
}

void uwbgate_report_sleep(uwbgate *gate, uint32_t slept_ms) {
    if (begin(gate, true)) {
        ug_gate_lose_track(gate, ug_timeline_end_sleep(&gate->timeline, slept_ms));
        gate->busy = false;
    }
}
