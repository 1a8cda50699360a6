/* One function for each request. Each checks all of its words before it moves the time. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "harness.h"

#define LONGEST_US 10000000
#define MOST_FRAMES 100
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

static void release(device *self) {
    self->is_sending = self->releases = false;
    uwbgate_release(&self->gate);
}

static void advance(device *self, int64_t true_us) {
    if (self->releases && self->burst_end_us < true_us) {
        self->board.awake_us = self->burst_end_us - self->booted_us;
        release(self);
    }
    self->true_us = true_us;
    self->board.awake_us = true_us - self->booted_us;
}

static bool say(const char *reply) {
    puts(reply);
    return true;
}

static bool say_refusal(uwbgate_answer answer) {
    if (answer.verdict == UWBGATE_WAIT) {
        printf("wait %" PRIu32 " %s\n", answer.wait_ms, answer.reason);
    } else {
        printf("%s %s\n", answer.verdict == UWBGATE_NEVER ? "never" : "blocked", answer.reason);
    }
    return true;
}

static bool say_reported(device *self, bool must_stop) {
    if (!must_stop || !self->is_sending) {
        return say("ok");
    }
    release(self);
    return say("abort");
}

static int find(const char *word, const char *const *words, int count) {
    while (count-- && strcmp(word, words[count])) {
    }
    return count;
}

/* Booting. */

enum { PROFILE, BAND, CHANNEL, USE, PSD, MIN_PSD, STORE, TICKS, PPM, KEYS };

static bool read_keys(char **words, char **values) {
    static const char *const keys[KEYS] = {"profile", "band",  "channel", "use", "psd",
                                           "min_psd", "store", "ticks",   "ppm"};
    for (; *words; words++) {
        char *value = cut(*words, '=');
        int key = find(*words, keys, KEYS);
        if (!value || key < 0 || values[key]) {
            return false;
        }
        values[key] = value;
    }
    return values[PROFILE] && !values[BAND] != !values[CHANNEL];
}

static bool read_use(char *text, unsigned *use) {
    static const char *const in_order_of_bits[] = {"ldc", "trigger",  "daa",   "lbt",
                                                   "tpc", "exterior", "notch", "fixed-outdoor"};
    for (char *word = text && *text ? text : NULL; word; word = text) {
        text = cut(word, ',');
        int bit = find(word, in_order_of_bits, COUNT(in_order_of_bits));
        if (bit < 0) {
            return false;
        }
        *use |= 1u << bit;
    }
    return true;
}

static const uwbgate_profile *profile_named(const char *name) {
    static const struct {
        const char *name;
        const uwbgate_profile *profile;
    } profiles[] = {
        {"generic", &uwbgate_generic},
        {"lt1", &uwbgate_lt1},
        {"vehicle", &uwbgate_vehicle},
        {"vehicle-access", &uwbgate_vehicle_access},
        {"aircraft", &uwbgate_aircraft},
        {"material-contact", &uwbgate_material_contact},
        {"material-noncontact", &uwbgate_material_noncontact},
        {"indoor-enhanced", &uwbgate_indoor_enhanced},
        {"fixed-outdoor", &uwbgate_fixed_outdoor},
        {"vehicle-other", &uwbgate_vehicle_other},
        {"vehicle-station", &uwbgate_vehicle_station},
    };
    for (int index = 0; index < COUNT(profiles); index++) {
        if (!strcmp(name, profiles[index].name)) {
            return profiles[index].profile;
        }
    }
    return NULL;
}

static bool read_setup(char **values, uwbgate_setup *setup) {
    const char *psd = values[PSD] ? values[PSD] : "-41.3";
    const char *min_psd = values[MIN_PSD] ? values[MIN_PSD] : psd;
    int64_t channel = -1, psd_tenths, min_psd_tenths;
    if (!read_decimal(psd, 1, -2000, 500, &psd_tenths) ||
        !read_decimal(min_psd, 1, -2000, psd_tenths, &min_psd_tenths) ||
        (values[CHANNEL] && !read_whole(values[CHANNEL], 0, 15, &channel))) {
        return false;
    }
    read_scaled(min_psd, 1, true, &min_psd_tenths);
    *setup = (uwbgate_setup){
        .profile = profile_named(values[PROFILE]),
        .band = uwbgate_channel((int)channel),
        .psd_tenths = (int)psd_tenths,
        .min_psd_tenths = (int)min_psd_tenths,
    };
    return setup->profile && read_use(values[USE], &setup->use) &&
           (!values[BAND] || read_range(values[BAND], &setup->band));
}

