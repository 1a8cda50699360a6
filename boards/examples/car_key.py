"""After a press of its button, ranges to `car_anchor.py` until the car is near, or for 10 s.

The vehicle's rules bind the device in the vehicle. A key is a generic device, and on channel 5 it
needs no mitigation. The ranging is not secure, and must not unlock anything.
"""

import time

from uwb_board import board

from uwbgate.radios.airtime import Phy
from uwbgate.ranging import Tag

KEY, CAR = 0x100, 1
PRF_MHZ = 64  # The same as the car's.
NEAR_M = 2.0
PERIOD_MS = 100
ATTEMPT_MS = 10_000


def approach(tag: Tag) -> None:
    began_ms = time.ticks_ms()
    while time.ticks_diff(time.ticks_ms(), began_ms) < ATTEMPT_MS:
        metres = tag.measure([CAR]).get(CAR)
        print("no answer" if metres is None else f"distance: {metres:.2f} m")
        if metres is not None and metres < NEAR_M:
            print("near")
            return
        time.sleep_ms(PERIOD_MS)


def main() -> None:
    radio = board.radio("generic", channel=5, phy=Phy(board.chip, prf_mhz=PRF_MHZ))
    tag, button = Tag(radio, KEY), board.button()
    while True:
        radio.sleep()
        print("press the button")
        # A new press is needed each time, or a button that sticks would drain the battery.
        for level in (0, 1):
            while button() == level:
                time.sleep_ms(20)
        approach(tag)


if __name__ == "__main__":
    main()
