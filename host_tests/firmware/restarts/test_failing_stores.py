"""Stores that cannot be read, that cannot be written, and that are not this gate's alone."""

import pytest

from host_tests.firmware.bench import grant_tenths, new_gate
from host_tests.firmware.sender import SECOND_US, Sender
from uwbgate import SetupError
from uwbgate.testing import MemoryStore

WHOLE_US = 17_999_999
BLOCKED = "blocked", "ledger", None


class Flash(MemoryStore):
    def __init__(self):
        super().__init__()
        self.unreadable, self.is_full, self.lands = (), False, False
        self.reads = self.attempts = 0

    def read(self, slot):
        self.reads += 1
        if slot in self.unreadable:
            raise OSError(5)
        return self.slots[slot]

    def write(self, slot, data):
        self.attempts += 1
        if self.lands or not self.is_full:
            super().write(slot, data)
        if self.is_full:
            raise OSError(28)


def used(unreadable=None):
    """A device that has written records 1 and 2. With `unreadable`, it then boots."""
    sender = Sender()
    sender.store = Flash()
    sender.boot()
    assert sender.offer(5_000)
    assert sender.store.writes == 2
    if unreadable is not None:
        sender.store.unreadable = unreadable
        sender.boot()
    return sender


def ledger(sender):
    return sender.gate.status()["machines"]["ledger"]


@pytest.mark.parametrize("slots", [(0,), (1,), (0, 1)])
def test_a_failed_read_blocks_the_gate_and_is_tried_again_with_nothing_overwritten(slots):
    sender = used(slots)
    for _ in range(59):
        sender.wait(SECOND_US)
        sender.gate.poll()
        assert sender.refusal(200) == sender.refusal(200, urgent=True) == BLOCKED
    assert (ledger(sender)["found"], ledger(sender)["error"]) == ("unread", "OSError(5)")
    assert (sender.gate.status()["closed_by"], sender.store.attempts) == ("ledger", 2)
    assert "OSError(5)" in sender.gate.explain()
    sender.store.unreadable = ()
    sender.wait(250_000)
    assert sender.offer(200)
    assert ledger(sender)["found"] == "whole"
    assert sender.gate.hour_left_us() == WHOLE_US - 5_000 - 42_000 - 200


def test_a_read_is_tried_again_at_once_and_then_four_times_a_second():
    sender, reads = used((0,)), []
    for wait_us in (0, 0, 249_999, 1, 249_999, 1):
        sender.wait(wait_us)
        before = sender.store.reads
        sender.refusal(200)
        reads.append(sender.store.reads - before)
    assert reads == [2, 0, 0, 2, 0, 2]


@pytest.mark.parametrize(("after_us", "found"), [(59_999_999, "unread"), (60_000_000, "one copy")])
@pytest.mark.parametrize("slot", [0, 1])
def test_after_a_minute_of_failed_reads_a_slot_counts_as_damaged(slot, after_us, found):
    sender = used((slot,))
    sender.wait(after_us)
    assert sender.offer(200) == (found == "one copy")
    assert ledger(sender)["found"] == found


def test_two_dead_slots_are_a_spent_hour_and_then_heal():
    sender = used((0, 1))
    sender.wait(60 * SECOND_US)
    assert sender.refusal(200)[:2] == ("wait", "hour")
    assert ledger(sender)["found"] == "unreadable"
    sender.store.unreadable = ()
    sender.wait(sender.gate.wait_ms * 1000)
    assert sender.offer(200)


def test_the_minute_is_one_of_unbroken_failure_in_one_slot():
    sender = used((0,))
    sender.wait(50 * SECOND_US)
    sender.store.unreadable = (1,)
    sender.refusal(200)
    sender.store.unreadable = (0, 1)
    for wait_s, verdict in ((20, "blocked"), (59, "blocked"), (1, "wait")):
        sender.wait(wait_s * SECOND_US)
        assert sender.refusal(200)[0] == verdict


@pytest.mark.parametrize("slot", [0, 1])
def test_the_minute_goes_on_through_deep_sleep(slot):
    sender, wakes = used(), 0
    sender.store.unreadable = (slot,)
    sender.deep_sleep(10_000)
    assert sender.gate.status()["snapshot"] == "dropped: the ledger cannot be read"
    while not sender.offer(200) and wakes < 99:
        assert sender.store.attempts == 2
        sender.wait(20_000)
        sender.deep_sleep(10_000)
        wakes += 1
    assert (wakes, ledger(sender)["found"]) == (7, "one copy")


