/* uwbgate in C99: may I send this frame now, and at what power? This header is the whole API.
 *
 *     uwbgate_answer answer = uwbgate_acquire(&gate, airtime_us);
 *     if (answer.verdict == UWBGATE_GRANTED) {
 *         send(frame, answer.psd_tenths);
 *         uwbgate_release(&gate);
 *     }
 *
 * Levels are in tenths of a dB. `docs/porting.md` says what your driver must do.
 *
 * Make one call at a time on a gate: mask the interrupts that call it, or hold a mutex. As a last
 * defence, a call that interrupts another is turned down: a request is refused, a release counts as
 * missing, and any report but contact is lost. That is no lock, since C99 has no memory barriers.
 */
#ifndef UWBGATE_H
#define UWBGATE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The machines to compile. Give every file that includes this header the same definitions.
 * -DUWBGATE_TPC=0 leaves one out; -DUWBGATE_ALL=0 -DUWBGATE_LDC=1 keeps only one. */
#ifndef UWBGATE_ALL
#define UWBGATE_ALL 1
#endif
#ifndef UWBGATE_LDC
#define UWBGATE_LDC UWBGATE_ALL
#endif
#ifndef UWBGATE_LEDGER
#define UWBGATE_LEDGER (UWBGATE_ALL && UWBGATE_LDC)
#endif
#ifndef UWBGATE_SHARE
#define UWBGATE_SHARE UWBGATE_ALL
#endif
#ifndef UWBGATE_TRIGGER
#define UWBGATE_TRIGGER UWBGATE_ALL
#endif
#ifndef UWBGATE_CONTACT
#define UWBGATE_CONTACT UWBGATE_ALL
#endif
#ifndef UWBGATE_HEIGHT
#define UWBGATE_HEIGHT UWBGATE_ALL
#endif
#ifndef UWBGATE_LBT
#define UWBGATE_LBT UWBGATE_ALL
#endif
#ifndef UWBGATE_DAA
#define UWBGATE_DAA UWBGATE_ALL
#endif
#ifndef UWBGATE_TPC
#define UWBGATE_TPC UWBGATE_ALL
#endif

/* Setting up. */

typedef struct uwbgate uwbgate; /* Declare one for each radio. Do not copy or move it. */
typedef struct uwbgate_profile uwbgate_profile;

extern const uwbgate_profile uwbgate_generic, uwbgate_lt1, uwbgate_vehicle, uwbgate_vehicle_access,
    uwbgate_aircraft, uwbgate_material_contact, uwbgate_material_noncontact;
/* From the amendment of 2024, and UNCONFIRMED against its own annex. */
extern const uwbgate_profile uwbgate_indoor_enhanced, uwbgate_fixed_outdoor, uwbgate_vehicle_other,
    uwbgate_vehicle_station;

enum {
    UWBGATE_USE_LDC = 1 << 0,
    UWBGATE_USE_TRIGGER = 1 << 1,
    UWBGATE_USE_DAA = 1 << 2,
    UWBGATE_USE_LBT = 1 << 3,
    UWBGATE_USE_TPC = 1 << 4,
    UWBGATE_USE_EXTERIOR = 1 << 5,
    UWBGATE_USE_NOTCH = 1 << 6,
    UWBGATE_USE_FIXED_OUTDOOR = 1 << 7
};

typedef struct {
    int32_t lo_khz, hi_khz;
} uwbgate_band;

/* The band of an IEEE 802.15.4 channel from 0 to 15. Any other gives one that no set-up takes. */
uwbgate_band uwbgate_channel(int channel);

/* Two counters that step by 1, and wrap at 32 bits. Call the gate at least every 24 days. */
typedef struct {
    uint32_t (*ticks_us)(void *context);
    uint32_t (*ticks_ms)(void *context);
    void *context;
    int32_t ppm; /* How wrong they may be, up to 50,000. 0 stands for a crystal's 100. */
} uwbgate_clock;

#define UWBGATE_RECORD_BYTES 383

/* Slots 0 and 1, which outlive a power cut. Writing one must never harm the other. Give each gate
 * a store of its own: nothing notices two gates on one. */
typedef struct {
    /* Returns how many bytes it read: 0 if the slot was never written, and -1 if reading failed.
     * A slot that still fails a minute after the boot counts as damaged, and is written again. */
    int (*read)(void *context, int slot, uint8_t record[UWBGATE_RECORD_BYTES]);
    /* Returns true only once the record would survive a power cut. */
    bool (*write)(void *context, int slot, const uint8_t record[UWBGATE_RECORD_BYTES]);
    void *context;
} uwbgate_store;

