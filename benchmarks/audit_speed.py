"""Times `uwbgate audit` against the time that Python's csv module needs only to parse the file.

    python benchmarks/audit_speed.py [FRAMES]

Both run in this process, in turn, and the least processor time of several runs counts. The last
row starts a new Python for each, and so includes the import of numpy. Exit status 1 means that
the plain log took more than twice the csv module's time.
"""

import contextlib
import csv
import io
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from uwbgate_tools.cli import main as uwbgate

RUNS = 5
TARGET = 2.0
SETUP = ["--profile", "generic", "--channel", "2", "--use", "ldc", "--json"]
PARSE = "import csv, sys\nfor _ in csv.reader(open(sys.argv[1], newline='')): pass"


def seconds(us: int) -> str:
    return f"{us // 10**6}.{us % 10**6:06d}000"


# Each form's header, and its text for one frame.
FORMS: dict[str, tuple[str, Callable[[int, int], str]]] = {
    "plain log": ("start_us,airtime_us\n", lambda start, air: f"{start},{air}\n"),
    "Unix ns, 4 devices": (
        "time_ns,device,airtime_us,rssi\n",
        lambda start, air: f"{1734501485317590607 + start * 1000},A{start % 4},{air},-79.71\n",
    ),
    "decimal commas, CRLF": (
        "Time [s];Duration [ms]\r\n",
        lambda start, air: f"{seconds(start)};0.{air}\r\n".replace(".", ","),
    ),
    "numpy's savetxt": (
        "# time_s,airtime_s\n",
        lambda start, air: f"{start / 1e6:.18e},{air / 1e6:.18e}\n",
    ),
    "ISO times": (
        "time,airtime_us\n",
        lambda start, air: f"{np.datetime64(1734501485317590 + start, 'us')}Z,{air}\n",
    ),
    "Saleae Logic 2": (
        "Time [s],Channel 0\n",
        lambda start, air: f"{seconds(start)},1\n{seconds(start + air)},0\n",
    ),
}


def write_log(path: Path, form: str, frames: int) -> None:
    random = np.random.default_rng(1)
    starts_us = np.cumsum(random.integers(40_000, 160_000, frames)).tolist()
    airtimes_us = random.integers(150, 400, frames).tolist()
    header, row = FORMS[form]
    with path.open("w", newline="") as file:
        file.write(header)
        file.writelines(map(row, starts_us, airtimes_us))


def parse_only(path: Path) -> None:
    with path.open(newline="") as file:
        for _ in csv.reader(file):
            pass


def audit(path: Path, frames: int) -> None:
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(out):
        uwbgate(["audit", str(path), *SETUP])
    if json.loads(out.getvalue())["frames"] != frames:
        raise SystemExit("the audit did not see every frame")


def python(*arguments: str) -> None:
    subprocess.run([sys.executable, *arguments], capture_output=True, check=True)


def compare(name: str, frames: int, *jobs: Callable[[], None]) -> float:
    def now_s() -> float:
        return time.process_time() + os.times().children_user + os.times().children_system

    least_s = [float("inf")] * len(jobs)
    for _ in range(RUNS):
        for index, job in enumerate(jobs):
            start_s = now_s()
            job()
            least_s[index] = min(least_s[index], now_s() - start_s)
    parse_s, audit_s = least_s
    print(
        f"{name:26}{frames:>10,}{parse_s:>8.2f}{audit_s:>9.2f}{audit_s / parse_s:>7.2f}"
        f"{audit_s / frames * 1e9:>10.0f}",
        flush=True,
    )
    return audit_s / parse_s


def main() -> int:
    full = int(sys.argv[1]) if len(sys.argv) > 1 else 2_000_000
    print(f"Python {platform.python_version()}, numpy {np.__version__}, {platform.machine()}")
    print(f"{'form':26}{'frames':>10}{'csv s':>8}{'audit s':>9}{'ratio':>7}{'ns/frame':>10}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")

        def measure(form: str, frames: int) -> float:
            write_log(path, form, frames)
            return compare(form, frames, lambda: parse_only(path), lambda: audit(path, frames))

        for form in list(FORMS)[1:]:
            measure(form, full)
        for frames in (full // 4, full * 4):
            measure("plain log", frames)
        ratio = measure("plain log", full)
        compare(
            "plain log, whole command",
            full,
            lambda: python("-c", PARSE, str(path)),
            lambda: python("-m", "uwbgate_tools", "audit", str(path), *SETUP),
        )
    return 0 if ratio <= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
