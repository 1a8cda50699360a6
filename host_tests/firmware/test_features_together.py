"""Faults that lay where two features meet, each with its right value."""

import pytest

from host_tests.firmware.bench import SECOND_US, grant_tenths, listen, new_gate
from host_tests.firmware.sender import HOUR_US, Sender
from host_tests.proofs.stores import FaultyStore
from uwbgate import Gate, SetupError
from uwbgate.testing import MemoryStore, VirtualClock

# A frame's cost is worked out once.


def test_the_lease_covers_a_frame_s_gap_too():
    sender = Sender(ledger=True, disregard_us=4_000)
    assert sender.offer(200)
    sender.wait(3_900)
    assert sender.gate.acquire(200)
    sender.boot()
    assert 17_999_999 - sender.gate.hour_left_us() >= 4_300


def test_a_wait_for_the_hour_allows_for_the_rounding_of_its_open_bucket():
    sender = Sender(ledger=True, hour_us=100_000)
    assert sender.offer(32)
    sender.wait(65 * SECOND_US)
    for airtime_us in [4_754] * 20 + [18]:
        assert sender.offer(airtime_us)
        sender.wait(200_000)
    sender.wait(sender.refusal(4_900)[2] * 1000)
    assert sender.offer(4_900)


def test_a_profile_s_share_pays_for_no_disregarded_gap():
    gate, clock = new_gate("vehicle-other", channel=9, use=("ldc",), disregard_us=1_500)
    clock.advance(30 * SECOND_US)
    for airtimes_us, left_us in (((2_000,) * 2, 6_000), ((1_500,) * 2, 3_000), ((1_500,) * 2, 0)):
        assert gate.begin_exchange(airtimes_us, sum(airtimes_us) + 900)
        for airtime_us in airtimes_us:
            assert gate.acquire(airtime_us)
            clock.advance(airtime_us)
            gate.release()
            clock.advance(800)
        assert gate.second_left_us() == left_us
        clock.advance(50_000)


# A grant keeps its place in time and in frequency.


@pytest.mark.parametrize("disregard_us", [0, 1_500])
@pytest.mark.parametrize("silence_s", [300, 600, 1_074, 86_400])
def test_a_frame_after_a_long_silence_starts_a_burst_of_its_own(disregard_us, silence_s):
    gate, clock = new_gate("generic", channel=2, use=("ldc",), disregard_us=disregard_us)
    clock.advance(30 * SECOND_US)
    for airtime_us, pause_us in ((4_000, silence_s * SECOND_US), (200, 0), (3_000, 0)):
        assert gate.acquire(airtime_us)
        clock.advance(airtime_us)
        gate.release()
        clock.advance(pause_us)


def test_slots_that_are_booked_out_of_order_share_one_burst():
    sender = Sender(ledger=True)
    for airtime_us, delay_us in ((4_000, 100_000), (1_000, 400_000)):
        assert sender.gate.acquire_delayed(airtime_us, delay_us)
        sender.gate.release()
    assert not sender.gate.acquire_delayed(4_000, 104_000)
    assert sender.gate.reason == "burst"


def test_a_fast_clock_does_not_end_a_delayed_frame_early():
    sender = Sender(ledger=True, ppm=100)
    assert sender.gate.acquire_delayed(5_000, 500_000)
    sender.gate.release()
    assert not sender.would_grant(5_000, 505_000)


@pytest.mark.parametrize(("or_sooner", "left_us"), [(True, 49_999), (False, 49_799)])
def test_a_frame_that_may_start_sooner_ends_at_its_release(or_sooner, left_us):
    sender = Sender(ledger=True)
    assert sender.gate.acquire_delayed(200, 1_000, or_sooner=or_sooner)
    sender.transmit(200)
    sender.gate.release()
    sender.wait(1_000_102)
    assert sender.gate.second_left_us() == left_us


@pytest.mark.parametrize("how", ["whole", "not sent", "aborted"])
def test_only_a_frame_that_was_sent_bridges_a_gap(how):
    sender = Sender(ledger=True, disregard_us=500)
    assert sender.gate.acquire(200)
    sender.wait(200)
    if how == "aborted":
        sender.gate.abort()
    sender.gate.release(how != "not sent")
    sender.wait(100)
    assert sender.offer(200)
    assert sender.gate.hour_left_us() == 17_999_999 - 400 - (102 if how == "whole" else 500)


@pytest.mark.parametrize("polls", [0, 20])
def test_a_grant_that_is_held_across_a_wrap_still_pays_for_its_gap(polls):
    sender = Sender(ledger=True, disregard_us=500)
    assert sender.offer(200) and sender.gate.acquire(200)
    for _ in range(polls):
        sender.wait(50 * SECOND_US)
        sender.gate.poll()
    sender.wait((1 << 30) + 1_000 - sender.now_us)
    sender.gate.release()
    assert sender.gate.hour_left_us() <= 17_999_999 - 900


