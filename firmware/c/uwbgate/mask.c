/* Reads a profile's table: which limits hold for a band, given the words in use. */
#include "uwbgate_machines.h"

#define FULL_POWER_TENTHS (-413)
#define NOTE_4_SHARE_US 100000

uwbgate_band uwbgate_channel(int channel) {
    bool is_known = (size_t)channel < sizeof ug_channels / sizeof *ug_channels;
    return is_known ? ug_channels[channel] : (uwbgate_band){0, 0};
}

/* Ranges that only touch do not overlap. */
bool ug_overlaps(uwbgate_band one, uwbgate_band other) {
    return one.lo_khz < other.hi_khz && other.lo_khz < one.hi_khz;
}

/* The band overlaps the rows from its first to its last. */
static const ug_row *first_row(const uwbgate_profile *profile, uwbgate_band band) {
    const ug_row *row = profile->rows;
    while (row->top_khz <= band.lo_khz) {
        row++;
    }
    return row;
}

static const ug_row *next_row(const ug_row *row, uwbgate_band band) {
    return row->top_khz < band.hi_khz ? row + 1 : NULL;
}

static bool has_note(const uwbgate_profile *profile, uwbgate_band band, unsigned note) {
    for (const ug_row *row = first_row(profile, band); row; row = next_row(row, band)) {
        if (row->notes & note) {
            return true;
        }
    }
    return false;
}

/* The mean limit: each row's best option, then the strictest row. */
int ug_mask_limit(const uwbgate_profile *profile, uwbgate_band band, unsigned use,
                  int gain_tenths) {
    int band_tenths = UG_ANY_LEVEL;
    for (const ug_row *row = first_row(profile, band); row; row = next_row(row, band)) {
        int tenths = row->psd_tenths;
        if (row->notes & UG_NOTE_HEIGHT) {
            tenths = UG_MIN(tenths + gain_tenths, FULL_POWER_TENTHS);
        }
        for (const ug_option *option = row->options; option->use; option++) {
            if ((option->use & use) == option->use) {
                tenths = UG_MAX(tenths, option->psd_tenths);
            }
        }
        band_tenths = UG_MIN(band_tenths, tenths);
    }
    return band_tenths;
}

/* The most on-time that the profile allows in any second; 0 if it sets no such limit. */
int32_t ug_mask_share_us(const uwbgate_profile *profile, uwbgate_band band) {
    return has_note(profile, band, UG_NOTE_TENTH) ? NOTE_4_SHARE_US : profile->share_us;
}

/* Article 3, and for material sensors note 5. */
bool ug_mask_allows_installation(const uwbgate_profile *profile, uwbgate_band band, unsigned use) {
    if (!(use & UWBGATE_USE_FIXED_OUTDOOR)) {
        return true;
    }
    bool is_raised = use & (UWBGATE_USE_LDC | UWBGATE_USE_DAA);
    bool under_note_5 = (profile->imposes & UG_IMPOSES_CONTACT) &&
                        (is_raised || has_note(profile, band, UG_NOTE_NO_FIXED_OUTDOOR));
    return (profile->imposes & UG_IMPOSES_FIXED_OUTDOOR) && !under_note_5;
}
