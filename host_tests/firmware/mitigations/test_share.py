import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.firmware.bench import (
    SECOND_US,
    Bench,
    around,
    at_least_us,
    clocks,
    grant_tenths,
    listen,
    new_gate,
    scripts,
    step,
)
from uwbgate import Gate
from uwbgate.testing import VirtualClock

SHARES = [
    ("vehicle-other", (6240, 6740), 10_000),
    ("fixed-outdoor", (6240, 6740), 50_000),
    ("indoor-enhanced", (6240, 6740), 50_000),
    ("vehicle-station", (6240, 6740), 50_000),
    ("material-contact", (3400, 3800), 100_000),
]


@given(
    st.sampled_from(SHARES),
    clocks,
    scripts(
        step("wait", (0, 1, 20_000, 31_000, 400_000, *around(990_000))),
        step("send", (3_000, 9_999, 10_000, 24_000, 50_000, 60_000, 100_001)),
        step("contact", [True]) | step("boot"),
        airtimes_us=(1, 900, 6_000, 30_000),
    ),
)
def test_the_share_holds_in_every_second_and_a_wait_is_long_enough(share, clock, steps):
    bench = Bench(share[0], [share[1]], (), (-500, -500), clock)
    bench.run([("contact", True), *steps])
    bench.recover()


def shared(profile, band, clock):
    gate = Gate(profile, band=band, psd=-50, clock=clock)
    gate.report_contact(True)
    return gate


def greedy_starts_us(gate, clock, airtime_us, duration_us):
    """Send without a pause, and wait only as long as the gate says."""
    starts_us, until_us = [], clock.true_us + duration_us
    while clock.true_us < until_us:
        if gate.acquire(airtime_us):
            starts_us.append(clock.true_us)
            clock.advance(airtime_us)
            gate.release()
        else:
            clock.advance(gate.wait_ms * 1000)
    return starts_us


def check_greedy(share, airtime_us, clock, seconds):
    profile, band, share_us = share
    gate = shared(profile, band, clock)
    clock.advance(2 * SECOND_US)
    starts_us = greedy_starts_us(gate, clock, airtime_us, seconds * SECOND_US)
    # The second that ends with a frame holds `whole` frames, and `part_us` of the one before them.
    whole, part_us = divmod(share_us, airtime_us)
    period_us = SECOND_US - part_us
    assert all(b - a >= period_us for a, b in zip(starts_us, starts_us[whole:], strict=False))
    # So a perfect gate starts each frame exactly one period after the frame `whole` places back.
    last = len(starts_us) - 1
    perfect_us = last // whole * period_us + last % whole * airtime_us
    assert perfect_us >= 0.9 * (starts_us[last] - starts_us[0])
    assert len(starts_us) >= 0.9 * seconds * whole


@given(st.sampled_from(SHARES), st.integers(1, 40), st.integers(0, 100), clocks)
def test_a_greedy_sender_gets_90_percent_whatever_its_frames(share, count, shorter, clock):
    longest_us, shortest_us = share[2] // count, share[2] // (count + 1) + 1
    airtime_us = longest_us - (longest_us - shortest_us) * shorter // 100
    check_greedy(share, airtime_us, VirtualClock(*clock), 8)


@pytest.mark.parametrize(("share", "airtime_us"), [(SHARES[0], 1), (SHARES[0], 7), (SHARES[4], 60)])
def test_and_with_thousands_of_tiny_frames(share, airtime_us):
    check_greedy(share, airtime_us, VirtualClock(0, 100), 3)


@pytest.mark.parametrize(("profile", "band", "share_us"), SHARES)
def test_each_share_to_the_microsecond(profile, band, share_us):
    clock = VirtualClock()
    gate = shared(profile, band, clock)
    assert grant_tenths(gate) == "wait boot"
    assert grant_tenths(gate, share_us + 1) == "never second"
    clock.advance(at_least_us(SECOND_US))
    assert gate.second_left_us() == share_us
    assert gate.acquire(share_us - 10)
    clock.advance(share_us - 10)
    gate.release()
    assert grant_tenths(gate, 11) == "wait second"
    assert grant_tenths(gate, 10) == -500
    assert gate.second_left_us() == 0


def test_note_4_holds_with_daa_too_and_only_in_its_ranges():
    for band, expected in (((3400, 3800), "never second"), ((3800, 4800), -413)):
        gate, clock = new_gate("material-contact", band=band, use=("daa",))
        gate.report_contact(True)
        listen(gate, clock, 6 * SECOND_US)
        assert grant_tenths(gate, 100_001) == expected


def test_changing_band_and_back_refills_nothing():
    clock = VirtualClock()
    gate = shared("material-contact", (6240, 6740), clock)
    gate.tune(band=(3400, 3800))
    clock.advance(2 * SECOND_US)
    assert gate.acquire(100_000)
    clock.advance(100_000)
    gate.release()
    gate.tune(5)
    gate.tune(band=(3400, 3800))
    assert grant_tenths(gate) == "wait second"
