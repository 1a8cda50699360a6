"""A first deploy to the emulated RP2040."""

import pytest

from host_tests.tools.deploy.boards import LEDGER
from uwbgate_tools.chips import DW3000Model
from uwbgate_tools.deploy import deploy
from uwbgate_tools.deploy.build import library_files
from uwbgate_tools.virtual.pico import Pico
from uwbgate_tools.virtual.pico_board import SLOWNESS, PicoBoard
from uwbgate_tools.virtual.pico_radio import attach_radio

USERS_FILES = {"main.py": b"print('mine')", **LEDGER}


@pytest.mark.slow
def test_every_file_is_sent_the_users_are_kept_and_nothing_is_transmitted():
    pico = Pico({"lib/uwbgate/gate.py": b"raise RuntimeError('stale')", **USERS_FILES})
    chip = DW3000Model(pico)
    attach_radio(pico, chip)
    with PicoBoard(pico) as serial:
        report = deploy("pico-dw3000", serial.port, slowness=SLOWNESS)
    assert (report.copied, report.removed) == (len(library_files("pico-dw3000")), 1)
    assert (report.platform, report.compiled) == ("rp2", True)
    assert (len(report.checks), report.radio, report.warnings) == (4, True, [])
    assert (chip.emissions, chip.complaints) == ([], [])
    kept = pico.exec(f"print([open(name, 'rb').read() for name in {list(USERS_FILES)}])")
    assert kept.strip() == str(list(USERS_FILES.values()))
