"""The shortest road to each fault that a proof has found."""

import pytest

from host_tests.firmware.sender import SECOND_US, Sender
from host_tests.proofs import test_interrupted_permits as permits
from host_tests.proofs.interrupts import EXCEPTION, InjectedError, Interrupter
from host_tests.proofs.stores import FaultyStore
from uwbgate.mitigations.window import Window


def cut_short_the_move_of_the_origin(sender, monkeypatch):
    def fail(*arguments):
        raise InjectedError

    with monkeypatch.context() as patch, pytest.raises(InjectedError):
        patch.setattr(Window, "age", fail)
        sender.gate.release()


def test_the_hour_can_be_stored_after_a_move_of_the_origin_was_cut_short(monkeypatch):
    sender = Sender(ledger=True)
    sender.wait(65 * SECOND_US)
    assert sender.offer(200)
    sender.wait(SECOND_US)
    cut_short_the_move_of_the_origin(sender, monkeypatch)
    sender.wait(SECOND_US)
    sender.gate.suspend()
    sender.boot()
    assert 17_990_000 < sender.gate.hour_left_us() <= 17_999_999 - 200


def test_a_late_release_is_noticed_after_a_move_of_the_origin_was_cut_short(monkeypatch):
    sender = Sender()
    sender.wait(65 * SECOND_US)
    assert sender.gate.acquire(4_000)
    assert not sender.gate.acquire(4_000)
    sender.wait(700_000)
    sender.transmit(4_000)
    cut_short_the_move_of_the_origin(sender, monkeypatch)
    sender.gate.release()
    assert sender.gate.second_left_us() == 0


def test_a_grant_that_is_given_back_unused_joins_no_two_bursts():
    sender = Sender(ledger=True, disregard_us=1_000)
    for _ in range(100):
        sender.offer(50)
        sender.wait(600)
        if sender.gate.acquire(50):
            sender.gate.release()
        sender.wait(600)
    assert sender.audit()["mean_off"].worst_us > 400_000


@pytest.mark.parametrize("lost", ["asleep", "clock stepped back"])
def test_time_that_the_ticks_missed_still_counts_as_a_gap(lost):
    sender = Sender(ledger=True, disregard_us=1_500)
    for _ in range(10):
        sender.offer(500)
        sender.now_us += 1_000
        if lost == "asleep":
            sender.gate.report_sleep(1)
        else:
            sender.clock.true_us -= 3
            sender.gate.poll()
            sender.offer(500)  # Refused: the gate tells of its clock.
        sender.wait(10)
    assert sender.audit()["burst"].worst_us > 3_000


@pytest.mark.parametrize("busy_s", [3, 21])
def test_a_store_that_was_unreadable_for_one_boot_forgets_no_airtime(busy_s):
    sender = Sender(ledger=True)
    sender.store = store = FaultyStore()
    sender.boot()
    sender.be_greedy(5_000, busy_s * SECOND_US)
    store.unreadable = (0, 1)
    sender.boot()
    store.unreadable, writes = (), store.writes
    sender.wait(7 * SECOND_US)
    sender.gate.poll()
    assert store.writes == writes + 1
    sender.boot()
    assert sender.gate.hour_left_us() < 18_000_000 - 5_000 * len(sender.frames)


def test_a_refusal_in_the_middle_of_another_leaves_no_wait_without_a_length():
    faults = permits.interrupts("trigger", ["frame"])
    assert permits.prove("trigger", permits.with_nothing_earned, "acquire", Interrupter(), faults)


def test_a_close_that_was_cut_short_stops_the_frame_when_it_is_repeated():
    faults = [EXCEPTION, *permits.interrupts("contact", ["close"])]
    assert permits.prove("contact", permits.in_the_air, "close", Interrupter(), faults)


def test_a_tune_that_was_cut_short_sends_in_neither_band():
    assert permits.prove("daa", permits.ready, "tune", Interrupter(), [EXCEPTION])
