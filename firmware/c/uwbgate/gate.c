/* The gate: may I send this now, and at what power?
 *
 * `decide` is the whole answer. It asks the budgets, which time refills, and the permits, which
 * wait for events. The rest of this file keeps the one grant:
 *
 *     IDLE --acquire--> GRANTED --release--> IDLE
 *                       GRANTED --another request--> UNRELEASED --release or a yes--> IDLE
 */
#include "uwbgate_machines.h"

#define LONGEST_US 10000000 /* Any airtime above this is a mistake. */
#define LONGEST_DELAY_US 500000
#define MOST_FRAMES 100
#define LATEST_START_US 1000000 /* A grant that is never released is used within this. */
#define LONGEST_OVERRUN_US 120000000 /* An exchange is given up this long after its span. */

static const char LEDGER[] = "ledger";

static uwbgate_answer refusal(uwbgate_verdict verdict, const char *reason) {
    return (uwbgate_answer){verdict, UG_SILENCE, verdict == UWBGATE_WAIT ? 1 : 0, reason};
}

/* The decision. */

/* The highest legal level until `end_us`. Returns the permit that allows nothing, if one does. */
const char *ug_gate_ceiling(const uwbgate *gate, int64_t end_us, int *tenths) {
    *tenths = gate->top_tenths;
    for (ug_permit *const *permit = gate->permits; *permit; permit++) {
        int allowed_tenths = (*permit)->allows_tenths(*permit, end_us);
        if (allowed_tenths < gate->lowest_tenths) {
            return (*permit)->reason;
        }
        *tenths = UG_MIN(*tenths, allowed_tenths);
    }
    return NULL;
}

/* Nothing is granted or booked here. */
static uwbgate_answer decide(uwbgate *gate, const ug_cost *cost) {
    const int64_t now_us = gate->timeline.now_us;

    /* How long do the budgets need? The longest wait is the one that is named. */
    int64_t wait_us = 0;
    const char *reason = NULL;
    for (ug_budget **budget = gate->budgets; *budget; budget++) {
        int64_t its_us = (*budget)->methods->wait_us(*budget, now_us, cost);
        if (its_us > wait_us) {
            wait_us = its_us;
            reason = (*budget)->reason;
        }
    }
    if (wait_us == UG_NEVER) {
        return refusal(UWBGATE_NEVER, reason);
    }

    /* Could any report allow them? A whole exchange must lie inside a trigger's window. */
    for (ug_permit **permit = gate->permits; *permit; permit++) {
        int32_t reach_us = UG_MAX(cost->first_us, cost->longest_us);
        if ((*permit == gate->trigger ? cost->last_us : reach_us) > (*permit)->longest_us) {
            return refusal(UWBGATE_NEVER, (*permit)->reason);
        }
    }

    /* Do they need an event? */
    int tenths;
    const char *lacking = ug_gate_ceiling(gate, now_us + cost->first_us, &tenths);
    if (lacking) {
        return refusal(UWBGATE_BLOCKED, lacking);
    }
    if (gate->trigger && now_us + cost->last_us > gate->trigger->until_us) {
        return refusal(UWBGATE_BLOCKED, "trigger");
    }
    if (gate->ledger && !gate->ledger->is_read) {
        return refusal(UWBGATE_BLOCKED, LEDGER);
    }

    /* Or only time? */
    if (gate->grant.state == UG_GRANTED) {
        return refusal(UWBGATE_WAIT, "busy");
    }
    if (gate->grant.state == UG_UNRELEASED && gate->grant.due_us - now_us >= wait_us) {
        wait_us = gate->grant.due_us + 1 - now_us;
        reason = "busy";
    }
    if (wait_us) {
        uint32_t wait_ms = ug_timeline_wait_ms(&gate->timeline, wait_us);
        return (uwbgate_answer){UWBGATE_WAIT, UG_SILENCE, wait_ms, reason};
    }

    /* Airtime is leased in the store before it is spent. */
    if (gate->ledger && gate->ledger->lease_us < cost->on_us) {
        return refusal(UWBGATE_BLOCKED, LEDGER);
    }

    /* The law has set the ceiling, and TPC chooses below it. */
    if (UWBGATE_TPC && gate->tpc) {
        int chosen_tenths = ug_tpc_allows_tenths(gate->tpc, now_us + cost->first_us);
        tenths = UG_MIN(tenths, chosen_tenths);
    }
    return (uwbgate_answer){UWBGATE_GRANTED, tenths, 0, NULL};
}

/* The books. */

