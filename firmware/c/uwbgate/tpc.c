/* Transmit power control (TPC): the lowest level that keeps the margin of the neediest peer.
 *
 *     RESTING --a margin or a miss--> TRACKING --no evidence for a while--> RESTING
 *
 * For each peer, up is at once: by the shortfall on a poor margin, and by 3 dB on a miss. Down is
 * careful: after four margins with a dead band or more to spare, to the most that any of them
 * needed. A miss may only be a lost answer, so the next margin takes back what the misses added.
 *
 * High power needs evidence. At rest the level is 12 dB below the top, or lower. A miss at the top
 * is no evidence, since the peer may have gone.
 */
#include "uwbgate_machines.h"

#define MISS_TENTHS 30
#define MARGINS_TO_LOWER 4

static bool is_live(const ug_peer *peer, int64_t at_us) {
    return at_us <= peer->until_us;
}

/* NULL if no peer has evidence that lasts so long. */
static const ug_peer *neediest(const ug_tpc *tpc, int64_t end_us) {
    const ug_peer *found = NULL;
    for (const ug_peer *peer = tpc->peers; peer != tpc->peers + UG_PEERS; peer++) {
        if (is_live(peer, end_us) && (!found || peer->tenths > found->tenths)) {
            found = peer;
        }
    }
    return found;
}

/* How much it is worth keeping. One that is being missed may need more than it shows. */
static int rank(const ug_peer *peer) {
    return peer->tenths + (peer->tenths > peer->measured_tenths ? UG_ANY_LEVEL : 0);
}

static ug_peer *lowest_in_rank(ug_tpc *tpc, const ug_peer *keep) {
    ug_peer *lowest = NULL;
    for (ug_peer *peer = tpc->peers; peer != tpc->peers + UG_PEERS; peer++) {
        if (peer != keep && (!lowest || rank(peer) < rank(lowest))) {
            lowest = peer;
        }
    }
    return lowest;
}

/* The peer's entry. A newcomer takes one that has lapsed, or else the lowest in rank. */
static ug_peer *find(ug_tpc *tpc, int64_t now_us, uint16_t name, int first_tenths) {
    ug_peer *spare = NULL;
    for (ug_peer *peer = tpc->peers; peer != tpc->peers + UG_PEERS; peer++) {
        if (!is_live(peer, now_us)) {
            spare = peer;
        } else if (peer->name == name) {
            return peer;
        }
    }
    if (!spare) {
        spare = lowest_in_rank(tpc, neediest(tpc, now_us));
    }
    *spare = (ug_peer){.name = name, .tenths = first_tenths, .measured_tenths = first_tenths};
    spare->until_us = UG_LONG_AGO;
    return spare;
}

/* The level that a margin leads to, given what it shows to be needed. */
static int follow(ug_peer *peer, int needed_tenths) {
    if (needed_tenths > peer->measured_tenths - UWBGATE_TPC_DEADBAND_TENTHS) {
        peer->spare_margins = 0;
        return UG_MAX(peer->measured_tenths, needed_tenths);
    }
    if (!peer->spare_margins || needed_tenths > peer->most_tenths) {
        peer->most_tenths = needed_tenths;
    }
    peer->spare_margins = (peer->spare_margins + 1) % MARGINS_TO_LOWER;
    return peer->spare_margins ? peer->measured_tenths : peer->most_tenths;
}

/* After a report. When all evidence lapses, a level below the resting one stays. */
static void settle(ug_tpc *tpc, int64_t now_us) {
    tpc->lapsed_tenths = UG_MIN(ug_tpc_allows_tenths(tpc, now_us), tpc->rest_tenths);
}

void ug_tpc_init(ug_tpc *tpc, int lowest_tenths, int top_tenths, int64_t evidence_us) {
    *tpc = (ug_tpc){.top_tenths = top_tenths, .evidence_us = evidence_us};
    tpc->lowest_tenths = UG_MIN(lowest_tenths, top_tenths);
    tpc->rest_tenths = UG_MAX(tpc->lowest_tenths, top_tenths - UWBGATE_TPC_RANGE_TENTHS);
    tpc->lapsed_tenths = tpc->rest_tenths;
    ug_tpc_age(tpc, UG_NEVER);
}

int ug_tpc_allows_tenths(const ug_tpc *tpc, int64_t end_us) {
    const ug_peer *peer = neediest(tpc, end_us);
    return peer ? peer->tenths : tpc->lapsed_tenths;
}

void ug_tpc_on_margin(ug_tpc *tpc, int64_t now_us, int sent_tenths, int margin_tenths,
                      uint16_t name) {
    /* A newcomer among others need not hold up a level that is theirs. */
    int first_tenths = neediest(tpc, now_us) ? tpc->lowest_tenths : tpc->lapsed_tenths;
    ug_peer *peer = find(tpc, now_us, name, first_tenths);
    int level = follow(peer, sent_tenths + UWBGATE_TPC_MARGIN_TENTHS - margin_tenths);
    level = UG_MIN(level, tpc->top_tenths);
    peer->tenths = peer->measured_tenths = UG_MAX(level, tpc->lowest_tenths);
    peer->until_us = now_us + tpc->evidence_us;
    settle(tpc, now_us);
}

void ug_tpc_on_miss(ug_tpc *tpc, int64_t now_us, int sent_tenths, uint16_t name) {
    const ug_peer *holder = neediest(tpc, now_us);
    int level = ug_tpc_allows_tenths(tpc, now_us);
    if (sent_tenths > level) {
        return; /* The level has fallen since that frame, and the lower one is yet to be tried. */
    }
    ug_peer *peer = find(tpc, now_us, name, UG_MIN(level, tpc->rest_tenths));
    if (peer->tenths < tpc->top_tenths) {
        peer->tenths = UG_MIN(peer->tenths + MISS_TENTHS, tpc->top_tenths);
        peer->until_us = now_us + tpc->evidence_us;
        if (holder && UG_MIN(holder->tenths, peer->tenths) == tpc->top_tenths) {
            /* Peers that have all gone give up together, or by turns they would keep the top. */
            peer->until_us = holder->until_us;
        }
    }
    settle(tpc, now_us);
}

/* So much more time may have passed than the timeline shows; UG_NEVER if there is no telling. */
void ug_tpc_age(ug_tpc *tpc, int64_t by_us) {
    for (ug_peer *peer = tpc->peers; peer != tpc->peers + UG_PEERS; peer++) {
        peer->until_us = by_us < peer->until_us ? peer->until_us - by_us : UG_LONG_AGO;
    }
}
