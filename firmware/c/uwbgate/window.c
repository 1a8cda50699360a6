/* A sliding window: LDC's second, its mean off-time, or a profile's share.
 *
 *     UNKNOWN --a whole window passes--> KNOWN
 *
 * On-time in any window is at most `limit_us`. A burst on the edge counts by the part inside.
 * With `off_us`, on-time plus that much for each burst is also at most the window's length. For
 * this rule a burst counts whole until all of it has left.
 *
 * A ring holds the end and the length of each burst. Where no rule bounds their number, those that
 * end within a grain share an entry. It stands for one solid burst at the latest of their ends,
 * which only costs airtime.
 */
#include "uwbgate_machines.h"

static int entry(const ug_window *window, int from_oldest) {
    return (window->oldest + from_oldest) % window->size;
}

static void drop_old_bursts(ug_window *window, int64_t now_us) {
    while (window->count && window->ends_us[window->oldest] + window->span_us <= now_us) {
        window->on_us -= window->lengths_us[window->oldest];
        window->oldest = entry(window, 1);
        window->count--;
    }
}

static bool lacks_silence(const ug_window *window, int32_t on_us, int bursts) {
    return window->off_us && on_us + bursts * window->off_us > window->window_us;
}

static int64_t wait_us(ug_budget *budget, int64_t now_us, const ug_cost *cost) {
    ug_window *window = (void *)budget;
    bool is_too_long = cost->on_us > window->limit_us;
    if (is_too_long || lacks_silence(window, cost->on_us, cost->bursts)) {
        budget->reason = is_too_long ? "second" : "mean_off";
        return UG_NEVER;
    }
    drop_old_bursts(window, now_us);

    /* Let the oldest bursts leave, until neither rule is exceeded. */
    int32_t on_us = window->on_us + cost->on_us;
    int64_t ready_us = window->known_from_us;
    budget->reason = "boot";
    for (int gone = 0; gone < window->count; gone++) {
        int32_t length_us = window->lengths_us[entry(window, gone)];
        int64_t gone_us = window->ends_us[entry(window, gone)] + window->span_us;
        const char *reason = "mean_off";
        if (!lacks_silence(window, on_us, window->count - gone + cost->bursts)) {
            if (on_us <= window->limit_us) {
                break;
            }
            /* Part of it may stay. The fullest window ends as the new frames do. */
            gone_us -= UG_MAX(length_us - (on_us - window->limit_us), 0) + cost->on_us;
            reason = "second";
        }
        if (gone_us > ready_us) {
            ready_us = gone_us;
            budget->reason = reason;
        }
        on_us -= length_us;
    }
    return ready_us - now_us;
}

static void book(ug_budget *budget, int64_t now_us, const ug_frame *frame) {
    ug_window *window = (void *)budget;
    bool shares = frame->end_us < window->shared_until_us || window->count == window->size;
    if (window->count && shares) {
        int newest = entry(window, window->count - 1);
        window->ends_us[newest] = UG_MAX(window->ends_us[newest], frame->end_us);
        window->lengths_us[newest] += frame->on_us;
    } else {
        int unused = entry(window, window->count++);
        window->ends_us[unused] = frame->end_us;
        window->lengths_us[unused] = frame->on_us;
        if (window->grain_us) {
            window->shared_until_us = frame->end_us + window->grain_us;
        }
    }
    window->on_us += frame->on_us;
    (void)now_us;
}

static void distrust(ug_budget *budget, int64_t now_us) {
    /* A burst that is booked ahead stays unknown for a window from its end. */
    ug_window *window = (void *)budget;
    while (window->count) {
        int64_t end_us = window->ends_us[entry(window, --window->count)];
        now_us = UG_MAX(now_us, end_us);
    }
    window->known_from_us = UG_MAX(window->known_from_us, now_us + window->span_us);
    window->on_us = 0;
}

/* `most_bursts` is 0 where no rule bounds their number. */
ug_budget *ug_window_init(ug_window *window, const ug_timeline *timeline, int32_t window_us,
                          int32_t limit_us, int32_t off_us, int most_bursts) {
    static const struct ug_budget_methods methods = {wait_us, book, distrust};
    int32_t span_us = (int32_t)ug_timeline_longer(timeline, window_us);
    *window = (ug_window){
        .budget = {&methods, "boot"},
        .window_us = window_us,
        .span_us = span_us,
        .limit_us = limit_us,
        .off_us = off_us,
        .grain_us = most_bursts ? 0 : span_us / UG_GRAINS,
        .size = most_bursts ? most_bursts : UG_SHARE_ENTRIES,
        .known_from_us = span_us,
        .shared_until_us = UG_LONG_AGO,
    };
    return &window->budget;
}

/* For a device that is known never to have sent. */
void ug_window_assume_silence(ug_window *window) {
    window->known_from_us = UG_LONG_AGO;
}