typedef struct {
    const uwbgate_profile *profile;
    uwbgate_band band;
    unsigned use;       /* Any of UWBGATE_USE_..., joined by |. */
    int psd_tenths;     /* The level that is wanted, in dBm/MHz, rounded down. */
    int min_psd_tenths; /* The radio's lowest, rounded up. */
    uwbgate_clock clock;
    uwbgate_store store; /* For LDC's ledger. Leave it zero to have the hour paced. */
} uwbgate_setup;

typedef enum {
    UWBGATE_READY,
    UWBGATE_BAD_SETUP,    /* A field is missing or out of range. */
    UWBGATE_COMPILED_OUT, /* It needs a machine that this build leaves out. */
    UWBGATE_NOT_OUTDOORS, /* It may not be a fixed outdoor installation. */
    UWBGATE_TOO_HOT       /* The radio's lowest level is above the band's limit. */
} uwbgate_status;

/* Call it at each boot. Unless the result is UWBGATE_READY, the gate refuses every frame.
 * To change the band, switch the radio off and call it again. That costs what a power cut does. */
uwbgate_status uwbgate_init(uwbgate *gate, const uwbgate_setup *setup);

/* Sending. */

typedef enum {
    UWBGATE_NEVER,   /* This frame can never be sent. */
    UWBGATE_BLOCKED, /* It needs an event, such as a trigger or more listening. */
    UWBGATE_WAIT,    /* Ask again in `wait_ms`. */
    UWBGATE_GRANTED
} uwbgate_verdict;

typedef struct {
    uwbgate_verdict verdict;
    int psd_tenths;     /* Of a grant: send at no more than this. */
    uint32_t wait_ms;   /* Of a wait. */
    const char *reason; /* Of a refusal: as in the firmware, "hour" or "trigger" for example. */
} uwbgate_answer;

/* Ask to send one frame of 1 us to 10 s, now. */
uwbgate_answer uwbgate_acquire(uwbgate *gate, int32_t airtime_us);
/* The same for a frame that the radio will start up to 500,000 us from now, and no sooner. */
uwbgate_answer uwbgate_acquire_delayed(uwbgate *gate, int32_t airtime_us, int32_t delay_us);
/* The frame has left the air. Calling this late or twice is safe. It may write the ledger. */
void uwbgate_release(uwbgate *gate);

/* Ask whether up to 100 frames all fit, the last ending within `span_us`. If so, no budget refuses
 * them, and the ledger is not written until the last is released. Acquire each as usual. */
uwbgate_answer uwbgate_begin_exchange(uwbgate *gate, const int32_t *airtimes_us, int frames,
                                      int32_t span_us);
/* Give up the frames of an exchange that are still unsent. They cost nothing. */
void uwbgate_end_exchange(uwbgate *gate);

/* Write the ledger now if that is nearly due, so that no later call has to. */
void uwbgate_poll(uwbgate *gate);
/* The counters have stood still for this long; 0 if that is not known. Report each sleep. */
void uwbgate_report_sleep(uwbgate *gate, uint32_t slept_ms);

/* Reports. Each returns true if the frame that is granted must stop: switch the radio off, and
 * release. One that the set-up has no use for is passed over. One that makes no sense counts as
 * lost. After a lost report, all earlier ones but contact lapse. */

bool uwbgate_trigger(uwbgate *gate);
bool uwbgate_end_trigger(uwbgate *gate);
/* The peer has acknowledged. It restarts an open window, and never opens a closed one. */
bool uwbgate_report_ack(uwbgate *gate);
bool uwbgate_report_contact(uwbgate *gate, bool touching);
bool uwbgate_report_height(uwbgate *gate, int32_t height_m);
/* Over this range the peak was this level, in the span that ends now. A span that falls 1 us short
 * of the previous report is a break, so a detector that holds its peak between readings should give
 * UWBGATE_SINCE_LAST. That covers the time since the previous report, if it is 100 ms or less. */
#define UWBGATE_SINCE_LAST INT32_MIN
bool uwbgate_report_listening(uwbgate *gate, uwbgate_band range, int level_tenths, int32_t span_us);
/* The peer heard the latest frame with this much to spare, or did not answer it. */
bool uwbgate_report_margin(uwbgate *gate, int margin_tenths, uint16_t peer);
bool uwbgate_report_miss(uwbgate *gate, uint16_t peer);

#include "uwbgate_state.h" /* Only so that the compiler knows a gate's size. */

#ifdef __cplusplus
}
#endif

#endif
