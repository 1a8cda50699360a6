import re
import shlex
from pathlib import Path

import pytest

from host_tests.virtual_boards import put
from uwbgate_tools.cli import main
from uwbgate_tools.testing import VirtualBoard

PAGE = (Path(__file__).parents[3] / "docs/ranging.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "names", [("pico-dw1000", "makerfabs-dw1000"), ("makerfabs-dw3000", "pico-dw3000")]
)
def test_the_page_leads_from_two_boards_to_a_distance(names):
    anchors_program, tags_program = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    anchor = VirtualBoard(names[0])
    tag = VirtualBoard(names[1], beside=anchor, position_m=4.2)
    anchor.start(put(anchor, anchors_program))
    tag.run(put(tag, tags_program), 0.35)
    assert f"it prints `{tag.printed[-1][1]}`" in PAGE


def test_the_sample_of_a_plan_is_what_it_prints(capsys):
    flags, printed = re.search(
        r"\$ uwbgate (plan .*?)\n...\n(.*?)\.\.\.\n```", PAGE, re.DOTALL
    ).groups()
    assert main(shlex.split(flags)) == 0
    assert printed in capsys.readouterr().out
