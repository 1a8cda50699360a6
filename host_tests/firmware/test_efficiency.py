"""What the gate gives, against a perfect one: hours of traffic, in virtual time."""

import random
from collections import deque

import numpy as np
import pytest

from host_tests.firmware.sender import HOUR_US, SECOND_US, WRAP, Sender

BUDGET_US = 18_000_000


def perfect_count(starts_us, airtime_us):
    """How many of these frames a gate with an exact clock and every burst in memory sends."""
    second, hour, sent = deque(), deque(), 0
    for start_us in starts_us:
        end_us = start_us + airtime_us
        used = []
        for bursts, window_us in ((second, SECOND_US), (hour, HOUR_US)):
            while bursts and bursts[0] + airtime_us <= end_us - window_us:
                bursts.popleft()
            outside_us = max(0, end_us - window_us - bursts[0]) if bursts else 0
            used.append((len(bursts) + 1) * airtime_us - outside_us)
        begun = 1 + sum(start >= end_us - SECOND_US for start in second)
        if used[0] < 50_000 and used[1] < BUDGET_US and 38_000 * begun + used[0] <= SECOND_US:
            second.append(start_us)
            hour.append(start_us)
            sent += 1
    return sent


def most_in_an_hour(times_us):
    times = np.array(times_us)
    return int((np.searchsorted(times, times + HOUR_US) - np.arange(len(times))).max())


@pytest.mark.parametrize(
    ("airtime_us", "hours"),
    [(1_000, 2), (5_000, 8), pytest.param(200, 8, marks=pytest.mark.slow)],
)
@pytest.mark.parametrize("poll", [False, True])
def test_a_greedy_sender_with_a_ledger_gets_99_percent_for_120_writes(airtime_us, hours, poll):
    sender = Sender(ledger=True, ticks=WRAP - 5, ppm=-100)
    sent_us = sender.be_greedy(airtime_us, hours * HOUR_US, 5 * SECOND_US, poll=poll)
    sender.audit()
    assert sent_us >= 0.99 * hours * BUDGET_US
    assert most_in_an_hour(sender.store.times_us) <= 120


def test_the_writes_that_follow_a_boot_fit_in_the_120_too():
    sender = Sender(ledger=True, ppm=100)
    assert sender.offer(200)
    for _ in range(300):
        sender.wait(100_000)
        sender.gate.poll()
    sender.be_greedy(2_000, HOUR_US, 200_000, poll=True)
    assert most_in_an_hour(sender.store.times_us) <= 120


def test_the_hour_comes_round_within_one_percent_of_an_hour():
    sender = Sender(ledger=True, ppm=-100, hour_us=100_000)
    sender.be_greedy(5_000, 100 * HOUR_US)
    assert sender.audit()["hour"].worst_us == 95_000
    assert len(sender.frames) >= 0.99 * 100 * 19


@pytest.mark.parametrize("airtime_us", [317, 4_545, 4_900])
@pytest.mark.parametrize("jitter_us", [300, 8_000])
def test_ranging_at_ten_hertz_loses_under_one_percent_to_a_perfect_gate(airtime_us, jitter_us):
    draw = random.Random(airtime_us)
    starts_us = [
        index * 100_000 + draw.randrange(jitter_us)
        for index in range(3_000)
        if draw.random() > 0.05
    ]
    sender = Sender(ledger=True)
    for start_us in starts_us:
        sender.wait(start_us - sender.now_us)
        sender.offer(airtime_us)
    sender.audit()
    assert len(sender.frames) >= 0.99 * perfect_count(starts_us, airtime_us)


@pytest.mark.parametrize("airtime_us", [pytest.param(200, marks=pytest.mark.slow), 999, 5_000])
def test_a_paced_sender_gets_99_percent_of_its_first_hour(airtime_us):
    sender = Sender(ppm=-100)
    assert sender.be_greedy(airtime_us, HOUR_US) >= 0.99 * BUDGET_US
    sender.audit()


def test_a_paced_gate_keeps_up_with_the_shortest_frames_that_could_fill_the_hour():
    sender = Sender(ppm=-100)
    assert sender.be_greedy(200, HOUR_US // 10) >= 0.99 * BUDGET_US / 10


@pytest.mark.parametrize("depth_us", [5_000, 100_000, 8_000_000])
def test_a_full_bucket_and_an_hour_of_drips_stay_within_the_hour(depth_us):
    sender = Sender(ppm=100, pace_depth_us=depth_us)
    sender.wait(2 * HOUR_US)
    assert sender.gate.hour_left_us() == depth_us
    sender.be_greedy(5_000, HOUR_US + 10 * SECOND_US)
    assert sender.audit()["hour"].worst_us > 0.99 * BUDGET_US


@pytest.mark.parametrize("gap_us", [10, 400_000, 990_000])
@pytest.mark.parametrize("uptime_s", [575, 600])
def test_a_reboot_every_ten_minutes_still_leaves_80_percent(gap_us, uptime_s):
    sender = Sender(ledger=True)
    sent_us = 0
    for _ in range(48):
        sent_us += sender.be_greedy(5_000, uptime_s * SECOND_US, 20 * SECOND_US, gap_us)
        sender.boot()
    sender.audit()
    assert sent_us >= 0.8 * BUDGET_US * sender.now_us / HOUR_US
    assert most_in_an_hour(sender.store.times_us) <= 120


def test_a_device_that_reboots_while_it_waits_gets_back_to_sending():
    sender = Sender(ledger=True)
    sender.be_greedy(5_000, 400 * SECOND_US)
    sender.boot()
    assert sender.refusal(5_000)[1] == "hour"
    while not sender.be_greedy(5_000, 30 * SECOND_US, SECOND_US):
        sender.boot()
        assert sender.now_us < 1.3 * HOUR_US


@pytest.mark.parametrize("ledger", [False, True])
@pytest.mark.parametrize("uptime_us", [999_000, 1_020_000, 20 * SECOND_US])
def test_a_loop_of_power_cuts_never_overruns(ledger, uptime_us):
    sender = Sender(ledger=ledger, ppm=100, hour_us=1_000_000)
    for _ in range(600):
        sender.be_greedy(5_000, uptime_us)
        sender.boot()
    assert sender.frames or uptime_us < 20 * SECOND_US
    sender.audit()
