"""The anchor in a car: silent until it is triggered, and then answers `car_key.py` within LDC.

A key's poll triggers it, and so does the door handle, which is the board's button. Each finished
round keeps the window open. The ranging is not secure, and must not unlock anything.
"""

import gc

from uwb_board import board

from uwbgate.ranging import Anchor

CAR = 1
TRIGGER_ON_POLL = True  # If False, only the handle opens the window.


def main() -> None:
    radio = board.radio("vehicle-access", channel=5, use=("trigger", "ldc"), store=board.ledger())
    anchor, handle = Anchor(radio, CAR, TRIGGER_ON_POLL), board.button()
    # On the edge, so that a handle which sticks triggers only once.
    handle.irq(handler=lambda _: radio.gate.trigger(), trigger=handle.IRQ_FALLING)
    print("listening")
    while True:
        gc.collect()  # Now, so that none falls between a poll and its response.
        for metres in anchor.serve(10_000).values():
            print(f"distance: {metres:.2f} m")
        if anchor.reason:
            print(f"silent: {anchor.reason}")


if __name__ == "__main__":
    main()
