/* A gate behind the line protocol of `docs/porting.md`. It runs on a PC, and is no part of a
 * product. To judge a gate of your own, keep these files and replace the calls to `uwbgate_`. */
#ifndef HARNESS_H
#define HARNESS_H

#include "uwbgate.h"

#define MOST_WORDS 16
#define LARGEST (INT64_C(1) << 62)

/* words.c. Each is false if the text is malformed, or its value is out of range. */
bool read_scaled(const char *text, int digits, bool round_up, int64_t *value);
bool read_decimal(const char *text, int digits, int64_t lowest, int64_t highest, int64_t *value);
bool read_whole(const char *text, int64_t lowest, int64_t highest, int64_t *value);
bool read_range(char *text, uwbgate_band *range);
char *cut(char *text, char separator);

/* board.c: the counters and the store. */
typedef struct {
    int64_t ticks, ppm;
    int64_t awake_us; /* True time since the boot, less what was slept. */
    uint8_t slots[2][UWBGATE_RECORD_BYTES];
    size_t lengths[2];
    bool will_tear, is_torn;
    size_t kept_bytes;
    const char *path; /* If not NULL, the slots are also kept in PATH.0 and PATH.1. */
} board;

void board_init(board *self, const char *path);
int64_t board_device_us(const board *self, int64_t true_us);
uwbgate_clock board_clock(board *self);
uwbgate_store board_store(board *self);

/* device.c: one device through its power cuts. */
typedef struct {
    board board;
    uwbgate gate;
    bool has_booted, is_sending, releases;
    int64_t true_us, booted_us; /* Each sleep moves the second on. */
    int64_t burst_end_us;
} device;

/* Print the reply to a request. False, with nothing printed or changed, if it is malformed. */
bool device_reply(device *self, char **words, int count);

#endif
