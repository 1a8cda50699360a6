"""Whole exchanges, the disregard time, and the reserve for urgent frames."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.firmware.sender import HOUR_US, SECOND_US, Sender


def exchange(sender, airtimes_us, gap_us, span_us=0, urgent=False):
    """Run an exchange if the gate admits it. Then every frame must go, with no ledger write."""
    if not sender.gate.begin_exchange(airtimes_us, span_us, urgent):
        return False
    writes = sender.store.writes if sender.store else 0
    for index, airtime_us in enumerate(airtimes_us):
        sender.wait(gap_us if index else 0)
        assert not sender.store or sender.store.writes == writes
        assert sender.offer(airtime_us, urgent), sender.gate.reason
    return True


@given(
    ledger=st.booleans(),
    hour_us=st.sampled_from([100_000, 18_000_000]),
    disregard_us=st.sampled_from([0, 300, 1_000]),
    ppm=st.sampled_from([100, -100]),
    airtimes_us=st.lists(st.sampled_from([141, 200, 1_000, 2_400]), min_size=1, max_size=5),
    gap_us=st.sampled_from([2, 290, 299, 310, 999, 2_000]),
    pause_us=st.sampled_from([2, 299, 50_000]),
    give_span=st.booleans(),
)
def test_an_exchange_goes_whole_or_not_at_all(airtimes_us, gap_us, pause_us, give_span, **options):
    sender = Sender(**options)
    span_us = sum(airtimes_us) + gap_us * (len(airtimes_us) - 1) if give_span else 0
    patient = True
    for _ in range(80):
        if exchange(sender, airtimes_us, gap_us, span_us):
            sender.wait(pause_us)
            patient = True
        elif sender.gate.verdict == "never":
            assert not sender.frames
            return
        else:
            assert patient, "a wait was too short"
            sender.wait(sender.gate.wait_ms * 1000)
            patient = False
    assert sender.frames
    sender.audit()


def test_an_exchange_is_refused_when_only_its_poll_would_fit():
    sender = Sender(ledger=True)
    for _ in range(25):
        assert sender.offer(200)
        sender.wait(10)
    assert not sender.gate.begin_exchange((200, 200))
    assert (sender.gate.verdict, sender.gate.reason) == ("wait", "mean_off")
    assert exchange(sender, (200,), 0)


@pytest.mark.parametrize(
    ("airtimes_us", "options", "reason"),
    [
        ((200, 5_001), {}, "burst"),
        ((5_000,) * 10, {}, "second"),
        ((100,) * 27, {}, "mean_off"),
        ((2_000, 2_001), {"disregard_us": 1_000}, "burst"),
    ],
)
def test_an_exchange_that_can_never_fit_is_told_so(airtimes_us, options, reason):
    gate = Sender(ledger=True, **options).gate
    assert not gate.is_possible(airtimes_us)
    assert not gate.begin_exchange(airtimes_us)
    assert (gate.verdict, gate.reason) == ("never", reason)
    assert gate.begin_exchange(airtimes_us[:-1])


def test_a_span_lets_a_tight_exchange_through_a_long_disregard_time():
    sender = Sender(ledger=True, disregard_us=3_000)
    assert not sender.gate.begin_exchange((200, 200, 200))
    assert not sender.gate.begin_exchange((200, 200, 200), 4_997)
    assert exchange(sender, (200, 200, 200), 2_198, 4_996)
    sender.audit()


@pytest.mark.parametrize(("late_us", "granted"), [(2, True), (3, False)])
def test_a_frame_that_outruns_the_span_needs_room_to_be_held_up(late_us, granted):
    sender = Sender(ledger=True, disregard_us=3_000)
    assert sender.gate.begin_exchange((1_000, 1_200, 200), 4_000)
    assert sender.offer(1_000)
    sender.wait(1_800 + late_us)
    assert sender.offer(1_200) == granted


def test_the_span_ends_with_the_exchange():
    sender = Sender(ledger=True, disregard_us=3_000)
    assert sender.gate.begin_exchange((1_000, 1_200, 200), 4_000)
    assert sender.offer(1_000)
    sender.gate.end_exchange()
    assert sender.refusal(1_200)[1] == "burst"


def test_an_urgent_exchange_lends_its_frames_the_reserve_and_no_others():
    sender = Sender(reserve_us=500_000)
    sender.wait(5 * SECOND_US)
    assert sender.gate.begin_exchange((180, 180, 210), 4_000, urgent=True)
    assert sender.refusal(571)[1] == "hour"
    assert sender.offer(180)
    assert sender.refusal(391)[1] == "hour"
    assert sender.offer(180) and sender.offer(100)
    assert sender.refusal(1)[1] == "hour"


def test_a_second_exchange_replaces_the_first():
    sender = Sender(reserve_us=500_000)
    sender.wait(5 * SECOND_US)
    assert sender.gate.begin_exchange((180, 180), urgent=True)
    assert not sender.gate.begin_exchange((180,))
    assert sender.refusal(180)[1] == "hour"


def test_an_exchange_has_room_for_the_rounding_of_each_frame():
    sender = Sender(ledger=True, hour_us=100_000, reserve_us=99_000)
    assert not sender.gate.begin_exchange((1, 967))
    assert exchange(sender, (1, 966), 10)


def test_asking_what_is_possible_leaves_a_grant_alone():
    sender = Sender(ledger=True, use=("ldc", "trigger"), trigger_window_ms=2)
    gate = sender.gate
    assert gate.is_possible((200, 200), 1_000) is True
    assert gate.verdict is None
    gate.trigger()
    assert gate.acquire(200)
    assert (gate.is_possible((5_001,)), gate.verdict, gate.reason) == (False, "never", "burst")
    assert (gate.is_possible((200, 200), 2_000), gate.reason) == (False, "trigger")
    assert (gate.acquire(5_001), gate.is_possible((200,))) == (False, True)
    sender.wait(10_000)
    gate.release()
    assert gate.second_left_us() == 49_999 - 200


def test_an_exchange_must_end_inside_the_trigger_window():
    sender = Sender(ledger=True, use=("ldc", "trigger"))
    sender.gate.trigger()
    sender.wait(9_990_000)
    assert not sender.gate.begin_exchange((200, 200), 8_999)
    assert (sender.gate.verdict, sender.gate.reason) == ("blocked", "trigger")
    assert exchange(sender, (200, 200), 8_598, 8_998)


@pytest.mark.parametrize(("airtimes_us", "span_us"), [((), 0), ((1,) * 101, 0), ((200,), -1)])
def test_nonsense_for_an_exchange_is_an_error(airtimes_us, span_us):
    with pytest.raises(ValueError, match="must be a whole number"):
        Sender().gate.begin_exchange(airtimes_us, span_us)


def test_the_ledger_waits_for_the_end_of_an_exchange():
    sender = Sender(ledger=True)
    assert sender.gate.begin_exchange((200, 200, 200))
    assert sender.offer(200)
    sender.wait(60 * SECOND_US)
    sender.gate.poll()
    assert sender.offer(200)
    assert sender.store.writes == 1
    sender.gate.end_exchange()
    sender.gate.poll()
    assert sender.store.writes == 2


@pytest.mark.parametrize(("disregard_us", "per_second"), [(0, 8), (500, 23)])
def test_a_disregard_time_counts_an_exchange_as_one_burst(disregard_us, per_second):
    sender = Sender(ledger=True, disregard_us=disregard_us)
    count = 0
    while exchange(sender, (200, 200, 200), 300):
        sender.wait(1_000)
        count += 1
    assert count == per_second
    sender.audit()


@pytest.mark.parametrize(("gap_us", "charged_us"), [(300, 302), (499, 500), (502, 500), (503, 0)])
def test_a_gap_within_the_disregard_time_is_charged_as_on_time(gap_us, charged_us):
    sender = Sender(ledger=True, disregard_us=500)
    assert exchange(sender, (200, 200), gap_us)
    assert sender.gate.hour_left_us() == 17_999_999 - 400 - charged_us
    assert sender.gate.second_left_us() == 49_999 - 400 - charged_us


@pytest.mark.parametrize("poll", [False, True])
def test_a_frame_joins_a_burst_only_if_it_fits_however_late_it_starts(poll):
    sender = Sender(ledger=True, disregard_us=1_000)
    assert sender.offer(3_000)
    sender.wait(100)
    if poll:
        sender.gate.poll()
    assert sender.refusal(1_001) == ("wait", "burst", 2)
    assert sender.would_grant(1_000, 0)
    assert not sender.would_grant(1_001, 902)
    assert sender.would_grant(5_000, 903)


def test_the_reserve_is_there_for_an_urgent_frame_after_a_chatty_hour():
    sender = Sender(ledger=True, hour_us=1_000_000, reserve_us=200_000)
    assert sender.be_greedy(5_000, 60 * SECOND_US) == 795_000
    assert sender.refusal(5_000)[1] == "hour"
    assert not sender.gate.begin_exchange((2_500, 2_500))
    assert exchange(sender, (2_500, 2_500), 100, urgent=True)
    while sender.offer(5_000, urgent=True) or sender.gate.reason != "hour":
        sender.wait(110_000)
    assert sender.audit()["hour"].worst_us == 995_000


def test_a_paced_reserve_fills_first_and_is_kept():
    sender = Sender(reserve_us=20_000)
    sender.wait(2 * SECOND_US)
    assert sender.refusal(200)[1] == "hour"
    assert sender.offer(200, urgent=True)
    assert sender.be_greedy(5_000, HOUR_US) > 0.99 * 18_000_000
    assert sender.gate.hour_left_us() >= 20_000
    sender.audit()


def test_only_an_urgent_frame_may_need_the_reserve():
    sender = Sender(ledger=True, hour_us=100_000, reserve_us=99_000)
    assert sender.refusal(1_000) == ("never", "hour", None)
    assert sender.offer(999)
    assert sender.offer(1_000, urgent=True)


def test_a_slow_clock_that_loses_a_tick_in_a_frame_does_not_break_its_exchange():
    sender = Sender(ledger=True, ppm=-100, disregard_us=2_000)
    assert exchange(sender, (400, 400, 400), 300, 1_800)