static void charge(uwbgate *gate, int64_t start_us, int64_t end_us) {
    ug_frame frame = {start_us, end_us, gate->grant.airtime_us};
    for (ug_budget **budget = gate->budgets; *budget; budget++) {
        (*budget)->methods->book(*budget, gate->timeline.now_us, &frame);
    }
}

/* Book the grant from its earliest start to its latest end, in every budget. */
static void book(uwbgate *gate, int64_t end_us) {
    ug_grant *grant = &gate->grant;
    int64_t start_us = grant->adrift ? UG_LONG_AGO : grant->granted_us;
    start_us += UG_MAX(ug_timeline_shorter(&gate->timeline, grant->delay_us), 0);
    if (start_us <= grant->end_us) { /* A radio sends one frame at a time, so it may have queued. */
        end_us = UG_MAX(end_us, grant->end_us + grant->airtime_us);
    }
    /* A frame that is booked ahead counts from now, since a later grant may be sent before it. */
    charge(gate, UG_MIN(start_us, gate->timeline.now_us), end_us);
    grant->end_us = UG_MAX(grant->end_us, end_us);
    if (gate->exchange_frames) {
        gate->exchange_frames--;
    }
}

/* When the grant's frame ends, if it is on time. */
static int64_t due_us(const uwbgate *gate) {
    int32_t length_us = gate->grant.delay_us + gate->grant.airtime_us;
    return gate->grant.granted_us + ug_timeline_longer(&gate->timeline, length_us);
}

/* Book a grant that stands, since it may never be released. It may only be starting. */
static void settle(uwbgate *gate) {
    ug_grant *grant = &gate->grant;
    const int64_t now_us = gate->timeline.now_us;
    int64_t held_us = UG_MIN(now_us - grant->granted_us - grant->delay_us, LATEST_START_US);
    book(gate, UG_MAX(now_us, due_us(gate) + UG_MAX(held_us, 0)));
    grant->due_us = due_us(gate);
    grant->state = UG_UNRELEASED;
    grant->adrift = false;
}

/* A write can stall the board, so none is made with a frame in the air or to come. */
static void tend(uwbgate *gate, bool early) {
    const ug_grant *grant = &gate->grant;
    bool in_air = grant->state == UG_GRANTED ||
                  (grant->state == UG_UNRELEASED && gate->timeline.now_us <= grant->end_us);
    bool is_to_come = gate->exchange_frames && gate->timeline.now_us <= gate->given_up_us;
    if (UWBGATE_LEDGER && gate->ledger && !in_air && !is_to_come) {
        ug_ledger_tend(gate->ledger, gate->timeline.now_us, early);
    }
}

/* Time, and calls that overlap. */

/* Time has passed that the timeline lacks: at most `unseen_us`, or UG_NEVER if unknown. */
void ug_gate_lose_track(uwbgate *gate, int64_t unseen_us) {
    gate->grant.adrift = true;
    gate->grant.granted_us = gate->timeline.now_us;
    for (ug_permit **permit = gate->permits; *permit; permit++) {
        if (*permit != gate->contact) {
            ug_permit_lapse(*permit, gate->timeline.now_us);
        }
    }
    for (ug_listener **listener = gate->listeners; UG_LISTENS && *listener; listener++) {
        ug_listener_lapse(*listener, gate->timeline.now_us);
    }
    if (UWBGATE_TPC && gate->tpc) {
        ug_tpc_age(gate->tpc, unseen_us);
    }
}

static void catch_up(uwbgate *gate) {
    if (!ug_timeline_read(&gate->timeline) || gate->upset) {
        gate->upset = false;
        ug_gate_lose_track(gate, UG_NEVER);
    }
}

/* False if the call cannot go ahead. Otherwise it must end by clearing `busy`. */
bool ug_gate_enter(uwbgate *gate) {
    if (gate->busy || !gate->is_ready) {
        return false;
    }
    gate->busy = true;
    catch_up(gate);
    return true;
}

/* Sending. */

/* Remove a cause of refusal that is the gate's own. True if it is worth asking again. */
static bool cure(uwbgate *gate, const ug_cost *cost, const char *reason) {
    if (gate->grant.state == UG_GRANTED) {
        settle(gate);
        return true;
    }
    if (!UWBGATE_LEDGER || reason != LEDGER) {
        return false;
    }
    return gate->ledger->is_read ? ug_ledger_renew(gate->ledger, gate->timeline.now_us, cost->on_us)
                                 : ug_ledger_open(gate->ledger, gate->timeline.now_us);
}

