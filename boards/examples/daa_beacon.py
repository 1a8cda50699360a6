"""Sends on channel 2 while no victim is heard there, and on channel 5 until a new check has passed.

It needs a DW1000 and the detector of `docs/lbt.md`. DAA's figures are UNCONFIRMED.
"""

import time

from uwb_board import board

from uwbgate.radios.detector import Detector

HOME, REFUGE = 2, 5
PERIOD_MS = 500
POLL_MS = 50  # Over 100 ms between two polls is a break in the listening.


def listen(detector: Detector, duration_ms: int) -> None:
    for _ in range(duration_ms // POLL_MS):
        detector.poll()
        time.sleep_ms(POLL_MS)
    detector.poll()


def main() -> None:
    radio = board.radio("generic", channel=HOME, channels=(REFUGE,), use=("daa",))
    gate = radio.gate
    # An AD8317 behind a filter and an amplifier. Replace these figures with your own.
    detector = Detector(
        gate,
        board.detector_mv(),
        board.comparator(),
        band_mhz=(3700, 4300),
        floor_dbm=-54,
        ceiling_dbm=-4,
        slope_mv_per_db=-22,
        intercept_dbm=16,
        trip_dbm=-44,
        gain_db=20,
        blank_own=True,
    )
    shown = None
    while True:
        # Tuning sends nothing, and keeps what has been heard. So try home, and stay if it is clear.
        gate.tune(HOME)
        gate.tune(gate.usable_channel())
        detector.poll()
        state = f"sending on channel {gate.channel}" if radio.send(b"hello") else gate.reason
        if state != shown:
            print(state)
            shown = state
        listen(detector, PERIOD_MS)


if __name__ == "__main__":
    main()
