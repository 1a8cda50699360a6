"""Imports point one way, and the firmware needs nothing that MicroPython lacks."""

import ast
import re
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

ROOT = Path(__file__).parents[1]
BUILT_IN = {
    "array", "asyncio", "binascii", "collections", "errno", "micropython", "os", "struct", "sys",
    "time", "math", "_thread",  # Threads only where the build has them.
}  # fmt: skip


def lint_imports(firmware):
    """The working folder comes first on the linter's path."""
    return subprocess.run(
        [
            Path(sys.executable).with_name("lint-imports"),
            "--no-cache",
            ROOT / ".importlinter",
        ],
        cwd=firmware,
        capture_output=True,
        text=True,
        check=False,
    )


def test_every_contract_is_kept():
    done = lint_imports(ROOT / "firmware")
    assert done.returncode == 0, done.stdout + done.stderr


def test_an_import_the_wrong_way_is_caught(tmp_path):
    shutil.copytree(ROOT / "firmware/uwbgate", tmp_path / "uwbgate")
    with (tmp_path / "uwbgate/mitigations/pace.py").open("a", encoding="utf-8") as file:
        file.write("import time, uwbgate.gate, uwbgate.mitigations.tpc, uwbgate_tools.cli\n")
    report = lint_imports(tmp_path).stdout
    for contract in ("other way round", "firmware's layers", "knows another", "a clock or a file"):
        assert f"{contract} BROKEN" in report


def test_the_firmware_imports_only_what_micropython_has_built_in():
    graph = grimp.build_graph(
        "uwbgate",
        include_external_packages=True,
        exclude_type_checking_imports=True,
        cache_dir=None,
    )
    assert {name.partition(".")[0] for name in graph.modules} - BUILT_IN == {"uwbgate"}


def test_no_imports_form_a_circle_even_inside_functions_or_for_types():
    graph = grimp.build_graph("uwbgate", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert "uwbgate.interfaces" in imports["uwbgate.gate"]
    TopologicalSorter(imports).prepare()  # It raises on a circle, and names it.


def foreign_privates(source):
    """Each private name that is taken from anything but `self` or the class around it."""
    for top in ast.parse(source).body:
        own = ("self", top.name) if isinstance(top, ast.ClassDef) else ()
        for node in ast.walk(top):
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in own:
                names = [node.attr]
            else:
                names = [each.name for each in node.names] if type(node) is ast.ImportFrom else []
            yield from (name for name in names if re.match(r"_[^_]", name))


def test_no_code_uses_a_private_name_of_another_object():
    sample = "from a import _b\nclass C:\n def f(self): self._c._d, C._e, self.__init__"
    assert list(foreign_privates(sample)) == ["_b", "_d"]
    paths = [*ROOT.glob("firmware/uwbgate/**/*.py"), *ROOT.glob("boards/**/*.py")]
    found = {(path.name, name) for path in paths for name in foreign_privates(path.read_text())}
    assert found == set()


def test_at_most_twelve_files_lie_loose_in_the_package():
    assert len(list(ROOT.glob("firmware/uwbgate/*.py"))) <= 12
