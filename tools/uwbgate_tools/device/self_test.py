"""Checks a deployed library on the board. It transmits nothing, and writes no file."""

import time

from uwbgate import Gate, SetupError
from uwbgate.testing import MemoryStore

_FRAME_US = 4_000


def _expect(holds: object, fault: str) -> None:
    if not holds:
        raise RuntimeError(fault)


def _new_gate(store: MemoryStore) -> Gate:
    return Gate("generic", channel=2, use=("ldc",), store=store)


def check_gate() -> None:
    """Prints a line for each check that passes. No radio is behind these gates."""
    try:
        Gate("generic", channel=2)
    except SetupError:
        print("an unlawful set-up is refused")
    else:
        raise RuntimeError("channel 2 was allowed without a mitigation")

    store = MemoryStore()
    gate = _new_gate(store)
    _expect(not gate.acquire(5_001), "a burst of over 5 ms was granted")
    began, frames = time.ticks_ms(), 0
    while frames <= 12 and gate.acquire(_FRAME_US):
        time.sleep_ms(5)
        gate.release()
        frames += 1
        time.sleep_ms(2)  # Frames that touch would be one burst.
    _expect(frames >= 12, "under 48 ms was granted in a second")
    # A board that was held up for a second has rightly been granted more.
    held_up = time.ticks_diff(time.ticks_ms(), began) >= 1_000
    _expect(frames <= 12 or held_up, "over 50 ms was granted in a second")
    print("the limits on a burst and a second hold")

    time.sleep_ms((gate.wait_ms or 0) + 1)  # It counts whole ticks, so it can end up to one early.
    _expect(gate.acquire(_FRAME_US) or held_up, "the stated wait was too short")
    gate.release()
    print("a refused frame is granted after its wait")

    _expect(
        (_new_gate(store).hour_left_us() or 0) <= 18_000_000 - frames * _FRAME_US,
        "a restart refilled the hour",
    )
    print("a restart keeps the hour's airtime")


def check_radio() -> None:
    """The driver checks the chip's identity, reset wire, PLL and settings, with its gate closed."""
    radio = __import__("uwb_board").board.radio("generic", channel=5, listen_only=True)
    try:
        radio.poll()
    finally:
        radio.force_off()


def print_calibration() -> None:
    """What `uwb_calibration.py` says of the power: measured, estimate, or none."""
    try:
        calibration = __import__("uwb_calibration").CALIBRATION
    except (ImportError, AttributeError):
        calibration = None
    print("measured" if isinstance(calibration, dict) else calibration or "none")
