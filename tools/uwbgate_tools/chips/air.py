"""The air between chip models: it carries packets along a line, at the speed of light.

It has no noise or echoes, and path loss only if asked. Packets that overlap at a receiver destroy
each other.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from uwbgate_tools.chips.phy import CENTRES_MHZ, Phy

_METRES_PER_US = 299.702547  # In air.
_BANDWIDTH_DB = 10 * math.log10(499.2)
_NEAREST_M = 0.1  # Closer than this, the far field's law no longer holds.
# A typical receiver's, by data rate. The slower rates gain what their longer bits suggest.
_SENSITIVITY_DBM = {6800: -93, 850: -102, 110: -106}

NOMINAL_DBM = -80.0  # Without path loss, every packet arrives at this level.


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
    psd_dbm_mhz: float = -41.3

    @property
    def duration_us(self) -> float:
        return self.phy.packet_us(len(self.frame))


class Station(Protocol):
    position_m: float

    def on_packet(self, packet: Packet, arrival_us: float, level_dbm: float) -> None:
        """The first pulse reaches the antenna. `arrival_us` is finer than any timer."""


class Air:
    def __init__(self, timebase: Timebase, path_loss: bool = False) -> None:
        self._timebase, self._path_loss = timebase, path_loss
        self._stations: list[Station] = []

    def place(self, station: Station, position_m: float) -> None:
        station.position_m = position_m
        if station not in self._stations:
            self._stations.append(station)

    def carry(self, sender: Station, packet: Packet, departure_us: float) -> None:
        for station in self._stations:
            distance_m = abs(station.position_m - sender.position_m)
            level_dbm = _level_dbm(packet, distance_m) if self._path_loss else NOMINAL_DBM
            if station is not sender and level_dbm >= _SENSITIVITY_DBM[packet.phy.data_kbps]:
                flight_us = distance_m / _METRES_PER_US
                arrive = partial(station.on_packet, packet, departure_us + flight_us, level_dbm)
                self._timebase.after(flight_us, arrive)


def _level_dbm(packet: Packet, distance_m: float) -> float:
    """In free space, between antennas of 0 dBi."""
    if packet.phy.channel not in CENTRES_MHZ:
        return -math.inf
    wavelength_m = _METRES_PER_US / CENTRES_MHZ[packet.phy.channel]
    loss_db = 20 * math.log10(4 * math.pi * max(distance_m, _NEAREST_M) / wavelength_m)
    return packet.psd_dbm_mhz + _BANDWIDTH_DB - loss_db
