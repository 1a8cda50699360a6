/* What the line protocol cannot reach: bad arguments, interrupts, a failing store, a bad clock. */
#undef NDEBUG
#include <assert.h>
#include <string.h>

#include "uwbgate.h"

static uwbgate gate;
static uint32_t now_us;
static void (*interrupt)(void); /* Runs once, as the gate reads its clock. */
static int readings_before_it;
static bool reads_fail;
static uint8_t slots[2][UWBGATE_RECORD_BYTES];
static int lengths[2], writes;
static uint32_t write_us;

static uint32_t ticks_us(void *context) {
    void (*handler)(void) = interrupt;
    if (handler && !readings_before_it--) {
        interrupt = NULL;
        handler();
    }
    return (void)context, now_us;
}

static uint32_t ticks_ms(void *context) {
    return (void)context, now_us / 1000;
}

static int read_slot(void *context, int slot, uint8_t record[UWBGATE_RECORD_BYTES]) {
    memcpy(record, slots[slot], UWBGATE_RECORD_BYTES);
    return (void)context, reads_fail ? -1 : lengths[slot];
}

static bool write_slot(void *context, int slot, const uint8_t record[UWBGATE_RECORD_BYTES]) {
    now_us += write_us;
    writes++;
    memcpy(slots[slot], record, UWBGATE_RECORD_BYTES);
    lengths[slot] = UWBGATE_RECORD_BYTES;
    return (void)context, true;
}

static uwbgate_setup setup_of(const uwbgate_profile *profile, unsigned use) {
    return (uwbgate_setup){
        profile, uwbgate_channel(5), use, -413, -413, {ticks_us, ticks_ms, NULL, 0}, {0, 0, 0}};
}

static void reboot(const uwbgate_profile *profile, unsigned use, bool has_store) {
    uwbgate_setup setup = setup_of(profile, use);
    if (has_store) {
        setup.store = (uwbgate_store){read_slot, write_slot, NULL};
    }
    writes = 0;
    assert(uwbgate_init(&gate, &setup) == UWBGATE_READY);
}

static void boot(const uwbgate_profile *profile, unsigned use, bool has_store) {
    lengths[0] = lengths[1] = 0;
    reboot(profile, use, has_store);
}

static bool is_refused(const char *reason) {
    uwbgate_answer answer = uwbgate_acquire(&gate, 200);
    return answer.verdict != UWBGATE_GRANTED && !strcmp(answer.reason, reason);
}

static bool sends(void) {
    bool is_granted = uwbgate_acquire(&gate, 200).verdict == UWBGATE_GRANTED;
    now_us += 1000;
    uwbgate_release(&gate);
    now_us += 50000;
    return is_granted;
}

static void a_gate_that_is_not_set_up_refuses(void) {
    assert(is_refused("mask") && !uwbgate_trigger(&gate));
    uwbgate_setup bad[6];
    for (int index = 0; index < 6; index++) {
        bad[index] = setup_of(&uwbgate_generic, 0);
    }
    bad[0].profile = NULL;
    bad[1].band = uwbgate_channel(-1);
    bad[2].min_psd_tenths = -411;
    bad[3].clock.ticks_ms = NULL;
    bad[4].clock.ppm = 50001;
    bad[5].store.write = write_slot;
    for (int index = 0; index < 6; index++) {
        boot(&uwbgate_generic, 0, false);
        assert(uwbgate_init(&gate, &bad[index]) == UWBGATE_BAD_SETUP && is_refused("mask"));
    }
}

static void bad_arguments_are_refused(void) {
    const int32_t airtimes_us[] = {200, -1};
    boot(&uwbgate_generic, UWBGATE_USE_TRIGGER, false);
    uwbgate_trigger(&gate);
    assert(uwbgate_acquire(&gate, 0).verdict == UWBGATE_NEVER);
    assert(uwbgate_acquire_delayed(&gate, 200, -1).verdict == UWBGATE_NEVER);
    assert(uwbgate_begin_exchange(&gate, airtimes_us, 2, 0).verdict == UWBGATE_NEVER);
    assert(uwbgate_begin_exchange(&gate, airtimes_us, 0, 0).verdict == UWBGATE_NEVER);
    assert(uwbgate_acquire(&gate, 200).verdict == UWBGATE_GRANTED);
    assert(uwbgate_report_listening(&gate, (uwbgate_band){3100, 3400}, -900, 0)); /* In MHz. */
    uwbgate_release(&gate);
    assert(is_refused("trigger"));
}

