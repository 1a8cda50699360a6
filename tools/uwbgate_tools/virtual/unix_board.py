"""The MicroPython unix port, presented to mpremote as a serial board.

A folder is the board's `/`. Only the raw REPL is spoken, `boot.py` and `main.py` are not run, and
a soft reset starts a new interpreter. It is no sandbox.
"""

import os
import select
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import Self

from uwbgate_tools.virtual.interpreter import find_micropython
from uwbgate_tools.virtual.pty_board import BoardError, PtyBoard

_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_CTRL_A, _CTRL_B, _CTRL_C, _CTRL_D = 1, 2, 3, 4
# Without raw paste, mpremote sleeps after every 256 bytes, and copying the firmware takes 14 s.
_ASK_FOR_PASTE = b"\x05A"
_PASTE_WINDOW = 4096

# Runs in MicroPython. It takes "LENGTH\nCODE" from one pipe and reports the code's start and end on
# another, which leaves standard input and output to the program, as on a board.
_AGENT = r"""
import io, os, sys
try:
    import vfs
except ImportError:  # Before MicroPython 1.23.
    vfs = os
jobs, status = open({jobs}, "rb"), open({status}, "wb")
root = vfs.VfsPosix(os.getcwd())
vfs.umount("/")
vfs.mount(root, "/")
os.chdir("/")
sys.path[:] = ["", ".frozen", "/lib"]
scope = dict(__name__="__main__")
while True:
    try:
        length = jobs.readline()
        if not length:
            break
        code = jobs.read(int(length))
    except KeyboardInterrupt:
        continue
    error = io.StringIO()
    try:
        status.write(b"(")
        exec(compile(code, "<stdin>", "exec"), scope)
    except SystemExit:
        pass
    except BaseException as raised:
        sys.print_exception(raised, error)
    lines = error.getvalue().split("\n")
    sys.stdout.write("\x04" + "\n".join(lines[:1] + lines[2:]))  # Without this loop's frame.
    status.write(b")")
"""


class UnixBoard(PtyBoard):
    """`with UnixBoard(folder) as board: board.mpremote("exec", "print(1)")`"""

    def __init__(self, root: Path, *, heap: str = "2M") -> None:
        interpreter = find_micropython(heap)
        if interpreter is None:
            raise BoardError("no MicroPython is installed by pip or on the PATH")
        self.root = root.resolve()
        self._command = interpreter.command
        self._raw = self._pasting = self._running = False
        self._code = bytearray()

    def __enter__(self) -> Self:
        self.root.mkdir(parents=True, exist_ok=True)
        self._boot()
        return super().__enter__()

    def __exit__(self, *exc_info: object) -> None:
        try:
            super().__exit__(*exc_info)
        finally:
            self._halt()

    def _boot(self) -> None:
        (jobs_in, jobs_out), (self._status, status_out) = os.pipe(), os.pipe()
        (stdin, self._stdin), (self._stdout, stdout) = os.pipe(), os.pipe()
        self._child = subprocess.Popen(
            [*self._command, "-c", _AGENT.format(jobs=jobs_in, status=status_out)],
            cwd=self.root,
            stdin=stdin,
            stdout=stdout,
            pass_fds=(jobs_in, status_out),
        )
        for descriptor in (jobs_in, status_out, stdin, stdout):
            os.close(descriptor)
        self._jobs = os.fdopen(jobs_out, "wb")
        self._running = False

    def _halt(self) -> None:
        self._child.kill()
        self._child.wait()
        with suppress(BrokenPipeError):
            self._jobs.close()
        for descriptor in (self._status, self._stdin, self._stdout):
            os.close(descriptor)

    def _pump(self) -> None:
        for byte in self._exchange(0.05, (self._stdout, self._status)):
            self._receive(byte)
        self._collect(0)

    def _collect(self, wait_s: float) -> None:
        """Forward the program's output, and note its end, waiting up to `wait_s` for that."""
        ended = select.select([self._status], [], [], wait_s)[0]
        if select.select([self._stdout], [], [], 0)[0]:
            self._to_host += os.read(self._stdout, 1 << 20).replace(b"\n", b"\r\n")  # As boards do.
        if ended:
            self._read_status()
            self._to_host += b"\x04>"  # Only now, or the next command could land in its input.

    def _read_status(self) -> None:
        mark = os.read(self._status, 1)
        if not mark:
            raise BoardError(f"MicroPython exited with status {self._child.wait()}")
        self._running = mark == b"("

    def _receive(self, byte: int) -> None:
        if self._running and byte == _CTRL_C:
            self._interrupt()
        elif self._running:
            os.write(self._stdin, bytes([byte]))
        elif self._pasting:
            self._paste(byte)
        elif byte == _CTRL_A:
            self._raw, self._pasting = True, self._code == _ASK_FOR_PASTE
            window = _PASTE_WINDOW.to_bytes(2, "little")
            self._to_host += b"R\x01" + window if self._pasting else _RAW_PROMPT
            self._code.clear()
        elif byte in (_CTRL_B, _CTRL_C) or not self._raw:
            self._raw = self._raw and byte != _CTRL_B
            self._code.clear()
        elif byte != _CTRL_D:
            self._code.append(byte)
        elif self._code:
            self._to_host += b"OK"
            self._execute()
        else:
            self._halt()
            self._boot()
            self._to_host += b"OK\r\nMPY: soft reboot\r\n" + _RAW_PROMPT

    def _paste(self, byte: int) -> None:
        if byte == _CTRL_C:
            self._pasting = False
            self._code.clear()
        elif byte == _CTRL_D:
            self._pasting = False
            self._to_host.append(_CTRL_D)
            self._execute()
        else:
            self._code.append(byte)
            if len(self._code) % _PASTE_WINDOW == 0:
                self._to_host.append(_CTRL_A)  # There is room for another window.

    def _execute(self) -> None:
        self._jobs.write(b"%d\n%s" % (len(self._code), self._code))
        self._jobs.flush()
        self._read_status()
        self._code.clear()

    def _interrupt(self) -> None:
        self._child.send_signal(signal.SIGINT)
        give_up = time.monotonic() + 1  # The program may catch KeyboardInterrupt and go on.
        while self._running and time.monotonic() < give_up:
            self._collect(0.01)
