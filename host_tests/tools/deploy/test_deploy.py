"""`uwbgate deploy`, through the real mpremote, against MicroPython's unix port."""

import io
import json
import os
import re
import sys

import pytest
import serial

from host_tests.micropython import needs_micropython
from host_tests.tools.deploy.boards import (
    BOARD,
    LEDGER,
    MOUNT_FLASH,
    Board,
    SilentPort,
    compiled,
    files_in,
    posing_as,
    pull_cable_at,
    put,
    source,
    unix_target,
)
from uwbgate_tools.cli import main
from uwbgate_tools.deploy import build, catalogue, install, link
from uwbgate_tools.virtual.pty_board import BoardError

pytestmark = needs_micropython

USERS_FILES = {
    "main.py": b"print('mine')\n",
    "uwb_calibration.py": b"ANTENNA_GAIN_DB = 2\n",
    "lib/display.py": b"WIDTH = 128\n",
    **LEDGER,
}
STALE = {"lib/uwbgate/gate.mpy": b"old", "lib/uwbgate/law/mask.mpy": b"older"}


@pytest.fixture(autouse=True)
def compile_once(monkeypatch):
    real = install.library_files

    def library_files(board, target):
        if (board, target) == (BOARD, unix_target()):
            return {name.removeprefix("lib/"): content for name, content in compiled().items()}
        return real(board, target)

    monkeypatch.setattr(install, "library_files", library_files)
    return real


@pytest.fixture
def deploy(capsys):
    """Runs the command. Returns its JSON object, or else its one line of advice."""

    def run(port, *flags, board=BOARD, fails=False):
        where = ("--port", str(port)) if port else ()
        status = main(["deploy", "--board", board, "--json", *where, *flags])
        out, err = capsys.readouterr()
        if not fails:
            assert status == 0, err
            return json.loads(out)
        assert (status, out, len(err.splitlines())) == (2, "", 1)
        return err

    return run


def example(name):
    return catalogue.find_example(name).read_bytes()


def test_a_first_run_adds_the_library_and_a_second_copies_nothing(
    tmp_path, plug_in, capsys, monkeypatch, compile_once
):
    monkeypatch.setattr(install, "library_files", compile_once)
    put(tmp_path, USERS_FILES)
    sent = []
    with Board(tmp_path, tamper=lambda code: sent.append(code) or code) as board:
        plug_in(tmp_path / "built-in-uart", usb=False)
        plug_in(board.port)
        assert main(["deploy", "--board", BOARD]) == 0
        first = capsys.readouterr()
        assert files_in(tmp_path) == USERS_FILES | compiled()
        assert not any(b"uwb-ledger" in code for code in sent)

        sent.clear()
        assert main(["deploy", "--board", BOARD]) == 0
        assert not any(re.match(rb"file =|os\.", code) for code in sent)
    assert f"{len(compiled())} copied" in first.out
    assert first.out.count("  ok  ") == 4
    assert first.err == ""
    assert f"0 copied (0.0 KB), {len(compiled())} unchanged" in capsys.readouterr().out


@pytest.mark.parametrize("figures", [b"", b"CALIBRATION = {(5, 64): (0x3A, -41.3)}"])
def test_a_dw3000_with_no_calibration_is_said_to_send_on_an_estimate(
    tmp_path, capsys, monkeypatch, compile_once, figures
):
    monkeypatch.setattr(install, "library_files", lambda _, target: compile_once(BOARD, target))
    put(tmp_path, compiled() | ({"uwb_calibration.py": figures} if figures else {}))
    with Board(tmp_path) as board:
        assert main(["deploy", "--board", "pico-dw3000", "--port", str(board.port)]) == 0
    assert ("power is an estimate" in capsys.readouterr().out) == (not figures)


