"""Wipes what the machines keep but no longer need, or no world would be small enough to close.

Where it can, it leaves a value that would do harm if it were read after all.
"""

import struct
from array import array

from uwbgate import units
from uwbgate.gate import _UNRELEASED
from uwbgate.mitigations.burst import Burst
from uwbgate.mitigations.window import Window
from uwbgate.restarts.record import LEDGER, seal, unseal

POISON = -(1 << 30)


def tidy_budgets(budgets, now_us, turn_rings=False):
    for window in budgets:
        if isinstance(window, Window):
            # Of these it is only asked whether they are still to come.
            for name in ("_known_from_us", "_shared_until_us"):
                if getattr(window, name) <= now_us:
                    setattr(window, name, units.LONG_AGO)
            size, oldest, count = window._size, window._oldest, window._count
            first = window._oldest = 0 if turn_rings else oldest
            for ring in (window._ends, window._lengths):
                live = [ring[(oldest + place) % size] for place in range(count)]
                ring[:] = array("i", [POISON] * size)
                for place, value in enumerate(live, first):
                    ring[place % size] = value


def tidy_ledger(ledger, store):
    """Keep the records' numbers from growing for ever. Past the first few, only order matters."""
    before = [data[-4:] for data in store.slots]
    if ledger.next_number >= 5:
        ledger.next_number -= 2
        for slot, data in enumerate(store.slots):
            if body := unseal(LEDGER, data):
                (number,) = struct.unpack_from("<I", body)
                store.slots[slot] = seal(LEDGER, struct.pack("<I", number - 2) + body[4:])
    # It only ever compares these with what is in the slot.
    for checksums in (ledger._read, ledger._written):
        for slot, data in enumerate(store.slots):
            if checksums[slot] is not None:
                checksums[slot] = data[-4:] if checksums[slot] == before[slot] else b"gone"


def tidy_tpc(tpc, now_us):
    for peer in tpc._peers:
        if peer.until_us < now_us:
            peer.start(POISON, -POISON)
            peer.until_us = units.LONG_AGO
        elif not peer.spare_margins:
            peer.most_tenths = -POISON


def tidy_gate(gate, store):
    grant, reports = gate._grant, gate._reports
    tidy_budgets(gate._budgets, gate._timeline.latest_us, turn_rings=True)
    # A frame that is booked at its worst may overdraw these, and less than nothing is nothing.
    gate._sure_us = max(0, gate._sure_us)
    for burst in gate._budgets:
        if isinstance(burst, Burst):
            burst.room_us = max(0, burst.room_us)
    if not gate._budgets:  # Only they are told when frames that were given back could have ended.
        grant.end_us = units.LONG_AGO
    if grant.state != _UNRELEASED:
        grant.due_us = POISON
    if not grant.state:
        grant.ticks_us = grant.airtime_us = "spent"
        if not (reports and reports.tpc):  # Feedback is about the latest grant.
            grant.tenths = -POISON
        grant.band = reports and reports.band  # Or it would be None until the first grant.
    if store:
        tidy_ledger(gate._ledger, store)
    if reports and reports.tpc:
        tidy_tpc(reports.tpc, gate._timeline.latest_us)
