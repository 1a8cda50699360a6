"""An emulated Pico among other boards, each with a chip model on the same air.

The others run the same driver and the same ranging code, on CPython, which is much quicker.
"""

from collections.abc import Callable, Mapping
from typing import Any

from uwbgate.radios.dw1000 import DW1000
from uwbgate.radios.dw3000 import DW3000
from uwbgate.radios.radio import Radio
from uwbgate.ranging import Anchor
from uwbgate_tools.chips import Air, Chip, DW1000Model, DW3000Model, Wiring
from uwbgate_tools.virtual.pico import Pico
from uwbgate_tools.virtual.pico_radio import Peer, attach_radio

PEER_PPM = 10.0
PEER_LATENCY_US = 200
_CHIPS = {"dw1000": (DW1000Model, DW1000), "dw3000": (DW3000Model, DW3000)}
_PEER_CALL_US = 25
_LOOKS_PER_SERVE = 250  # An anchor that is left alone for 100 ms drops what it has heard.


class PicoSite:
    """`files` are in the Pico's flash from the start."""

    def __init__(self, chip: str, files: Mapping[str, bytes], path_loss: bool = False) -> None:
        self._model, self._driver = _CHIPS[chip]
        self.pico = Pico(files)
        self.air = Air(self.pico, path_loss)
        self.chip = self._model(self.pico, self.air)
        attach_radio(self.pico, self.chip)

    def add(
        self, distance_m: float, program: Callable[[Radio, Peer, Chip], object], **keywords: Any
    ) -> Chip:
        """Start a board there. The keywords are its radio's, whose profile is `generic`."""
        peer = Peer(self.pico)
        chip = self._model(peer, self.air, distance_m, PEER_PPM)
        wires = Wiring(chip, _PEER_CALL_US)
        keywords |= {"calibration": "estimate", "clock": peer}

        def boot() -> None:
            radio = self._driver(wires.spi, wires.cs, wires.reset, "generic", **keywords)
            program(radio, peer, chip)

        peer.start(boot)
        return chip

    def add_anchor(self, distance_m: float, address: int, **keywords: Any) -> Chip:
        def serve(radio: Radio, peer: Peer, chip: Chip) -> None:
            anchor = Anchor(radio, address)
            while True:
                anchor.serve(0)
                # As if waiting for an interrupt. To poll the bus would slow the emulator tenfold.
                for _ in range(_LOOKS_PER_SERVE):
                    if chip.state == "rx":
                        peer.sleep_us(PEER_LATENCY_US)

        return self.add(distance_m, serve, **keywords)

    def cut_power(self) -> None:
        """The Pico and its chip both lose power, and get it back at once."""
        self.chip.power_cycle()
        self.pico.power_cycle()
