"""The gate's own books: the short cut, grants never released, and waits."""

import pytest

from host_tests.firmware.bench import at_least_us
from host_tests.firmware.dialogues import answers
from host_tests.firmware.metering import check_whole
from host_tests.firmware.sender import SECOND_US, WRAP
from uwbgate import Gate
from uwbgate.testing import MemoryStore, VirtualClock

SPAN_US = at_least_us(SECOND_US)
LIFE_US = 65_536_000  # The origin of the gate's timeline moves after this.
WHOLE_US = 17_999_999
WAYS = {
    "now": lambda gate, airtime_us: gate.acquire(airtime_us),
    "delayed": lambda gate, airtime_us: gate.acquire_delayed(airtime_us, 0),
}
each_way = pytest.mark.parametrize("ask", WAYS.values(), ids=WAYS)
with_and_without_a_permit = pytest.mark.parametrize("permit", [False, True])


class Device:
    """A new LDC device with a ledger. If it has a permit, that always says yes."""

    def __init__(self, permit=False, ticks=0, lease_us=45_000, **options):
        self.clock, self.store = VirtualClock(ticks), MemoryStore()
        options = {"use": ("ldc",), "store": self.store} | options
        profile = "material-contact" if permit else "generic"
        self.gate = Gate(profile, channel=5, clock=self.clock, **options)
        self.gate.report_contact(True)
        if lease_us and self.gate._ledger:
            self.gate._ledger.renew(0, lease_us)  # The next write falls due after a second.
            self.gate.poll()

    def at(self, true_us):
        self.clock.true_us = true_us
        return self.gate

    def send(self, *airtimes_us, gap_us=1):
        for airtime_us in airtimes_us:
            self.clock.advance(gap_us)
            assert self.gate.acquire(airtime_us)
            self.clock.advance(airtime_us)
            self.gate.release()

    def refusal(self, airtime_us=2, ask=WAYS["now"]):
        assert ask(self.gate, airtime_us) is False
        return self.gate.verdict, self.gate.reason

    def settle(self):
        """Any other request books a grant that stands."""
        assert not self.gate.begin_exchange([5_000] * 9 + [4_999])

    def check_first_grant(self, true_us, airtime_us, reason):
        self.at(true_us - 1)
        assert self.refusal(airtime_us) == ("wait", reason)
        assert self.at(true_us).acquire(airtime_us) is True

    def check_counts_until(self, true_us):
        """The last frame was booked as ending a second before this."""
        assert self.at(true_us - 1).second_left_us() < 49_999
        assert self.at(true_us).second_left_us() == 49_999

    def spent_us(self):
        return WHOLE_US - self.gate.hour_left_us()


def test_a_new_gate_has_refused_nothing_and_stopped_nothing():
    gate = Gate("generic", channel=5)
    assert gate.verdict is gate.reason is gate.wait_ms is gate.on_abort is None
    assert gate.aborted is False


# The short cut.


@each_way
@with_and_without_a_permit
@pytest.mark.parametrize("airtime_us", [1, 3_000])
@pytest.mark.parametrize("after", ["boot", "poll", "release", "begin_exchange"])
def test_a_frame_that_surely_fits_is_put_to_no_budget(after, airtime_us, permit, ask):
    options = {"boot": {"use": ()}, "release": {}}.get(after, {"burst_us": 3_000})
    device = Device(permit, **options)
    if after == "release":
        device.send(2_000)
    if after == "begin_exchange":
        assert device.gate.begin_exchange((airtime_us,))
    device.gate._decide = None
    assert ask(device.gate, airtime_us) is True


@pytest.mark.parametrize("delay_us", [1, 500_000])
def test_nor_is_one_with_any_delay(delay_us):
    gate = Device().gate
    gate._decide = None
    assert gate.acquire_delayed(200, delay_us)


@pytest.mark.parametrize("airtime_us", [1, 10_000_000])
def test_nor_is_a_sound_airtime_checked_twice(airtime_us, monkeypatch):
    monkeypatch.setattr("uwbgate.gate.check_range", None)
    assert Gate("generic", channel=5).acquire(airtime_us)


class LongWay(Gate):
    def _look_ahead(self, now_us):
        self._sure_us = 0


