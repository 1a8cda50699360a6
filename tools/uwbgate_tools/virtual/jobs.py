"""Runs a job of `uwbgate_tools.device` beside the firmware: on a virtual board, or right here.

A job is `job(options, store, source, sink) -> result`. Options and result are JSON's kinds of
data; source and sink are binary files.
"""

import json
import platform
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from uwbgate.testing import MemoryStore
from uwbgate_tools.errors import InputError
from uwbgate_tools.setups import Setup
from uwbgate_tools.virtual.interpreter import FIRMWARE, TOOLS, best_interpreter

Job = Callable[[dict[str, Any], Any, Any, Any], Any]

_ON_THE_BOARD = """
import json
from uwbgate.stores import FileStore
from {module} import {job} as job
with open("options.json") as options, open("source", "rb") as source, open("sink", "wb") as sink:
    result = job(json.load(options), FileStore("ledger"), source, sink)
with open("result.json", "w") as file:
    json.dump(result, file)
"""


@dataclass(frozen=True)
class Outcome:
    result: Any
    sink: bytes
    interpreter: str


def gate_keywords(setup: Setup) -> dict[str, object]:
    """A set-up as a job hands it to `Gate`."""
    return {
        "profile": setup.profile,
        "channel": setup.channel,
        "band": setup.band_mhz,
        "use": setup.use,
    }


def run_job(
    job: Job,
    options: Mapping[str, object],
    source: bytes = b"",
    *,
    micropython: bool,
    sink_bytes: int = 0,
) -> Outcome:
    """`sink_bytes` is how much the job will write, if a terminal is to show its progress."""
    if micropython:
        interpreter = best_interpreter()
        name, micropython = interpreter.describe(), interpreter.is_micropython
    else:
        name = f"CPython {platform.python_version()}"
    with tempfile.TemporaryDirectory(prefix="uwbgate-") as scratch:
        root = Path(scratch, "board")
        root.mkdir()
        (root / "options.json").write_text(json.dumps(options), encoding="ascii")
        (root / "source").write_bytes(source)
        (root / "sink").touch()
        with _progress(root / "sink", sink_bytes):
            result = _run_on_board(job, root) if micropython else _run_here(job, root)
        return Outcome(result, (root / "sink").read_bytes(), name)


def _run_here(job: Job, root: Path) -> Any:
    options = json.loads((root / "options.json").read_bytes())
    with (root / "source").open("rb") as source, (root / "sink").open("wb") as sink:
        return json.loads(json.dumps(job(options, MemoryStore(), source, sink)))


def _run_on_board(job: Job, root: Path) -> Any:
    # Imported late: they need a pseudo-terminal, which Windows has not.
    from uwbgate_tools.virtual.pty_board import BoardError
    from uwbgate_tools.virtual.unix_board import UnixBoard

    library = root.with_name("lib")
    _gather(job, library)
    program = _ON_THE_BOARD.format(module=job.__module__, job=job.__name__)
    try:
        with UnixBoard(root) as board:
            board.mpremote("cp", "-r", str(library), ":", "+", "exec", program, timeout=None)
    except BoardError as error:
        raise InputError(f"the firmware did not run to its end: {error}") from error
    return json.loads((root / "result.json").read_bytes())


def _gather(job: Job, library: Path) -> None:
    """The gate's sources and the job's, as the board's `/lib` is to hold them."""
    sources = [path for path in FIRMWARE.rglob("*.py") if FIRMWARE / "radios" not in path.parents]
    files = {library / path.relative_to(FIRMWARE.parent): path for path in sources}
    for name in ("__init__", "device/__init__", job.__module__.partition(".")[2].replace(".", "/")):
        files[library / TOOLS.name / f"{name}.py"] = TOOLS / f"{name}.py"
    for copy, original in files.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(original, copy)


@contextmanager
def _progress(sink: Path, sink_bytes: int) -> Iterator[None]:
    done = threading.Event()

    def watch() -> None:
        hidden = None if sink_bytes else True  # None: unless standard error is a terminal.
        with tqdm(
            total=sink_bytes, unit=" frames", unit_scale=True, delay=1, leave=False, disable=hidden
        ) as bar:
            while not done.wait(0.2):
                bar.update(sink.stat().st_size - bar.n)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()
