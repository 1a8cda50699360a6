"""Deploy on the emulated RP2040 with the official MicroPython, and a chip model on its bus."""

import pytest

from host_tests.tools.deploy.boards import LEDGER
from uwbgate_tools.chips import DW1000Model, DW3000Model
from uwbgate_tools.deploy import deploy, link
from uwbgate_tools.deploy.build import library_files
from uwbgate_tools.virtual.pico import Pico
from uwbgate_tools.virtual.pico_board import PicoBoard
from uwbgate_tools.virtual.pico_radio import attach_radio

USERS_FILES = {"main.py": b"print('mine')", **LEDGER}


def deploy_to_pico(board, model, preloaded, monkeypatch):
    monkeypatch.setattr(link, "PROMPT_S", 60)  # The emulator runs fifty times slower than a Pico.
    monkeypatch.setattr(link, "SILENCE_S", 300)
    pico = Pico({f"lib/{name}": content for name, content in preloaded.items()} | USERS_FILES)
    chip = model(pico)
    attach_radio(pico, chip)
    with PicoBoard(pico) as serial:
        report = deploy(board, serial.port)
    assert (report.platform, report.compiled, report.radio) == ("rp2", True, True)
    assert (len(report.checks), report.warnings) == (4, [])
    assert (chip.emissions, chip.complaints) == ([], [])
    kept = pico.exec(f"print([open(name, 'rb').read() for name in {list(USERS_FILES)}])")
    assert kept.strip() == str(list(USERS_FILES.values()))
    return report


def test_the_difference_is_sent_and_nothing_is_transmitted(monkeypatch):
    files = library_files("pico-dw1000")
    del files["uwb_board.mpy"]
    files |= {"uwbgate/errors.mpy": b"old", "uwbgate/gate.py": b"raise RuntimeError('stale')"}
    report = deploy_to_pico("pico-dw1000", DW1000Model, files, monkeypatch)
    assert (report.copied, report.removed) == (2, 1)


@pytest.mark.slow
def test_a_whole_first_deploy(monkeypatch):
    report = deploy_to_pico("pico-dw3000", DW3000Model, {}, monkeypatch)
    assert report.copied == len(library_files("pico-dw3000"))
