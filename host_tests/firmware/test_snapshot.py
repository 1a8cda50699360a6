"""Deep sleep: the snapshot carries the budgets over, once."""

import pytest

from host_tests.firmware.sender import HOUR_US, SECOND_US, Sender
from uwbgate import Gate, SetupError
from uwbgate.stores import RtcStore
from uwbgate.testing import MemoryStore, VirtualClock


def warm(ledger=False, **options):
    sender = Sender(ledger=ledger, **options)
    sender.wait(30 * SECOND_US)
    assert sender.offer(200)
    return sender


@pytest.mark.parametrize("ledger", [False, True])
@pytest.mark.parametrize("options", [{}, {"mean_off_window_us": 500_000}, {"disregard_us": 300}])
def test_a_tag_wakes_and_sends_at_once(ledger, options):
    sender = warm(ledger, **options)
    for _ in range(100):
        sender.deep_sleep(100)
        assert sender.offer(300)
    assert not ledger or sender.store.writes <= 4
    sender.audit()


@pytest.mark.parametrize("ledger", [False, True])
def test_a_sleep_of_no_time_changes_nothing(ledger):
    sender = warm(ledger)
    sender.be_greedy(4_000, 30_000)
    before = (
        sender.gate.second_left_us(),
        sender.gate.hour_left_us(),
        sender.gate.status()["machines"],
    )
    sender.deep_sleep(0)
    after = (
        sender.gate.second_left_us(),
        sender.gate.hour_left_us(),
        sender.gate.status()["machines"],
    )
    assert after[:2] == before[:2]
    assert not ledger or after[2]["ledger"]["lease_us"] == before[2]["ledger"]["lease_us"]


def test_a_frame_after_no_sleep_cannot_lengthen_the_last_burst():
    sender = warm()
    sender.deep_sleep(0)
    assert sender.refusal(2) == ("wait", "burst", 1)


def test_a_sleep_is_credited_less_the_error_of_its_clock():
    sender = Sender()
    sender.deep_sleep(10_000)
    assert sender.gate.hour_left_us() == 9_499 * 636 // 128
    sender = Sender(sleep_ppm=1_000)
    sender.deep_sleep(10_000)
    assert sender.gate.hour_left_us() == 9_989 * 636 // 128


@pytest.mark.parametrize("ledger", [False, True])
def test_a_greedy_sleeper_on_a_fast_clock_stays_legal(ledger):
    sender = Sender(ledger=ledger, hour_us=1_000_000)
    while sender.now_us < 3 * HOUR_US:
        sender.be_greedy(5_000, 60_000)
        sender.deep_sleep(20_000, 21_000)
    assert sender.audit()["hour"].worst_us > 850_000


def test_sleeping_ages_the_ledger_too():
    sender = warm(ledger=True)
    sender.deep_sleep(4_000_000)
    sender.gate.poll()
    sender.boot()
    assert sender.gate.hour_left_us() == 17_999_999 - (2_000 + 8 * 200)


def test_a_snapshot_is_used_once():
    sender = warm()
    sender.deep_sleep(5_000)
    assert sender.snapshot.slots[0] == b""
    sender.boot(slept_ms=5_000)
    assert sender.refusal(200)[1] == "boot"


def test_a_suspended_gate_grants_nothing_and_cannot_write_its_snapshot_again():
    sender = warm()
    old = sender.gate
    sender.deep_sleep(5_000)
    assert (old.acquire(200), old.reason) == (False, "closed")
    old.suspend()
    assert sender.snapshot.slots[0] == b""


def test_a_grant_that_stands_goes_into_the_snapshot():
    sender = warm(ledger=True)
    assert sender.gate.acquire(3_000)
    sender.deep_sleep(1)
    assert sender.gate.hour_left_us() == 17_999_999 - 3_200


def test_a_damaged_snapshot_counts_as_a_power_cut():
    sender = warm()
    sender.gate.suspend()
    data = sender.snapshot.slots[0]
    for index in range(len(data)):
        for damaged in (data[:index], data[:index] + bytes([data[index] ^ 1]) + data[index + 1 :]):
            sender.snapshot.slots[0] = damaged
            sender.boot(slept_ms=5_000)
            assert (sender.gate.hour_left_us(), sender.refusal(200)[1]) == (0, "boot")


@pytest.mark.parametrize(
    "change", [{"pace_depth_us": 50_000}, {"second_us": 40_000}, {"mean_off_us": 50_000}]
)
def test_a_snapshot_of_a_gate_with_other_limits_is_dropped(change):
    sender = warm()
    sender.gate.suspend()
    sender.options.update(change)
    sender.boot(slept_ms=5_000)
    assert sender.refusal(200)[1] == "boot"


def test_a_snapshot_older_than_the_ledger_is_dropped():
    sender = warm(ledger=True)
    sender.gate.suspend()
    stale = sender.snapshot.slots[0]
    sender.boot()
    sender.be_greedy(5_000, 5 * SECOND_US)
    sender.snapshot.slots[0] = stale
    sender.boot(slept_ms=5_000)
    assert sender.gate.hour_left_us() < 17_800_000


def test_a_snapshot_that_cannot_be_erased_is_not_used():
    sender = warm()
    sender.gate.suspend()

    def fail(slot, data):
        raise OSError(5)

    sender.snapshot.write = fail
    with pytest.raises(OSError, match="5"):
        sender.boot(slept_ms=5_000)


def test_a_share_goes_through_sleep_in_rtc_memory_and_a_trigger_does_not():
    class Rtc:
        data = b""

        def memory(self, data=None):
            self.data = self.data if data is None else data
            return self.data

    store, clock = RtcStore(Rtc()), VirtualClock()
    options = {"channel": 5, "use": ("trigger",), "snapshot": store}
    gate = Gate("vehicle-other", clock=clock, **options)
    clock.advance(2 * SECOND_US)
    gate.trigger()
    assert gate.acquire(6_000)
    clock.advance(6_000)
    gate.release()
    gate.suspend()
    gate = Gate("vehicle-other", clock=VirtualClock(), slept_ms=100, **options)
    assert (gate.second_left_us(), gate.acquire(200), gate.reason) == (4_000, False, "trigger")


def test_suspend_needs_somewhere_to_write():
    with pytest.raises(SetupError, match="snapshot store"):
        Gate("generic", channel=5).suspend()


@pytest.mark.parametrize("slept_ms", [-1, 1.5, None])
def test_nonsense_for_a_sleep_is_an_error_and_keeps_the_snapshot(slept_ms):
    store = MemoryStore()
    Gate("generic", channel=5, snapshot=store).suspend()
    with pytest.raises(ValueError, match="slept_ms"):
        Gate("generic", channel=5, snapshot=store, slept_ms=slept_ms)
    assert store.slots[0]
