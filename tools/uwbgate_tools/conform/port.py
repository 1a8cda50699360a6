"""A port as a child process that cannot hang, flood or outlive the judge."""

import contextlib
import os
import signal
import subprocess
import threading
import time
from collections.abc import Sequence
from typing import IO, Protocol, cast

from uwbgate_tools.conform.dialogue import Fault
from uwbgate_tools.errors import InputError

LONGEST_REPLY = 4096
_KEPT_ERROR_BYTES = 600
_REPLIES_IN_A_TIMEOUT = 250  # On average a port must be this much quicker than its time-out.
_EXIT_S = 0.3


class Port(Protocol):
    """A new device, with a store that was never written."""

    def tell(self, line: str) -> None: ...
    def ask(self, line: str) -> str: ...
    def close(self) -> None: ...


class ProcessPort:
    def __init__(self, command: Sequence[str], timeout_s: float) -> None:
        pipe = subprocess.PIPE
        try:
            self._process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
            )
        except OSError as error:
            hint = ". If it has arguments, leave out the quotes" if " " in command[0] else ""
            raise InputError(f"cannot run {command[0]!r}: {error.strerror}{hint}") from error
        self._input = cast(IO[bytes], self._process.stdin)
        self._output = cast(IO[bytes], self._process.stdout)
        self._timeout_s = timeout_s
        self._patience_s = 2 * timeout_s  # The first reply also waits for the program to start.
        self._allowed_s = 4 * timeout_s
        self._deadline: float | None = None
        self._timed_out = False
        self._errors = b""
        self._closed = threading.Event()
        # A blocking read with a watchdog beside it works on every system, and costs a reply least.
        threading.Thread(target=self._watch, daemon=True).start()
        self._drainer = threading.Thread(target=self._drain_errors, daemon=True)
        self._drainer.start()

    def tell(self, line: str) -> None:
        # A port that has gone shows at the next read, with whatever it printed last.
        with contextlib.suppress(OSError):
            self._input.write(line.encode() + b"\n")
            self._input.flush()

    def ask(self, line: str) -> str:
        began = time.monotonic()
        self._deadline = began + self._patience_s
        self.tell(line)
        data = self._output.readline(LONGEST_REPLY + 1)
        self._deadline = None
        if not data.endswith(b"\n"):
            raise self._breakdown(data)
        self._patience_s = self._timeout_s
        self._allowed_s += self._timeout_s / _REPLIES_IN_A_TIMEOUT - (time.monotonic() - began)
        if self._allowed_s < 0:
            raise Fault(
                "slow",
                f"replies take over {1000 * self._timeout_s / _REPLIES_IN_A_TIMEOUT:g} ms each. "
                "T is virtual time, so a port need never sleep; if it is slow, raise --timeout",
            )
        return data.decode(errors="replace").strip()

    def close(self) -> None:
        self._closed.set()
        with contextlib.suppress(OSError):
            self._input.close()
        # Standard error closes as the port exits, which spares us polling for that.
        self._drainer.join(_EXIT_S)
        self._kill()
        self._process.wait()
        self._output.close()

    def _breakdown(self, data: bytes) -> Fault:
        if len(data) > LONGEST_REPLY:
            return Fault("rubbish", f"the port printed over {LONGEST_REPLY} bytes with no line end")
        if self._timed_out:
            rule, message = "hang", f"no reply within {self._patience_s:g} s. "
            message += "Does the port end each reply with a newline, and flush it?"
        else:
            rule, message = "died", f"the port {self._fate()} before it had replied."
        if data:
            message += f" Its unfinished line: {data[:60].decode(errors='replace')!a}."
        self._kill()  # Or a child of the port could hold standard error open.
        self._drainer.join(self._timeout_s)
        if last_words := self._errors.decode(errors="replace").strip().splitlines():
            message += f" Its last line on standard error: {last_words[-1]!a}"
        return Fault(rule, message)

    def _fate(self) -> str:
        try:
            status = self._process.wait(self._timeout_s)
        except subprocess.TimeoutExpired:
            return "closed its output"
        if status < 0:
            return f"was ended by signal {-status} ({signal.strsignal(-status)})"
        return f"exited with status {status}"

    def _watch(self) -> None:
        while not self._closed.wait(0.05):
            deadline = self._deadline
            if deadline is not None and time.monotonic() > deadline:
                self._timed_out = True
                self._kill()
                return

    def _drain_errors(self) -> None:
        with cast(IO[bytes], self._process.stderr) as errors:
            while chunk := os.read(errors.fileno(), 65_536):
                self._errors = (self._errors + chunk)[-_KEPT_ERROR_BYTES:]

    def _kill(self) -> None:
        with contextlib.suppress(OSError):
            if hasattr(os, "killpg"):
                os.killpg(self._process.pid, signal.SIGKILL)  # A wrapper script's children too.
            else:
                self._process.kill()
