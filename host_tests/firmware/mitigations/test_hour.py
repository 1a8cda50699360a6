"""The ring of buckets alone: an "hour" of 39 ms, in four buckets of 10 ms."""

import struct

import pytest

from host_tests.firmware.metering import check_ready_at, check_whole
from uwbgate.mitigations.hour import Hour

LIMIT_US = 10_000_000
BUCKET_US = 0xFFFF * 32  # The most that a closed bucket holds.


def new_hour(*spending):
    hour = Hour(LIMIT_US, 39, 4)
    for now_us, on_us in spending:
        hour.charge(now_us, on_us)
    return hour


def spent_us(hour, *times_us):
    spent = [LIMIT_US - hour.charge(now_us, 0) for now_us in times_us]
    check_whole(*spent)
    return spent


def five_buckets():
    """The ring has turned once. 32, 64, 128 and 256 us are closed, and 512 us open until 70 ms."""
    return new_hour((0, 9), *((20_000 + 10_000 * index, 32 << index) for index in range(5)))


@pytest.mark.parametrize(("on_us", "closed_us"), [(1, 32), (32, 32), (33, 64)])
@pytest.mark.parametrize("sent_us", [0, 9_999])
def test_airtime_is_rounded_up_as_its_bucket_closes_and_counts_an_hour(sent_us, on_us, closed_us):
    hour = new_hour((sent_us, on_us))
    assert spent_us(hour, 9_999, 10_000, 49_999, 50_000) == [on_us, closed_us, closed_us, 0]


def test_charges_add_up():
    assert new_hour((0, 100), (10_000, 7)).charge(10_001, 20) == LIMIT_US - 128 - 27


def test_buckets_expire_oldest_first():
    times_us = range(60_000, 120_000, 10_000)
    assert spent_us(five_buckets(), *times_us) == [992, 960, 896, 768, 512, 0]
    assert [five_buckets().freed_us(count) for count in range(5)] == [0, 32, 96, 224, 480]


def test_what_a_bucket_cannot_hold_is_remembered_for_longer():
    hour = new_hour((0, BUCKET_US + 1))
    assert spent_us(hour, 10_000, 49_999, 50_000, 60_000) == [BUCKET_US + 1, BUCKET_US + 32, 32, 0]


@pytest.mark.parametrize(
    ("short_us", "ready_ms"),
    [(1, 70), (32, 70), (33, 80), (96, 80), (97, 90), (480, 100), (481, 110), (992, 110)],
)
def test_a_wait_ends_as_enough_has_expired(short_us, ready_ms):
    hour, on_us = five_buckets(), LIMIT_US - 992 + short_us
    assert hour.wait_steps(60_000, on_us) == (ready_ms - 60) * 10
    check_ready_at(ready_ms * 1000, lambda now_us: hour.wait_steps(now_us, on_us))


@pytest.mark.parametrize(("short_us", "ready_ms"), [(0, 0), (BUCKET_US, 50), (BUCKET_US + 1, 60)])
def test_an_overfull_bucket_comes_back_a_bucketful_at_a_time(short_us, ready_ms):
    assert new_hour((0, LIMIT_US)).wait_steps(0, short_us) == ready_ms * 10


@pytest.mark.parametrize("by_ms", [0, 9, 10, 11, 49, 50, 51, 1 << 29])
@pytest.mark.parametrize("on_us", [0, 100])
def test_moving_the_origin_is_the_same_as_time_passing(on_us, by_ms):
    hour = new_hour((0, on_us))
    hour.age(by_ms)
    assert hour.closes_ms == 10 - by_ms % 10
    assert spent_us(hour, 0) == spent_us(new_hour((0, on_us)), min(by_ms, 99) * 1000)


def test_it_packs_the_open_bucket_the_time_until_that_closes_and_the_rest_oldest_first():
    hour = five_buckets()
    assert struct.unpack("<IH4H", hour.pack(63_999)) == (512, 7, 1, 2, 4, 8)
    assert struct.unpack("<IH4H", hour.pack(70_000)) == (0, 10, 2, 4, 8, 16)
