"""Ranges to a board that runs its maker's single-sided responder, or to `stock_responder.py`."""

import time

from uwb_board import board

from uwbgate.ranging import stock

PEER = stock.MAKERFABS_DW3000  # Or stock.DWM1001.
PERIOD_MS = 100


def main() -> None:
    radio = board.radio("generic", use=("ldc",), store=board.ledger(), **PEER)
    while True:
        metres = stock.initiate(radio)
        print("no distance" if metres is None else f"distance: {metres:.2f} m")
        time.sleep_ms(PERIOD_MS)


if __name__ == "__main__":
    main()
