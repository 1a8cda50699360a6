import pytest
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from uwbgate_tools.deploy import link


@pytest.fixture(autouse=True)
def no_wait_for_a_missing_port(monkeypatch):
    monkeypatch.setattr(link, "PORT_S", 0.05)


@pytest.fixture(autouse=True)
def plug_in(monkeypatch):
    """Hides this computer's serial ports. `plug_in(device)` lists one that a test has made."""
    ports = []
    monkeypatch.setattr(list_ports, "comports", lambda: ports)

    def add(device, usb=True, serial_number=None):
        port = ListPortInfo(str(device), skip_link_detection=True)
        port.description = "Board in FS mode"
        port.serial_number = serial_number
        port.vid, port.pid = (0x2E8A, 0x0005) if usb else (None, None)
        ports.append(port)

    return add
