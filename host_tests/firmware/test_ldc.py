"""Each LDC rule at its edge, and what the gate tells the caller."""

import pytest

from host_tests.firmware.sender import HOUR_US, SECOND_US, WRAP, Sender
from uwbgate import Gate, SetupError
from uwbgate.law.rules import Rules
from uwbgate.testing import MemoryStore, VirtualClock

SPAN_US = 1_000_102  # A second, on a clock that may be 100 ppm fast and a tick out at each end.


def send(sender, count, airtime_us, gap_us=1):
    for _ in range(count):
        assert sender.offer(airtime_us)
        sender.wait(gap_us)


def first_grant_us(sender, airtime_us, about_us):
    """Assert that the gate first grants at this true time, to the microsecond."""
    assert not sender.would_grant(airtime_us, about_us - 1 - sender.now_us)
    assert sender.would_grant(airtime_us, about_us - sender.now_us)


@pytest.fixture
def sender():
    return Sender(ledger=True)


def test_a_burst_may_last_5_ms_and_no_longer(sender):
    assert sender.refusal(5_001) == ("never", "burst", None)
    assert sender.offer(5_000)


def test_frames_that_touch_are_one_burst(sender):
    send(sender, 2, 2_000, gap_us=0)
    assert sender.refusal(1_001) == ("wait", "burst", 1)
    assert sender.offer(1_000)
    assert sender.refusal(1)[1] == "burst"
    sender.wait(1)
    assert sender.offer(5_000)


def test_frames_released_as_they_start_queue_up_behind_each_other(sender):
    for _ in range(2):
        assert sender.gate.acquire(2_000)
        sender.gate.release()
    assert sender.refusal(1_001) == ("wait", "burst", 5)
    first_grant_us(sender, 1_001, 4_003)


def test_the_second_holds_just_under_50_ms(sender):
    send(sender, 9, 5_000)
    assert sender.gate.second_left_us() == 4_999
    assert sender.refusal(5_000)[:2] == ("wait", "second")
    assert sender.offer(4_999)
    assert sender.gate.second_left_us() == 0
    assert sender.refusal(2)[1] == "second"


def test_a_burst_on_the_edge_of_the_second_counts_by_its_part(sender):
    send(sender, 10, 4_900)
    # 3,901 us of the first burst must be out of the second that ends with the new one.
    first_grant_us(sender, 4_900, 3_901 + SPAN_US - 4_900)


@pytest.mark.parametrize(("airtime_us", "most"), [(1, 26), (461, 26), (462, 25), (1_999, 25)])
def test_mean_off_bounds_the_number_of_bursts(sender, airtime_us, most):
    send(sender, most, airtime_us)
    assert sender.refusal(airtime_us)[1] == "mean_off"
    first_grant_us(sender, airtime_us, airtime_us + SPAN_US)


def test_mean_off_may_be_met_exactly(sender):
    send(sender, 25, 400)
    assert sender.refusal(2_001)[1] == "mean_off"
    assert sender.offer(2_000)


