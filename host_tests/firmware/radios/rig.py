"""A driver wired to its chip's model, in virtual time."""

from uwbgate.radios.dw1000 import DW1000
from uwbgate.radios.dw3000 import DW3000
from uwbgate_tools.audit import judge
from uwbgate_tools.chips import Air, Bench, DW1000Model, DW3000Model, Wiring
from uwbgate_tools.chips.record import as_frames

CHIPS = ("dw1000", "dw3000")
DRIVERS = {"dw1000": DW1000, "dw3000": DW3000}
MODELS = {"dw1000": DW1000Model, "dw3000": DW3000Model}
# What someone would measure on the DW3000 model.
CALIBRATION = {
    (channel, prf_mhz): (byte, -41.3)
    for channel, byte in DW3000Model(Bench()).reference_power.items()
    for prf_mhz in (16, 64)
}


class Rig:
    def __init__(self, name, bench=None, **placing):
        self.name = name
        self.bench = bench or Bench()
        self.chip = MODELS[name](self.bench, **placing)
        self.wires = Wiring(self.chip)

    def boot(self, profile="generic", **keywords):
        if self.name == "dw3000":
            keywords.setdefault("calibration", CALIBRATION)
        wires = self.wires
        self.radio = DRIVERS[self.name](
            wires.spi, wires.cs, wires.reset, profile, clock=self.bench, **keywords
        )
        return self.radio

    def hear(self, payload=b"poll"):
        self.chip.hear(payload, after_us=500)
        assert self.radio.receive(bytearray(16), 20) == len(payload)

    def stays_silent(self):
        """Long enough for a send that was left armed to come round."""
        before = len(self.chip.emissions)
        off = not (self.chip.transmitting or self.chip.armed)
        if off:
            self.bench.run_for(20_000_000)
        return off and len(self.chip.emissions) == before

    def audit(self, setup, reading=None):
        return judge(as_frames(self.chip.emissions), setup, reading)


def pair(name, distance_m=3.0, ppm=0.0, path_loss=False, **keywords):
    """Two rigs on one air, both booted. The second's crystal runs `ppm` fast."""
    bench = Bench()
    air = Air(bench, path_loss=path_loss)
    rigs = Rig(name, bench, air=air), Rig(name, bench, air=air, position_m=distance_m, ppm=ppm)
    for rig in rigs:
        rig.boot(**keywords)
    return rigs


def carry(sender, receiver, payload=b"x"):
    """What `receive` makes of one frame."""
    buffer = bytearray(len(payload))
    receiver.radio.receive(buffer, 0)
    assert sender.radio.send(payload)
    return receiver.radio.receive(buffer, 1)
