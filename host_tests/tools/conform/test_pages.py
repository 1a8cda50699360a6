"""What the manual shows of the protocol and the judge is what happens."""

import re
import sys
from pathlib import Path

import pytest

from host_tests.tools.conform.ports.faulty import FAULTY
from uwbgate_tools.cli import main
from uwbgate_tools.device.line_protocol import Device

ROOT = Path(__file__).parents[3]
PAGE = (ROOT / "docs/porting.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("dialogue", re.findall(r"```text\n(.*?)```", PAGE, re.S))
def test_a_dialogue_of_the_protocol(dialogue):
    device = Device()
    for line in dialogue.splitlines():
        request, reply = line.split(" -> ")
        assert device.reply(request) == reply


def test_the_sample_of_a_failure(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    port = [sys.executable, "-m", "host_tests.tools.conform.ports.faulty", "FramesMayTouch"]
    assert main(["conform", "--timeout", "60", "--scenario", "ldc/burst", "--", *port]) == 1
    assert re.search(r"```console\n(.*?)```", PAGE, re.S)[1] in capsys.readouterr().out
    assert f"{len(FAULTY)} ports" in PAGE


@pytest.mark.parametrize("flags", re.findall(r"`(--techniques .*?)`", PAGE))
def test_a_step_of_the_porting_guide_gets_as_far_as_the_port(flags, capsys):
    assert main(["conform", *flags.split(), "--", "./port"]) == 2
    assert "cannot run './port'" in capsys.readouterr().err
