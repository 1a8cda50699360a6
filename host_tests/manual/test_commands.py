"""The manual's commands run as typed, and print what it shows. There, `...` stands for any text."""

import re
import shlex
import shutil

import pytest

from host_tests.manual.pages import FILES, PAGES, ROOT, blocks
from uwbgate_tools.cli import main

TESTED_ELSEWHERE = ("deploy", "conform")  # They need a board or a port.


def commands():
    for block in blocks("console"):
        for line, shown in re.findall(r"(?m)^\$ uwbgate (.*)\n([^$]*)", block.text):
            yield block.place, line, shown
    for block in blocks("sh"):
        for line in re.findall(r"(?m)^uwbgate (.*)", block.text.replace("\\\n", "")):
            yield block.place, line, "..."
    for line in re.findall(r"`uwbgate (\w+ [^`]*)`", PAGES[0].read_text(encoding="utf-8")):
        yield PAGES[0].name, line, "..."


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        pytest.param(line, shown, id=f"{place}-{line.split()[0]}")
        for place, line, shown in commands()
        if not line.startswith(TESTED_ELSEWHERE)
    ],
)
def test_a_command(line, shown, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "samples", tmp_path / "samples")
    for name, source in FILES.items():
        (tmp_path / name).write_text(source, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    status, printed = main(shlex.split(line, comments=True)), capsys.readouterr()
    # The sample breaks a rule, and the plan asks for too much.
    assert status == (line.startswith("audit samples/") or "--hz 12.5" in line), printed.err
    pattern = ".*".join(map(re.escape, re.split(r"\.\.\.\n?", shown)))
    assert re.fullmatch(pattern, printed.out, re.DOTALL), printed.out
