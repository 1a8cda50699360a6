"""Judges a run: enough mutants died, and each survivor has a reason why it loosens no limit."""

import tomllib
from collections import Counter
from pathlib import Path

from host_tests.mutation.mutants import Mutant

LEAST_PERCENT = 95
KINDS = ("equivalent", "slower", "stricter")
Reasons = dict[tuple[str, str, str], str]  # By module, function and change.


def read_reasons() -> Reasons:
    file = Path(__file__).with_name("survivors.toml")
    return {
        (*place.split(), change): reason
        for place, changes in tomllib.loads(file.read_text()).items()
        for change, reason in changes.items()
    }


def table(mutants: list[Mutant], reasons: Reasons) -> str:
    lines = []
    for module in [*sorted({mutant.module for mutant in mutants}), "all"]:
        own = [mutant for mutant in mutants if module in (mutant.module, "all")]
        dead = sum(map(_is_dead, own))
        lines.append(f"{module:22} {dead:5} / {len(own):4}  {dead / len(own):7.1%}")
    hung = sum(mutant.fate == "hung" for mutant in mutants)
    kinds = Counter(_kind(mutant, reasons) for mutant in mutants if not _is_dead(mutant))
    survivors = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common()) or "none"
    return "\n".join([*lines, f"Of the dead, {hung} hung. Survivors: {survivors}."])


def faults(mutants: list[Mutant], reasons: Reasons, whole: bool) -> list[str]:
    """The share counts only for the whole scope: in a small file, one equivalent is 5 %."""
    found = [
        f"{mutant.fate}: [{mutant.module} {mutant.function}] {mutant.change}"
        for mutant in mutants
        if not _is_dead(mutant) and _kind(mutant, reasons) not in KINDS
    ]
    if whole and 100 * sum(map(_is_dead, mutants)) < LEAST_PERCENT * len(mutants):
        found.append(f"Fewer than {LEAST_PERCENT} % of the mutants died.")
    return found


def stale(mutants: list[Mutant], reasons: Reasons) -> list[str]:
    modules = {mutant.module for mutant in mutants}
    alive = {_key(mutant) for mutant in mutants if not _is_dead(mutant)}
    return [
        f"listed, but no longer a survivor: [{module} {function}] {change}"
        for module, function, change in reasons
        if module in modules and (module, function, change) not in alive
    ]


def _is_dead(mutant: Mutant) -> bool:
    return mutant.fate in ("killed", "hung")


def _key(mutant: Mutant) -> tuple[str, str, str]:
    return mutant.module, mutant.function, mutant.change


def _kind(mutant: Mutant, reasons: Reasons) -> str:
    kind, _, why = reasons.get(_key(mutant), "").partition(": ")
    return kind if mutant.fate == "survived" and kind in KINDS and why else "unexplained"