static void a_trigger_can_be_ended(void) {
    boot(&uwbgate_generic, UWBGATE_USE_TRIGGER, false);
    uwbgate_trigger(&gate);
    assert(uwbgate_acquire(&gate, 200).verdict == UWBGATE_GRANTED && uwbgate_end_trigger(&gate));
    uwbgate_report_ack(&gate);
    assert(is_refused("trigger"));
}

static void ask(void) {
    assert(is_refused("busy"));
}

static void end_trigger(void) {
    uwbgate_end_trigger(&gate);
}

static void lift(void) {
    uwbgate_report_contact(&gate, false);
}

static void an_interrupt_only_takes_permission_away(void) {
    boot(&uwbgate_material_contact, UWBGATE_USE_TRIGGER, false);
    void (*handlers[])(void) = {ask, end_trigger, lift};
    for (int readings = 0; readings < 2; readings++) { /* Before it has decided, and after. */
        for (int index = 0; index < 3; index++) {
            uwbgate_report_contact(&gate, true);
            uwbgate_trigger(&gate);
            interrupt = handlers[index];
            readings_before_it = readings;
            assert(sends() == (handlers[index] == ask) && !interrupt);
        }
    }
}

static void a_frame_that_is_released_early_may_hold_up_the_next(void) {
    boot(&uwbgate_generic, UWBGATE_USE_LDC, true);
    for (int frame = 0; frame < 2; frame++) {
        assert(uwbgate_acquire(&gate, 2500).verdict == UWBGATE_GRANTED);
        uwbgate_release(&gate);
    }
    now_us += 4000;
    assert(is_refused("burst"));
}

static void a_frame_that_is_never_released_may_start_late(void) {
    boot(&uwbgate_generic, UWBGATE_USE_LDC, true);
    assert(uwbgate_acquire(&gate, 5000).verdict == UWBGATE_GRANTED);
    now_us += 999000;
    assert(is_refused("burst"));
    now_us += 4000;
    assert(is_refused("burst"));
}

static void a_sleep_that_the_counters_ran_through_counts_once(void) {
    boot(&uwbgate_generic, UWBGATE_USE_LDC, false);
    now_us += 999000;
    uwbgate_report_sleep(&gate, 999);
    assert(is_refused("boot"));
}

static void a_clock_that_steps_back_lets_reports_lapse(void) {
    boot(&uwbgate_generic, UWBGATE_USE_TRIGGER, false);
    uwbgate_trigger(&gate);
    now_us -= 5000;
    assert(is_refused("trigger"));
}

static void an_unread_store_is_never_written(void) {
    reads_fail = true;
    boot(&uwbgate_generic, UWBGATE_USE_LDC, true);
    now_us += 2000000;
    assert(is_refused("ledger") && !writes);
    reads_fail = false;
    now_us += 2000000;
    assert(sends() && writes);
}

static void reboot_and_read_late(void) {
    reads_fail = true;
    reboot(&uwbgate_generic, UWBGATE_USE_LDC, true);
    now_us += 59000000;
    assert(is_refused("ledger"));
    reads_fail = false;
    now_us += 500000;
}

static void a_store_that_is_read_late_holds_the_same_hour(void) {
    lengths[0] = lengths[1] = 0;
    reboot_and_read_late();
    for (int frame = 0; frame < 3605; frame++) {
        assert(uwbgate_acquire(&gate, 4992).verdict == UWBGATE_GRANTED);
        now_us += 5000;
        uwbgate_release(&gate);
        now_us += 110000;
    }
    reboot(&uwbgate_generic, UWBGATE_USE_LDC, true);
    uint32_t wait_ms = uwbgate_acquire(&gate, 4992).wait_ms;
    reboot_and_read_late();
    assert(wait_ms > 3000000 && uwbgate_acquire(&gate, 4992).wait_ms == wait_ms);
}

static void a_store_that_stays_unreadable_costs_an_hour(void) {
    now_us = 0;
    reads_fail = true;
    boot(&uwbgate_generic, UWBGATE_USE_LDC, true);
    now_us = 59000000;
    assert(is_refused("ledger") && !writes);
    now_us = 60000000;
    assert(is_refused("hour") && writes);
    now_us = 1800000000;
    assert(is_refused("hour"));
    now_us = 3600000000;
    assert(is_refused("hour"));
    now_us = 3630000000;
    assert(sends());
    reads_fail = false;
}

