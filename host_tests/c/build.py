"""Compiles the C port as its manual says: every `.c` file, with each folder on the include path."""

import functools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

PORT = Path(__file__).parents[2] / "firmware/c"
COMPILER = shutil.which(os.environ.get("CC", "cc")) or shutil.which("gcc") or shutil.which("clang")
WARNINGS = ("-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Wmissing-prototypes")
STRICT = ("-std=c99", *WARNINGS, "-Werror")
SANITIZERS = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")

needs_compiler = pytest.mark.skipif(not COMPILER, reason="no C compiler is installed")


def sources(root=PORT):
    return sorted(root.rglob("*.c"))


def library():
    return sources(PORT / "uwbgate")


def compile_c(output, files, *flags, root=PORT):
    includes = [f"-I{folder}" for folder in sorted({file.parent for file in sources(root)})]
    command = [COMPILER, *includes, *flags, *files, "-o", output]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return output


@functools.cache
def sanitizers():
    """Their flags, or none where the compiler comes without their libraries."""
    with tempfile.TemporaryDirectory() as folder:
        command = [COMPILER, *SANITIZERS, "-x", "c", "-", "-o", Path(folder, "probe")]
        probe = subprocess.run(command, input=b"int main(void) { return 0; }", capture_output=True)
    return () if probe.returncode else SANITIZERS
