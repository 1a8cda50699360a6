import shlex
import subprocess
import sys

import pytest

from host_tests.micropython import needs_micropython
from uwbgate_tools.demo.stories import STORIES
from uwbgate_tools.demo.timeline import play_story
from uwbgate_tools.errors import InputError
from uwbgate_tools.virtual.interpreter import best_interpreter, find_micropython

MICROPYTHON = find_micropython()


@pytest.fixture
def path_alone(tmp_path, monkeypatch):
    """A platform with no MicroPython wheel. The folder returned is the whole PATH."""
    monkeypatch.setitem(sys.modules, "micropython_unix", None)
    monkeypatch.setenv("PATH", str(tmp_path))
    return tmp_path


def install(folder, script):
    program = folder / "micropython"
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    return program


@needs_micropython
def test_without_the_wheel_a_micropython_on_the_path_runs_the_firmware(path_alone):
    program = install(path_alone, f'exec {shlex.join(MICROPYTHON.command)} "$@"')
    answers, interpreter = play_story(STORIES["contact"], micropython=True)
    assert interpreter.startswith("MicroPython 1.") and str(program) in interpreter
    assert {fate for _, fate in answers} == {"contact", -413}


def test_with_no_micropython_at_all_cpython_runs_it_and_says_so(path_alone):
    answers, interpreter = play_story(STORIES["contact"], micropython=True)
    assert interpreter.startswith("CPython 3.") and "no unix port of MicroPython" in interpreter
    assert {fate for _, fate in answers} == {"contact", -413}


def test_drive_names_its_fallback_on_standard_error_only(path_alone):
    source = (
        "import sys; sys.modules['micropython_unix'] = None\n"
        "from uwbgate_tools.cli import main; sys.exit(main(['drive', '--micropython']))"
    )
    done = subprocess.run(
        [sys.executable, "-c", source],
        input=b"0 boot profile=generic channel=5\n",
        capture_output=True,
        timeout=120,
    )
    assert (done.returncode, done.stdout) == (0, b"ok\n")
    assert b"runs on CPython" in done.stderr


@pytest.mark.parametrize("script", ["exit 1", "echo rubbish"])
def test_a_broken_micropython_on_the_path_is_named(path_alone, script):
    program = install(path_alone, script)
    with pytest.raises(InputError, match="does not run") as raised:
        best_interpreter().describe()
    assert str(program) in str(raised.value)
