"""Which serial port is meant, and why it will not open."""

import os
import re
import sys
from pathlib import Path

from serial.tools import list_ports

from uwbgate_tools.errors import InputError

_SHORT_NAMES = {"a": "/dev/ttyACM", "u": "/dev/ttyUSB", "c": "COM"}


def find(name: str | None) -> str | None:
    """The device that `name` means to mpremote, or None while there is none."""
    if name is None or name == "auto":
        ports = _usb_ports()
        if len(ports) > 1:
            # Trying each would interrupt whatever the others are.
            raise InputError(f"several USB serial ports; choose one with --port: {_listing(ports)}")
        return next(iter(ports), None)
    if name.startswith("id:"):
        devices = (port.device for port in list_ports.comports() if port.serial_number == name[3:])
        return next(devices, None)
    if re.fullmatch(r"[auc]\d+", name):
        name = _SHORT_NAMES[name[0]] + name[1:]
    name = name.removeprefix("port:")
    listed = any(port.device.casefold() == name.casefold() for port in list_ports.comports())
    return name if listed or "://" in name or os.access(name, os.F_OK) else None


def why_not_open(name: str | None) -> str:
    """mpremote drops the cause, so it is worked out here."""
    port, ports = find(name), _usb_ports()
    if port is None and name in (None, "auto"):
        return (
            "no board found on USB. Plug it in with a cable that carries data, or give --port. "
            "A Pico that shows up as a drive needs MicroPython flashed first. For a board that "
            "sleeps, give a longer --wait"
        )
    if port is None or (port not in ports and not Path(port).is_char_device()):
        found = f"Choose from {_listing(ports)}" if ports else "No USB serial port was found"
        return f"no serial port {name!r}. Is the board plugged in, and awake? {found}"
    if sys.platform != "win32" and not os.access(port, os.R_OK | os.W_OK):
        return (
            f"no permission to open {port}. Join the group that owns it (`ls -l` shows it: usually "
            "dialout or uucp), log in again, and run this again"
        )
    return (
        f"{port} is busy{'' if port in ports else ', or is no serial port'}. Close the program "
        "that has it open (Thonny, mpremote, a serial monitor), and run this again"
    )


def _usb_ports() -> dict[str, str]:
    return {port.device: port.description for port in sorted(list_ports.comports()) if port.vid}


def _listing(ports: dict[str, str]) -> str:
    return ", ".join(f"{device} ({description})" for device, description in ports.items())