static bool on_boot(device *self, int64_t true_us, char **words) {
    static const char *const replies[] = {"ok", "never set-up", "never compiled out",
                                          "never installation", "never mask"};
    char *values[KEYS] = {NULL};
    uwbgate_setup setup;
    int64_t ticks = 0, ppm = 0;
    if (!read_keys(words, values) || !read_setup(values, &setup) ||
        (values[STORE] && strcmp(values[STORE], "yes") && strcmp(values[STORE], "no")) ||
        (values[TICKS] && !read_whole(values[TICKS], 0, LARGEST, &ticks)) ||
        (values[PPM] && !read_whole(values[PPM], -50000, 50000, &ppm))) {
        return false;
    }
    advance(self, true_us);
    self->booted_us = true_us;
    self->has_booted = true;
    self->is_sending = self->releases = self->board.will_tear = self->board.is_torn = false;
    self->board.awake_us = 0;
    self->board.ticks = ticks;
    self->board.ppm = ppm;
    setup.clock = board_clock(&self->board);
    setup.clock.ppm = llabs(ppm) > 100 ? (int32_t)llabs(ppm) : 0;
    if (UWBGATE_LEDGER && values[STORE] && !strcmp(values[STORE], "yes")) {
        setup.store = board_store(&self->board);
    }
    return say(replies[uwbgate_init(&self->gate, &setup)]);
}

/* Sending. */

static bool send(device *self, int64_t true_us, const char *airtime, const char *delay,
                 bool releases) {
    int64_t airtime_us, delay_us;
    if (!read_whole(airtime, 1, LONGEST_US, &airtime_us) ||
        !read_whole(delay, 0, 500000, &delay_us)) {
        return false;
    }
    advance(self, true_us);
    uwbgate_answer answer =
        uwbgate_acquire_delayed(&self->gate, (int32_t)airtime_us, (int32_t)delay_us);
    if (answer.verdict != UWBGATE_GRANTED) {
        return say_refusal(answer);
    }
    self->is_sending = true;
    self->releases = releases;
    self->burst_end_us = true_us + delay_us + airtime_us;
    int size = abs(answer.psd_tenths);
    printf("ok %s%d.%d\n", answer.psd_tenths < 0 ? "-" : "", size / 10, size % 10);
    return true;
}

static bool on_tx(device *self, int64_t true_us, char **words) {
    return send(self, true_us, words[0], "0", true);
}

static bool on_acquire(device *self, int64_t true_us, char **words) {
    return send(self, true_us, words[0], "0", false);
}

static bool on_delayed(device *self, int64_t true_us, char **words) {
    return send(self, true_us, words[0], words[1], true);
}

static bool on_release(device *self, int64_t true_us, char **words) {
    (void)words;
    advance(self, true_us);
    release(self);
    return say("ok");
}

static bool on_exchange(device *self, int64_t true_us, char **words) {
    int32_t airtimes_us[MOST_FRAMES];
    int64_t airtime_us, span_us;
    int frames = 0;
    for (char *word = words[0], *rest; word; word = rest) {
        rest = cut(word, ',');
        if (frames == MOST_FRAMES || !read_whole(word, 1, LONGEST_US, &airtime_us)) {
            return false;
        }
        airtimes_us[frames++] = (int32_t)airtime_us;
    }
    if (!read_whole(words[1], 0, LONGEST_US, &span_us)) {
        return false;
    }
    advance(self, true_us);
    uwbgate_answer answer =
        uwbgate_begin_exchange(&self->gate, airtimes_us, frames, (int32_t)span_us);
    return answer.verdict == UWBGATE_GRANTED ? say("ok") : say_refusal(answer);
}

/* Sleep and the store. */

static bool on_sleep(device *self, int64_t true_us, char **words) {
    int64_t span_us, reported_ms;
    if (!read_whole(words[0], 0, true_us - self->true_us, &span_us) ||
        !read_whole(words[1], 0, 1000000000, &reported_ms)) {
        return false;
    }
    advance(self, true_us - span_us);
    self->true_us = true_us;
    self->booted_us += span_us;
    if (self->burst_end_us < true_us) { /* A sleeping processor releases nothing. */
        self->burst_end_us = true_us;
    }
    uwbgate_report_sleep(&self->gate, (uint32_t)reported_ms);
    return say("ok");
}