@pytest.mark.parametrize(("window_us", "most"), [(200_000, 5), (3 * SECOND_US, 78)])
def test_the_unconfirmed_window_of_mean_off_can_be_set(window_us, most):
    sender = Sender(ledger=True, mean_off_window_us=window_us)
    send(sender, most, 200)
    assert sender.refusal(200)[1] == "mean_off"
    first_grant_us(sender, 200, 200 + window_us + window_us // 9_999 + 2)


def test_the_hour_holds_just_under_18_s_and_comes_back_a_bucket_after_the_hour(sender):
    sender.be_greedy(5_000, 400 * SECOND_US)
    assert len(sender.frames) == 3_599
    assert 4_999 - 32 * 20 <= sender.gate.hour_left_us() <= 4_999
    assert sender.refusal(5_000)[:2] == ("wait", "hour")
    sender.wait(3_200 * SECOND_US)
    sender.gate.poll()  # Over so long a silence, the gate loses a millisecond.
    first_grant_us(sender, 5_000, 181 * 20_008_000 + 1_000)


def test_a_paced_gate_is_silent_for_a_second_and_starts_with_no_credit():
    sender = Sender()
    assert sender.gate.hour_left_us() == 0
    assert sender.refusal(200) == ("wait", "boot", 1_001)
    first_grant_us(sender, 200, SPAN_US)
    first_grant_us(sender, 5_000, 1_007_000)
    sender.wait(HOUR_US)
    assert sender.gate.hour_left_us() == 100_000


@pytest.mark.parametrize("ledger", [False, True])
@pytest.mark.parametrize("ticks", [0, WRAP - 1_500_000])
@pytest.mark.parametrize("idle_us", [WRAP, 2 * HOUR_US, 6 * 24 * HOUR_US])
def test_a_long_idle_gives_back_one_budget_and_no_more(ledger, ticks, idle_us):
    sender = Sender(ledger=ledger, ticks=ticks, hour_us=200_000)
    sender.be_greedy(5_000, 10 * SECOND_US)
    sender.wait(idle_us)
    assert bool(sender.be_greedy(5_000, 10 * SECOND_US)) == (idle_us > HOUR_US or not ledger)
    sender.audit()


def test_a_change_of_channel_refills_nothing(sender):
    send(sender, 9, 5_000)
    sender.gate.tune(5)
    assert (sender.gate.channel, sender.refusal(5_000)[1]) == (5, "second")
    with pytest.raises(SetupError, match="channel 7 allows -70"):
        sender.gate.tune(7)
    assert sender.gate.channel == 5


def test_a_late_release_is_charged_where_the_frame_may_have_ended(sender):
    assert sender.gate.acquire(5_000)
    sender.wait(300_000)
    sender.gate.release()
    sender.wait(1)
    send(sender, 8, 5_000)
    first_grant_us(sender, 5_000, 295_001 + SPAN_US - 5_000)


def test_a_grant_in_flight_keeps_the_radio_busy_and_its_charge(sender):
    assert sender.gate.acquire(3_000)
    assert sender.gate.hour_left_us() == 17_999_999 - 3_000
    assert sender.gate.second_left_us() == 49_999 - 3_000
    sender.wait(1_000)
    assert sender.refusal(200) == ("wait", "busy", 3)
    first_grant_us(sender, 200, 3_003)  # Two ticks more, for the clock's error.
    sender.wait(2_000)
    sender.gate.release()
    assert sender.offer(200)
    assert sender.gate.hour_left_us() == 17_999_999 - 3_200


def test_a_fast_clock_does_not_end_a_long_frame_early():
    clock = VirtualClock(ppm=100)
    gate = Gate("generic", channel=5, clock=clock)
    assert gate.acquire(10_000_000)
    clock.advance(10_000_000)
    assert (gate.acquire(200), gate.reason) == (False, "busy")


def test_any_cause_closes_the_gate(sender):
    sender.gate.close(OSError("no radio"))
    assert sender.refusal(200) == ("blocked", "closed", None)
    assert sender.gate.status()["closed_by"] == "closed: no radio"


def test_a_missing_release_costs_no_more_than_the_frame(sender):
    assert sender.gate.acquire(3_000)
    sender.wait(HOUR_US // 30)
    assert sender.refusal(2_001) == ("wait", "burst", 1)  # It may have ended only now.
    sender.wait(1_000)
    assert sender.offer(2_000)
    assert sender.gate.hour_left_us() == 17_999_999 - 5_000
    assert sender.gate.status()["grants"] == 2


def test_a_release_later_than_was_assumed_costs_a_silent_second(sender):
    assert sender.gate.acquire(3_000)
    assert not sender.gate.acquire(200)
    sender.wait(10_000)
    sender.gate.release()
    sender.gate.release()
    assert sender.gate.hour_left_us() == 17_999_999 - 6_000
    first_grant_us(sender, 200, 10_000 + SPAN_US)


def test_a_release_with_no_grant_does_nothing(sender):
    sender.gate.release()
    assert sender.gate.second_left_us() == 49_999
    assert sender.offer(5_000)


@pytest.mark.parametrize("warm", [False, True])
def test_a_delayed_frame_is_booked_where_it_will_be(sender, warm):
    if warm:
        sender.gate.poll()
    assert sender.gate.acquire_delayed(5_000, 400_000)
    sender.gate.release()
    first_grant_us(sender, 200, 405_043)  # The delay is stretched by the clock's error.


@pytest.mark.parametrize("back_us", [5, 2 * SECOND_US, 7 * 24 * HOUR_US * -1])
def test_a_clock_that_steps_back_frees_nothing_and_the_caller_is_told(sender, back_us):
    send(sender, 9, 5_000)
    sender.gate.poll()
    sender.clock.true_us -= back_us
    sender.gate.poll()
    assert sender.refusal(200) == ("wait", "clock", 1)
    assert sender.gate.second_left_us() == 4_999
    assert sender.offer(200)


@pytest.mark.parametrize(
    "airtime_us", [0, -1, 200.5, 200.0, float("nan"), 10_000_001, 1 << 70, "200", None, True]
)
@pytest.mark.parametrize("warm", [False, True])
def test_nonsense_for_an_airtime_is_an_error_and_changes_nothing(sender, airtime_us, warm):
    if warm:
        send(sender, 1, 200)
    before = sender.gate.status()
    for ask in (
        lambda: sender.gate.acquire(airtime_us),
        lambda: sender.gate.acquire_delayed(airtime_us, 100),
        lambda: sender.gate.begin_exchange((200, airtime_us)),
    ):
        with pytest.raises(
            ValueError, match="airtime_us must be a whole number from 1 to 10000000"
        ):
            ask()
    assert sender.gate.status() == before


@pytest.mark.parametrize("delay_us", [-1, 0.0, 500_001, None])
def test_nonsense_for_a_delay_is_an_error(sender, delay_us):
    sender.gate.poll()
    with pytest.raises(ValueError, match="delay_us must be a whole number from 0 to 500000"):
        sender.gate.acquire_delayed(200, delay_us)


def test_the_application_may_set_stricter_caps():
    sender = Sender(ledger=True, burst_us=1_000, second_us=3_000, hour_us=100_000)
    assert sender.refusal(1_001)[:2] == ("never", "burst")
    sender.be_greedy(1_000, 2 * HOUR_US)
    rules = sender.audit()
    assert (rules["hour"].worst_us, len(sender.frames)) == (99_000, 198)


@pytest.mark.parametrize(
    ("options", "airtime_us", "reason"),
    [
        ({"second_us": 3_000}, 3_000, "second"),
        ({"pace_depth_us": 1_000}, 1_001, "hour"),
        ({"mean_off_us": 99_000, "mean_off_window_us": 100_000}, 1_001, "mean_off"),
    ],
)
def test_a_frame_that_no_wait_would_admit_is_told_so(options, airtime_us, reason):
    sender = Sender(**options)
    assert sender.refusal(airtime_us) == ("never", reason, None)
    assert sender.refusal(airtime_us - 1)[0] == "wait"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hour_us": 18_000_001}, "hour_us must be a whole number from 100000 to 18000000"),
        ({"second_us": 50_001}, "second_us"),
        ({"burst_us": 5_001}, "burst_us"),
        ({"clock_ppm": 0}, "clock_ppm"),
        ({"disregard_us": 1.0}, "disregard_us"),
        ({"hour": 5}, "unknown setting 'hour'"),
        ({"reserve_us": 18_000_000}, "less than hour_us"),
        ({"reserve_us": 7_900_001}, "may sum to 8000000, not 8000001"),
        ({"hour_us": 100_000, "pace_depth_us": 50_001}, "may sum to 50000"),
        ({"mean_off_us": 100_000, "mean_off_window_us": 100_000}, "less than mean_off_window_us"),
        ({"store": "/ledger"}, "FileStore"),
        (dict.fromkeys(("store", "snapshot"), MemoryStore()), "a store of their own"),
    ],
)
def test_a_setting_that_loosens_the_law_or_makes_no_sense_is_refused(options, message):
    with pytest.raises(SetupError, match=message):
        Gate("generic", channel=2, use=("ldc",), **options)


