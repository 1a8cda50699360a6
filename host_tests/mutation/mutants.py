"""Has mutmut make the mutants of a module, and puts one in the place of the true code."""

import contextlib
import importlib
import re
import textwrap
import tomllib
from collections import Counter
from dataclasses import dataclass
from functools import reduce
from itertools import takewhile
from operator import eq
from pathlib import Path

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
PACKAGE = ROOT / "firmware/uwbgate"
SCOPE = tomllib.loads((HERE / "scope.toml").read_text())
_TOKEN = re.compile(r'"[^"]*"|\w+|[-+*/<>=!|&]+|.')


@dataclass(frozen=True)
class Mutant:
    module: str  # mitigations.burst
    function: str  # Burst.book
    change: str  # if end_us {> => >=} self.end_us:
    fate: str = "unjudged"  # Or killed, hung or survived.
    source: str = ""  # The whole function.

    def original(self):
        module = importlib.import_module(f"uwbgate.{self.module}")
        return reduce(getattr, self.function.split("."), module)

    def install(self) -> None:
        """The function object stays, so every reference to it now runs the mutant."""
        function, names = self.original(), {}
        # In a class and with `__class__`, it has the same closure as a method that calls `super`.
        source = self.source + "    __class__\n" * bool(function.__closure__)
        source = "from __future__ import annotations\nclass _:\n" + textwrap.indent(source, "    ")
        exec(source, function.__globals__, names)
        changed = getattr(names["_"], function.__name__)
        for part in ("__code__", "__defaults__", "__kwdefaults__"):
            setattr(function, part, getattr(changed, part))


def scope() -> list[str]:
    """The modules that are mutated."""
    return sorted(
        ".".join(file.relative_to(PACKAGE).with_suffix("").parts)
        for pattern in SCOPE["sources"]
        for file in PACKAGE.glob(pattern)
        if file.stem != "__init__"
    )


def make(module: str) -> list[Mutant]:
    import libcst
    from mutmut.mutation import file_mutation

    file = PACKAGE / f"{module.replace('.', '/')}.py"
    with contextlib.chdir(HERE):  # mutmut reads its setup.cfg.
        tree, mutations, *_ = file_mutation.create_mutations(str(file), file.read_text())
    functions = {
        each: each.name.value for each in tree.body if isinstance(each, libcst.FunctionDef)
    }
    for owner in tree.body:
        for each in owner.body.body if isinstance(owner, libcst.ClassDef) else ():
            if isinstance(each, libcst.FunctionDef):
                functions[each] = f"{owner.name.value}.{each.name.value}"

    mutants, seen = [], Counter()
    by_node = file_mutation.group_by_top_level_node(mutations)
    for node, function in functions.items():
        before = tree.code_for_node(node).lstrip()
        for mutation in by_node.get(node, ()):
            changed = file_mutation.deep_replace(
                node, mutation.original_node, mutation.mutated_node
            )
            after = tree.code_for_node(changed).lstrip()
            change = describe(before, after)
            seen[function, change] += 1
            if seen[function, change] > 1:  # The same line again.
                change += f" #{seen[function, change]}"
            mutants.append(Mutant(module, function, change, source=after))
    return mutants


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