/* Decide, and act on the answer. A request that can never fit changes nothing. */
static uwbgate_answer admit(uwbgate *gate, const ug_cost *cost) {
    uwbgate_answer answer = decide(gate, cost);
    while (answer.verdict == UWBGATE_WAIT || answer.verdict == UWBGATE_BLOCKED) {
        if (!cure(gate, cost, answer.reason)) {
            tend(gate, false); /* Or a device that reboots as it waits would starve. */
            break;
        }
        catch_up(gate); /* A write may have outlasted a permit. */
        answer = decide(gate, cost);
    }
    return answer;
}

static uwbgate_answer turn_away(const uwbgate *gate) {
    return gate->is_ready ? refusal(UWBGATE_WAIT, "busy") : refusal(UWBGATE_NEVER, "mask");
}

/* A report that came in the middle of the call may have taken its permission away. */
static uwbgate_answer leave(uwbgate *gate, uwbgate_answer answer) {
    gate->busy = false;
    return gate->upset && answer.verdict == UWBGATE_GRANTED ? turn_away(gate) : answer;
}

uwbgate_answer uwbgate_acquire(uwbgate *gate, int32_t airtime_us) {
    return uwbgate_acquire_delayed(gate, airtime_us, 0);
}

uwbgate_answer uwbgate_acquire_delayed(uwbgate *gate, int32_t airtime_us, int32_t delay_us) {
    if (!ug_is_within(airtime_us, 1, LONGEST_US) || !ug_is_within(delay_us, 0, LONGEST_DELAY_US)) {
        return refusal(UWBGATE_NEVER, "argument");
    }
    if (!ug_gate_enter(gate)) {
        return turn_away(gate);
    }
    ug_cost cost = {.on_us = airtime_us, .longest_us = airtime_us, .bursts = 1};
    cost.first_us = cost.last_us = delay_us + airtime_us;
    uwbgate_answer answer = admit(gate, &cost);
    if (answer.verdict == UWBGATE_GRANTED) {
        if (!ug_timeline_read(&gate->timeline)) { /* Deciding took time too. */
            gate->upset = true;
        }
        ug_grant *grant = &gate->grant;
        grant->granted_us = gate->timeline.now_us;
        grant->airtime_us = airtime_us;
        grant->delay_us = delay_us;
        grant->tenths = answer.psd_tenths;
        grant->adrift = false;
        grant->state = UG_GRANTED;
    }
    return leave(gate, answer);
}

void uwbgate_release(uwbgate *gate) {
    ug_grant *grant = &gate->grant;
    if (grant->state == UG_IDLE || !ug_gate_enter(gate)) {
        return;
    }
    const int64_t now_us = gate->timeline.now_us;
    if (grant->state == UG_GRANTED) {
        bool has_passed = now_us >= due_us(gate) - UG_TICKS_US;
        book(gate, has_passed ? now_us : due_us(gate));
    } else if (now_us > grant->end_us || grant->adrift) {
        /* It ended later than was booked, so the last second is unknown. */
        for (ug_budget **budget = gate->budgets; *budget; budget++) {
            if ((*budget)->methods->distrust) {
                (*budget)->methods->distrust(*budget, now_us);
            }
        }
        charge(gate, now_us, now_us);
    }
    grant->state = UG_IDLE;
    tend(gate, false);
    gate->busy = false;
}

uwbgate_answer uwbgate_begin_exchange(uwbgate *gate, const int32_t *airtimes_us, int frames,
                                      int32_t span_us) {
    if (!ug_is_within(frames, 1, MOST_FRAMES) || !ug_is_within(span_us, 0, LONGEST_US)) {
        return refusal(UWBGATE_NEVER, "argument");
    }
    ug_cost cost = {.bursts = frames, .first_us = airtimes_us[0]};
    for (int frame = 0; frame < frames; frame++) {
        if (!ug_is_within(airtimes_us[frame], 1, LONGEST_US)) {
            return refusal(UWBGATE_NEVER, "argument");
        }
        cost.on_us += airtimes_us[frame];
        cost.longest_us = UG_MAX(cost.longest_us, airtimes_us[frame]);
    }
    cost.last_us = UG_MAX(span_us, cost.on_us);
    if (!ug_gate_enter(gate)) {
        return turn_away(gate);
    }
    gate->exchange_frames = 0;
    uwbgate_answer answer = admit(gate, &cost);
    if (answer.verdict == UWBGATE_GRANTED) {
        gate->grant.state = UG_IDLE;
        gate->exchange_frames = frames;
        gate->given_up_us = gate->timeline.now_us + span_us + LONGEST_OVERRUN_US;
    }
    return leave(gate, answer);
}

void uwbgate_end_exchange(uwbgate *gate) {
    gate->exchange_frames = 0;
}

void uwbgate_poll(uwbgate *gate) {
    if (ug_gate_enter(gate)) {
        tend(gate, true);
        gate->busy = false;
    }
}
