"""Virtual boards with the faults of real ones, and ways to look at their files."""

import os
import time
from functools import cache

from host_tests.micropython import run_micropython
from uwbgate_tools.deploy.build import Target, library_files
from uwbgate_tools.virtual.unix_board import UnixBoard

BOARD = "pico-dw1000"
PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
LEDGER = {"uwb-ledger.0": b"\x01spent", "uwb-ledger.1": b"\x02spent"}

# Mounts the file flash.img as a small flash chip, formatted at first use.
MOUNT_FLASH = """
import os, vfs
class Flash:
    def __init__(self):
        self.file = open("flash.img", "r+b")
    def readblocks(self, block, buffer, offset=0):
        self.file.seek(block * {block_bytes} + offset)
        self.file.readinto(buffer)
    def writeblocks(self, block, buffer, offset=0):
        self.file.seek(block * {block_bytes} + offset)
        self.file.write(buffer)
    def ioctl(self, request, argument):
        return {{4: self.file.seek(0, 2) // {block_bytes}, 5: {block_bytes}}}.get(request, 0)
flash = Flash()
vfs.umount("/")
try:
    vfs.mount(vfs.{file_system}(flash), "/")
    os.listdir("/lib")
except OSError:
    if vfs.mount():
        vfs.umount("/")
    vfs.{file_system}.mkfs(flash)
    vfs.mount(vfs.{file_system}(flash), "/")
    os.mkdir("/lib")
"""


@cache
def unix_target():
    return Target.from_flags(int(run_micropython("import sys; print(sys.implementation._mpy)")))


@cache
def compiled():
    return {f"lib/{name}": data for name, data in library_files(BOARD, unix_target()).items()}


def source():
    return {f"lib/{name}": content for name, content in library_files(BOARD, None).items()}


def put(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)


def files_in(root):
    paths = (path for path in root.rglob("*") if path.is_file())
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in paths}


class CablePulledError(Exception):
    pass


class Board(UnixBoard):
    """Runs `boot_py` after each reset, and shows each piece of code to `tamper` before it runs."""

    def __init__(self, root, boot_py="", tamper=lambda code: code):
        super().__init__(root)
        self._boot_py, self._tamper = boot_py, tamper

    def _boot(self):
        super()._boot()
        self._prefix = f"exec({self._boot_py!r}, {{}})\n".encode()

    def _execute(self):
        self._code[:] = self._prefix + self._tamper(bytes(self._code))
        self._prefix = b""
        super()._execute()

    def __exit__(self, *exc_info):
        if isinstance(self._error, CablePulledError):
            self._error = None
        super().__exit__(*exc_info)


def pull_cable_at(text, occurrence=1):
    """A `tamper` that unplugs the board as it is about to run code that has `text` in it."""
    seen = []

    def tamper(code):
        if text in code:
            seen.append(code)
            if len(seen) == occurrence:
                raise CablePulledError
        return code

    return tamper


def posing_as(platform="linux", version=(1, 27, 0), mpy_flags=6, machine="linux [GCC] version"):
    """A `tamper` by which the board describes itself as another."""
    pose = f"print(({platform!r}, {version}, {mpy_flags}, sys.path))".encode()
    named = repr(machine).encode()
    return lambda code: (
        pose if code == b"describe()" else code.replace(b"r(machine()", b"r(" + named)
    )


class SlowBoard(Board):
    """After a soft reset its boot.py takes `boot_s`, unless a Ctrl-C ends it, as on a board."""

    def __init__(self, root, boot_s):
        super().__init__(root)
        self._boot_s, self._booted_s = boot_s, None
        self.interrupted_boots = 0

    def _receive(self, byte):
        if self._booted_s is None:
            super()._receive(byte)
            if self._to_host.endswith(b"soft reboot\r\n" + PROMPT):
                del self._to_host[-len(PROMPT) :]
                self._booted_s = time.monotonic() + self._boot_s
        elif byte == 3:
            self.interrupted_boots += 1
            self._booted_s = 0

    def _pump(self):
        super()._pump()
        if self._booted_s is not None and time.monotonic() >= self._booted_s:
            self._booted_s = None
            self._to_host += PROMPT


class SleepingBoard(Board):
    """Deaf but for `awake_s` in each `period_s`, until a Ctrl-C stops its program."""

    def __init__(self, root, period_s, awake_s):
        super().__init__(root)
        self._period_s, self._awake_s = period_s, awake_s
        self._began_s, self._stopped = time.monotonic(), False

    def _receive(self, byte):
        awake = (self._began_s - time.monotonic()) % self._period_s < self._awake_s
        self._stopped = self._stopped or (awake and byte == 3)
        if self._stopped:
            super()._receive(byte)


class SilentPort:
    """A serial port with nothing behind it."""

    def __enter__(self):
        self._ends = os.openpty()
        return os.ttyname(self._ends[1])

    def __exit__(self, *exc_info):
        for end in self._ends:
            os.close(end)
