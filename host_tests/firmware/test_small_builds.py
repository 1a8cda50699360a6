"""The gate on MicroPython 1.23 and at the basic feature level, as far as the pinned build can pose.

It hides what small builds lack. What cannot be hidden is looked for in the source.
"""

import ast
import runpy
import shutil
from contextlib import chdir
from pathlib import Path

import pytest

from host_tests.micropython import run_micropython
from uwbgate_tools.virtual.interpreter import FIRMWARE

SCRIPT = Path(__file__).with_name("every_machine.py")
# From MicroPython's py/mpconfig.h: what only the extra feature level has, by default.
EXTRA_MODULES = ("asyncio", "binascii", "collections", "errno", "json", "random", "re", "select")
EXTRA_NAMES = {"NotImplemented", "compile", "frozenset", "input", "memoryview"}
EXTRA_ATTRIBUTES = {
    "center", "errno", "fromhex", "hex", "maxsize", "partition", "rpartition", "splitlines",
    "stderr", "stdout", "RingIO", "schedule",
}  # fmt: skip
EXTRA_METHODS = {"__delattr__", "__get__", "__set__", "__setattr__", "__radd__", "__mul__"}
# Each of these imports `radios` or `asyncio` first, which names the option that is missing.
WITH_FSTRINGS = ("radios", "ranging")


def hiding(*modules):
    """Source after which importing these fails, as if they had not been built."""
    return (
        "import builtins\n"
        "def hide(name, scope=None, local=None, names=None, level=0, find=__import__):\n"
        f"    if name in {modules}: raise ImportError('no module named ' + name)\n"
        "    return find(name, scope, local, names, level)\n"
        "builtins.__import__ = hide\n"
    )


def with_tuples_of_three(source):
    """Small builds make a tuple for `a, b, c = x, y, z`. In brackets, every build does."""
    lines = source.splitlines()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Assign) and len(getattr(node.targets[0], "elts", ())) > 2:
            first, last, value = node.value.lineno - 1, node.value.end_lineno - 1, node.value
            end, start = value.end_col_offset, value.col_offset
            lines[last] = lines[last][:end] + b")" + lines[last][end:]
            lines[first] = lines[first][:start] + b"(" + lines[first][start:]
    return b"\n".join(lines)


def extra_features(source, may_use_fstrings=False):
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.JoinedStr() if not may_use_fstrings:
                yield "an f-string"
            case ast.Name(id=name) if name in EXTRA_NAMES:
                yield name
            case ast.Attribute(attr=name) if name in EXTRA_ATTRIBUTES:
                yield name
            case ast.FunctionDef(name=name) if name in EXTRA_METHODS:
                yield name
            case ast.Subscript(slice=ast.Slice(), ctx=ast.Store()):
                yield "assignment to a slice"
            case ast.Call(func=ast.Name(id="round" | "pow" as name), args=[_, _, *_]):
                yield f"{name} with a further argument"


@pytest.fixture
def library(tmp_path):
    shutil.copytree(FIRMWARE, tmp_path / "uwbgate", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


def test_every_machine_answers_on_a_small_build_as_on_cpython_and_allocates_nothing(
    library, capsys
):
    for path in library.rglob("*.py"):
        path.write_bytes(with_tuples_of_three(path.read_bytes()))
    with chdir(library):
        runpy.run_path(SCRIPT)
    expected = capsys.readouterr().out
    assert expected.count("resumed") == 8
    assert run_micropython(hiding(*EXTRA_MODULES) + SCRIPT.read_text(), path=[library]) == expected


def test_the_gate_uses_nothing_of_the_extra_feature_level():
    found = set()
    for path in FIRMWARE.rglob("*.py"):
        name = path.relative_to(FIRMWARE)
        is_driver = name.parts[0] in WITH_FSTRINGS
        found |= {(str(name), use) for use in extra_features(path.read_bytes(), is_driver)}
    # Every port that has SPI adds these two to its level.
    added = {"memoryview", "assignment to a slice"}
    assert [
        (n, use) for n, use in found if not (n.startswith(WITH_FSTRINGS) and use in added)
    ] == []


@pytest.mark.parametrize(
    "source", ["f'{x}'", "error.errno", "frozenset()", "data[:2] = b''", "round(x, 1)"]
)
def test_that_search_finds_what_it_looks_for(source):
    assert list(extra_features(source))


def import_error(module, prelude="", path=()):
    source = f"{prelude}try:\n import {module}\nexcept ImportError as error:\n print(error)"
    return run_micropython(source, path=path)


@pytest.mark.parametrize(
    ("part", "module", "option"),
    [("aio", "asyncio", "MICROPY_PY_ASYNCIO"), ("stores", "os", "MICROPY_PY_OS")],
)
def test_a_part_names_the_build_option_that_it_lacks(part, module, option):
    assert option in import_error(f"uwbgate.{part}", hiding(module))


def test_the_drivers_source_names_the_build_option_for_its_f_strings(library):
    assert import_error("uwbgate.radios.dw1000", path=[library]) == ""
    probe = library / "uwbgate/radios/syntax.py"
    probe.write_text(probe.read_text().replace('f"', 'g"'))  # As a small build's lexer sees it.
    assert "MICROPY_PY_FSTRINGS" in import_error("uwbgate.radios.dw1000", path=[library])
