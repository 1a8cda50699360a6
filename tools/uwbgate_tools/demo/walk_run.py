"""What happens in the ranging demo: a tag walks past four anchors, all on chip models."""

from dataclasses import dataclass, field
from functools import partial

from uwbgate.radios.dw3000 import DW3000
from uwbgate.ranging import Anchor, Tag
from uwbgate.testing import MemoryStore
from uwbgate_tools.chips import Air, Bench, DW3000Model, Wiring
from uwbgate_tools.setups import Setup

SETUP = Setup("generic", ("ldc", "tpc"), channel=5)
ANCHORS_M = {1: 0.0, 2: 3.0, 3: 6.0, 4: 9.0}
FROM_M, TO_M, SECONDS = -4.0, 13.0, 12
HURRY_S = 4, 7
USUAL_HZ, HURRIED_HZ = 6, 25
CRYSTAL_PPM = 20
_TAG = 0x100
_CALL_US = 60  # What a board spends on each call of its bus.
_HEAD_START_MS, _SERVE_MS = 1, 5


@dataclass(frozen=True)
class Round:
    at_s: float
    position_m: float
    distances: dict[int, float]
    refused: str | None

    def true_m(self, anchor: int) -> float:
        return abs(ANCHORS_M[anchor] - self.position_m)


@dataclass
class Walk:
    chips: dict[str, DW3000Model] = field(default_factory=dict)  # By device; the tag's is first.
    rounds: list[Round] = field(default_factory=list)


def play() -> Walk:
    bench, walk = Bench(), Walk()
    air = Air(bench, path_loss=True)

    def board(name: str, position_m: float, ppm: float) -> DW3000:
        chip = walk.chips[name] = DW3000Model(bench, air, position_m, ppm)
        wires, measured = Wiring(chip, _CALL_US), {(5, 64): (chip.reference_power[5], -41.3)}
        return DW3000(
            wires.spi, wires.cs, wires.reset, SETUP.profile, channel=5, use=SETUP.use,
            calibration=measured, store=MemoryStore(), clock=bench,
        )  # fmt: skip

    tag = Tag(board("tag", FROM_M, CRYSTAL_PPM), _TAG)
    anchors = [
        Anchor(board(f"anchor {address}", position_m, CRYSTAL_PPM * (-1) ** address), address)
        for address, position_m in ANCHORS_M.items()
    ]

    def measure() -> dict[int, float]:
        bench.sleep_ms(_HEAD_START_MS)
        return tag.measure(ANCHORS_M)

    # Between rounds nothing is in the air, so the anchors need not be run.
    serving = [partial(anchor.serve, _SERVE_MS) for anchor in anchors]
    while (at_s := bench.now_us / 1e6) < SECONDS:
        position_m = FROM_M + (TO_M - FROM_M) * at_s / SECONDS
        air.place(walk.chips["tag"], position_m)
        distances, *_ = bench.run_together(measure, *serving)
        walk.rounds.append(Round(at_s, position_m, distances, tag.reason))
        period_s = 1 / (HURRIED_HZ if HURRY_S[0] <= at_s < HURRY_S[1] else USUAL_HZ)
        bench.sleep_us(round((at_s + period_s) * 1e6 - bench.now_us))
    return walk
