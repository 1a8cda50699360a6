"""Every Python example in the manual runs as typed. `test_recipes.py` has the boards' recipes."""

import re
import subprocess
import sys
import time
from itertools import groupby

import pytest

from host_tests.firmware.bench import SECOND_US, listen, new_gate
from host_tests.manual.pages import FILES, blocks, only, read
from host_tests.micropython import run_micropython
from host_tests.virtual_boards import put
from uwbgate_tools.testing import VirtualBoard

ON_A_BOARD = "on a board"


def run(source, folder):
    (folder / "example.py").write_text(source, encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "example.py"], cwd=folder, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def examples(*marks):
    return [
        pytest.param(block.text, id=block.place, marks=[pytest.mark.slow] * (block.mark == "slow"))
        for block in blocks("python")
        if block.mark in marks
    ]


def test_no_example_is_left_out():
    assert {block.mark for block in blocks("python")} == {None, "slow", ON_A_BOARD}


@pytest.mark.parametrize("source", examples(None, "slow"))
def test_an_example_runs_on_a_pc(source, tmp_path):
    run(source, tmp_path)


@pytest.mark.parametrize("source", examples(ON_A_BOARD))
def test_an_example_runs_on_a_board(source):
    board = VirtualBoard("pico-dw3000" if re.search("tpc|0x3A", source) else "pico-dw1000")
    board.run(put(board, source), seconds=0.3)
    assert board.chip.complaints == []


def test_the_readme_s_example_sends_a_frame(tmp_path):
    sent = "sent at -41.3 dBm/MHz\n"
    assert run(FILES["first.py"], tmp_path) == run_micropython(FILES["first.py"]) == sent


def test_getting_started_prints_what_it_shows():
    # On a virtual board, since a busy PC may pause for longer than the wait.
    board = VirtualBoard("pico-dw1000")
    board.run(put(board, FILES["frames.py"]), seconds=3)
    shown = re.sub(r"\d+", "N", only("text", "getting-started.md")).splitlines()
    printed = re.sub(r"\d+", "N", board.output).splitlines()
    assert [line for line, _ in groupby(printed)] == shown  # A sleep may end a little early.


def test_a_driver_of_your_own_sends_on_micropython():
    assert run_micropython(FILES["driver.py"]) == "sending b'hello'\n"


@pytest.mark.slow
def test_lbt_opens_after_12_s_on_micropython_with_its_real_clock():
    example = only("python", "lbt.md")
    began = time.monotonic()
    printed = run_micropython(example)
    assert time.monotonic() - began > 12
    assert printed.startswith(example.rpartition("# ")[2].strip())


@pytest.mark.parametrize(
    "names", [("pico-dw1000", "makerfabs-dw1000"), ("makerfabs-dw3000", "pico-dw3000")]
)
def test_the_page_on_ranging_leads_from_two_boards_to_a_distance(names):
    anchor = VirtualBoard(names[0])
    tag = VirtualBoard(names[1], beside=anchor, position_m=4.2)
    anchor.start(put(anchor, FILES["anchor.py"]))
    tag.run(put(tag, FILES["distances.py"]), 0.35)
    assert f"it prints `{tag.printed[-1][1]}`" in read("ranging.md")


@pytest.mark.parametrize(
    ("word", "page"),
    [("trigger", "ldc.md"), ("lbt", "lbt.md"), ("daa", "lbt.md"), ("tpc", "tpc.md")],
)
def test_a_diagram_has_the_states_that_the_status_gives(word, page):
    def state():
        machine = gate.status()["machines"][word]
        machine = machine[0] if isinstance(machine, list) else machine
        return machine["state"] if isinstance(machine, dict) else machine

    gate, clock = new_gate("generic", channel=1, use=(word,), psd=-90, min_psd=-110)
    seen = {state()}
    listen(gate, clock, 15 * SECOND_US)
    gate.trigger()
    gate.report_miss()
    seen.add(state())
    clock.advance(200 * SECOND_US)
    seen.add(state())
    diagram = only("mermaid", page)
    assert set(re.findall(r"(\w+) -->", diagram) + re.findall(r"--> (\w+)", diagram)) == seen