@pytest.mark.parametrize("seed", range(60))
def test_without_the_short_cut_the_gate_gives_the_same_answers(seed):
    assert list(answers(Gate, seed)) == list(answers(LongWay, seed))


@each_way
@with_and_without_a_permit
@pytest.mark.parametrize("first", WAYS)
@pytest.mark.parametrize("poll", [False, True])
def test_a_microsecond_more_is_refused(poll, first, permit, ask):
    device = Device(permit)
    assert WAYS[first](device.gate, 2_000)
    device.at(2_000).release()
    if poll:
        device.gate.poll()
    assert device.refusal(3_001, ask) == ("wait", "burst")


@each_way
@with_and_without_a_permit
@pytest.mark.parametrize("first", WAYS)
@pytest.mark.parametrize("lease_us", [0, 45_000])
def test_a_grant_uses_up_the_allowance(lease_us, first, permit, ask):
    device = Device(permit, lease_us=lease_us)
    assert WAYS[first](device.gate, 200)
    for _ in range(2):
        assert device.refusal(2, ask) == device.refusal(2, ask) == ("wait", "busy")
        device.gate.poll()


@each_way
@with_and_without_a_permit
@pytest.mark.parametrize(
    ("event", "reason"),
    [
        (lambda device: device.gate.close("test"), "closed"),
        (lambda device: device.gate.suspend(), "closed"),
        (lambda device: device.at(100).second_left_us(), "clock"),
    ],
)
@pytest.mark.parametrize("poll", [False, True])
def test_so_does_whatever_closes_the_gate(poll, event, reason, permit, ask):
    device = Device(permit, snapshot=MemoryStore())
    device.send(200)
    event(device)
    if poll:
        device.gate.poll()
    assert device.refusal(1, ask)[1] == reason


@each_way
@with_and_without_a_permit
def test_a_paced_gate_has_no_allowance_at_boot(permit, ask):
    assert Device(permit, store=None).refusal(2, ask) == ("wait", "boot")


@each_way
@with_and_without_a_permit
def test_true_is_no_airtime_on_the_short_cut_either(permit, ask):
    with pytest.raises(ValueError, match=r"^airtime_us must be"):
        ask(Device(permit).gate, True)


# Where a frame is booked.


@with_and_without_a_permit
@pytest.mark.parametrize("delay_us", [0, 1, 500_000])
@pytest.mark.parametrize(
    ("ticks", "granted_us"), [(0, 0), (7, 70), (0, LIFE_US - 50), (WRAP - 100, 70)]
)
@pytest.mark.parametrize("released_us", [0, 100, 200])
def test_a_frame_released_early_is_booked_at_its_end(
    released_us, ticks, granted_us, delay_us, permit
):
    device = Device(permit, ticks)
    assert device.at(granted_us).acquire_delayed(200, delay_us)
    device.at(granted_us + released_us).release()
    reach_us = delay_us + 200
    end_us = 200 if (released_us, delay_us) == (200, 0) else at_least_us(reach_us)
    device.check_counts_until(granted_us + end_us + SPAN_US)


@each_way
@pytest.mark.parametrize("released_us", [201, 7 * SECOND_US, WRAP + 500_001])
def test_one_released_late_is_booked_at_its_release(released_us, ask):
    device = Device()
    assert ask(device.gate, 200)
    device.at(released_us).release()
    device.check_counts_until(released_us + SPAN_US)


def test_one_that_may_go_sooner_is_over_when_it_is_released_after_its_airtime():
    device = Device()
    assert device.gate.acquire_delayed(200, 9_000, or_sooner=True)
    device.at(200).release()
    device.check_counts_until(200 + SPAN_US)


@pytest.mark.parametrize(
    ("delay_us", "or_sooner", "room_us"), [(2, False, 1_000), (3, False, 4_000), (900, True, 1_000)]
)
def test_a_delay_parts_a_frame_from_the_last_burst_only_if_it_is_sure(delay_us, or_sooner, room_us):
    device = Device()
    device.send(3_000)
    assert device.gate.acquire_delayed(1_000, delay_us, or_sooner=or_sooner)
    device.at(5_000).release()
    assert device.refusal(room_us + 1) == ("wait", "burst")
    assert device.gate.acquire(room_us)