@pytest.mark.parametrize(
    ("cap", "most_us", "reason"),
    [({"burst_us": 4_000}, 4_000, "burst"), ({"second_us": 40_000}, 39_999, "second")],
)
def test_without_ldc_a_cap_that_is_named_holds_and_no_other_rule_does(cap, most_us, reason):
    sender = Sender(use=(), psd=-80, disregard_us=500, **cap)
    sender.wait(2 * SECOND_US)
    assert sender.refusal(most_us + 1) == ("never", reason, None)
    assert sender.gate.begin_exchange([300] * 100)
    assert sender.offer(most_us)


def test_nor_does_a_mean_off_time_of_any_length():
    rules = Rules("generic", (), -41.3, None, {"second_us": 40_000, "mean_off_us": 10_000}, False)
    assert rules.mean_off_us == 0


def test_a_closed_gate_stays_closed(sender):
    aborts = []
    sender.gate.on_abort = lambda: aborts.append(sender.now_us)
    assert sender.gate.acquire(200)
    sender.gate.close("the radio sent a frame of its own")
    sender.wait(200)
    sender.gate.release()
    sender.wait(HOUR_US)
    sender.gate.poll()
    assert (aborts, sender.refusal(200)) == ([0], ("blocked", "closed", None))
    assert "a frame of its own" in sender.gate.status()["closed_by"]


def test_a_gate_with_no_clock_given_runs_on_the_real_one():
    gate = Gate("generic", channel=2, use=("ldc",), store=MemoryStore())
    assert gate.acquire(200)
    gate.release()
    assert gate.hour_left_us() == 17_999_799


def test_where_no_rule_limits_airtime_nothing_is_left_to_count():
    gate = Gate("generic", channel=5)
    assert (gate.second_left_us(), gate.hour_left_us()) == (None, None)
    assert gate.acquire(10_000_000)