@pytest.mark.parametrize(("awake_us", "heals"), [(0, False), (999, False), (1_000, True)])
def test_that_minute_is_counted_to_the_millisecond(awake_us, heals):
    sender = used((0,))
    sender.deep_sleep(1_000)
    sender.wait((60_000 - 949 - 1) * 1000)
    sender.deep_sleep(0)
    sender.wait(awake_us)
    assert sender.offer(200) == heals


def test_a_slot_that_begins_to_fail_in_a_sleep_gets_its_own_minute():
    sender = used((0,))
    sender.store.unreadable = (1,)
    sender.deep_sleep(100_000)
    sender.store.unreadable = (0,)
    sender.deep_sleep(0)
    assert sender.refusal(200) == BLOCKED


def test_a_slot_that_stops_reading_is_not_overwritten_for_a_minute():
    sender = used()
    sender.store.unreadable = (1,)
    sender.wait(2 * SECOND_US)
    sender.gate.poll()
    sender.wait(59_999_000)
    sender.gate.poll()
    assert (sender.store.attempts, ledger(sender)["error"]) == (2, "OSError(5)")
    sender.wait(SECOND_US)
    sender.gate.poll()
    assert sender.store.attempts == 3


@pytest.mark.parametrize("lands", [False, True])
def test_a_store_that_fails_gives_only_what_is_leased_until_it_works_again(lands):
    sender = used()
    sender.store.is_full, sender.store.lands = True, lands
    for _ in range(20):
        sender.wait(200_000)
        sender.offer(5_000)
    assert (len(sender.frames), sender.refusal(5_000)) == (9, BLOCKED)
    assert ledger(sender)["failed_writes"] == sender.store.attempts - 2
    assert ledger(sender)["error"] == "OSError(28)"
    sender.store.is_full = False
    sender.wait(8 * SECOND_US)
    assert sender.offer(5_000)


def test_a_dead_store_is_not_written_on_every_acquire():
    store = Flash()
    store.is_full = True
    gate, clock = new_gate("generic", channel=2, use=("ldc",), store=store)
    assert gate.status()["closed_by"] is None
    for _ in range(600):
        assert grant_tenths(gate) == "blocked ledger"
        clock.advance(100_000)
    assert (store.attempts, gate.status()["closed_by"]) == (12, "ledger")


@pytest.mark.parametrize(("airtime_us", "answer"), [(405_000, -413), (405_001, "never hour")])
def test_no_frame_is_longer_than_a_lease(airtime_us, answer):
    gate, _ = new_gate("generic", channel=5, hour_us=1_000_000, store=MemoryStore())
    assert grant_tenths(gate, airtime_us) == answer


def test_of_two_gates_on_one_ledger_the_second_to_write_closes():
    store = MemoryStore()
    one, two = (new_gate("generic", channel=n, use=("ldc",), store=store)[0] for n in (1, 2))
    assert grant_tenths(one) == -413
    written = list(store.slots)
    assert grant_tenths(two) == "blocked closed"
    assert two.status()["closed_by"] == "closed: another gate has written to its ledger"
    assert store.slots == written


def test_a_gate_closes_once_a_later_one_has_taken_its_ledger_over():
    sender = used()
    first, clock = sender.gate, sender.clock
    sender.boot()
    sender.wait(2 * SECOND_US)
    assert sender.offer(200)
    clock.advance(2 * SECOND_US)
    first.poll()
    assert grant_tenths(first) == "blocked closed"
    assert first.status()["machines"]["ledger"]["lease_us"] == 0
    assert sender.be_greedy(5_000, 5 * SECOND_US)


@pytest.mark.parametrize("damage", [b"", b"rot"])
def test_damage_is_no_other_gates_record(damage):
    sender = used()
    sender.store.slots = [damage, damage]
    assert sender.be_greedy(5_000, 5 * SECOND_US) > 200_000


def test_a_record_that_failed_writes_left_in_place_is_still_its_own():
    sender = used(())
    sender.wait(2 * SECOND_US)
    for lands in (False, False, True, False, False):
        sender.store.is_full, sender.store.lands = True, lands
        sender.wait(8 * SECOND_US)
        assert sender.refusal(200) == BLOCKED
    sender.store.is_full = False
    sender.wait(8 * SECOND_US)
    assert sender.offer(200)


def test_one_store_cannot_hold_both_a_ledger_and_a_snapshot():
    store = MemoryStore()
    with pytest.raises(SetupError, match="a store of their own"):
        new_gate("generic", channel=2, use=("ldc",), store=store, snapshot=store)
