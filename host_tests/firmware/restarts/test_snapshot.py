"""Deep sleep: the snapshot carries the budgets over, once."""

import pytest

from host_tests.firmware.bench import at_least_us, at_most_us, grant_tenths, listen, new_gate
from host_tests.firmware.sender import HOUR_US, SECOND_US, Sender
from host_tests.proofs.stores import FaultyStore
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
    assert (sender.snapshot.slots[0], sender.gate.status()["snapshot"]) == (b"", "resumed")
    sender.boot(slept_ms=5_000)
    assert (sender.refusal(200)[1], sender.gate.status()["snapshot"]) == ("boot", "none")
    assert Gate("generic", channel=5).status()["snapshot"] is None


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
            assert sender.gate.status()["snapshot"] == ("dropped: damaged" if damaged else "none")


@pytest.mark.parametrize(
    "change",
    [
        {"pace_depth_us": 50_000},
        {"reserve_us": 1},
        {"second_us": 40_000},
        {"mean_off_us": 50_000},
        {"mean_off_window_us": 500_000},
    ],
)
def test_a_snapshot_of_a_gate_with_other_limits_is_dropped(change):
    sender = warm()
    sender.gate.suspend()
    sender.options.update(change)
    sender.boot(slept_ms=5_000)
    assert sender.refusal(200)[1] == "boot"
    assert sender.gate.status()["snapshot"] == "dropped: from a gate with other limits"


@pytest.mark.parametrize("change", [{"burst_us": 1_000}, {"disregard_us": 300}, {"clock_ppm": 20}])
def test_a_snapshot_holds_for_any_burst_and_any_clock(change):
    sender = warm()
    sender.options.update(change)
    sender.deep_sleep(5_000)
    assert (sender.gate.status()["snapshot"], sender.offer(200)) == ("resumed", True)


def test_a_snapshot_older_than_the_ledger_is_dropped():
    sender = warm(ledger=True)
    sender.gate.suspend()
    stale = sender.snapshot.slots[0]
    sender.boot()
    sender.be_greedy(5_000, 5 * SECOND_US)
    sender.snapshot.slots[0] = stale
    sender.boot(slept_ms=5_000)
    assert sender.gate.hour_left_us() < 17_800_000
    assert sender.gate.status()["snapshot"] == "dropped: it does not match the ledger"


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


def test_a_share_that_was_tuned_into_goes_through_sleep():
    store, sent = MemoryStore(), 0
    for _ in range(10):
        options = {"channels": (3, 1), "use": ("ldc",), "snapshot": store, "slept_ms": 60_000}
        gate, clock = new_gate("material-contact", **options)
        gate.report_contact(True)
        for channel in (3, 1):
            gate.tune(channel)
            sent += gate.acquire(200)
            clock.advance(1_000)
            gate.release()
            clock.advance(1_000)
        gate.suspend()
    assert sent == 18


@pytest.mark.parametrize(("profile", "left_us"), [("generic", None), ("vehicle-station", 0)])
def test_another_profiles_share_is_not_inherited(profile, left_us):
    store = MemoryStore()
    new_gate("vehicle-other", channel=5, snapshot=store)[0].suspend()
    gate, _ = new_gate(profile, channel=5, snapshot=store, slept_ms=5_000)
    assert gate.second_left_us() == left_us


@pytest.mark.parametrize(
    ("channel", "slept_ms", "tenths"),
    [(5, 50_000, -413), (5, 58_000, -533), (5, 0, -533), (9, 1_000, -533)],
    ids=["fresh", "may be stale", "unknown sleep", "another band"],
)
def test_tpcs_evidence_goes_through_a_sleep_that_it_surely_outlasts(channel, slept_ms, tenths):
    options = {"use": ("tpc", "exterior"), "min_psd": -53.3, "snapshot": MemoryStore()}
    gate, _ = new_gate("vehicle", channel=5, **options)
    gate.report_margin(-200)
    assert grant_tenths(gate) == -413
    gate.suspend()
    gate, _ = new_gate("vehicle", channel=channel, slept_ms=slept_ms, **options)
    assert (gate.status()["snapshot"], grant_tenths(gate)) == ("resumed", tenths)


def test_what_is_left_of_it_then_is_exact():
    options = {"channel": 5, "use": ("tpc",), "min_psd": -60, "snapshot": MemoryStore()}
    gate, _ = new_gate("generic", **options)
    gate.report_margin(-200)
    gate.suspend()
    gate, clock = new_gate("generic", slept_ms=1_000, **options)
    clock.advance(at_most_us(60 * SECOND_US) - 1_051_000 - 200)  # The sleep may be 5 % longer.
    assert [grant_tenths(gate, 200), grant_tenths(gate, 201)] == [-413, -533]


def test_a_snapshot_without_tpc_leaves_it_at_rest():
    store = MemoryStore()
    new_gate("generic", channel=5, snapshot=store)[0].suspend()
    gate, _ = new_gate("generic", channel=5, use=("tpc",), min_psd=-60, snapshot=store)
    assert (gate.status()["snapshot"], grant_tenths(gate)) == ("resumed", -533)


def test_listening_starts_again_after_deep_sleep_and_names_it_as_the_cause():
    options = {"band": (3100, 3400), "use": ("daa",), "snapshot": MemoryStore()}
    new_gate("generic", **options)[0].suspend()
    gate, clock = new_gate("generic", slept_ms=60_000, **options)
    assert gate.status()["machines"]["daa"][0]["restarted_by"] == "sleep"
    listen(gate, clock, 0)
    listen(gate, clock, at_least_us(14 * SECOND_US) - 1)
    assert grant_tenths(gate) == "blocked daa"
    listen(gate, clock, 1)
    assert grant_tenths(gate) == -413


def test_a_suspend_whose_write_failed_can_be_tried_again():
    store = FaultyStore()
    gate, _ = new_gate("generic", channel=2, use=("ldc",), snapshot=store)
    store.fault = "truncated", 0, "error"
    with pytest.raises(OSError):
        gate.suspend()
    store.fault = None
    gate.suspend()
    assert store.slots[0]


def test_suspend_needs_somewhere_to_write():
    with pytest.raises(SetupError, match=r"^suspend needs .* a snapshot store$"):
        Gate("generic", channel=5).suspend()


@pytest.mark.parametrize("slept_ms", [-1, 1.5, None])
def test_nonsense_for_a_sleep_is_an_error_and_keeps_the_snapshot(slept_ms):
    store = MemoryStore()
    Gate("generic", channel=5, snapshot=store).suspend()
    with pytest.raises(ValueError, match="slept_ms"):
        Gate("generic", channel=5, snapshot=store, slept_ms=slept_ms)
    assert store.slots[0]
