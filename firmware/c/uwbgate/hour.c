/* The sliding hour in a few hundred bytes: a ring of buckets, 20 s each.
 *
 * Airtime goes into the open bucket. Once closed, a bucket counts in full for a whole hour, so no
 * burst is forgotten early. The hour starts spent. Only a ledger can know better.
 */
#include "uwbgate_machines.h"

static int32_t units(int32_t on_us) {
    return (on_us + UG_UNIT_US - 1) / UG_UNIT_US;
}

/* Close the buckets whose time has come. What does not fit stays in the open one. */
static void turn(ug_hour *hour, int64_t now_ms) {
    while (now_ms >= hour->closes_ms) {
        int32_t closed = UG_MIN(units(hour->open_us), UINT16_MAX);
        hour->closed_us += closed * UG_UNIT_US - ug_hour_bucket_us(hour, 0);
        hour->closed[hour->oldest] = (uint16_t)closed;
        hour->oldest = (hour->oldest + 1) % UG_BUCKETS;
        hour->open_us = UG_MAX(hour->open_us - closed * UG_UNIT_US, 0);
        if (!hour->closed_us) { /* The rest are all empty. */
            hour->closes_ms = now_ms - (now_ms - hour->closes_ms) % hour->bucket_ms;
        }
        hour->closes_ms += hour->bucket_ms;
    }
}

void ug_hour_init(ug_hour *hour, int32_t hour_ms) {
    int32_t bucket_ms = hour_ms / UG_BUCKETS + 1;
    *hour = (ug_hour){.closes_ms = bucket_ms, .bucket_ms = bucket_ms, .open_us = UG_HOUR_LIMIT_US};
}

/* For a device that is known never to have sent. */
void ug_hour_assume_silence(ug_hour *hour) {
    *hour = (ug_hour){.closes_ms = hour->closes_ms, .bucket_ms = hour->bucket_ms};
}

int32_t ug_hour_bucket_us(const ug_hour *hour, int from_oldest) {
    return (int32_t)hour->closed[(hour->oldest + from_oldest) % UG_BUCKETS] * UG_UNIT_US;
}

int32_t ug_hour_unspent_us(ug_hour *hour, int64_t now_us) {
    turn(hour, now_us / 1000);
    return UG_HOUR_LIMIT_US - hour->closed_us - hour->open_us;
}

int64_t ug_hour_wait_us(ug_hour *hour, int64_t now_us, const ug_cost *cost) {
    turn(hour, now_us / 1000);
    /* The open bucket counts as it will once it is closed, or the budget would shrink then. And
     * each frame of an exchange may be rounded up before the next is asked for. */
    int32_t rounded_us = (units(hour->open_us) + cost->bursts - 1) * UG_UNIT_US;
    int32_t short_us = hour->closed_us + rounded_us + cost->on_us - UG_HOUR_LIMIT_US;
    int64_t ready_ms = 0;
    for (int expired = 0; short_us > 0; expired++) {
        bool is_open = expired >= UG_BUCKETS; /* That one may fill several. */
        short_us -= is_open ? (int32_t)UINT16_MAX * UG_UNIT_US : ug_hour_bucket_us(hour, expired);
        ready_ms = hour->closes_ms + expired * hour->bucket_ms;
    }
    return ready_ms * 1000 - now_us;
}

void ug_hour_book(ug_hour *hour, int64_t now_us, int32_t on_us) {
    turn(hour, now_us / 1000);
    hour->open_us += on_us;
}