@pytest.mark.parametrize("listed", [(1, 3), ()])
@pytest.mark.parametrize(("victim_khz", "aborted"), [(3_500_000, True), (4_500_000, False)])
def test_a_grant_is_watched_in_its_own_band_after_a_tune(victim_khz, aborted, listed):
    gate, clock = new_gate("generic", channel=1, channels=listed, use=("daa",))
    listen(gate, clock, 15 * SECOND_US)
    assert gate.acquire_delayed(200, 100_000)
    gate.tune(3)
    gate.report_listening(victim_khz, victim_khz + 20_000, -300, 0)
    assert gate.aborted == aborted


def test_a_band_that_was_not_listed_starts_afresh_and_keeps_the_height():
    gate, clock = new_gate("aircraft", band=(7_300, 7_700), min_psd=-80, use=("daa",))
    gate.report_height(10_000)
    clock.advance(59 * SECOND_US)
    gate.tune(band=(7_760, 7_890))
    assert (gate.channel, gate.band_khz, gate.psd_tenths) == (None, (7_760_000, 7_890_000), -443)
    clock.advance(SECOND_US)
    assert grant_tenths(gate) == -643
    gate.tune(3)
    assert {watch["restarted_by"] for watch in gate.status()["machines"]["daa"]} == {"tune"}


# No state is kept by hidden means.


def test_a_share_that_a_tune_took_on_goes_through_deep_sleep():
    snapshot, sent = MemoryStore(), []
    for _ in range(3):
        options = {"channels": (3, 1), "use": ("ldc",), "snapshot": snapshot, "slept_ms": 60_000}
        gate, clock = new_gate("material-contact", **options)
        gate.report_contact(True)
        for channel in (3, 1):
            gate.tune(channel)
            sent.append(grant_tenths(gate, 200))
            clock.advance(1_000)
        gate.suspend()
    assert sent == ["wait boot"] * 2 + [-413] * 4


def test_a_suspend_that_failed_can_be_tried_again():
    snapshot = FaultyStore()
    gate, _ = new_gate("generic", channel=2, use=("ldc",), snapshot=snapshot)
    gate.close("suspended")
    snapshot.fault = ("truncated", 0, "error")
    with pytest.raises(OSError, match=r"^$"):
        gate.suspend()
    snapshot.fault = None
    gate.suspend()
    gate, _ = new_gate("generic", channel=2, use=("ldc",), snapshot=snapshot, slept_ms=5_000)
    assert grant_tenths(gate) == -413


# Nothing that was asked for is dropped in silence.


@pytest.mark.parametrize("ledger", [False, True])
@pytest.mark.parametrize(
    ("cap", "rule", "worst_us"),
    [({"burst_us": 4_000}, "burst", 4_000), ({"second_us": 10_000}, "second", 9_999)],
)
def test_a_cap_of_the_application_s_own_holds_without_ldc(cap, rule, worst_us, ledger):
    gate, clock = new_gate("generic", channel=5, store=MemoryStore() if ledger else None, **cap)
    clock.advance(2 * SECOND_US)
    sent_us = 0
    while gate.acquire(1):
        clock.advance(1)
        gate.release()
        sent_us += 1
    assert (sent_us, gate.reason) == (worst_us, rule)
    assert gate.hour_left_us() is None
    assert gate.status()["unused"] == ["store"] * ledger


@pytest.mark.parametrize("new_store", [lambda: None, MemoryStore], ids=["paced", "ledger"])
def test_so_does_one_on_the_hour_and_no_other_rule_comes_with_it(new_store):
    gate, clock = new_gate("generic", channel=5, hour_us=2_000_000, store=new_store())
    sent_us = 0
    while clock.true_us < HOUR_US:
        if gate.acquire(11_000):
            clock.advance(11_000)
            gate.release()
            sent_us += 11_000
        else:
            assert gate.reason == "hour"
            clock.advance(gate.wait_ms * 1000)
    assert 1_950_000 < sent_us < 2_000_000
    assert gate.second_left_us() is None


def test_a_keyword_that_has_no_use_is_named():
    keywords = {"disregard_us": 5, "reserve_us": 1, "trigger_window_ms": 1, "tpc_evidence_ms": 1}
    gate, _ = new_gate("generic", channel=5, slept_ms=5, clock_ppm=5, **keywords)
    assert gate.status()["unused"] == [*keywords, "slept_ms"]
    options = {"use": ("ldc", "trigger", "tpc"), "store": MemoryStore(), "pace_depth_us": 9}
    gate, _ = new_gate("generic", channel=5, **options, **keywords)
    assert gate.status()["unused"] == ["pace_depth_us"]


