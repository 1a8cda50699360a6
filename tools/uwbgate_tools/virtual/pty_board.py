"""What the virtual boards share: a pseudo-terminal, served by a thread, that mpremote can open."""

import os
import select
import subprocess
import sys
import threading
import tty
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self


class BoardError(RuntimeError):
    """A virtual board, or the program on it, has failed."""


class PtyBoard(ABC):
    """A context manager. Inside it, `port` is the board's serial device."""

    def __enter__(self) -> Self:
        # Our own handle on the client's side keeps the terminal alive between runs of mpremote.
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port = os.ttyname(self._slave)
        self._to_host = bytearray()
        self._closing = False
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *exc_info: object) -> None:
        self._closing = True
        self._thread.join()
        os.close(self._slave)
        # Ctrl-C reaches the board's process too. That is no crash.
        if self._error and exc_info[0] is not KeyboardInterrupt:
            raise BoardError(f"the virtual board stopped: {self._error}") from self._error

    def mpremote(self, *args: str, timeout: float | None = 120) -> str:
        """Run the real mpremote and return its output. On a pty it never times out by itself."""
        done = subprocess.run(
            [sys.executable, "-P", "-m", "mpremote", "connect", self.port, *args],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=timeout,
            check=False,
        )
        if done.returncode:
            raise BoardError(f"mpremote failed:\n{done.stdout[-4000:]}{done.stderr}")
        return done.stdout

    @abstractmethod
    def _pump(self) -> None:
        """Do a few milliseconds of the board's work, calling `_exchange`."""

    def _exchange(self, wait_s: float, also_wake_on: Sequence[int] = ()) -> bytes:
        """Send from `_to_host`, and return what the host wrote, waiting up to `wait_s` for it."""
        writers = [self._master] if self._to_host else []
        readable, writable, _ = select.select([self._master, *also_wake_on], writers, [], wait_s)
        if writable:
            del self._to_host[: os.write(self._master, self._to_host)]
        return os.read(self._master, 4096) if self._master in readable else b""

    def _serve(self) -> None:
        try:
            while not self._closing:
                self._pump()
        except Exception as error:
            self._error = error
        finally:
            os.close(self._master)  # A client sees the cable pulled, and does not hang.
