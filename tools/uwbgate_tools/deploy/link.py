"""The serial link to a board, through mpremote. Every way in which it fails becomes advice."""

import ast
import io
import os
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport
from serial.tools import list_ports

from uwbgate_tools.errors import InputError

SILENCE_S = 60.0  # A board that says nothing for this long, while at work, is gone.
PROMPT_S = 5.0  # The wait for a prompt, at each attempt.
_ATTEMPTS = 3  # Opening the port resets an ESP32, which misses a Ctrl-C while it boots.

_FAILURES: tuple[type[Exception], ...] = (TransportError, OSError, struct.error)


class BoardRaisedError(Exception):
    """Code on the board has raised. The message is the last line of its traceback."""


class Link:
    """A board's raw REPL."""

    def __init__(self, transport: SerialTransport, slowness: float) -> None:
        self._prompt_s, self._silence_s = PROMPT_S * slowness, SILENCE_S * slowness
        self._transport = transport
        self.port: str = transport.device_name

    def restart(self) -> None:
        """Stop the board's program and soft-reset it. `boot.py` runs; `main.py` does not."""
        for _ in range(_ATTEMPTS):
            with self._talking(), suppress(TransportError):
                self._transport.serial.timeout = self._prompt_s
                self._transport.serial.write_timeout = self._silence_s
                self._transport.enter_raw_repl(soft_reset=True, timeout_overall=self._prompt_s)
                self._transport.serial.timeout = self._silence_s
                return
        raise InputError(
            f"no MicroPython prompt on {self.port}. Is MicroPython flashed, is this the right "
            "port, and has no other program got it open? If the board's own program sleeps or "
            "ignores Ctrl-C, reset the board just as you run this again"
        )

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
def connect(port: str | None, slowness: float = 1) -> Iterator[Link]:
    """Open `port`, or else the only USB serial port. The board is left at its ordinary prompt."""
    port = _only_port() if port is None else port
    try:
        transport = SerialTransport(port, timeout=SILENCE_S)
    except (TransportError, ValueError) as error:
        raise InputError(_why_not_open(port)) from error
    try:
        link = Link(transport, slowness)
        link.restart()
        yield link
    finally:
        with suppress(*_FAILURES):
            transport.serial.write_timeout = 1
            transport.exit_raw_repl()
        with suppress(*_FAILURES):
            transport.close()
        transport.serial.close()  # mpremote skips this when the device has gone.


def _usb_ports() -> dict[str, str]:
    return {port.device: port.description for port in sorted(list_ports.comports()) if port.vid}


def _listing(ports: dict[str, str]) -> str:
    return ", ".join(f"{device} ({description})" for device, description in ports.items())


def _only_port() -> str:
    ports = _usb_ports()
    if not ports:
        raise InputError(
            "no board found on USB. Plug it in with a cable that carries data, or give --port. "
            "A Pico that shows up as a drive needs MicroPython flashed first"
        )
    if len(ports) > 1:
        # Trying each would interrupt whatever the others are.
        raise InputError(f"several USB serial ports; choose one with --port: {_listing(ports)}")
    return next(iter(ports))


def _why_not_open(port: str) -> str:
    """mpremote drops the cause, so it is worked out here."""
    ports = _usb_ports()
    if port not in ports and not Path(port).is_char_device():
        found = f"Choose from {_listing(ports)}" if ports else "No USB serial port was found"
        return f"no serial port {port!r}. Is the board plugged in? {found}"
    if sys.platform != "win32" and not os.access(port, os.R_OK | os.W_OK):
        return (
            f"no permission to open {port}. Join the group that owns it (`ls -l` shows it: usually "
            "dialout or uucp), log in again, and run this again"
        )
    return (
        f"{port} is busy{'' if port in ports else ', or is no serial port'}. Close the program "
        "that has it open (Thonny, mpremote, a serial monitor), and run this again"
    )