def test_a_sleep_gives_the_next_frame_no_delay():
    device = Device()
    device.gate.report_sleep(0)
    assert device.gate.acquire(200)
    device.gate.release()
    device.check_counts_until(at_least_us(200) + SPAN_US)


def test_one_whose_ticks_have_wrapped_to_the_future_may_only_be_starting():
    device = Device()
    assert device.gate.acquire(200)
    device.at(WRAP - 500_001).release()
    device.check_counts_until(WRAP - 500_001 + at_least_us(200) + SPAN_US)


@pytest.mark.parametrize("asked_us", [0, 100, 5_000, SECOND_US])
def test_one_never_released_may_start_as_the_next_is_asked_for(asked_us):
    device = Device()
    assert device.gate.acquire(200)
    device.at(asked_us)
    device.settle()
    device.check_counts_until(asked_us + at_least_us(200) + SPAN_US)


@pytest.mark.parametrize(("asked_us", "end_us"), [(1_000_001, 1_000_202), (1_000_203, 1_000_203)])
def test_but_no_later_than_a_second_after_its_grant(asked_us, end_us):
    device = Device()
    assert device.gate.acquire(200)
    device.at(asked_us)
    device.settle()
    device.check_counts_until(end_us + SPAN_US)


def test_and_no_earlier_than_its_delay():
    device = Device()
    assert device.gate.acquire_delayed(200, 500_000)
    device.settle()
    device.check_counts_until(at_least_us(500_200) + SPAN_US)


@pytest.mark.parametrize("granted_us", [0, LIFE_US - 50])
def test_it_keeps_the_radio_busy_until_its_earliest_end(granted_us):
    device = Device()
    assert device.at(granted_us).acquire(1_200)
    assert device.refusal() == ("wait", "busy")
    device.check_first_grant(granted_us + at_least_us(1_200) + 1, 2, "busy")
    assert device.spent_us() == 1_202


def test_its_release_frees_the_radio_at_once():
    device = Device()
    assert device.gate.acquire(200)
    assert device.refusal() == ("wait", "busy")
    device.gate.release()
    assert device.gate.begin_exchange((2,))
    assert device.gate.acquire(2)


@pytest.mark.parametrize("granted_us", [0, LIFE_US - 50])
@pytest.mark.parametrize(("late_us", "spent_us"), [(0, 200), (1, 400)])
def test_a_release_after_its_latest_end_pays_again(late_us, spent_us, granted_us):
    device = Device()
    assert device.at(granted_us).acquire(200)
    device.refusal()
    device.at(granted_us + at_least_us(200) + late_us).release()
    device.at(granted_us + 1_000).release()
    assert device.spent_us() == spent_us
    assert (device.gate.second_left_us() == 0) == bool(late_us)


def test_so_does_one_after_the_clock_has_stepped_back():
    device = Device()
    assert device.at(500).acquire(200)
    device.refusal()
    device.at(400).release()
    assert device.spent_us() == 400


def test_a_new_grant_ends_the_wait_for_a_release():
    device = Device()
    assert device.gate.acquire(200)
    device.at(1_000)
    device.send(300)
    device.at(5_000).release()
    assert device.spent_us() == 500


def test_every_grant_is_counted_once_however_it_ends():
    device = Device()
    device.send(200, 200)
    for now_us in (1_000, 2_000, 3_000):
        assert device.at(now_us).acquire(200)
    device.refusal()
    device.gate.release()
    assert device.gate.status()["grants"] == 5


# Waits.


