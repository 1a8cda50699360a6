"""Ranges to `ranging_anchor.py` ten times a second, and prints each distance."""

import time

import uwb_ranging
from uwb_board import board

PERIOD_MS = 100


def main() -> None:
    radio = board.radio("generic", channel=5, use=("ldc",), store=board.ledger())
    while True:
        print(uwb_ranging.describe(uwb_ranging.initiate(radio)))
        time.sleep_ms(PERIOD_MS)


if __name__ == "__main__":
    main()
