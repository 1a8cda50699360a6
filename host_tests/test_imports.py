"""Imports point one way, and the firmware needs nothing that MicroPython lacks."""

import shutil
import subprocess
import sys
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