def test_only_the_difference_is_sent_and_a_terminal_sees_a_bar(tmp_path, deploy, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    put(tmp_path, compiled() | STALE)
    monkeypatch.setattr(sys, "stderr", Terminal())
    with Board(tmp_path) as board:
        assert deploy(board.port)["copied"] == len(STALE)
    assert files_in(tmp_path) == compiled()
    assert re.search(r"copying: +\d+%", sys.stderr.getvalue())


def test_stale_source_does_not_hide_the_new_bytecode(tmp_path, deploy):
    stale = b"raise RuntimeError('stale')"
    put(
        tmp_path,
        compiled() | {"lib/uwbgate/gate.py": stale, "lib/uwbgate/law/mask/__init__.py": stale},
    )
    with Board(tmp_path) as board:
        assert deploy(board.port)["removed"] == 1
    assert files_in(tmp_path / "lib").keys() == {name[4:] for name in compiled()}


def test_the_self_test_sees_the_new_library_though_boot_py_imported_the_old(tmp_path, deploy):
    put(tmp_path, compiled() | {"lib/uwbgate/testing.py": b"MemoryStore = None"})
    with Board(tmp_path, boot_py="import uwbgate.testing") as board:
        assert len(deploy(board.port)["checks"]) == 4


def test_a_board_that_cannot_load_the_bytecode_gets_source(tmp_path, deploy):
    put(tmp_path, source() | STALE)
    with Board(tmp_path, tamper=posing_as(mpy_flags=7)) as board:
        report = deploy(board.port)
    assert files_in(tmp_path) == source()
    assert not report["compiled"]
    assert "loads .mpy version 7" in report["warnings"][0]


def test_source_replaces_bytecode_on_request(tmp_path, deploy):
    put(tmp_path, compiled())
    with Board(tmp_path) as board:
        assert deploy(board.port, "--source")["warnings"] == []
    assert files_in(tmp_path) == source()


def test_a_change_of_board_leaves_nothing_of_the_other(tmp_path, deploy):
    put(tmp_path / "lib", build.library_files("makerfabs-dw1000", unix_target()))
    with Board(tmp_path) as board:
        assert deploy(board.port)["set_aside"] == {}
    assert files_in(tmp_path) == compiled()


def test_the_users_main_py_is_replaced_only_on_request_and_then_kept(tmp_path, deploy):
    before = compiled() | STALE | USERS_FILES | {"uwbgate-backup/main.py": b"an earlier one"}
    put(tmp_path, before)
    with Board(tmp_path) as board:
        assert "--replace-main" in deploy(board.port, "--example", "car_key", fails=True)
        assert files_in(tmp_path) == before
        report = deploy(board.port, "--example", "car_key", "--replace-main")
    assert report["set_aside"] == {"/main.py": "/uwbgate-backup/main.py.1"}
    assert files_in(tmp_path) == before | compiled() | {
        "main.py": example("car_key"),
        "uwbgate-backup/main.py.1": USERS_FILES["main.py"],
    }


def test_an_unedited_example_gives_way_to_another(tmp_path, deploy):
    put(tmp_path, compiled() | {"main.py": example("car_key")})
    with Board(tmp_path) as board:
        name = deploy(board.port, "--example")["example"]
    assert name != "car_key"
    assert files_in(tmp_path) == compiled() | {"main.py": example(name)}


def test_the_users_modules_and_a_ledger_among_ours_are_kept(tmp_path, deploy):
    ledger = {"lib/uwbgate/ledger.0": b"spent"}
    edits = {"lib/uwb_board.py": b"CS = 21", "lib/uwbgate/radios/mine.py": b"# my driver"}
    put(tmp_path, compiled() | edits | ledger)
    with Board(tmp_path) as board:
        moved = deploy(board.port)["set_aside"]
    kept = {moved[f"/{name}"][1:]: content for name, content in edits.items()}
    assert files_in(tmp_path) == compiled() | ledger | kept


@pytest.mark.parametrize("copy", ["uwbgate/__init__.py", "uwbgate.py"])
def test_a_copy_that_would_hide_the_library_is_named(tmp_path, deploy, copy):
    put(tmp_path, {copy: b""})
    with Board(tmp_path) as board:
        assert f"/{copy.split('/')[0]} on the board would hide" in deploy(board.port, fails=True)
    assert files_in(tmp_path) == {copy: b""}


def test_a_frozen_library_is_named(tmp_path, deploy):
    # The unix port has mip frozen in, which stands for the library here.
    def tamper(code):
        return code.replace(b"is_frozen('uwbgate')", b"is_frozen('mip')")

    with Board(tmp_path, tamper=tamper) as board:
        assert "frozen in" in deploy(board.port, fails=True)


@pytest.mark.parametrize(
    ("platform", "advice"), [("esp32", "--board makerfabs-dw1000"), ("nrf52", "mip install")]
)
def test_another_boards_pins_are_never_installed(tmp_path, deploy, platform, advice):
    with Board(tmp_path, tamper=posing_as(platform=platform)) as board:
        assert advice in deploy(board.port, fails=True)
    assert files_in(tmp_path) == {}


@pytest.mark.parametrize("processor", ["ESP32C3", "ESP32S3"])
def test_an_esp32_without_the_boards_pins_is_refused(tmp_path, deploy, processor):
    pose = posing_as("esp32", machine=f"Generic {processor} module with {processor}")
    with Board(tmp_path, tamper=pose) as board:
        advice = deploy(board.port, board="makerfabs-dw1000", fails=True)
    assert f"is ESP32-{processor[-2:]}, but the pins of makerfabs-dw1000 are for ESP32," in advice
    assert "mip install" in advice
    assert files_in(tmp_path) == {}


def test_a_pico_2_is_taken_and_named(tmp_path, deploy):
    put(tmp_path, compiled())
    pose = posing_as("rp2", machine="Raspberry Pi Pico2 with RP2350")
    with Board(tmp_path, tamper=pose) as board:
        assert deploy(board.port)["processor"] == "RP2350"


def test_a_small_build_is_told_to_use_mip(tmp_path, deploy):
    hide = "import sys; sys.modules['hashlib'] = sys.modules['binascii'] = None"
    pose = posing_as("nrf", machine="PCA10040 with NRF52832")
    with Board(tmp_path, hide, pose) as board:
        assert re.search("is NRF52832.*mip install", deploy(board.port, fails=True))


@pytest.mark.parametrize(
    ("text", "occurrence", "state", "imports"),
    [
        (b"describe()", 2, "nothing on the board was changed", "old"),
        (b"write(file, b", 3, "library is as it was", "old"),
        (b"os.remove(", 2, "half updated", "blocked"),
        (b"def check_gate", 1, "has not passed its self-test", "new"),
    ],
)
def test_a_ctrl_c_says_what_state_the_board_is_in(
    tmp_path, capsys, monkeypatch, text, occurrence, state, imports
):
    put(tmp_path, source())
    run, seen = link.Link.run, []

    def run_until_ctrl_c(self, code):
        seen.extend([code] * (text in code.encode()))
        if len(seen) == occurrence:
            self._transport.serial.write(b"\x05A\x01half a comm")
            raise KeyboardInterrupt
        return run(self, code)

    monkeypatch.setattr(link.Link, "run", run_until_ctrl_c)
    with Board(tmp_path) as board:
        assert main(["deploy", "--board", BOARD, "--port", board.port]) == 130
        assert state in capsys.readouterr().err
        if imports == "blocked":
            with pytest.raises(BoardError, match="half updated"):
                board.mpremote("exec", "import uwbgate")
        else:
            assert (source() if imports == "old" else compiled()).items() <= files_in(
                tmp_path
            ).items()


@pytest.mark.parametrize(("version", "flags"), [((1, 22, 2), ()), ((1, 23, 0), ("--source",))])
def test_a_micropython_that_is_too_old_is_left_as_it_was(tmp_path, deploy, version, flags):
    with Board(tmp_path, tamper=posing_as(version=version)) as board:
        assert "or later" in deploy(board.port, *flags, fails=True)
    assert files_in(tmp_path) == {}


def test_a_failed_self_test_fails_the_command(tmp_path, deploy):
    put(tmp_path, compiled())
    broken = "import uwbgate\nuwbgate.Gate.acquire = lambda *arguments: True"
    with Board(tmp_path, boot_py=broken) as board:
        assert "self-test failed" in deploy(board.port, fails=True)


def test_a_radio_that_fails_its_check_is_a_warning(tmp_path, deploy):
    put(tmp_path, compiled())
    with Board(tmp_path, tamper=posing_as(platform="rp2")) as board:
        report = deploy(board.port)
    assert report["radio"] is False
    assert "the radio failed its check" in report["warnings"][0]


@pytest.mark.parametrize(
    ("text", "occurrence", "old_library_runs"),
    [(b"write(file, b", 5, True), (b"os.remove(", 2, False)],
    ids=["while copying", "while switching"],
)
def test_a_pulled_cable_leaves_no_mix_and_a_second_run_mends_it(
    tmp_path, deploy, text, occurrence, old_library_runs
):
    put(tmp_path, source() | USERS_FILES)
    with Board(tmp_path, tamper=pull_cable_at(text, occurrence)) as board:
        assert "Check its cable" in deploy(board.port, fails=True)
    sent = []
    with Board(tmp_path, tamper=lambda code: sent.append(code) or code) as board:
        if old_library_runs:
            assert source().items() <= files_in(tmp_path).items()
        else:
            with pytest.raises(BoardError, match="half updated: run uwbgate deploy again"):
                board.mpremote("exec", "import uwbgate.gate")
        deploy(board.port)
    assert files_in(tmp_path) == compiled() | USERS_FILES
    assert sum(code.startswith(b"file =") for code in sent) < len(compiled())


def test_a_file_damaged_on_the_wire_is_never_installed(tmp_path, deploy):
    put(tmp_path, compiled() | STALE)
    with Board(tmp_path, tamper=lambda code: code.replace(b"file, b'TQ", b"file, b'TR")) as board:
        assert "damaged" in deploy(board.port, fails=True)
    assert STALE.items() <= files_in(tmp_path).items()
    with Board(tmp_path) as board:
        deploy(board.port)
    assert files_in(tmp_path) == compiled()


@pytest.mark.parametrize(("file_system", "block_bytes"), [("VfsLfs2", 4096), ("VfsFat", 512)])
def test_a_full_flash_gets_its_room_back_and_a_second_run_mends_it(
    tmp_path, deploy, file_system, block_bytes
):
    put(tmp_path, {"flash.img": bytes(848 * 1024)})
    boot_py = MOUNT_FLASH.format(file_system=file_system, block_bytes=block_bytes)
    fill = """
import os
open('uwb-ledger.0', 'w').close()
with open('photos', 'wb') as file:
    file.write(bytes(os.statvfs('/')[0] * os.statvfs('/')[3] - 30_000))
"""
    look = "import os; print(os.listdir('/'), os.listdir('/lib'), os.statvfs('/')[3])"
    with Board(tmp_path, boot_py) as board:
        before = board.mpremote("exec", fill, "exec", look)
        assert re.search(r"flash is full.* \d+ KB is free", deploy(board.port, fails=True))
        assert board.mpremote("exec", look, "rm", "photos").startswith(before)
        assert deploy(board.port)["copied"] == len(compiled())


def test_a_busy_port_gets_advice_and_works_once_free(tmp_path, deploy):
    put(tmp_path, compiled())
    with Board(tmp_path) as board:
        with serial.Serial(board.port, exclusive=True):
            assert f"{board.port} is busy" in deploy(board.port, fails=True)
        assert deploy(board.port)["checks"]


def test_a_running_program_is_interrupted(tmp_path, deploy):
    put(tmp_path, compiled())
    with Board(tmp_path) as board:
        board.mpremote("exec", "--no-follow", "import time\nwhile True: time.sleep(0.01)")
        assert deploy(board.port)["checks"]


def test_chatter_on_the_line_gets_advice(tmp_path, deploy):
    with Board(tmp_path, tamper=lambda code: b"print('heart beat')\n" + code) as board:
        assert "garbled" in deploy(board.port, fails=True)


def test_no_board(tmp_path, deploy, plug_in):
    assert "no board found" in deploy(None, fails=True)
    plug_in(tmp_path / "first")
    advice = deploy(tmp_path / "typo", fails=True)
    assert "no serial port" in advice
    assert "first (Board in FS mode)" in advice
    plug_in(tmp_path / "second")
    assert re.search("choose one with --port.*first.*second", deploy(None, fails=True))


def test_a_file_is_no_port(tmp_path, deploy):
    put(tmp_path, {"notes.txt": b"mine"})
    assert "no serial port" in deploy(tmp_path / "notes.txt", fails=True)
    assert "no serial port" in deploy(tmp_path, fails=True)
    assert files_in(tmp_path) == {"notes.txt": b"mine"}


def test_a_port_without_permission(deploy, monkeypatch):
    with SilentPort() as port, serial.Serial(port, exclusive=True):
        monkeypatch.setattr(os, "access", lambda _, mode: mode == os.F_OK)  # Root is never refused.
        assert "dialout" in deploy(port, fails=True)


def test_a_port_without_micropython(deploy, monkeypatch):
    monkeypatch.setattr(link, "PROMPT_S", 0.05)
    with SilentPort() as port:
        assert "Is MicroPython flashed" in deploy(port, fails=True)


def test_bad_arguments_are_refused_before_any_port_is_sought(deploy):
    assert "choose from makerfabs" in deploy(None, board="../pico", fails=True)
    assert "car_key" in deploy(None, "--example", "nope", fails=True)
    assert "needs --example" in deploy(None, "--replace-main", fails=True)
    for seconds in ("0", "-1", "nan", "inf"):
        assert "--wait must be" in deploy(None, f"--wait={seconds}", fails=True)
