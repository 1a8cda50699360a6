"""An emulated Pico behind a serial port, for the real mpremote."""

import time

from uwbgate_tools.virtual.pico import Pico
from uwbgate_tools.virtual.pty_board import PtyBoard

SLOWNESS = 50  # How many times slower than a real Pico it runs, roughly.
_SLICE_US = 5000


class PicoBoard(PtyBoard):
    """Inside the `with`, the Pico belongs to the serving thread. Afterwards it is the caller's."""

    def __init__(self, pico: Pico) -> None:
        self._pico = pico

    def _pump(self) -> None:
        pico = self._pico
        real_s, emulated_us = time.monotonic(), pico.now_us
        pico.step(_SLICE_US)
        self._to_host += pico.output
        pico.output.clear()
        # A sleeping chip skips ahead. Hold it to real time, so that idling costs no CPU.
        ahead_s = (pico.now_us - emulated_us) / 1e6 - (time.monotonic() - real_s)
        pico.write(self._exchange(max(ahead_s, 0)))
