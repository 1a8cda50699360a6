"""A detector vouches only for time in which it would surely have heard."""

import sys
from copy import deepcopy
from functools import cache
from itertools import count
from pathlib import Path

import pytest

from host_tests.firmware.radios.scene import Scene
from host_tests.micropython import run_micropython
from uwbgate import SetupError

KINDS = ("hard", "counted", "soft")
every_pin = pytest.mark.parametrize("kind", KINDS)
HERE = [Path(__file__).parent]


def opened(word, kind, **options):
    scene = Scene(word, kind, **options)
    assert scene.listen(12_010 if word == "lbt" else 5_110, 10)
    return scene


@every_pin
def test_only_an_uncounted_soft_pin_needs_a_poll_every_10_ms(kind):
    scene = opened("lbt", kind)
    assert scene.detector.hard == (kind == "hard")
    scene.clock.advance(10_001)
    scene.detector.poll()
    assert scene.is_open() == (kind != "soft")
    if kind == "soft":  # None of the gap counts: the edge may have come at its very end.
        assert (scene.watch()["restarted_by"], scene.watch()["quiet_ms"]) == ("break", 0)


def test_a_change_in_the_count_is_a_detection():
    scene = opened("lbt", "counted")
    scene.pin.pulse(dropped=True)
    assert not scene.listen(12_010)
    assert scene.watch()["restarted_by"] == "detection"
    assert scene.listen(10)


def test_a_count_must_be_a_function():
    with pytest.raises(SetupError, match="edges is a function"):
        Scene("lbt", "soft", edges=0)


def at_line(number, interrupt, call):
    """Make `call`, with an interrupt before its line of this number. False if it has fewer."""
    lines, came = count(1), []

    def trace(frame, event, _):
        if event == "line" and next(lines) == number:
            came.append(interrupt())
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        call()
    finally:
        sys.settrace(previous)
    return bool(came)


@cache
def _opened(kind):
    return opened("lbt", kind)


def copy_of_opened(kind):
    """Cheaper than 12 s of polls."""
    return deepcopy(_opened(kind))


@pytest.mark.parametrize("kind", ["counted", "soft"])
def test_an_edge_that_is_dropped_in_a_stall_anywhere_in_a_poll_keeps_the_band_shut(kind):
    def stall():
        scene.clock.advance(30_000)
        scene.pin.pulse(dropped=True)
        scene.clock.advance(1_000)

    for line in count(1):
        scene = copy_of_opened(kind)
        scene.clock.advance(4_000)
        if not at_line(line, stall, scene.detector.poll):
            break
        assert not scene.is_open(), line
        assert not scene.listen(20), line
        assert scene.watch()["quiet_ms"] <= 21, line
    assert line > 30


@pytest.mark.parametrize("is_high", [False, True])
@pytest.mark.parametrize("interrupted", ["poll", "acquire"])
def test_a_timer_may_poll_at_any_line_of_another_call(interrupted, is_high):
    def timer():
        scene.clock.advance(100)
        scene.pin.is_high = is_high
        scene.detector.poll()

    def acquire():
        assert scene.gate.acquire(200) or is_high

    for line in count(1):
        scene = copy_of_opened("hard")
        scene.clock.advance(4_000)
        if not at_line(line, timer, scene.detector.poll if interrupted == "poll" else acquire):
            break
        scene.gate.release()
        assert scene.listen(10) != is_high, line
    assert line > 20


@pytest.mark.parametrize("error", [MemoryError, KeyboardInterrupt])
def test_what_the_handler_meets_is_raised_by_the_next_poll(error, monkeypatch):
    def fail():
        raise error

    scene = copy_of_opened("hard")
    with monkeypatch.context() as patch:
        patch.setattr(scene.gate, "alarm", fail)
        scene.pin.pulse()
    assert scene.pin.handler
    with pytest.raises(error):
        scene.detector.poll()
    assert not scene.listen(10)


