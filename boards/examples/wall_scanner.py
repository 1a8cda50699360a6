"""The transmitter of a wall scanner: it sounds only on the wall, and only while no radar is heard.

It needs a DW1000, a contact switch and the detector of `docs/lbt.md`. Channel 1 reaches into
the radar range below 3.4 GHz, so it listens for 12 s first, and again after each detection.
"""

import time

from uwb_board import board

from uwbgate.radios.detector import Detector

PERIOD_MS = 4  # A report is good for 10 ms.


def main() -> None:
    radio = board.radio("material-contact", channel=1, use=("lbt",))
    gate, switch = radio.gate, board.contact_switch()
    # An AD8317 behind a filter and an attenuator. Replace these figures with your own.
    detector = Detector(
        gate,
        board.detector_mv(),
        board.comparator(),
        band_mhz=(2700, 3400),
        floor_dbm=-54,
        ceiling_dbm=-4,
        slope_mv_per_db=-22,
        intercept_dbm=16,
        trip_dbm=-20,
        gain_db=-10,
    )
    board.on_rise(switch, lambda _: gate.report_contact(False))
    shown = None
    while True:
        gate.report_contact(not switch())
        if switch():  # It may have opened since it was read, and that report overruled its own.
            gate.report_contact(False)
        detector.poll()
        state = "sounding" if radio.send(b"") else gate.reason
        if state != shown:
            print(state if state == "sounding" else f"silent: {state}")
            shown = state
        time.sleep_ms(PERIOD_MS)


if __name__ == "__main__":
    main()
