"""The examples in the README and docs/ run, and their links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest

from uwbgate_tools.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NEEDS_A_BOARD = "<!-- needs a board -->"
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def examples():
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        for fence in FENCE.finditer(text):
            if fence[2] == "python":
                lines_before = text[: fence.start()].splitlines()
                source = re.sub(f"(?m)^{fence[1]}", "", fence[3])
                yield pytest.param(
                    # Padded, so that a traceback gives the line in the page.
                    "\n" * (len(lines_before) + 1) + source,
                    NEEDS_A_BOARD in "".join(lines_before[-1:]),
                    id=f"{page.name}:{len(lines_before) + 1}",
                )


@pytest.mark.parametrize(("source", "needs_a_board"), list(examples()))
def test_example(source, needs_a_board, tmp_path):
    compile(source, "example.py", "exec")
    if not needs_a_board:
        (tmp_path / "example.py").write_text(source, encoding="utf-8")
        done = subprocess.run(
            [sys.executable, "example.py"],
            cwd=tmp_path,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0, done.stderr


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(page, link):
    path, _, anchor = unquote(link).partition("#")
    target = (page.parent / path).resolve() if path else page
    if not (target.exists() and target.is_relative_to(ROOT.resolve())):
        return False
    return not anchor or target.suffix != ".md" or anchor in anchors(target)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_resolve(page):
    links = re.findall(r"\]\(([^)\s]+)[^)]*\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    relative = [link for link in links if not re.match(r"[a-z]+:", link)]
    assert [link for link in relative if not resolves(page, link)] == []


def test_the_sample_of_limits_is_what_it_prints(capsys):
    assert main(["limits", "--profile", "generic", "--channel", "2"]) == 0
    assert capsys.readouterr().out in (ROOT / "docs/profiles.md").read_text(encoding="utf-8")
