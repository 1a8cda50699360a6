import pytest

from host_tests.firmware.metering import check_ready_at
from uwbgate.units import LONG_AGO, aged, steps_until


def test_a_moment_moves_back_as_the_origin_moves_forward():
    assert (aged(5_000, 0), aged(5_000, 7)) == (5_000, -2_000)


@pytest.mark.parametrize(
    ("moment_us", "by_ms", "expected_us"),
    [
        (1, 500_000, LONG_AGO + 1),
        (999, 500_001, LONG_AGO),
        (LONG_AGO, 1, LONG_AGO),
        (60_000_000, 1 << 29, LONG_AGO),
    ],
)
def test_it_stops_at_long_ago_and_so_stays_a_small_integer(moment_us, by_ms, expected_us):
    assert aged(moment_us, by_ms) == expected_us


def test_a_wait_is_rounded_up_to_whole_steps():
    check_ready_at(1_234, lambda now_us: steps_until(now_us, 1_234))
