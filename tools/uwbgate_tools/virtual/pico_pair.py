"""A site with one peer, which speaks the double-sided ranging of `uwb_ranging`."""

from collections.abc import Mapping
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from uwbgate.radios.radio import Radio
from uwbgate_tools.chips import Wiring
from uwbgate_tools.deploy.catalogue import find_board
from uwbgate_tools.virtual.pico_radio import Peer
from uwbgate_tools.virtual.pico_site import PEER_LATENCY_US, PEER_PPM, PicoSite


class RangingPair(PicoSite):
    """`ranging` is the peer's `uwb_ranging`."""

    def __init__(self, chip: str, files: Mapping[str, bytes], distance_m: float) -> None:
        super().__init__(chip, files)
        self.peer = Peer(self.pico)
        self.peer_chip = self._model(self.peer, self.air, distance_m, PEER_PPM)
        self.ranging = _load(find_board(f"pico-{chip}").sources["uwb_ranging.py"])

    def peer_radio(self, profile: str, **keywords: Any) -> Radio:
        """Call this within the peer's program, since starting a chip takes time."""
        wires = Wiring(self.peer_chip)
        return self._driver(wires.spi, wires.cs, wires.reset, profile, clock=self.peer, **keywords)

    def answer_polls(self, radio: Radio) -> None:
        """A program for the peer that never returns."""
        while True:
            self.ranging.respond(radio, 0)
            self.peer.sleep_us(PEER_LATENCY_US)
            # As if waiting for an interrupt. To poll the bus would slow the emulator tenfold.
            while self.peer_chip.state == "rx":
                self.peer.sleep_us(PEER_LATENCY_US)


def _load(path: Path) -> ModuleType:
    """The boards' modules lie flat in a device's /lib, and are not a package."""
    spec = spec_from_file_location(path.stem, path)
    if not spec or not spec.loader:
        raise ImportError(f"cannot load {path}")
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
