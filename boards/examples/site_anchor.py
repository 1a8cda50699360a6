"""Answers each `site_tag.py` that names it, and prints the distances."""

import gc

from uwb_board import board

from uwbgate.ranging import Anchor

ADDRESS = 1  # Give each anchor its own.


def main() -> None:
    radio = board.radio("generic", channel=5, use=("ldc",), store=board.ledger())
    anchor = Anchor(radio, ADDRESS)
    print("listening")
    while True:
        gc.collect()  # Now, so that none falls between a poll and its response.
        for tag, metres in anchor.serve(10_000).items():
            print(f"distance: {metres:.2f} m to tag {tag}")
        if anchor.reason:
            print(f"silent: {anchor.reason}")


if __name__ == "__main__":
    main()
