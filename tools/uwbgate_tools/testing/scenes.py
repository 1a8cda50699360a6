"""What goes on round a program: a peer on the air, a finger on the button, a wall and radars."""

from dataclasses import dataclass
from itertools import product

from uwbgate_tools.deploy.catalogue import find_example
from uwbgate_tools.setups import Setup
from uwbgate_tools.testing.board import VirtualBoard

_PEER_M = 3.0
_PRESS_S = 0.2
_RADAR_S = 10e-6
_QUIET_BAND_MV = 1500  # Near the floor of the detector in `docs/lbt.md`.
_LDC = Setup("generic", ("ldc",), channel=5)


@dataclass(frozen=True)
class Scene:
    setup: Setup | None = None
    peer: str | None = None  # One of our examples.
    press_every_s: float | None = None  # The peer's button too.
    radar_every_s: float | None = None

    def stage(self, board: VirtualBoard, seconds: float) -> list[int]:
        """The sensor is on its wall, and the band is otherwise quiet. Returns the radars' times."""
        pins = board.pins
        board.drive(pins.contact, 0)
        board.drive(pins.comparator, 0)
        board.set_voltage(pins.detector, _QUIET_BAND_MV)
        pressed = [board]
        if self.peer:
            peer = VirtualBoard(board.name, beside=board, position_m=_PEER_M)
            peer.start(find_example(self.peer))
            pressed.append(peer)
        for at_s, each in product(_every(self.press_every_s, seconds), pressed):
            each.pulse(each.pins.button, at_s, _PRESS_S, level=0)
        radars_s = _every(self.radar_every_s, seconds)
        for at_s in radars_s:
            board.pulse(pins.comparator, at_s, _RADAR_S)
        return [round(at_s * 1e6) for at_s in radars_s]


EXAMPLES = {
    "beacon": Scene(_LDC),
    "car_anchor": Scene(Setup("vehicle-access", ("trigger", "ldc"), channel=5), "car_key", 30),
    "car_anchor_tpc": Scene(Setup("vehicle-access", ("trigger", "tpc"), channel=5), "car_key", 30),
    "car_key": Scene(Setup("generic", (), channel=5), "car_anchor", 30),
    "daa_beacon": Scene(Setup("generic", ("daa",), channel=2), radar_every_s=30),
    "ranging_anchor": Scene(_LDC, peer="ranging_tag"),
    "ranging_tag": Scene(_LDC, peer="ranging_anchor"),
    "site_anchor": Scene(_LDC, peer="site_tag"),
    "site_tag": Scene(_LDC, peer="site_anchor"),
    "sleeping_tag": Scene(_LDC, peer="ranging_anchor"),
    "stock_initiator": Scene(_LDC, peer="stock_responder"),
    "stock_responder": Scene(_LDC, peer="stock_initiator"),
    "wall_scanner": Scene(Setup("material-contact", ("lbt",), channel=1), radar_every_s=30),
}


def _every(period_s: float | None, seconds: float) -> list[float]:
    """The first comes after half a period."""
    if period_s is None:
        return []
    return [(count + 0.5) * period_s for count in range(int(seconds / period_s + 0.5))]