def test_on_micropython_with_its_real_queue_and_a_locked_heap():
    output = run_micropython(
        """
        import micropython
        from scene import PlainRadio, Scene
        from uwbgate.radios.adapter import GatedDriver

        def locked(call):
            micropython.heap_lock()
            try:
                call()
            finally:
                micropython.heap_unlock()

        def queue(handler):  # As the ESP32 does, which ignores a failure.
            try:
                micropython.schedule(handler, None)
            except RuntimeError:
                print("dropped", handler is scene.pin.handler)

        def stall(_):  # No callback runs in here, as none does in a collection.
            for _ in range(30):
                scene.clock.advance(1_000)
                try:
                    micropython.schedule(lambda _: None, None)
                except RuntimeError:
                    pass
            scene.pin.count += 1
            queue(scene.pin.handler)

        for kind in ("soft", "counted"):
            scene = Scene("lbt", kind)
            assert scene.listen(12_010)
            micropython.schedule(stall, None)
            print(kind, scene.listen(11_990), scene.listen(40))

        # A `force_off` that allocates fails in a hard handler, which must outlive that.
        scene = Scene("lbt", "hard")
        assert scene.listen(12_010) and scene.gate.acquire(200)
        scene.gate.on_abort = lambda: bytearray(2)
        locked(scene.pin.pulse)
        print(bool(scene.pin.handler), scene.gate.status()["closed_by"][:36])

        scene = Scene("daa", "counted", blank_own=True)
        assert scene.listen(5_110)
        gate, poll, advance = scene.gate, scene.detector.poll, scene.clock.advance

        def frames():
            for _ in range(100):
                assert gate.acquire(1_000)
                scene.pin.pulse()
                advance(1_000)
                poll()
                gate.release()
                advance(50_000)
                poll()

        locked(frames)
        """,
        path=HERE,
    )
    assert output.splitlines() == [
        "dropped True", "soft False True", "dropped True", "counted False True",
        "True closed: on_abort failed: MemoryError",
    ]  # fmt: skip


# The device's own frames.


def frame(scene, airtime_us, then_ms):
    """Its own signal holds the comparator high. Returns whether it was sent whole."""
    if not scene.gate.acquire(airtime_us):
        return False
    scene.pin.is_high = True
    scene.pin.pulse()
    scene.clock.advance(airtime_us // 2)
    scene.detector.poll()
    scene.clock.advance(airtime_us // 2)
    scene.pin.is_high = False
    scene.gate.release()
    whole = not scene.gate.aborted
    scene.listen(then_ms, 1)
    return whole


@every_pin
@pytest.mark.parametrize("blank_own", [False, True])
def test_own_frames_stop_themselves_unless_they_are_blanked(kind, blank_own):
    scene = opened("daa", kind, blank_own=blank_own)
    assert [frame(scene, 1_000, 11) for _ in range(100)] == [blank_own] * 100


@every_pin
def test_being_deaf_for_over_a_tenth_of_a_second_is_a_break(kind):
    scene = opened("daa", kind, blank_own=True)
    assert sum(frame(scene, 9_000, 60) for _ in range(20)) == 11
    assert scene.watch()["restarted_by"] == "break"


def test_lbt_must_hear_all_the_time():
    with pytest.raises(SetupError, match="blank_own is for daa alone: lbt"):
        Scene("lbt", "hard", blank_own=True)


@every_pin
def test_a_victim_that_outlasts_an_own_frame_is_heard(kind):
    scene = opened("daa", kind, blank_own=True)
    assert scene.gate.acquire(1_000)
    scene.pin.is_high = True
    scene.clock.advance(1_000)
    scene.gate.release()
    scene.pin.is_high = False
    assert not scene.listen(10)


def test_an_edge_that_was_dropped_just_before_an_own_frame_is_not_taken_for_it():
    scene = opened("daa", "counted", blank_own=True)
    scene.pin.pulse(dropped=True)
    assert not frame(scene, 1_000, 1)


def test_an_own_edge_that_waited_in_the_queue_is_known_by_the_count():
    scene = opened("daa", "counted", blank_own=True)
    assert scene.gate.acquire(1_000)
    scene.pin.pulse(dropped=True)
    scene.clock.advance(1_000)
    scene.gate.release()
    scene.pin.handler(scene.pin)
    assert scene.listen(10)
    scene.pin.pulse()
    assert not scene.is_open()


def test_a_grant_that_is_never_released_does_not_deafen_it_for_good():
    scene = opened("daa", "hard", blank_own=True)
    assert scene.gate.acquire(1_000)
    scene.listen(200)
    assert scene.gate.aborted
    scene.listen(6_100)
    assert scene.gate.acquire(1_000)
