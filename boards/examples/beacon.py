"""Sends as fast as the low duty cycle allows, and says why whenever it must wait."""

import time

from uwb_board import board


def main() -> None:
    radio = board.radio("generic", channel=5, use=("ldc",), store=board.ledger())
    gate, sent = radio.gate, 0
    while True:
        if radio.send(b"hello"):
            sent += 1
        else:
            print(f"sent {sent}; refused by {gate.reason}, for {gate.wait_ms} ms")
            # Ask again soon: the ledger records time only when the gate is called.
            time.sleep_ms(min(gate.wait_ms or 1000, 5000))


if __name__ == "__main__":
    main()
