"""An exception, a pause or another call at any line of a decision never adds airtime."""

import pickle
import random
from functools import partial
from itertools import product

import pytest

from host_tests.firmware.sender import HOUR_US, SECOND_US, WRAP, Sender
from host_tests.proofs import greed
from host_tests.proofs.interrupts import EXCEPTION, OS_ERROR, Interrupter
from host_tests.proofs.stores import FaultyStore

BUCKET_US = 20_008_000
LEDGER = {"ledger": True, "hour_us": 200_000}  # A small hour is soon spent.
SETUPS = {
    "paced": {},
    "paced, shallow": {"pace_depth_us": 20_000, "ticks": WRAP - 30_010_000},
    "ledger": LEDGER,
    "disregard": {"disregard_us": 1_000},
    "disregard, ledger": {"disregard_us": 1_000, **LEDGER},
    "two windows": {"mean_off_window_us": 400_000},
    "trigger": {"use": ("ldc", "trigger"), "trigger_window_ms": 300_000, **LEDGER},
}

# What is interrupted.


def frame(sender):
    sender.offer(4_000)


def touching_frames(sender):
    sender.offer(2_000)
    sender.offer(2_000)


def close_frames(sender):
    for _ in range(2):
        sender.offer(1_000)
        sender.wait(300)


def delayed_frame(sender):
    if sender.gate.acquire_delayed(4_000, 2_000):
        sender.wait(2_000)
        sender.transmit(4_000)
        sender.gate.release()


def exchange(sender):
    if sender.gate.begin_exchange((1_000, 2_000), 4_000):
        sender.offer(1_000)
        sender.wait(300)
        sender.offer(2_000)


def poll_and_frame(sender):
    sender.gate.poll()
    frame(sender)


def held_up_frames(sender):
    for _ in range(2):
        if sender.gate.acquire(4_000):
            sender.wait(11_000)
            sender.transmit(4_000)
            sender.gate.release()
        sender.wait(2_000)


def frames_released_early(sender):
    for _ in range(2):
        if sender.gate.acquire_delayed(4_000, 0):
            sender.frames.append((sender.now_us, 4_000))
            try:
                sender.gate.release()
            finally:
                sender.wait(6_000)


def late_release(sender):
    """Another task asks while the grant stands, and the frame goes later than was then booked."""
    sender.gate.release()


def send(sender, frames, airtime_us=5_000):
    for _ in range(frames):
        assert sender.offer(airtime_us)
        sender.wait(2_000)


def wait_until(sender, time_us):
    sender.wait(time_us - sender.now_us)


# Where it starts. Each of these follows 30 s of silence, and returns the operation.


def first_frame(sender):
    return frame


def within_the_allowance(sender):
    send(sender, 2)
    return touching_frames


def close_to_the_last_burst(sender):
    send(sender, 1)
    assert sender.offer(500)
    sender.wait(300)
    return close_frames


def with_a_burst_to_join(sender):
    assert sender.offer(500)
    sender.wait(300)
    return exchange


def as_old_bursts_leave(sender):
    send(sender, 2)
    sender.wait(SECOND_US - 30_000)
    send(sender, 1)
    sender.wait(20_000)
    return frame


def at_the_end_of_the_second(sender):
    greed.take_all(sender, (5_000,))
    return touching_frames


def at_the_most_bursts(sender):
    sender.be_greedy(50, 25 * 2_050, gap_us=2_000)
    return close_frames


def as_the_lease_runs_out(sender):
    send(sender, 3)
    sender.wait(SECOND_US)
    sender.be_greedy(5_000, 30_000, gap_us=2_000)
    return exchange


def as_a_bucket_closes(sender):
    wait_until(sender, 2 * BUCKET_US - 20_000)
    send(sender, 2)
    sender.wait(4_000)
    return frame


def as_the_origin_moves(sender):
    wait_until(sender, 65_536_000 - 16_000)
    send(sender, 2)
    return frame


def as_the_origin_moves_within_a_burst(sender):
    wait_until(sender, 65_536_000 - 1_000)
    sender.offer(500)
    sender.wait(300)
    return close_frames


def after_a_long_silence(sender):
    send(sender, 3)
    sender.wait(WRAP + 1_000)
    sender.gate.trigger()
    return delayed_frame


def with_the_hour_spent(sender):
    sender.be_greedy(4_000, 8 * SECOND_US, gap_us=2_000)
    return poll_and_frame


def with_a_store_that_fails(sender):
    """What is left of the lease covers one frame of the two."""
    send(sender, 1)
    if sender.store:
        sender.store.fault = ("truncated", 0.5, "error")
        while sender.gate.status()["machines"]["ledger"]["lease_us"] >= 8_000:
            sender.wait(200_000)
            send(sender, 1, 4_000)
    return held_up_frames


def with_an_early_release(sender):
    send(sender, 1, 500)
    return frames_released_early


def as_the_hour_comes_round(sender):
    wait_until(sender, 2 * BUCKET_US - 8 * SECOND_US)
    sender.be_greedy(5_000, 8 * SECOND_US, gap_us=2_000)
    wait_until(sender, 2 * BUCKET_US + HOUR_US - SECOND_US)
    sender.gate.trigger()
    sender.gate.poll()
    sender.wait(3 * SECOND_US)
    return frame


def after_a_missing_release(sender):
    send(sender, 1)
    assert sender.gate.acquire(3_000)
    sender.transmit(3_000)
    return touching_frames


def after_a_power_cut(sender):
    send(sender, 3)
    sender.boot()
    sender.gate.trigger()
    sender.wait(SECOND_US + 1_000)
    return frame


