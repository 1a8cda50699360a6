"""A ranging pair: an emulated Pico with a chip model, and a peer with another on the same air.

The peer runs the same driver and the same ranging code, on CPython, which is much quicker.
"""

from collections.abc import Mapping
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from uwbgate.radios.dw1000 import DW1000
from uwbgate.radios.dw3000 import DW3000
from uwbgate.radios.radio import Radio
from uwbgate_tools.chips import Air, DW1000Model, DW3000Model, Wiring
from uwbgate_tools.deploy.catalogue import find_board
from uwbgate_tools.virtual.pico import Pico
from uwbgate_tools.virtual.pico_radio import Peer, attach_radio

_CHIPS = {"dw1000": (DW1000Model, DW1000), "dw3000": (DW3000Model, DW3000)}
_PEER_PPM = 10.0
_PEER_LATENCY_US = 200


class RangingPair:
    """`files` are in the Pico's flash from the start. `ranging` is the peer's `uwb_ranging`."""

    def __init__(self, chip: str, files: Mapping[str, bytes], distance_m: float) -> None:
        model, self._driver = _CHIPS[chip]
        self.pico = Pico(files)
        air = Air(self.pico)
        self.chip = model(self.pico, air)
        attach_radio(self.pico, self.chip)
        self.peer = Peer(self.pico)
        self.peer_chip = model(self.peer, air, distance_m, _PEER_PPM)
        self.ranging = _load(find_board(f"pico-{chip}").sources["uwb_ranging.py"])

    def peer_radio(self, profile: str, **keywords: Any) -> Radio:
        """Call this within the peer's program, since starting a chip takes time."""
        wires = Wiring(self.peer_chip)
        return self._driver(wires.spi, wires.cs, wires.reset, profile, clock=self.peer, **keywords)

    def answer_polls(self, radio: Radio) -> None:
        """A program for the peer that never returns."""
        while True:
            self.ranging.respond(radio, 0)
            self.peer.sleep_us(_PEER_LATENCY_US)
            # As if waiting for an interrupt. To poll the bus would slow the emulator tenfold.
            while self.peer_chip.state == "rx":
                self.peer.sleep_us(_PEER_LATENCY_US)

    def cut_power(self) -> None:
        """The Pico and its chip both lose power, and get it back at once."""
        self.chip.power_cycle()
        self.pico.power_cycle()


def _load(path: Path) -> ModuleType:
    """The boards' modules lie flat in a device's /lib, and are not a package."""
    spec = spec_from_file_location(path.stem, path)
    if not spec or not spec.loader:
        raise ImportError(f"cannot load {path}")
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