/* How many reports with no span it takes to have a frame granted; 0 if 20 do not. */
static int reports_to_clear(uint32_t pause_us) {
    for (int reports = 1; reports <= 20; reports++) {
        now_us += pause_us;
        uwbgate_report_listening(&gate, (uwbgate_band){2500000, 2690000}, -900, UWBGATE_SINCE_LAST);
        if (!is_refused("lbt")) {
            uwbgate_release(&gate);
            return reports;
        }
    }
    return 0;
}

static void listening_needs_no_span(void) {
    uwbgate_setup setup = setup_of(&uwbgate_material_contact, UWBGATE_USE_LBT);
    setup.band = (uwbgate_band){2500000, 2690000}; /* It must be quiet for 40 ms. */
    setup.psd_tenths = setup.min_psd_tenths = -700;
    now_us = 0;
    assert(uwbgate_init(&gate, &setup) == UWBGATE_READY);
    uwbgate_report_contact(&gate, true);
    assert(reports_to_clear(100000) == 2); /* The first covers no time. */
    assert(reports_to_clear(100001) == 0);
    assert(reports_to_clear(9000) == 5);
    uwbgate_report_listening(&gate, setup.band, 0, UWBGATE_SINCE_LAST);
    assert(reports_to_clear(9000) == 5);
    uwbgate_report_listening(&gate, (uwbgate_band){2500000, 2501000}, 0, UWBGATE_SINCE_LAST);
    assert(reports_to_clear(9000) == 6);
    uwbgate_report_sleep(&gate, 1);
    assert(reports_to_clear(9000) == 6);
}

static void a_write_may_outlast_a_trigger(void) {
    boot(&uwbgate_generic, UWBGATE_USE_LDC | UWBGATE_USE_TRIGGER, true);
    uwbgate_trigger(&gate);
    now_us += 9900000;
    write_us = 400000;
    assert(is_refused("trigger") && writes == 1);
    write_us = 0;
}

static void no_write_falls_inside_an_exchange(void) {
    const int32_t airtimes_us[] = {200, 200, 200};
    boot(&uwbgate_generic, UWBGATE_USE_LDC, true);
    assert(uwbgate_begin_exchange(&gate, airtimes_us, 3, 0).verdict == UWBGATE_GRANTED);
    now_us += 5000000;
    assert(sends() && sends());
    uwbgate_poll(&gate);
    assert(writes == 1);
    uwbgate_end_exchange(&gate);
    uwbgate_poll(&gate);
    assert(writes == 2);

    assert(uwbgate_begin_exchange(&gate, airtimes_us, 3, 0).verdict == UWBGATE_GRANTED);
    now_us += 121000000; /* It was never ended. */
    uwbgate_poll(&gate);
    assert(writes == 3);
}

static void a_far_peer_is_reached_among_many_near_ones(void) {
    uwbgate_setup setup = setup_of(&uwbgate_generic, UWBGATE_USE_TPC);
    setup.min_psd_tenths = -600;
    assert(uwbgate_init(&gate, &setup) == UWBGATE_READY);
    int heard = 0;
    for (int frame = 0; frame < 100 * 13; frame++) {
        uint16_t peer = (uint16_t)(frame % 13);
        int margin_tenths = uwbgate_acquire(&gate, 200).psd_tenths - (peer == 12 ? -450 : -540);
        now_us += 1000;
        uwbgate_release(&gate);
        if (margin_tenths < 0) {
            uwbgate_report_miss(&gate, peer);
        } else {
            uwbgate_report_margin(&gate, margin_tenths, peer);
            heard += peer == 12;
        }
    }
    assert(heard == 97);
}

int main(void) {
    a_gate_that_is_not_set_up_refuses();
    bad_arguments_are_refused();
    a_trigger_can_be_ended();
    an_interrupt_only_takes_permission_away();
    a_frame_that_is_released_early_may_hold_up_the_next();
    a_frame_that_is_never_released_may_start_late();
    a_sleep_that_the_counters_ran_through_counts_once();
    a_clock_that_steps_back_lets_reports_lapse();
    an_unread_store_is_never_written();
    a_store_that_is_read_late_holds_the_same_hour();
    a_store_that_stays_unreadable_costs_an_hour();
    listening_needs_no_span();
    a_write_may_outlast_a_trigger();
    no_write_falls_inside_an_exchange();
    a_far_peer_is_reached_among_many_near_ones();
    return 0;
}
