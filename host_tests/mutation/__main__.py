"""Mutation-tests the gate, the mitigations and the ledger. See docs/proofs.md."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from host_tests.mutation import mutants, verdict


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

    print("Running mutmut. The whole scope takes several minutes.", flush=True)
    with tempfile.TemporaryDirectory(prefix="uwbgate-mutation-") as folder:
        try:
            found = mutants.run(Path(folder), arguments.modules or known, arguments.workers)
        except mutants.MutmutError as error:
            parser.exit(2, f"mutmut could not run:\n{error}\n")
    reasons = verdict.read_reasons()
    print(verdict.table(found, reasons))
    faults = verdict.faults(found, reasons, whole=not arguments.modules)
    print(*faults, *verdict.stale(found, reasons), sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
