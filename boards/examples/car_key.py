"""Silent until its button is pressed; then ranges to `ranging_anchor.py` until it is near.

The gate ends the attempt by itself when the trigger's window closes. This shows the radio rules
only: the ranging is not secure, and must not unlock anything.
"""

import time

import uwb_ranging
from uwb_board import board

NEAR_M = 2.0
PERIOD_MS = 100


def main() -> None:
    radio = board.radio("vehicle-access", channel=5, use=("trigger", "ldc"), store=board.ledger())
    gate, button = radio.gate, board.button()
    while True:
        radio.sleep()
        print("press the button")
        # A new press is needed each time, or a button that sticks would trigger for ever.
        for level in (0, 1):
            while button() == level:
                radio.poll()
                time.sleep_ms(20)
        gate.trigger()
        while gate.status()["closed_by"] != "trigger":
            metres = uwb_ranging.initiate(radio)
            print(uwb_ranging.describe(metres))
            if metres is not None and metres < NEAR_M:
                print("near")
                gate.end_trigger()
            time.sleep_ms(PERIOD_MS)


if __name__ == "__main__":
    main()
