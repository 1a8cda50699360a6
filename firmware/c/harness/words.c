/* The protocol's numbers. `strtod` would take more than plain decimals, and round them. */
#include <string.h>

#include "harness.h"

/* A decimal number times 10^digits, rounded down or up. */
bool read_scaled(const char *text, int digits, bool round_up, int64_t *value) {
    bool is_negative = *text == '-', has_point = false, has_figures = false, is_inexact = false;
    int64_t size = 0;
    for (text += *text == '-' || *text == '+'; *text; text++) {
        if (*text == '.' && !has_point) {
            has_point = true;
            continue;
        }
        if (*text < '0' || *text > '9' || size > LARGEST / 10) {
            return false;
        }
        has_figures = true;
        if (has_point && !digits) {
            is_inexact |= *text != '0';
        } else {
            size = size * 10 + (*text - '0');
            digits -= has_point;
        }
    }
    for (; digits; digits--) {
        if (size > LARGEST / 10) {
            return false;
        }
        size *= 10;
    }
    size += is_inexact && round_up != is_negative;
    *value = is_negative ? -size : size;
    return has_figures;
}

bool read_decimal(const char *text, int digits, int64_t lowest, int64_t highest, int64_t *value) {
    return read_scaled(text, digits, false, value) && lowest <= *value && *value <= highest;
}

bool read_whole(const char *text, int64_t lowest, int64_t highest, int64_t *value) {
    return !strchr(text, '.') && read_decimal(text, 0, lowest, highest, value);
}

/* End the text at its first separator, and return what follows; NULL if there is none. */
char *cut(char *text, char separator) {
    char *found = strchr(text, separator);
    if (!found) {
        return NULL;
    }
    *found = '\0';
    return found + 1;
}

/* LO-HI in MHz. */
bool read_range(char *text, uwbgate_band *range) {
    const char *high = cut(text, '-');
    int64_t lo_khz, hi_khz;
    if (!high || !read_decimal(text, 3, 0, 300000000, &lo_khz) ||
        !read_decimal(high, 3, lo_khz + 1, 300000000, &hi_khz)) {
        return false;
    }
    *range = (uwbgate_band){(int32_t)lo_khz, (int32_t)hi_khz};
    return true;
}