def test_a_radio_that_is_fixed_between_two_tenths_must_be_legal_at_the_higher():
    assert grant_tenths(Gate("generic", channel=5, psd=-41.31, clock=VirtualClock())) == -414
    with pytest.raises(SetupError, match=r"allows -41\.3"):
        Gate("generic", channel=5, psd=-41.21)
    gate, _ = new_gate("aircraft", band=(7_300, 7_700), psd=-71.25, use=("tpc",))
    assert grant_tenths(gate) == "blocked height"
    gate.report_height(1_012)
    assert grant_tenths(gate) == -713


# An exchange's promise has bounds.


def ldc_gate(**settings):
    clock = VirtualClock()
    return Gate("generic", channel=2, use=("ldc",), clock=clock, **settings), clock


def test_a_span_that_is_shorter_than_its_airtime_hides_no_long_burst():
    gate, _ = ldc_gate(store=MemoryStore(), disregard_us=1_000)
    assert not gate.begin_exchange((2_000,) * 6, span_us=4_900)
    assert (gate.verdict, gate.reason) == ("never", "burst")


def test_frames_that_queue_up_past_their_span_are_not_covered_by_it():
    gate, clock = ldc_gate(store=MemoryStore(), disregard_us=1_000)
    assert gate.begin_exchange((500, 500, 500, 1_000, 1_000, 1_000), span_us=4_900)
    for airtime_us, held_us, gap_us in [(500, 500, 700)] * 3 + [(1_000, 20, 0)]:
        assert gate.acquire(airtime_us)
        clock.advance(held_us)
        gate.release()
        clock.advance(gap_us)
    assert not gate.acquire(1_000)  # It would end at 5.6 ms.
    assert gate.reason == "burst"


@pytest.mark.parametrize(("late_us", "is_urgent"), [(0, True), (1, False)])
def test_an_exchange_is_given_up_two_minutes_after_its_span(late_us, is_urgent):
    gate, clock = ldc_gate(reserve_us=1_000_000)
    clock.advance(2 * SECOND_US)
    assert gate.begin_exchange((200, 200), span_us=3_000, urgent=True)
    clock.advance(3_000 + 120 * SECOND_US + late_us)
    assert gate.acquire(200) is is_urgent


def test_an_exchange_that_is_never_ended_does_not_keep_the_ledger_from_ageing():
    store = MemoryStore()
    gate, clock = ldc_gate(store=store)
    assert gate.begin_exchange((200, 200))
    assert gate.acquire(200)
    gate.release()
    for _ in range(130):
        clock.advance(30 * SECOND_US)
        gate.poll()
    assert ldc_gate(store=store)[0].hour_left_us() > 17_990_000
    assert store.writes > 50


# A question changes no answer.


@pytest.mark.parametrize(
    "question",
    [Gate.status, Gate.hour_left_us, Gate.usable_channel, lambda gate: gate.is_possible((1,))],
)
def test_a_question_does_not_split_the_gap_in_which_a_sleep_may_lie(question):
    gate, clock = ldc_gate(pace_depth_us=8_000_000, min_psd=-60)
    twin = Gate("generic", channel=2, use=("ldc",), pace_depth_us=8_000_000, clock=clock)
    for _ in range(600):
        clock.advance(SECOND_US)
        question(gate)
    for each in (gate, twin):
        each.report_sleep(600_000)
    assert 1_660_000 < gate.hour_left_us() < 1_670_000  # Ten minutes' credit, once.
    assert abs(gate.hour_left_us() - twin.hour_left_us()) <= 3


# Tuning and closing.


def test_a_margin_is_for_the_last_frame_s_level_even_after_tuning():
    gate = Gate("vehicle", channel=9, use=("tpc", "exterior"), min_psd=-60, clock=VirtualClock())
    gate.report_margin(-1_000)
    assert grant_tenths(gate) == -413
    gate.tune(5)
    gate.report_margin(60)
    assert grant_tenths(gate) == -413


def test_tuning_to_the_channel_that_a_band_is_makes_that_channel_usable():
    gate = Gate("material-contact", band=(7737.6, 8236.8), clock=VirtualClock())
    assert gate.usable_channel() is None
    gate.tune(9)
    assert gate.usable_channel() == 9


@pytest.mark.parametrize("call", [lambda gate: gate.close("radar"), lambda gate: gate.tune(9)])
def test_on_abort_may_close_the_gate(call):
    gate, calls = Gate("material-contact", channel=5, clock=VirtualClock()), []
    gate.on_abort = lambda: (calls.append(None), call(gate))
    gate.report_contact(True)
    assert gate.acquire(200)
    gate.report_contact(False)
    assert len(calls) <= 3
    assert "on_abort failed" not in gate.status()["closed_by"]


@pytest.mark.parametrize("channels", [5, "5"])
def test_channels_are_a_sequence(channels):
    with pytest.raises(SetupError, match=r"channels must be a tuple such as \(2, 5\), not '?5"):
        Gate("generic", channels=channels)
