"""Measures `conform`: it must catch each mutant of the C port, or survivors.toml must say why."""

import argparse
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from host_tests.c.build import COMPILER
from host_tests.c.mutation.judge import Judge, Recordings
from host_tests.c.mutation.mutants import FILES, mutants_of, read_reasons


def fates_in(file: str, recordings: Recordings) -> dict[tuple[str, str], str | None]:
    """For each mutant, the rule by which it is caught."""
    fates = {}
    with tempfile.TemporaryDirectory() as folder:
        judge = Judge(Path(folder))
        for mutant in mutants_of(file):
            scenario, fates[file, mutant.change] = judge.catch(mutant, recordings) or (None, None)
            if scenario:  # It is the likeliest to catch the next one too.
                recordings = {scenario: recordings[scenario]} | recordings
    print(f"{file}: {sum(map(bool, fates.values()))} of {len(fates)} caught", flush=True)
    return fates


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m host_tests.c.mutation", description=__doc__)
    parser.add_argument("files", nargs="*", help="such as gate.c; default: all")
    files = parser.parse_args().files or FILES
    if unknown := [file for file in files if file not in FILES]:
        parser.error(f"unknown file {unknown[0]!r}; choose from {', '.join(FILES)}")
    if not COMPILER:
        print("The C port's mutants are skipped: no C compiler is installed.")
        return 0

    with tempfile.TemporaryDirectory() as folder:
        recordings = Judge(Path(folder)).record()
    fates = {}
    with ProcessPoolExecutor() as pool:
        for more in pool.map(partial(fates_in, recordings=recordings), files):
            fates |= more

    reasons = read_reasons()
    passed = [mutant for mutant, rule in fates.items() if not rule]
    kinds = Counter(reasons.get(mutant, "unexplained").partition(":")[0] for mutant in passed)
    print(f"Of {len(fates)} mutants, conform catches {len(fates) - len(passed)}:")
    print(_tally(Counter(filter(None, fates.values()))), "It passes:", _tally(kinds), sep="\n")
    for file, change in passed:
        if (file, change) not in reasons:
            print(f"unexplained: [{file}] {change}")
    for file, change in reasons:
        if fates.get((file, change)):
            print(f"listed, but caught: [{file}] {change}")
    return 1 if kinds["unexplained"] else 0


def _tally(counts: Counter[str]) -> str:
    return "  " + ", ".join(f"{count} {name}" for name, count in counts.most_common())


if __name__ == "__main__":
    sys.exit(main())