static bool on_tear(device *self, int64_t true_us, char **words) {
    int64_t kept_bytes;
    if (!read_whole(words[0], 0, 1000000, &kept_bytes)) {
        return false;
    }
    advance(self, true_us);
    self->board.will_tear = true;
    self->board.kept_bytes = (size_t)kept_bytes;
    return say("ok");
}

/* Reports. */

static bool on_sense(device *self, int64_t true_us, char **words) {
    uwbgate_band range;
    int64_t level_tenths, span_us;
    if (!read_range(words[0], &range) || !read_decimal(words[1], 1, -9999, 9999, &level_tenths) ||
        !read_whole(words[2], 0, LARGEST, &span_us)) {
        return false;
    }
    advance(self, true_us);
    if (range.hi_khz < 100000) { /* No range is near, and the gate would take it for MHz. */
        return say("ok");
    }
    /* The span as the device's own clock would measure it. */
    const board *clock = &self->board;
    int64_t ticks = board_device_us(clock, clock->awake_us) -
                    board_device_us(clock, clock->awake_us - span_us);
    int32_t measured_us = ticks < INT32_MAX ? (int32_t)ticks : INT32_MAX;
    return say_reported(
        self, uwbgate_report_listening(&self->gate, range, (int)level_tenths, measured_us));
}

static bool on_trigger(device *self, int64_t true_us, char **words) {
    (void)words;
    advance(self, true_us);
    return say_reported(self, uwbgate_trigger(&self->gate));
}

static bool on_ack(device *self, int64_t true_us, char **words) {
    (void)words;
    advance(self, true_us);
    return say_reported(self, uwbgate_report_ack(&self->gate));
}

static bool on_contact(device *self, int64_t true_us, char **words) {
    int64_t touching;
    if (!read_whole(words[0], 0, 1, &touching)) {
        return false;
    }
    advance(self, true_us);
    return say_reported(self, uwbgate_report_contact(&self->gate, touching));
}

static bool on_height(device *self, int64_t true_us, char **words) {
    int64_t height_m;
    if (!read_decimal(words[0], 0, 0, 100000, &height_m)) {
        return false;
    }
    advance(self, true_us);
    return say_reported(self, uwbgate_report_height(&self->gate, (int32_t)height_m));
}

static bool on_margin(device *self, int64_t true_us, char **words) {
    int64_t margin_tenths;
    if (!read_decimal(words[0], 1, -2000, 2000, &margin_tenths)) {
        return false;
    }
    advance(self, true_us);
    return say_reported(self, uwbgate_report_margin(&self->gate, (int)margin_tenths, 0));
}

static bool on_miss(device *self, int64_t true_us, char **words) {
    (void)words;
    advance(self, true_us);
    return say_reported(self, uwbgate_report_miss(&self->gate, 0));
}

bool device_reply(device *self, char **words, int count) {
    static const struct {
        const char *verb;
        int arguments;
        bool (*reply)(device *self, int64_t true_us, char **words);
    } requests[] = {
        {"tx", 1, on_tx},           {"acquire", 1, on_acquire},   {"delayed", 2, on_delayed},
        {"release", 0, on_release}, {"exchange", 2, on_exchange}, {"sleep", 2, on_sleep},
        {"tear", 1, on_tear},       {"sense", 3, on_sense},       {"trigger", 0, on_trigger},
        {"ack", 0, on_ack},         {"contact", 1, on_contact},   {"height", 1, on_height},
        {"margin", 1, on_margin},   {"miss", 0, on_miss},
    };
    int64_t true_us;
    if (count < 2 || !read_whole(words[0], self->true_us, LARGEST, &true_us)) {
        return false;
    }
    if (!strcmp(words[1], "boot")) {
        return on_boot(self, true_us, words + 2);
    }
    for (int index = 0; self->has_booted && index < COUNT(requests); index++) {
        if (!strcmp(words[1], requests[index].verb) && count == 2 + requests[index].arguments) {
            return requests[index].reply(self, true_us, words + 2);
        }
    }
    return false;
}
