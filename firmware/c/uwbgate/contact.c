/* A material sensor sends only while it is on the material, or near it and aimed at it.
 *
 * Contact is a state, so time does not end it, and nor does sleep.
 */
#include "uwbgate_machines.h"

ug_permit *ug_contact_init(ug_permit *contact) {
    ug_permit_init(contact, "contact", UG_SILENCE);
    contact->until_us = UG_FAR_AHEAD;
    return contact;
}

/* One store, so that an interrupt may call it at any time. */
void ug_contact_on_report(ug_permit *contact, bool touching) {
    contact->tenths = touching ? UG_ANY_LEVEL : UG_SILENCE;
}
