import pytest

from host_tests.micropython import needs_micropython, run_micropython
from uwbgate_tools.virtual.pty_board import BoardError
from uwbgate_tools.virtual.unix_board import UnixBoard

pytestmark = needs_micropython


def test_files_outlive_the_board(tmp_path):
    blob = bytes(range(256)) * 8
    (tmp_path / "sent.bin").write_bytes(blob)
    root = tmp_path / "a board's {földer}"
    with UnixBoard(root) as board:
        board.mpremote("cp", str(tmp_path / "sent.bin"), ":blob.bin")
    with UnixBoard(root) as board:
        board.mpremote("cp", ":/blob.bin", str(tmp_path / "back.bin"))
    assert (tmp_path / "back.bin").read_bytes() == blob


def test_errors_interrupts_and_soft_reset(tmp_path):
    with UnixBoard(tmp_path) as board:
        with pytest.raises(BoardError, match="ZeroDivisionError"):
            board.mpremote("exec", "1 / 0")
        board.mpremote("exec", "x = 7", "exec", "--no-follow", "while True: pass")
        assert board.mpremote("resume", "eval", "x") == "7\n"
        assert board.mpremote("eval", "'x' in globals()") == "False\n"


def test_run_micropython_runs_the_firmware_on_micropython():
    source = """
        import sys, uwbgate
        from uwbgate_tools.device import line_protocol
        print(sys.implementation.name, sys.stdin.read())
    """
    assert run_micropython(source, stdin="hello") == "micropython hello\n"


def test_run_micropython_fails_with_the_traceback():
    with pytest.raises(pytest.fail.Exception, match="ZeroDivisionError"):
        run_micropython("1 / 0")


def test_a_script_longer_than_the_paste_window_runs_whole(tmp_path):
    script = tmp_path / "long.py"
    script.write_text("total = 0\n" + "total += 1\n" * 2000 + "print(total)\n")
    with UnixBoard(tmp_path / "board") as board:
        assert board.mpremote("run", str(script)) == "2000\n"


def test_a_board_whose_interpreter_dies_says_so_and_does_not_hang(tmp_path):
    with pytest.raises(BoardError, match="MicroPython exited"), UnixBoard(tmp_path) as board:
        board.mpremote("exec", "import os; os.system('kill -9 $PPID')")
