"""`car_anchor.py` with TPC in place of LDC: no limit on its rate, and only the power that it needs.

It begins 12 dB down, so a distant key's first few polls may get no answer that the key can hear.
"""

import gc

from uwb_board import board

from uwbgate.radios.airtime import Phy
from uwbgate.ranging import Anchor

CAR = 1
TRIGGER_ON_POLL = True  # If False, only the handle opens the window.
PRF_MHZ = 64  # A DW1000 has TPC's 12 dB of range only at 16: set that here and in `car_key.py`.


def main() -> None:
    phy = Phy(board.chip, prf_mhz=PRF_MHZ)
    radio = board.radio("vehicle-access", channel=5, use=("trigger", "tpc"), phy=phy)
    anchor, handle = Anchor(radio, CAR, TRIGGER_ON_POLL), board.button()
    handle.irq(handler=lambda _: radio.gate.trigger(), trigger=handle.IRQ_FALLING)
    print("listening")
    while True:
        gc.collect()  # Now, so that none falls between a poll and its response.
        for metres in anchor.serve(10_000).values():
            print(f"distance: {metres:.2f} m, at {radio.gate.psd_tenths / 10:.1f} dBm/MHz")
        if anchor.reason:
            print(f"silent: {anchor.reason}")


if __name__ == "__main__":
    main()
