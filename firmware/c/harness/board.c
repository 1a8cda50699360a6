/* What a board hands to the gate: counters that drift and wrap, and a store that can be torn. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "harness.h"

static FILE *open_slot(const board *self, int slot, const char *mode) {
    char name[FILENAME_MAX];
    snprintf(name, sizeof name, "%s.%d", self->path, slot);
    return fopen(name, mode);
}

void board_init(board *self, const char *path) {
    *self = (board){.path = path};
    for (int slot = 0; path && slot < 2; slot++) {
        FILE *file = open_slot(self, slot, "rb");
        if (file) {
            self->lengths[slot] = fread(self->slots[slot], 1, UWBGATE_RECORD_BYTES, file);
            fclose(file);
        }
    }
}

/* What the counters have counted by then, rounded down. Whole seconds are taken apart, since the
 * plain product would overflow. */
int64_t board_device_us(const board *self, int64_t true_us) {
    int64_t millionths = true_us % 1000000 * self->ppm;
    int64_t drift_us = millionths / 1000000 - (millionths % 1000000 < 0);
    return true_us + true_us / 1000000 * self->ppm + drift_us;
}

static uint32_t ticks_us(void *context) {
    const board *self = context;
    return (uint32_t)self->ticks + (uint32_t)board_device_us(self, self->awake_us);
}

static uint32_t ticks_ms(void *context) {
    const board *self = context;
    return (uint32_t)self->ticks + (uint32_t)(board_device_us(self, self->awake_us) / 1000);
}

uwbgate_clock board_clock(board *self) {
    return (uwbgate_clock){ticks_us, ticks_ms, self, 0};
}

static int read_slot(void *context, int slot, uint8_t record[UWBGATE_RECORD_BYTES]) {
    const board *self = context;
    memcpy(record, self->slots[slot], self->lengths[slot]);
    return (int)self->lengths[slot];
}

static bool write_slot(void *context, int slot, const uint8_t record[UWBGATE_RECORD_BYTES]) {
    board *self = context;
    if (self->is_torn) {
        return false;
    }
    self->is_torn = self->will_tear;
    bool is_short = self->is_torn && self->kept_bytes < UWBGATE_RECORD_BYTES;
    size_t kept = is_short ? self->kept_bytes : UWBGATE_RECORD_BYTES;
    /* A torn record ends in zeros, so only its checksum shows the damage. */
    size_t length = self->lengths[slot] = kept ? UWBGATE_RECORD_BYTES : 0;
    memset(self->slots[slot], 0, UWBGATE_RECORD_BYTES);
    memcpy(self->slots[slot], record, kept);
    if (self->path) {
        FILE *file = open_slot(self, slot, "wb");
        if (!file || fwrite(self->slots[slot], 1, length, file) != length || fclose(file)) {
            perror(self->path);
            exit(2);
        }
    }
    return !self->is_torn;
}

uwbgate_store board_store(board *self) {
    return (uwbgate_store){read_slot, write_slot, self};
}