@pytest.mark.parametrize(
    ("ppm", "left_us", "wait_ms"),
    # A wait is in steps of 100 us, with one more for the ticks and the drift added.
    [(100, 1, 1), (100, 900, 1), (100, 901, 2), (100, 1_900, 2), (50_000, 1_800, 2),
     (50_000, 1_801, 3)],
)  # fmt: skip
def test_a_wait_is_rounded_up_to_milliseconds(ppm, left_us, wait_ms):
    device = Device(clock_ppm=ppm)
    assert device.gate.acquire(3_000)
    device.refusal()
    device.at(3_003 + 3_000 * ppm // (1_000_000 - ppm) - left_us)
    assert (device.refusal(), device.gate.wait_ms) == (("wait", "busy"), wait_ms)
    check_whole(device.gate.wait_ms)


def test_a_long_wait_allows_for_the_milliseconds_that_a_long_silence_loses():
    store = MemoryStore()
    store.slots[0] = b"rubbish"
    device = Device(store=store, clock_ppm=1)
    assert device.refusal() == ("wait", "hour")
    steps = 181 * 20_006 * 10
    assert device.gate.wait_ms == -(-(steps + steps // 999_999 + 1 + steps // 65_536) // 10)


def test_of_equal_waits_the_radio_is_named_first_and_then_the_burst():
    device = Device()
    assert device.refusal(60_000) == ("never", "burst")
    assert device.gate.acquire(5_000)
    assert device.refusal() == ("wait", "busy")


def test_a_step_back_costs_one_short_wait():
    device = Device()
    device.at(5_000).poll()
    device.at(4_000).poll()
    assert (device.refusal(), device.gate.wait_ms) == (("wait", "clock"), 1)
    assert device.gate.status()["closed_by"] is None
    assert device.gate.acquire(200)


@pytest.mark.parametrize(("early_us", "reason"), [(97, "clock"), (98, "burst")])
def test_a_longer_wait_than_that_is_named_instead(early_us, reason):
    device = Device()
    assert device.at(5_000).acquire(5_000)
    device.at(10_000 - early_us).release()
    device.at(4_000)
    assert device.refusal() == ("wait", reason)


def test_whatever_is_given_as_the_reason_closes_the_gate():
    device = Device()
    device.gate.close(OSError("no radio"))
    assert device.gate.status()["closed_by"] == "closed: no radio"


def test_a_step_back_does_not_open_a_closed_gate():
    device = Device()
    device.at(5_000).poll()
    device.gate.close("test")
    device.at(4_000)
    assert device.refusal() == device.refusal() == ("blocked", "closed")
    assert device.gate.status()["closed_by"] == "closed: test"


# The ledger.


@each_way
@with_and_without_a_permit
@pytest.mark.parametrize("poll", [False, True])
def test_no_more_is_granted_than_is_leased(poll, permit, ask):
    device = Device(permit)

    def fail(slot, data):
        raise OSError(28)

    device.store.write = fail
    device.send(*[4_800] * 9, gap_us=200_000)
    if poll:
        device.at(2 * SECOND_US).poll()
    device.at(2 * SECOND_US)
    assert device.refusal(1_801, ask) == ("blocked", "ledger")
    assert ask(device.gate, 1_800)


def test_the_last_of_a_lease_takes_the_short_cut():
    device = Device()
    assert device.gate.begin_exchange([1] * 20)  # It holds off the renewal.
    device.send(*[5_000] * 8, 2_000, 1_000, gap_us=200_000)
    device.gate._decide = None
    assert device.gate.acquire(2_000)


@pytest.mark.parametrize(("lease_us", "writes"), [(15_500, 1), (15_499, 2)])
def test_a_release_renews_a_lease_that_runs_low_and_no_sooner(lease_us, writes):
    device = Device(lease_us=lease_us)
    device.send(5_000)  # Now it wants 42,000 us, and a quarter of that is low.
    assert device.store.writes == writes


@pytest.mark.parametrize(("last_us", "writes"), [(2_600, 1), (2_601, 2)])
def test_an_exchange_leases_all_its_frames_and_gaps_first(last_us, writes):
    device = Device(disregard_us=600)
    assert device.gate.begin_exchange([1] * 20, 100)  # It holds off the renewal.
    device.send(*[5_000] * 8, 1_000, gap_us=200_000)
    device.at(3 * SECOND_US)
    assert device.gate.begin_exchange((100, 100, last_us))
    assert device.store.writes == writes


@pytest.mark.parametrize("frames", [1, 3])
def test_a_write_that_falls_due_waits_for_the_last_frame_of_an_exchange(frames):
    device = Device()
    assert device.gate.begin_exchange([200] * frames)
    device.at(20 * SECOND_US)
    for _ in range(frames):
        assert device.store.writes == 1
        device.send(200)
    assert device.store.writes == 2


@pytest.mark.parametrize(("late_us", "writes"), [(0, 1), (1, 2)])
def test_but_no_longer_than_two_minutes_after_its_span(late_us, writes):
    device = Device()
    assert device.gate.begin_exchange((200, 200), 5_000)
    device.send(200)
    device.at(5_000 + 120 * SECOND_US + late_us).poll()
    assert device.store.writes == writes


@pytest.mark.parametrize(("late_us", "writes"), [(0, 1), (1, 2)])
def test_it_waits_too_for_the_latest_end_of_a_frame_that_is_never_released(late_us, writes):
    device = Device()
    assert device.at(20 * SECOND_US).acquire(200)
    device.refusal()
    device.at(20 * SECOND_US + at_least_us(200) + late_us).poll()
    assert device.store.writes == writes


def test_a_poll_that_finds_another_gates_record_closes_the_gate():
    device = Device()
    device.send(200)
    Device(store=device.store)
    device.at(20 * SECOND_US).poll()
    assert device.gate.status()["closed_by"] == "closed: another gate has written to its ledger"


def test_an_exchange_that_is_refused_ends_the_one_before():
    device = Device()
    assert device.gate.begin_exchange((5_000, 200))
    device.at(20 * SECOND_US)
    device.send(5_000)
    assert not device.gate.begin_exchange((200,))
    assert device.store.writes == 2


@pytest.mark.parametrize("refusal", ["burst", "contact"])
@pytest.mark.parametrize(("now_us", "writes"), [(999_999, 1), (1_000_000, 2)])
def test_a_refusal_writes_when_that_is_due_and_no_sooner(now_us, writes, refusal):
    device = Device(permit=True)
    device.at(990_000)
    assert device.gate.acquire_delayed(5_000, 10_000)
    device.gate.release()
    device.at(now_us).report_contact(refusal != "contact")
    assert (device.refusal()[1], device.store.writes) == (refusal, writes)


def test_nothing_is_written_while_a_frame_is_in_the_air_or_once_the_gate_is_closed():
    device = Device()
    device.send(200)
    assert device.at(20 * SECOND_US).acquire(200)
    device.gate.poll()
    assert device.store.writes == 1
    device = Device()
    device.send(200)
    device.gate.close("test")
    device.at(20 * SECOND_US).poll()
    assert device.store.writes == 1


def test_a_permit_that_lapses_during_a_write_is_asked_again():
    device = Device(lease_us=0, use=("ldc", "trigger"))
    device.store.write = lambda slot, data: device.clock.advance(11 * SECOND_US)
    device.gate.trigger()
    assert device.refusal(200) == ("blocked", "trigger")
    assert device.spent_us() == 0


# The edges of what may be asked.


def test_the_largest_and_the_smallest_of_each_argument():
    gate = Gate("generic", channel=5)
    assert gate.begin_exchange([1] * 100, 10_000_000) is True
    assert gate.begin_exchange([10_000_000], 0)
    assert gate.acquire_delayed(1, 500_000)


@pytest.mark.parametrize(
    ("ask", "name", "bounds"),
    [
        (lambda gate: gate.acquire(0), "airtime_us", "1 to 10000000"),
        (lambda gate: gate.acquire_delayed(10_000_001, 0), "airtime_us", "1 to 10000000"),
        (lambda gate: gate.acquire_delayed(2, -1), "delay_us", "0 to 500000"),
        (lambda gate: gate.begin_exchange(()), "the number of frames", "1 to 100"),
        (lambda gate: gate.begin_exchange((0,)), "airtime_us", "1 to 10000000"),
        (lambda gate: gate.begin_exchange((2,), -1), "span_us", "0 to 10000000"),
        (lambda gate: gate.report_sleep(-1), "slept_ms", "0 to 1073741823"),
    ],
)
def test_an_error_names_the_argument_and_its_range(ask, name, bounds):
    with pytest.raises(ValueError, match=f"^{name} must be a whole number from {bounds}, not "):
        ask(Gate("generic", channel=5))


def test_an_error_shows_what_was_given():
    gate = Device(permit=True).gate
    with pytest.raises(ValueError, match=r", not '200'$"):
        gate.acquire("200")
    with pytest.raises(ValueError, match=r"^touching must be True or False, not 'yes'$"):
        gate.report_contact("yes")


def test_only_a_frame_that_says_so_is_urgent():
    device = Device(hour_us=100_000, reserve_us=99_000)
    assert not device.gate.acquire(1_000)
    assert not device.gate.acquire_delayed(1_000, 0)
    assert not device.gate.begin_exchange((1_000,))
    assert not device.gate.is_possible((1_000,))
    assert device.gate.is_possible((1_000,), urgent=True)
    assert device.gate.begin_exchange((1_000,), urgent=True)
    device.gate.end_exchange()
    assert device.gate.acquire_delayed(1_000, 0, urgent=True)


def test_without_a_disregard_time_the_frames_of_an_exchange_may_not_touch_and_overrun():
    device = Device()
    assert device.gate.begin_exchange((3_000, 3_000), 10_000)
    device.send(3_000)
    assert device.refusal(3_000) == ("wait", "burst")


# The disregard time.


def test_a_single_frame_needs_room_for_all_of_itself():
    device = Device(disregard_us=500)
    assert device.refusal(5_001) == ("never", "burst")
    device.send(3_000)
    assert device.refusal(1_501) == ("wait", "burst")


@pytest.mark.parametrize(("span_us", "joins"), [(1_496, True), (1_497, False)])
def test_an_exchange_needs_room_only_for_its_span(span_us, joins):
    device = Device(disregard_us=500)
    device.send(3_000)
    assert device.gate.begin_exchange((200, 200, 200), span_us) == joins


def test_its_span_holds_as_the_origin_moves():
    device = Device(disregard_us=3_000)
    assert device.at(LIFE_US - 50).begin_exchange((1_000, 1_200, 200), 4_000)
    device.send(1_000, 1_200, 200, gap_us=500)
    assert device.spent_us() == 2_400 + 2 * at_least_us(500)


@pytest.mark.parametrize(
    ("end", "gap_us"),
    [
        (lambda device: device.gate.release(), at_least_us(300)),
        (lambda device: device.gate.release(sent=False), 500),
        (lambda device: (device.gate.abort(), device.gate.release()), 500),
        (Device.refusal, 500),
    ],
    ids=["sent", "not sent", "aborted", "never released"],
)
def test_only_a_frame_that_was_surely_sent_shortens_the_next_gap(end, gap_us):
    device = Device(disregard_us=500)
    assert device.gate.acquire(200)
    device.at(200)
    end(device)
    device.send(200, gap_us=300)
    assert device.spent_us() == 400 + gap_us


@pytest.mark.parametrize(("held_us", "gap_us"), [(LIFE_US, 0), (WRAP + 9_000, 500)])
def test_a_grant_that_is_held_until_its_ticks_may_have_wrapped_may_have_joined(held_us, gap_us):
    device = Device(disregard_us=500)
    device.send(320)
    assert device.at(1_000).acquire(200)
    device.at(1_000 + held_us).release()
    assert device.spent_us() == 520 + gap_us


@pytest.mark.parametrize("event", ["sleep", "step back"])
def test_a_gap_of_unknown_length_is_charged_whole(event):
    device = Device(disregard_us=500)
    device.send(200)
    if event == "sleep":
        device.gate.report_sleep(0)
    else:
        device.at(100).poll()
        assert device.refusal() == ("wait", "clock")
    device.send(200, gap_us=10)
    assert device.spent_us() == 200 + 500 + 200


# Sleep.


@pytest.mark.parametrize(("slept_ms", "sure_ms"), [(0, 0), (2, 0), (3, 1), (19, 17), (20, 17)])
def test_a_sleep_counts_less_its_error_a_tick_and_the_longest_that_the_ticks_ran(slept_ms, sure_ms):
    device = Device()
    device.send(200, gap_us=0)
    device.gate.report_sleep(slept_ms)
    device.check_counts_until(200 + SPAN_US - 1000 * sure_ms)


def test_that_error_is_rounded_up():
    device = Device(store=None, sleep_ppm=101)  # One part in 9,900.99.
    device.gate.report_sleep(9_900)
    assert device.gate.hour_left_us() == 9_898 * 636 // 128


@pytest.mark.parametrize("asked_us", [0, 5 * SECOND_US])
def test_a_question_in_a_sleep_does_not_hide_that_the_ticks_ran(asked_us):
    device = Device(store=None)
    device.at(asked_us).status()
    device.at(10 * SECOND_US).report_sleep(10_000)
    assert device.gate.hour_left_us() == 10_000 * 636 // 128
