/* Keeps the hour through power cuts: airtime is leased in the store before it is spent.
 *
 * A record holds the hour's buckets and a lease. Two slots are written by turns, so a torn write
 * leaves the record before it. Nothing is leased until both slots have been read.
 */
#include "uwbgate_machines.h"

#define INTERVAL_MS 60000 /* A cut costs the time since the last write. */
#define LOW_US 15000      /* A lease with less than this left is renewed. */
/* After a boot both start small, and grow with what is spent and with the uptime. So a device that
 * keeps rebooting loses little each time, and its record still ages. */
#define FIRST_LEASE_US 2000
#define FIRST_INTERVAL_MS 1000
#define LEASE_GROWTH 8
#define INTERVAL_GROWTH 2
#define BUCKETS_IN_AN_INTERVAL 3
/* A store that fails is left alone for this long, and after a write twice as long each time. */
#define FIRST_PAUSE_MS 250
#define LONGEST_PAUSE_MS 8000

static int64_t wait_us(ug_budget *budget, int64_t now_us, const ug_cost *cost) {
    ug_ledger *ledger = (void *)budget;
    return cost->on_us > UG_LEASE_US ? UG_NEVER : ug_hour_wait_us(&ledger->hour, now_us, cost);
}

static void book(ug_budget *budget, int64_t now_us, const ug_frame *frame) {
    ug_ledger *ledger = (void *)budget;
    ledger->lease_us -= frame->on_us;
    ledger->has_history = true;
    ledger->wanted_us = UG_MIN(ledger->wanted_us + LEASE_GROWTH * frame->on_us, UG_LEASE_US);
    ug_hour_book(&ledger->hour, now_us, frame->on_us);
}

static bool holds_airtime(ug_ledger *ledger, int64_t now_us) {
    return ug_hour_unspent_us(&ledger->hour, now_us) < UG_HOUR_LIMIT_US;
}

static int64_t interval_ms(int64_t now_us) {
    int64_t grown_ms = UG_MAX(INTERVAL_GROWTH * (now_us / 1000), FIRST_INTERVAL_MS);
    return UG_MIN(grown_ms, INTERVAL_MS);
}

/* No more than the hour can give before the next write: the rest would be lost in a cut. */
static int32_t next_lease_us(ug_ledger *ledger, int64_t now_us) {
    int32_t left_us = ug_hour_unspent_us(&ledger->hour, now_us);
    /* A boot that has yet to send looks no further, or it would lose what it waits for. */
    if (ledger->wanted_us > FIRST_LEASE_US) {
        for (int bucket = 0; bucket < BUCKETS_IN_AN_INTERVAL; bucket++) {
            left_us += ug_hour_bucket_us(&ledger->hour, bucket);
        }
    }
    return UG_MAX(UG_MIN(ledger->wanted_us, left_us), 0);
}

ug_budget *ug_ledger_init(ug_ledger *ledger, const uwbgate_store *store, int32_t hour_ms) {
    static const struct ug_budget_methods methods = {wait_us, book, NULL};
    *ledger = (ug_ledger){
        .budget = {&methods, "hour"},
        .store = *store,
        .wanted_us = FIRST_LEASE_US,
        .due_ms = FIRST_INTERVAL_MS,
    };
    ug_hour_init(&ledger->hour, hour_ms);
    ug_ledger_open(ledger, 0);
    ledger->retry_ms = 0; /* A tag that is awake for a moment has no time for a pause. */
    return &ledger->budget;
}

/* Read the store, if that is still to be done and may be tried. True once it is read. */
bool ug_ledger_open(ug_ledger *ledger, int64_t now_us) {
    if (!ledger->is_read && now_us / 1000 >= ledger->retry_ms) {
        ledger->is_read = ug_recover(ledger, now_us);
        ledger->has_history = holds_airtime(ledger, now_us);
        ledger->retry_ms = ledger->is_read ? 0 : now_us / 1000 + FIRST_PAUSE_MS;
    }
    return ledger->is_read;
}

/* Write if the record is old or the lease runs low. `early` does either a little sooner. */
void ug_ledger_tend(ug_ledger *ledger, int64_t now_us, bool early) {
    ug_ledger_open(ledger, now_us);
    int64_t due_ms = ledger->due_ms;
    int32_t low_us = UG_MIN(LOW_US, ledger->wanted_us / 4);
    if (early) {
        due_ms -= interval_ms(now_us) / 9;
        low_us *= 2;
    }
    bool is_old = ledger->has_history && now_us / 1000 >= due_ms;
    bool is_low = ledger->lease_us < low_us;
    if (is_old || (is_low && next_lease_us(ledger, now_us) >= ledger->lease_us + low_us)) {
        ug_ledger_renew(ledger, now_us, 0);
    }
}

/* Write a record with a lease of at least `on_us`. False if that cannot be done now. */
bool ug_ledger_renew(ug_ledger *ledger, int64_t now_us, int32_t on_us) {
    if (!ledger->is_read || now_us / 1000 < ledger->retry_ms) {
        return false;
    }
    uint8_t record[UWBGATE_RECORD_BYTES] = {0};
    int32_t lease_us = UG_MAX(next_lease_us(ledger, now_us), on_us);
    ug_record_seal(record, ledger->next_number, lease_us, &ledger->hour, now_us);
    if (!ledger->store.write(ledger->store.context, (int)(ledger->next_number % 2), record)) {
        /* It may still have landed, so both records must cover what is spent next. */
        ledger->lease_us = UG_MIN(ledger->lease_us, lease_us);
        ledger->pause_ms = UG_MIN(UG_MAX(2 * ledger->pause_ms, FIRST_PAUSE_MS), LONGEST_PAUSE_MS);
        ledger->retry_ms = now_us / 1000 + ledger->pause_ms;
        return false;
    }
    ledger->next_number++;
    ledger->lease_us = lease_us;
    ledger->pause_ms = 0;
    ledger->due_ms = now_us / 1000 + interval_ms(now_us);
    ledger->has_history = holds_airtime(ledger, now_us);
    return true;
}