def after_the_clock_stepped_back(sender):
    send(sender, 3)
    sender.clock.true_us -= SECOND_US
    return touching_frames


def before_a_late_release(sender):
    assert sender.gate.acquire(4_000)
    assert not sender.gate.acquire(4_000)
    sender.wait(700_000)
    sender.transmit(4_000)
    return late_release


STARTS = (
    first_frame, within_the_allowance, close_to_the_last_burst, with_a_burst_to_join,
    as_old_bursts_leave, at_the_end_of_the_second, at_the_most_bursts, as_the_lease_runs_out,
    as_a_bucket_closes, as_the_origin_moves, as_the_origin_moves_within_a_burst,
    after_a_long_silence, with_the_hour_spent, with_a_store_that_fails, with_an_early_release,
    as_the_hour_comes_round, after_a_missing_release, after_a_power_cut,
    after_the_clock_stepped_back, before_a_late_release,
)  # fmt: skip

# What the application does next.


def carry_on(sender):
    pass


def release(sender):
    sender.gate.release()


def power_cut(sender):
    sender.boot()


# What interrupts it, besides exceptions, `frame` and `release`.


def pause(sender):
    """As long as a write to flash can stop the processor."""
    sender.wait(400_000)


def look(sender):
    sender.gate.poll()
    sender.gate.status()


def end_exchange(sender):
    sender.gate.end_exchange()


CALLS = (frame, release, look, end_exchange)
# A frame that is both released early and held up cannot be told from one that is over. Nor can
# a request that comes just before a late release know that the frame was late.
BEYOND_ANY_GATE = (
    (frames_released_early, pause), (frames_released_early, frame), (held_up_frames, release),
    (late_release, frame),
)  # fmt: skip


def prove(setup, start, interrupter, faults, rounds=1, sample=None):
    """Returns the number of distinct states judged. `sample` picks among the ways to go on."""
    sender = Sender(**SETUPS[setup])
    if sender.store:
        sender.store = FaultyStore()
        sender.boot()
    sender.wait(30 * SECOND_US)
    sender.gate.trigger()
    operation = start(sender)
    faults = [fault for fault in faults if (operation, fault) not in BEYOND_ANY_GATE]
    outcomes = {pickle.dumps(sender): f"{setup}, {start.__name__}: "}
    for _ in range(rounds):
        outcomes = interrupter.outcomes(outcomes, operation, faults)

    # Only a release can tell the gate that a frame was late, so that one must be repeated.
    reactions = (release,) if operation is late_release else (carry_on, release, power_cut)
    greeds = (*greed.WITHIN_SECONDS, *[greed.whole_hour] * bool(sender.store))
    ways = list(product(reactions, greeds))
    for state, story in outcomes.items():
        for react, be_greedy in sample(ways) if sample else ways:
            sender = pickle.loads(state)
            try:
                react(sender)
                go_on(sender, be_greedy)
            except Exception as error:
                error.add_note(f"{story}then {react.__name__} and {be_greedy.__name__}")
                raise
    return len(outcomes)


def go_on(sender, be_greedy):
    if sender.store and (sender.store.fault or sender.gate._ledger.pause_ms):
        sender.store.fault = None
        if be_greedy is greed.whole_hour:
            sender.wait(9 * SECOND_US)  # A store that has failed is left alone for a while.
    sender.gate.trigger()
    if be_greedy is greed.whole_hour and "trigger" in sender.options["use"]:
        be_greedy = greed.long_frames  # The window would close.
    be_greedy(sender)
    sender.wait(HOUR_US + 100 * SECOND_US)
    sender.gate.trigger()
    sender.gate.poll()
    if not sender.offer(5_000):  # Books that were left in doubt cost a silent second.
        sender.wait(SECOND_US + 10_000)
        sender.gate.trigger()
        assert sender.offer(5_000), "it does not get back to sending"
    greed.check(sender)


def some(count):
    return partial(random.Random(1).sample, k=count)


@pytest.mark.parametrize("start", STARTS, ids=lambda start: start.__name__)
def test_an_exception_at_any_line_grants_no_more(start):
    setups = list(SETUPS)
    for setup in ("ledger", setups[STARTS.index(start) % len(setups)]):
        assert prove(setup, start, Interrupter(), [EXCEPTION], sample=some(1))


@pytest.mark.parametrize("start", [with_a_burst_to_join, after_a_missing_release])
def test_a_call_at_any_line_grants_no_more(start):
    assert prove("disregard, ledger", start, Interrupter(), CALLS, sample=some(1))


@pytest.mark.slow
@pytest.mark.parametrize("setup", SETUPS)
def test_every_fault_at_every_line_from_every_start(setup):
    interrupter = Interrupter()
    faults = [EXCEPTION, pause]
    if setup in ("paced", "disregard, ledger"):  # Between them, these have every budget.
        faults += [*CALLS, OS_ERROR] if "ledger" in setup else CALLS
    judged = sum(prove(setup, start, interrupter, faults, sample=some(3)) for start in STARTS)
    print(f"\n{setup}: {len(STARTS)} starts, {interrupter.sum_up(judged)}")


@pytest.mark.slow
def test_a_second_exception_while_the_first_is_mended():
    interrupter = Interrupter()
    starts = (within_the_allowance, close_to_the_last_burst, as_old_bursts_leave)
    judged = sum(
        prove(setup, start, interrupter, [EXCEPTION], rounds=2, sample=some(1))
        for setup, start in product(("paced, shallow", "disregard, ledger"), starts)
    )
    print(f"\nbudgets, two faults: {2 * len(starts)} starts, {interrupter.sum_up(judged)}")
