"""The pages on listening and asyncio, followed to the letter."""

import re
import time
from pathlib import Path

import pytest

from host_tests.firmware.bench import SECOND_US, listen, new_gate
from host_tests.micropython import run_micropython
from uwbgate_tools.testing import VirtualBoard, assert_legal


def blocks(page, language):
    text = (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
    return re.findall(f"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.slow
def test_lbt_opens_after_12_s_on_micropython_with_its_real_clock():
    (example,) = blocks("lbt.md", "python")
    began = time.monotonic()
    printed = run_micropython(example)
    assert time.monotonic() - began > 12
    assert printed.startswith(example.rpartition("# ")[2].strip())


def test_a_driver_of_your_own_sends_and_receives_on_micropython():
    assert run_micropython(blocks("asyncio.md", "python")[1] + "print('done')") == "done\n"


@pytest.mark.parametrize("chip", ["dw1000", "dw3000"])
def test_two_boards_greet_each_other_from_tasks(chip, tmp_path):
    program = tmp_path / "main.py"
    program.write_text(blocks("asyncio.md", "python")[0])
    first = VirtualBoard(f"makerfabs-{chip}")
    second = VirtualBoard(f"pico-{chip}", beside=first, position_m=3)
    first.start(program, cuts_s=[0.1])  # Or the two would always speak at once.
    second.run(program, seconds=2.5)
    for board in (first, second):
        assert board.output.splitlines().count("heard b'hello'") == 2
        assert_legal(board.frames, "generic", channel=5, use=("ldc",), boots_us=board.boots_us)


@pytest.mark.parametrize("word", ["trigger", "lbt", "daa", "tpc"])
def test_a_diagram_has_the_states_that_the_status_gives(word):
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
    (diagram,) = blocks(f"{word}.md", "mermaid")
    assert set(re.findall(r"(\w+) -->", diagram) + re.findall(r"--> (\w+)", diagram)) == seen
