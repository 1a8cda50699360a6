"""Answers `ranging_tag.py` or `sleeping_tag.py`, and prints each distance."""

import gc
import time

import uwb_ranging
from uwb_board import board


def main() -> None:
    radio = board.radio("generic", channel=5, use=("ldc",), store=board.ledger())
    print("listening")
    while True:
        gc.collect()  # Now, so that none falls between a poll and its response.
        metres = uwb_ranging.respond(radio, timeout_ms=1000)
        print(uwb_ranging.describe(metres))
        if metres is None and uwb_ranging.problem.startswith("refused"):
            time.sleep_ms(min(radio.gate.wait_ms or 1000, 1000))


if __name__ == "__main__":
    main()
