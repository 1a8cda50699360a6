"""Runs mutmut on a copy of the firmware, and reads what became of each mutant."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile
from operator import eq
from pathlib import Path

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
# By exit code. Any other, such as a crash of pytest itself, is no verdict.
FATES = {0: "survived", 33: "survived", 1: "killed", 36: "hung"}
_TOKEN = re.compile(r'"[^"]*"|\w+|[-+*/<>=!|&]+|.')


class MutmutError(Exception):
    pass


@dataclass(frozen=True)
class Mutant:
    module: str  # mitigations.ldc
    function: str  # Ldc.charge
    change: str  # if start_us {> => >=} self.end_us:
    fate: str


def scope() -> list[str]:
    """The modules that are mutated."""
    patterns = tomllib.loads((HERE / "mutmut.toml").read_text())["tool"]["mutmut"]["only_mutate"]
    return sorted(
        ".".join(file.relative_to(ROOT / "firmware/uwbgate").with_suffix("").parts)
        for pattern in patterns
        for file in (ROOT / "firmware").glob(pattern)
        if file.stem != "__init__"
    )


def run(folder: Path, modules: list[str], workers: int) -> list[Mutant]:
    for source in ("firmware/uwbgate", "host_tests"):
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / source, folder / Path(source).name, ignore=ignore)
    shutil.copy(HERE / "mutmut.toml", folder / "pyproject.toml")
    command = [Path(sys.executable).with_name("mutmut"), "run", f"--max-children={workers}"]
    done = subprocess.run(
        command + [f"uwbgate.{module}.*" for module in modules],
        cwd=folder,
        env=os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    if done.returncode:
        raise MutmutError(done.stdout[-3000:])
    return [
        mutant
        for file in sorted((folder / "mutants/uwbgate").rglob("*.py.meta"))
        for mutant in _read(file.with_suffix(""))
        if mutant.module in modules
    ]


def describe(before: str, after: str) -> str:
    """The changed lines of a function, with the change as `{old => new}`."""
    old, new = (_TOKEN.findall(re.sub(r" *(#.*)?\n *", "\0", text)) for text in (before, after))
    start = _alike(old, new)
    kept = _alike(old[start:][::-1], new[start:][::-1])
    head = "".join(old[:start]).rpartition("\0")[2]
    tail = "".join(old[len(old) - kept :]).partition("\0")[0]
    was, now = ("".join(tokens[start : len(tokens) - kept]) for tokens in (old, new))
    return f"{head}{{{was} => {now}}}{tail}".replace("\0", " ")


def _alike(old: list[str], new: list[str]) -> int:
    return len(list(takewhile(bool, map(eq, old, new))))


def _read(file: Path) -> list[Mutant]:
    """`file` holds every mutant of one module, each as a function."""
    lines = file.read_text().splitlines(keepends=True)
    spans = json.loads(Path(f"{file}.spans").read_text())["spans"]
    exit_codes = json.loads(Path(f"{file}.meta").read_text())["exit_code_by_key"]

    def source(name: str) -> str:
        return "".join(lines[spans[name][0] - 1 : spans[name][1]]).replace(name, "_").lstrip()

    mutants, seen = [], Counter()
    for key, exit_code in exit_codes.items():
        module, _, name = key.removeprefix("uwbgate.").rpartition(".")
        stem = name.partition("__mutmut_")[0]
        function = stem[2:].replace("ǁ", ".")
        change = describe(source(f"{stem}__mutmut_orig"), source(name))
        seen[function, change] += 1
        if seen[function, change] > 1:  # The same line again.
            change += f" #{seen[function, change]}"
        mutants.append(Mutant(module, function, change, FATES.get(exit_code, "unjudged")))
    return mutants
