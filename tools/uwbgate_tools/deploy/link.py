"""The serial link to a board, through mpremote. Every way in which it fails becomes advice."""

import ast
import io
import struct
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport
from serial import SerialTimeoutException

from uwbgate_tools.deploy import ports
from uwbgate_tools.errors import InputError

SILENCE_S = 60.0  # A board that says nothing for this long, while at work, is gone.
PORT_S = 10.0  # The wait for a port to appear: a sleeping board's own USB is off.
PROMPT_S = 30.0  # The wait for a prompt.
BOOT_S = 20.0  # The wait for boot.py to end. mpremote allows it 10 s.
_KNOCK_S = 0.005  # A board that sleeps is deaf, and may wake for only a few times this.
_QUIET_S = 2.0  # A longer wait is explained, on a terminal.

_CTRL_C, _CTRL_D = b"\x03", b"\x04"
_KNOCK = b"\r\x03\r\x01"  # Stop the program, and enter the raw REPL.
_BANNER = b"raw REPL; CTRL-B to exit\r\n"
_FAILURES: tuple[type[Exception], ...] = (TransportError, OSError, struct.error)


class BoardRaisedError(Exception):
    """Code on the board has raised. The message is the last line of its traceback."""


class Link:
    """A board's raw REPL. `name` is a port as mpremote takes it, or None for the only USB one."""

    def __init__(self, name: str | None, slowness: float, wait_s: float | None) -> None:
        self._name, self._slowness, self._wait_s = name, slowness, wait_s
        self._silence_s = SILENCE_S * slowness
        self._transport: SerialTransport = None
        self.port = ""  # Until one has been opened.
        self.stopped_boot_py = False

    def restart(self) -> None:
        """Stop the board's program and soft-reset it. `boot.py` runs; `main.py` does not."""
        self._catch()
        with suppress(*_FAILURES):
            if self._ask(_KNOCK + _CTRL_D, b"soft reboot\r\n") and self._ask(b"", _BANNER):
                return
        self.stopped_boot_py = True  # It never ends, or it has put the board back to sleep.
        self._catch()
        with self._talking():  # Read past the answers to all the knocks.
            self._ask(_KNOCK + b"print('caught')" + _CTRL_D, b"caught\r\n\x04\x04")

    def run(self, code: str) -> str:
        """Run code on the board, and return what it prints."""
        with self._talking():
            printed, traceback = self._transport.exec_raw(code, timeout=self._silence_s)
        if traceback:
            raise BoardRaisedError(traceback.decode(errors="replace").strip().rpartition("\n")[2])
        text: str = printed.decode(errors="replace")
        return text

    def records(self, code: str) -> list[Any]:
        """Run code that prints one Python literal a line, and return those."""
        try:
            return [ast.literal_eval(line) for line in self.run(code).splitlines()]
        except (SyntaxError, ValueError) as error:
            raise InputError(
                f"garbled replies on {self.port}. Close any other program that has the port open, "
                "stop whatever boot.py leaves printing, and run this again"
            ) from error

    def value(self, expression: str) -> Any:
        return self.records(f"print(repr({expression}))")[-1]

    def close(self) -> None:
        """Leave the board at its ordinary prompt, whatever it was in the middle of."""
        transport, self._transport = self._transport, None
        if transport is None:
            return
        with suppress(*_FAILURES):
            transport.serial.write_timeout = 1
            transport.serial.write(_CTRL_C)
            transport.exit_raw_repl()
        with suppress(*_FAILURES):
            transport.close()
        transport.serial.close()  # mpremote skips this when the device has gone.

    def _catch(self) -> None:
        """Knock until the prompt answers, and open the port anew whenever it has gone."""
        if not self.port and ports.find(self._name):
            self._open()
            if not self.port and ports.find(self._name):  # No waiting would mend it.
                raise InputError(ports.why_not_open(self._name))
        began_s, heard, explained = time.monotonic(), b"", not sys.stderr.isatty()
        while (waited_s := time.monotonic() - began_s) < self._patience_s():
            if waited_s > _QUIET_S and not explained:
                explained = True
                print("waiting for the board; if it sleeps, press its reset", file=sys.stderr)
            if self._transport is None:
                self._open()
            heard = heard[-len(_BANNER) :] + self._knock()
            if _BANNER in heard:
                return
        if not self.port:
            raise InputError(ports.why_not_open(self._name))
        raise InputError(
            f"no MicroPython prompt on {self.port}. Is MicroPython flashed, is this the right "
            "port, and has no other program got it open? If the board's own program sleeps or "
            "ignores Ctrl-C, give a longer --wait, or reset the board while this waits"
        )

    def _patience_s(self) -> float:
        return self._wait_s or (PROMPT_S * self._slowness if self.port else PORT_S)

    def _open(self) -> None:
        if device := ports.find(self._name):
            with suppress(TransportError, ValueError):
                self._transport = SerialTransport(device, timeout=self._silence_s)
                self.port = device

    def _knock(self) -> bytes:
        """Returns what the board has said since the last knock."""
        pause_s = _KNOCK_S * self._slowness
        if self._transport is None:
            time.sleep(pause_s)
            return b""
        serial = self._transport.serial
        try:
            if serial.timeout != pause_s:
                serial.timeout = serial.write_timeout = pause_s
            with suppress(SerialTimeoutException):  # A sleeping board takes nothing in.
                serial.write(_KNOCK)
            return bytes(serial.read(4096))
        except _FAILURES:
            self.close()
            return b""

    def _ask(self, request: bytes, ending: bytes) -> bool:
        serial, limit_s = self._transport.serial, BOOT_S * self._slowness
        serial.timeout, serial.write_timeout = limit_s, self._silence_s
        serial.write(request)
        heard = self._transport.read_until(1, ending, timeout=None, timeout_overall=limit_s)
        serial.timeout = self._silence_s
        return bool(heard.endswith(ending))

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            with redirect_stdout(io.StringIO()):  # mpremote prints any reply that puzzles it.
                yield
        except _FAILURES as error:
            raise InputError(
                f"lost the board on {self.port}. Check its cable, close any other program that "
                "has the port open, and run this again: it carries on where it stopped"
            ) from error


@contextmanager
def connect(port: str | None, slowness: float = 1, wait_s: float | None = None) -> Iterator[Link]:
    """Catch the board, however it sleeps. Afterwards it is left at its ordinary prompt."""
    link = Link(port, slowness, wait_s)
    try:
        link.restart()
        yield link
    finally:
        link.close()
