"""What happens in the demo on an emulated Pico: deploy a tag, range, and cut its power."""

import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from uwbgate.testing import MemoryStore
from uwbgate_tools.chips import Emission
from uwbgate_tools.demo.ldc import SETUP
from uwbgate_tools.deploy import deploy
from uwbgate_tools.virtual.pico_board import SLOWNESS, PicoBoard
from uwbgate_tools.virtual.pico_files import library_files
from uwbgate_tools.virtual.pico_pair import RangingPair
from uwbgate_tools.virtual.pty_board import BoardError

Say = Callable[[str], None]

DISTANCE_M = 4.2
_CHIP, _BOARD = "dw1000", "pico-dw1000"
_DRIVER = "lib/uwbgate/radios/dw1000.mpy"
# The cut comes while the gate is holding the tag back.
_FRAMES_BEFORE_CUT, _FRAMES_AFTER_CUT = 49, 14
_STEP_US = 100  # Shorter than a frame.
_PATIENCE_US = 10_000_000
# It asks for about twice what the law allows, and leaves the rest to the gate.
_MAIN = f"""\
import time
import uwb_ranging
from uwb_board import board

radio = board.radio(
    {SETUP.profile!r}, channel={SETUP.channel}, use={SETUP.use}, store=board.ledger()
)
while True:
    line = uwb_ranging.describe(uwb_ranging.initiate(radio))
    print(line)
    time.sleep_ms(radio.gate.wait_ms if line.startswith("refused") else 20)
"""


@dataclass(frozen=True)
class Record:
    """Times are the emulator's, in microseconds."""

    interpreter: str
    distances: list[tuple[float, float]]  # When the tag printed each, and its metres.
    cut_us: float
    emissions: list[Emission]
    complaints: list[str]


def play(say: Say) -> Record:
    files = {path: content for path, content in library_files(_BOARD).items() if path != _DRIVER}
    pair = RangingPair(_CHIP, files, DISTANCE_M)
    interpreter = _deploy(pair, say)

    def anchor() -> None:
        keywords = {"channel": SETUP.channel, "use": SETUP.use, "store": MemoryStore()}
        pair.answer_polls(pair.peer_radio(SETUP.profile, **keywords))

    say(f"\nRanging to an anchor {DISTANCE_M} m away (repeated lines are left out):")
    chip, console = pair.chip, _Console(pair, say)
    pair.cut_power()
    pair.peer.start(anchor)
    console.show("power on")
    console.run_until(lambda: len(chip.emissions) >= _FRAMES_BEFORE_CUT and chip.transmitting)
    pair.cut_power()
    cut_us = pair.pico.now_us
    console.show("POWER CUT in the middle of a frame, and on again")
    console.run_until(lambda: len(chip.emissions) >= _FRAMES_BEFORE_CUT + _FRAMES_AFTER_CUT)
    printed = len(console.distances)
    console.run_until(lambda: len(console.distances) > printed)
    return Record(interpreter, console.distances, cut_us, chip.emissions, chip.complaints)


def _deploy(pair: RangingPair, say: Say) -> str:
    say("Deploying the driver with mpremote; to save minutes, the rest is in the flash already.")
    with PicoBoard(pair.pico) as board, tempfile.TemporaryDirectory() as scratch:
        report = deploy(_BOARD, board.port, slowness=SLOWNESS)
        main = Path(scratch, "main.py")
        main.write_text(_MAIN)
        board.mpremote("resume", "cp", str(main), ":main.py", timeout=None)
    interpreter = f"MicroPython {report.micropython} ({report.platform} port, emulated RP2040)"
    say(f"The firmware runs on {interpreter}. Its self-test:")
    for line in (*report.checks, *report.warnings):
        say(f"  {line}")
    return interpreter


class _Console:
    """Steps the Pico, and follows what it prints."""

    def __init__(self, pair: RangingPair, say: Say) -> None:
        self._pico, self._say = pair.pico, say
        self._began_us = self._pico.now_us
        self._shown = ""
        self.distances: list[tuple[float, float]] = []

    def show(self, line: str) -> None:
        if line != self._shown:
            self._say(f"{(self._pico.now_us - self._began_us) / 1e6:7.3f} s  {line}")
        self._shown = line

    def run_until(self, is_done: Callable[[], bool]) -> None:
        pico = self._pico
        give_up_us = pico.now_us + _PATIENCE_US
        while not is_done():
            if pico.now_us > give_up_us:
                raise BoardError(f"the tag has stopped ranging; it last printed {self._shown!r}")
            pico.step(_STEP_US)
            while b"\n" in pico.output:
                line = pico.read_until(b"\n").decode(errors="replace").strip()
                self.show(line)
                if distance := re.fullmatch(r"distance: (\S+) m", line):
                    self.distances.append((pico.now_us, float(distance[1])))
