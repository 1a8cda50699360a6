"""Mutation-tests the firmware's core. See docs/proofs.md."""

import argparse
import os
import sys

from host_tests.mutation import mutants, trial, verdict


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m host_tests.mutation", description=__doc__)
    parser.add_argument("modules", nargs="*", help="such as gate or mitigations.ldc; default: all")
    parser.add_argument("--workers", type=int, default=os.cpu_count(), help="default: one a core")
    arguments = parser.parse_args()
    if arguments.workers < 1:
        parser.error("--workers must be 1 or more")
    known = mutants.scope()
    for module in arguments.modules:
        if module not in known:
            parser.error(f"unknown module {module!r}; choose from {', '.join(known)}")

    made = [mutant for module in arguments.modules or known for mutant in mutants.make(module)]
    print(f"Trying {len(made)} mutants. The whole scope takes several minutes.", flush=True)
    try:
        found = trial.judge(made, arguments.workers)
    except trial.FailingTestsError as error:
        parser.exit(2, f"No mutant was tried: {error}.\n")
    reasons = verdict.read_reasons()
    print(verdict.table(found, reasons))
    faults = verdict.faults(found, reasons, whole=not arguments.modules)
    print(*faults, *verdict.stale(found, reasons), sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
