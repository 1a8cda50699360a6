/* Trigger-before-transmit: nothing is sent until the user or the vehicle triggers.
 *
 *     CLOSED --trigger--> OPEN --window ends, closed early, sleep or power cut--> CLOSED
 *
 * A frame must end inside the window. A new trigger restarts it, and so does an acknowledgement
 * while it is OPEN.
 */
#include "uwbgate_machines.h"

ug_permit *ug_trigger_init(ug_permit *trigger, int32_t window_us) {
    ug_permit_init(trigger, "trigger", UG_SILENCE);
    trigger->tenths = UG_ANY_LEVEL;
    trigger->life_us = trigger->longest_us = window_us;
    return trigger;
}

void ug_trigger_on_trigger(ug_permit *trigger, int64_t now_us) {
    trigger->until_us = now_us + trigger->life_us;
}

void ug_trigger_on_ack(ug_permit *trigger, int64_t now_us) {
    if (now_us < trigger->until_us) {
        ug_trigger_on_trigger(trigger, now_us);
    }
}
