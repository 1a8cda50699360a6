"""Several meters seen as one."""

from unittest.mock import Mock, call

import pytest

from uwbgate.meters import AllOf, NoHour


def meter(left_us=0, never=None, steps=0, reason=None):
    answers = {"charge": left_us, "never": never, "wait_steps": steps}
    return Mock(reason=reason, **{f"{name}.return_value": value for name, value in answers.items()})


@pytest.mark.parametrize(
    "request_",
    [
        call.charge(1, 2, 3, 4),
        call.never(1, 2, 3, 4, True),
        call.wait_steps(1, 2, 3, 4, True),
        call.assume_worst(1),
        call.age(1, True),
    ],
)
def test_every_meter_hears_everything(request_):
    name, arguments, _ = request_
    meters = [meter(), meter()]
    getattr(AllOf(meters), name)(*arguments)
    assert [each.mock_calls for each in meters] == [[request_], [request_]]


@pytest.mark.parametrize("order", [1, -1])
def test_the_strictest_decides(order):
    both = AllOf([meter(-5, "burst", 1, "hour"), meter(9, None, 0, "boot")][::order])
    assert (both.charge(0, 0, 0, 0), both.never(1, 1, 1, 0, False)) == (-5, "burst")
    assert (both.wait_steps(0, 1, 1, 0, False), both.reason) == (1, "hour")


def test_of_equal_waits_the_first_is_named():
    both = AllOf([meter(steps=3, reason="hour"), meter(steps=3, reason="boot")])
    assert (both.wait_steps(0, 1, 1, 0, False), both.reason) == (3, "hour")


def test_with_no_meter_and_no_hour_the_longest_frame_fits():
    none, hour, longest_us = AllOf([]), NoHour(), 10_000_000
    assert none.charge(0, 0, 0, longest_us) == hour.charge(0, longest_us) == longest_us
    assert none.wait_steps(0, longest_us, 1, 0, False) == hour.wait_steps(0, longest_us) == 0
    assert none.never(longest_us, longest_us, 1, 0, False) is None
