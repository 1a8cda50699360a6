"""Runs a test's source on the real MicroPython unix port."""

import subprocess
import tempfile
import textwrap
from pathlib import Path

import pytest

from uwbgate_tools.virtual.interpreter import find_micropython, firmware_environment

NO_MICROPYTHON = "no MicroPython: pip has none for this platform, and none is on the PATH"

needs_micropython = pytest.mark.skipif(find_micropython() is None, reason=NO_MICROPYTHON)


def run_micropython(source, *, stdin="", path=(), cwd=None, heap="16M", timeout=300):
    """What `source` prints. It can import `uwbgate`, `uwbgate_tools.device` and from `path`.

    It runs in `cwd`, or else in an empty folder. If it raises, the test fails with its traceback.
    """
    interpreter = find_micropython(heap)
    if interpreter is None:
        pytest.skip(NO_MICROPYTHON)
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "script_under_test.py")
        script.write_text(textwrap.dedent(source), encoding="utf-8")
        done = subprocess.run(
            [*interpreter.command, str(script)],
            input=stdin,
            capture_output=True,
            encoding="utf-8",
            cwd=cwd or folder,
            env=firmware_environment(Path(folder), *(Path(entry).resolve() for entry in path)),
            timeout=timeout,
            check=False,
        )
    if done.returncode:
        pytest.fail(f"MicroPython exited with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout
