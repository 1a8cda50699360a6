"""The two ways on to a board that need no `uwbgate deploy`: mip, and freezing."""

import json
import runpy
from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace

import pytest

from host_tests.micropython import needs_micropython
from host_tests.tools.deploy.boards import files_in
from uwbgate_tools.deploy.build import OPTIONS, library_files
from uwbgate_tools.deploy.package_json import render
from uwbgate_tools.deploy.remote import device_source
from uwbgate_tools.virtual.unix_board import UnixBoard

CHECKOUT = Path(__file__).parents[3]
PACKAGE_JSON = CHECKOUT / "package.json"


def test_package_json_is_up_to_date():
    advice = "run `python -m uwbgate_tools.deploy.package_json`"
    assert PACKAGE_JSON.read_text() == render(CHECKOUT), advice


@needs_micropython
def test_mip_installs_exactly_the_library_and_it_passes_the_self_test(tmp_path):
    with UnixBoard(tmp_path) as board:
        board.mpremote("mip", "install", str(PACKAGE_JSON), timeout=300)
        assert files_in(tmp_path / "lib") == library_files(target=None)
        printed = board.mpremote("exec", device_source("self_test.py") + "check_gate()")
    assert len(printed.splitlines()) == 4


@pytest.mark.parametrize("board", [None, "makerfabs-dw3000", "pico-dw1000"])
def test_the_manifest_freezes_what_deploy_copies(board):
    frozen, levels, described = {}, set(), {}

    def module(name, *, base_path, opt):
        frozen[name] = Path(base_path, name).read_bytes()
        levels.add(f"-O{opt}")

    def package(name, *, base_path, opt):
        for path in Path(base_path, name).rglob("*.py"):
            module(path.relative_to(base_path).as_posix(), base_path=base_path, opt=opt)

    names = {"metadata": described.update, "package": package, "module": module}
    with chdir(CHECKOUT):  # As MicroPython's manifest tool does.
        runpy.run_path("manifest.py", names | {"options": SimpleNamespace(board=board)})
    assert frozen == library_files(board, None)
    assert levels <= set(OPTIONS)
    assert described["version"] == json.loads(PACKAGE_JSON.read_text())["version"]


def test_the_manifest_can_be_frozen_beside_another_librarys():
    def metadata(**_):
        pytest.fail("a build allows one call of metadata(), and another library may have made it")

    frozen = []
    names = {"freeze": None, "metadata": metadata, "options": SimpleNamespace(board=None)}
    runpy.run_path(
        CHECKOUT / "manifest.py", names | {"package": lambda name, **_: frozen.append(name)}
    )
    assert frozen == ["uwbgate"]
