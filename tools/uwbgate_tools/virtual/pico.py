"""An emulated Raspberry Pi Pico running the official MicroPython build.

The caller steps it: there are no threads, and every run is identical. Times are cycle counts at
125 MHz. Flash cache misses and flash busy time cost nothing, so they are lower bounds.
"""

import time
from collections.abc import Callable, Mapping
from pathlib import PurePosixPath

from uwbgate_tools.errors import InputError
from uwbgate_tools.virtual.uf2 import get_uf2

try:
    from littlefs import LittleFS, UserContext
    from rp2040py.boards import BoardSpec
    from rp2040py.device.base_device import BaseDevice, ResetCause
    from rp2040py.execute_batch import execute_batch
    from rp2040py.memory_map import FLASH_START_ADDRESS
except ModuleNotFoundError as missing:
    raise InputError(
        f"the emulated Pico needs {missing.name}: pip install 'uwbgate[emulator]'"
    ) from missing

_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"

# MicroPython keeps its file system in the last blocks of the Pico W's flash.
_BLOCK_BYTES = 4096
_BLOCKS = 212
_FLASH_END = 2 * 1024 * 1024
_FILES_START = _FLASH_END - _BLOCKS * _BLOCK_BYTES
_NEVER_INLINE = 0xFFFF_FFFF  # A file kept within its folder's block slows every look-up there.


class Pico:
    """The chip and its USB serial link. Uses a few private names of rp2040py 0.3.6.

    `files` maps paths, such as "lib/app.mpy", to what the flash holds at the first boot.
    """

    def __init__(self, files: Mapping[str, bytes] | None = None) -> None:
        # No board extras: the Wi-Fi model, which could reach the host's network, is left out.
        self._device = BaseDevice(board=BoardSpec(image=get_uf2()))
        self.mcu = self._device.mcu
        self.mcu.core.pc = FLASH_START_ADDRESS
        self.output = bytearray()  # What the firmware wrote to USB serial.
        self._input = bytearray()
        self._simulator, self._cdc = self._device.simulator, self._device.cdc
        self._deadline = self._simulator.clock.create_alarm(self._simulator.stop)
        self._cdc.on_serial_data = self._on_serial_data
        self._cdc.on_device_connected = lambda: self.write(b"")  # Deliver what is waiting.

        self._wanted_bytes = 0  # The size of the USB read that the firmware is waiting on.
        self._stock_read = self.mcu.usb_ctrl.on_endpoint_read
        self.mcu.usb_ctrl.on_endpoint_read = self._on_usb_read
        self.on_reset: list[Callable[[], None]] = []  # A reset calls no pin's listeners.
        self._stock_reset = self.mcu.usb_ctrl.on_reset
        self.mcu.usb_ctrl.on_reset = self._on_reset
        if files:
            self._preload(files)

    @property
    def now_us(self) -> float:
        """Emulated time. It keeps counting through resets."""
        return self._simulator.clock.nanos / 1000

    def after(self, delay_us: float, action: Callable[[], None]) -> None:
        """Call `action` at an exact emulated time."""
        self._simulator.clock.create_alarm(action).schedule(delay_us * 1000)

    def write(self, data: bytes) -> None:
        """Queue bytes for the firmware's USB serial input."""
        self._input += data
        if self._input and self._wanted_bytes and self._cdc.dtr:
            self._answer_usb_read()

    def step(self, max_us: float) -> None:
        """Run until `max_us` have passed, serial output appears or 5 ms of real time are used."""
        self._deadline.schedule(max_us * 1000)
        self._simulator.stopped = False
        execute_batch(self._simulator, 1)

    def run_for(self, duration_us: float) -> None:
        end_us = self.now_us + duration_us
        while (left_us := end_us - self.now_us) > 0.001:
            self.step(left_us)

    def read_until(self, marker: bytes, timeout_s: float = 300) -> bytes:
        """Run until `marker` is printed; return what came before it. The timeout is real time."""
        give_up = time.monotonic() + timeout_s
        while (index := self.output.find(marker)) < 0:
            if time.monotonic() > give_up:
                raise TimeoutError(f"no {marker!r} after {bytes(self.output[-400:])!r}")
            self.step(1e6)
        before = bytes(self.output[:index])
        del self.output[: index + len(marker)]
        return before

    def start(self, code: str) -> None:
        """Interrupt whatever runs and start `code`, without waiting for it. Globals are kept."""
        self.write(b"\r\x03")
        self.run_for(1000)
        self.write(b"\r\x01")
        self.read_until(_RAW_PROMPT)
        self.write(code.encode() + b"\n\x04")
        self.read_until(b"OK")

    def finish(self, timeout_s: float = 300) -> str:
        """Run the started code to its end and return what it printed; raise if it raised."""
        printed, traceback = self.read_until(b"\x04", timeout_s), self.read_until(b"\x04>")
        if traceback:
            raise RuntimeError((printed + traceback).decode(errors="replace"))
        return printed.decode().replace("\r\n", "\n")

    def exec(self, code: str, timeout_s: float = 300) -> str:
        self.start(code)
        return self.finish(timeout_s)

    def power_cycle(self) -> None:
        """Cut the power right now and restore it: RAM is lost, flash is kept."""
        self._input.clear()
        self.output.clear()
        self.mcu.sram[:] = bytearray(len(self.mcu.sram))
        self._device.hard_reset(cause=ResetCause.POWER_ON)

    def _preload(self, files: Mapping[str, bytes]) -> None:
        disk = UserContext(_BLOCKS * _BLOCK_BYTES)
        file_system = LittleFS(
            disk,
            block_size=_BLOCK_BYTES,
            block_count=_BLOCKS,
            prog_size=256,
            disk_version=0x20000,
            inline_max=_NEVER_INLINE,
        )
        for path, content in files.items():
            file_system.makedirs(str(PurePosixPath("/", path).parent), exist_ok=True)
            with file_system.open(path, "wb") as file:
                file.write(content)
        self.mcu.flash[_FILES_START:_FLASH_END] = disk.buffer

    def _on_reset(self) -> None:
        if self._stock_reset:
            self._stock_reset()
        self._wanted_bytes = 0
        for action in self.on_reset:
            self.after(0, action)

    def _on_serial_data(self, data: bytes | bytearray) -> None:
        self.output += data
        self._simulator.stop()

    def _on_usb_read(self, endpoint: int, size: int) -> None:
        if endpoint != self._cdc._out_endpoint:
            if self._stock_read:
                self._stock_read(endpoint, size)
            return
        self._wanted_bytes = size
        # Stock rp2040py answers at once with an empty packet, so the CPU takes USB interrupts
        # without pause and runs three times too slowly. A real host is silent until it has data.
        if self._input:
            self._answer_usb_read()

    def _answer_usb_read(self) -> None:
        packet = self._input[: self._wanted_bytes]
        del self._input[: self._wanted_bytes]
        self._wanted_bytes = 0
        self.mcu.usb_ctrl.endpoint_read_done(self._cdc._out_endpoint, packet)
