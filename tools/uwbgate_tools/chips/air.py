"""The air between chip models: it carries packets along a line, at the speed of light.

It has no path loss, noise or echoes. Packets that overlap at a receiver destroy each other.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from uwbgate_tools.chips.phy import Phy

_METRES_PER_US = 299.702547  # In air.


class Timebase(Protocol):
    """True time: a `Bench`, or an emulated Pico."""

    @property
    def now_us(self) -> float: ...
    def after(self, delay_us: float, action: Callable[[], None]) -> None: ...


@dataclass
class Packet:
    phy: Phy
    frame: bytes  # With the FCS.
    ppm: float = 0.0  # The sender's crystal.
    whole: bool = True  # False once its sender has cut it short.

    @property
    def duration_us(self) -> float:
        return self.phy.packet_us(len(self.frame))


class Station(Protocol):
    position_m: float

    def on_packet(self, packet: Packet, arrival_us: float) -> None:
        """The first pulse reaches the antenna. `arrival_us` is finer than any timer."""


class Air:
    def __init__(self, timebase: Timebase) -> None:
        self._timebase = timebase
        self._stations: list[Station] = []

    def place(self, station: Station, position_m: float) -> None:
        station.position_m = position_m
        if station not in self._stations:
            self._stations.append(station)

    def carry(self, sender: Station, packet: Packet, departure_us: float) -> None:
        for station in self._stations:
            if station is not sender:
                flight_us = abs(station.position_m - sender.position_m) / _METRES_PER_US
                arrive = partial(station.on_packet, packet, departure_us + flight_us)
                self._timebase.after(flight_us, arrive)
