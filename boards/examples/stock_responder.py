"""Answers a board that runs its maker's single-sided initiator, or `stock_initiator.py`.

Only the initiator learns the distance.
"""

import gc
import time

from uwb_board import board

from uwbgate.radios.errors import LateError
from uwbgate.ranging import stock

PEER = stock.MAKERFABS_DW3000  # Or stock.DWM1001.


def main() -> None:
    radio = board.radio("generic", use=("ldc",), store=board.ledger(), **PEER)
    print("listening")
    while True:
        radio.poll()  # Any write to flash and any collection come now, and not before a response.
        gc.collect()
        try:
            answered = stock.respond(radio, timeout_ms=10_000)
        except LateError as error:
            print(error)
            continue
        if answered:
            print("answered")
        elif answered is not None:
            print(f"refused: {radio.gate.reason}")
            time.sleep_ms(min(radio.gate.wait_ms or 1000, 5000))


if __name__ == "__main__":
    main()
