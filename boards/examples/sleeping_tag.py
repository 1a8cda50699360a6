"""Wakes, ranges once to `ranging_anchor.py`, and goes back to deep sleep. Run it as `main.py`.

The snapshot carries the budgets through the sleep, so the tag need not wait when it wakes. Only
after a power cut must it first be silent, and it sleeps through that too.
"""

import uwb_ranging
from uwb_board import board

SLEEP_MS = 5_000


def main() -> None:
    slept_ms = board.slept_ms()
    radio = board.radio(
        "generic", channel=5, use=("ldc",), snapshot=board.snapshot(), slept_ms=slept_ms
    )
    print(uwb_ranging.describe(uwb_ranging.initiate(radio)))
    radio.sleep()
    radio.gate.suspend()
    board.deep_sleep(SLEEP_MS)


if __name__ == "__main__":
    main()
