"""The page "Test your application", followed in an empty folder, and with a bug planted."""

import re
import subprocess
import sys

from host_tests.manual.pages import FILES

BUGS = {
    "beacon.py": ('FileStore("/ledger")', "__import__('uwbgate.testing').testing.MemoryStore()"),
    "scanner.py": ("while True:", "board.comparator().irq(print)\nwhile True:"),
}
FEWER = ("max_examples=10", "max_examples=3")
NO_SHRINKING = ("set(Phase) - {Phase.explain}", "[Phase.generate]")
QUICKLY = """
from hypothesis import settings
settings.register_profile("quick", derandomize=True, report_multiple_bugs=False)
settings.load_profile("quick")
"""


def follow(folder, edits):
    for name, source in (FILES | {"conftest.py": QUICKLY}).items():
        edited = source.replace(*edits[name]) if name in edits else source
        (folder / name).write_text(edited.replace(*NO_SHRINKING))
    command = [sys.executable, "-m", "pytest", "-q", "--basetemp", folder / "scratch"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300).stdout


def test_its_tests_are_short_and_pass(tmp_path):
    lengths = [len(list(filter(None, FILES[f"test_{name}"].splitlines()))) for name in BUGS]
    assert max(lengths) < 20
    assert "2 passed" in follow(tmp_path, {f"test_{name}": FEWER for name in BUGS})


def test_each_fails_when_a_bug_is_planted(tmp_path):
    said = follow(tmp_path, BUGS)
    assert "2 failed" in said
    assert "hour is broken" in said and "silence is broken" in said
    assert re.search(r"the virtual pico-dw1000 -+\n +[\d.]+ s  Pin", said)
