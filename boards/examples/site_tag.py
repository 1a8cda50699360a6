"""Ranges to four of `site_anchor.py` in one round, about four times a second."""

import gc
import random
import time

from uwb_board import board

from uwbgate.ranging import Tag

ADDRESS = 0x100  # Give each tag its own.
ANCHORS = (1, 2, 3, 4)
PERIOD_MS = 200


def main() -> None:
    radio = board.radio("generic", channel=5, use=("ldc",), store=board.ledger())
    tag = Tag(radio, ADDRESS)
    while True:
        radio.poll()  # Any write to flash and any collection come now, and not within a round.
        gc.collect()
        distances = tag.measure(ANCHORS)
        for anchor in sorted(distances):
            print(f"distance: {distances[anchor]:.2f} m to anchor {anchor}")
        if not distances:
            print(f"refused: {tag.reason}" if tag.reason else "no answer")
        wait_ms = min(tag.wait_ms or 0, 5000)  # The ledger records time only when it is called.
        # The random part keeps two tags from meeting in every round.
        time.sleep_ms(max(wait_ms, PERIOD_MS + random.getrandbits(6)))


if __name__ == "__main__":
    main()
