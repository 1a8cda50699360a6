"""The burst rule alone, with a limit of 500 us."""

import struct

import pytest

from host_tests.firmware.metering import book, check_ready_at, cost_of, left_us
from uwbgate.mitigations.burst import Burst
from uwbgate.units import LONG_AGO, NEVER


def check_wait(burst, air_us, ready_us):
    check_ready_at(ready_us, lambda now_us: burst.wait_steps(now_us, cost_of(air_us)))


def test_only_a_frame_over_the_limit_can_never_be_sent():
    costs = cost_of(500), cost_of(1_000, 2), cost_of(501)
    assert [Burst(500).wait_steps(0, cost) for cost in costs] == [0, 0, NEVER]


@pytest.mark.parametrize("gap_us", [0, 30])
def test_a_frame_that_touches_the_last_has_only_the_rest_of_its_burst(gap_us):
    burst = book(Burst(500, gap_us), (200, 200), (350 + gap_us, 150))
    assert left_us(burst, 350 + 2 * gap_us, 351 + 2 * gap_us) == [150, 500]
    assert burst.wait_steps(350, cost_of(150)) == 0
    check_wait(burst, 151, 351 + 2 * gap_us)


def test_a_microsecond_of_silence_starts_a_new_burst():
    assert left_us(book(Burst(500), (200, 200), (351, 150)), 351) == [350]


def test_a_frame_that_is_booked_later_and_ends_sooner_does_not_shorten_the_burst():
    check_wait(book(Burst(500), (900, 100), (300, 100)), 301, 901)


def test_what_does_not_lengthen_a_burst_may_go_even_when_that_is_overfull():
    burst, cost = book(Burst(500), (600, 600)), cost_of(1)
    assert burst.wait_steps(600, cost) == 1
    cost.growth_us = 0
    assert burst.wait_steps(600, cost) == 0


def test_a_burst_that_is_distrusted_is_full():
    burst = book(Burst(500), (200, 1))
    burst.distrust(0)
    check_wait(burst, 1, 201)


def test_moving_the_origin_changes_nothing():
    burst = book(Burst(500), (5_200, 200))
    burst.age(5)
    assert left_us(burst, 200, 201) == [300, 500]


@pytest.mark.parametrize(("saved_us", "end_us"), [(900, 7_100), (1_000, 7_000), (1_030, 6_970)])
def test_it_saves_when_the_last_burst_ended_and_loads_that_as_full(saved_us, end_us):
    data = book(Burst(500), (1_000, 1)).save(saved_us)
    assert data == struct.pack("<i", saved_us - 1_000)
    burst = Burst(9_000, 50)
    assert burst.load(7_000, data) is True
    check_wait(burst, 1, end_us + 51)


def test_however_old_a_saved_burst_is_its_end_stays_a_small_integer():
    burst = Burst(500)
    assert burst.load(0, struct.pack("<i", 0x7FFF_FFFF))
    assert burst.end_us == LONG_AGO


@pytest.mark.parametrize("data", [b"", bytes(3), bytes(5), struct.pack("<i", LONG_AGO)])
def test_bytes_that_make_no_sense_change_nothing(data):
    burst = book(Burst(500), (200, 200))
    assert burst.load(0, data) is False
    assert left_us(burst, 200, 201) == [300, 500]
