"""Boards on one bench, each about as slow on its bus as a Pico."""

from host_tests.firmware.radios.rig import Rig
from uwbgate.ranging import Anchor, Tag
from uwbgate_tools.chips import Air, Bench, Wiring


class Site:
    def __init__(self, chip, path_loss=False):
        self.chip, self.bench = chip, Bench()
        self.air = Air(self.bench, path_loss)
        self.anchors = []

    def rig(self, position_m=0.0, ppm=0.0, profile="generic", **keywords):
        rig = Rig(self.chip, self.bench, air=self.air, position_m=position_m, ppm=ppm)
        rig.wires = Wiring(rig.chip, call_us=25)
        rig.boot(profile, **keywords)
        return rig

    def tag(self, address=100, *placing, **keywords):
        rig = self.rig(*placing, **keywords)
        rig.tag = Tag(rig.radio, address)
        return rig

    def anchor(self, address, *placing, trigger_on_poll=False, **keywords):
        rig = self.rig(*placing, **keywords)
        rig.anchor, rig.results = Anchor(rig.radio, address, trigger_on_poll), []
        self.anchors.append(rig)
        return rig

    def run(self, *programs):
        """The anchors serve until the programs have ended. Returns the programs' results."""
        running = list(programs)

        def run(program):
            self.bench.sleep_ms(4)
            result = program()
            running.remove(program)
            return result

        def serve(rig):
            while running:
                if result := rig.anchor.serve(5):
                    rig.results.append(result)

        everyone = [lambda each=each: run(each) for each in programs]
        everyone += [lambda rig=rig: serve(rig) for rig in self.anchors]
        return self.bench.run_together(*everyone)[: len(programs)]

    def measure(self, rig, anchors):
        return self.run(lambda: rig.tag.measure(anchors))[0]
