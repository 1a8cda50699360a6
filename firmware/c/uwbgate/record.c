/* The ledger's bytes, which are the firmware's: `docs/restarts.md` lists them.
 *
 * Reading them back assumes the worst of whatever it cannot know. No time is taken to have passed
 * since the last write, and the whole lease to have been spent.
 */
#include <string.h>

#include "uwbgate_machines.h"

#define MAGIC "UWBL\x01"
#define SANE 0x10000000  /* No honest field comes near this. */
#define DEAD_US 60000000 /* A slot still unreadable this long after the boot counts as damaged. */

/* Where each field starts. */
enum { NUMBER = 5, LEASE = 9, OPEN = 13, CLOSES_IN = 17, CLOSED = 19, CHECKSUM = 379 };

typedef enum { FAILED, EMPTY, DAMAGED, GOOD } finding;

static void put(uint8_t *bytes, int size, int64_t value) {
    for (int index = 0; index < size; index++) {
        bytes[index] = (uint8_t)(value >> 8 * index);
    }
}

static uint32_t get(const uint8_t *bytes, int size) {
    uint32_t value = 0;
    while (size--) {
        value = value << 8 | bytes[size];
    }
    return value;
}

/* zlib's CRC-32. */
static uint32_t checksum(const uint8_t *record) {
    uint32_t crc = UINT32_MAX;
    for (int index = 0; index < CHECKSUM; index++) {
        crc ^= record[index];
        for (int bit = 0; bit < 8; bit++) {
            crc = crc & 1 ? (crc >> 1) ^ 0xEDB88320 : crc >> 1;
        }
    }
    return ~crc;
}

void ug_record_seal(uint8_t *record, uint32_t number, int32_t lease_us, ug_hour *hour,
                    int64_t now_us) {
    ug_hour_unspent_us(hour, now_us); /* Closes the buckets that are due. */
    memcpy(record, MAGIC, NUMBER);
    put(record + NUMBER, 4, number);
    put(record + LEASE, 4, lease_us);
    put(record + OPEN, 4, hour->open_us);
    put(record + CLOSES_IN, 2, hour->closes_ms - now_us / 1000);
    for (int bucket = 0; bucket < UG_BUCKETS; bucket++) {
        put(record + CLOSED + 2 * bucket, 2, ug_hour_bucket_us(hour, bucket) / UG_UNIT_US);
    }
    put(record + CHECKSUM, 4, checksum(record));
}

static finding fetch(const uwbgate_store *store, int64_t now_us, int slot, uint8_t *record) {
    int length = store->read(store->context, slot, record);
    if (length <= 0) {
        return !length ? EMPTY : now_us < DEAD_US ? FAILED : DAMAGED;
    }
    bool is_good = length >= UWBGATE_RECORD_BYTES && !memcmp(record, MAGIC, NUMBER) &&
                   get(record + CHECKSUM, 4) == checksum(record);
    return is_good ? GOOD : DAMAGED;
}

static bool load(ug_hour *hour, int64_t now_us, const uint8_t *record) {
    if ((get(record + NUMBER, 4) | get(record + LEASE, 4) | get(record + OPEN, 4)) >= SANE) {
        return false;
    }
    hour->open_us = (int32_t)(get(record + OPEN, 4) + get(record + LEASE, 4));
    hour->closes_ms = now_us / 1000 + get(record + CLOSES_IN, 2);
    hour->oldest = hour->closed_us = 0;
    for (int bucket = 0; bucket < UG_BUCKETS; bucket++) {
        hour->closed[bucket] = (uint16_t)get(record + CLOSED + 2 * bucket, 2);
        hour->closed_us += ug_hour_bucket_us(hour, bucket);
    }
    return true;
}

/* Read the store into a ledger whose hour is spent. False, with nothing changed, if it fails. */
bool ug_recover(ug_ledger *ledger, int64_t now_us) {
    uint8_t record[UWBGATE_RECORD_BYTES];
    finding found[2];
    int64_t numbers[2];
    for (int slot = 0; slot < 2; slot++) {
        found[slot] = fetch(&ledger->store, now_us, slot, record);
        numbers[slot] = found[slot] == GOOD ? (int64_t)get(record + NUMBER, 4) : -1;
    }
    int newer = numbers[1] > numbers[0], older = !newer;
    /* The newer is read again, which spares the stack a second record. */
    if (found[0] == FAILED || found[1] == FAILED ||
        fetch(&ledger->store, now_us, newer, record) != found[newer]) {
        return false;
    }

    if (found[0] == EMPTY && found[1] == EMPTY) {
        ug_hour_assume_silence(&ledger->hour);
        ledger->found_new = true;
        ledger->next_number = 1;
    } else if (found[newer] == GOOD && load(&ledger->hour, now_us, record)) {
        bool is_whole = numbers[older] > 0 || (numbers[newer] == 1 && found[older] == EMPTY);
        if (!is_whole) { /* The lost record may have been the newer one, and its lease spent too. */
            ledger->hour.open_us += UG_LEASE_US;
        }
        ledger->next_number = (uint32_t)numbers[newer] + 1;
    } else {
        /* The first record after an unreadable store, and no other, is number 0. Should the record
         * beside it become readable again, that tells the next boot that one between was lost. */
        ledger->next_number = 0;
    }
    return true;
}
