"""The public surface is a promise, so a change to it must be made on purpose, in the fixture too.

python -m host_tests.test_public_api > host_tests/fixtures/public_api.txt
"""

import argparse
import inspect
import re
from importlib import import_module
from pathlib import Path

import uwbgate
from uwbgate import profiles
from uwbgate.gate import REASONS
from uwbgate.law.mask import WORDS
from uwbgate.law.settings import Settings
from uwbgate.testing import VirtualClock
from uwbgate_tools import testing
from uwbgate_tools.cli import COMMANDS

ROOT = Path(__file__).parents[1]
PUBLIC = {
    "uwbgate": uwbgate.__all__,
    "uwbgate.aio": ("Turnstile", "NeverError"),
    "uwbgate.mitigations.daa": ("TABLE",),
    "uwbgate.radios.adapter": ("GatedDriver",),
    "uwbgate.radios.airtime": ("Phy",),
    "uwbgate.radios.detector": ("Detector",),
    "uwbgate.radios.dw1000": ("DW1000",),
    "uwbgate.radios.dw3000": ("DW3000",),
    "uwbgate.radios.errors": ("LateError", "RadioError"),
    "uwbgate.radios.radio": ("Radio",),
    "uwbgate.ranging": ("Anchor", "Tag", "stock"),
    "uwbgate.ranging.stock": ("DWM1001", "MAKERFABS_DW3000", "initiate", "respond"),
    "uwbgate.stores": ("FileStore", "RtcStore"),
    "uwbgate.testing": ("MemoryStore", "VirtualClock"),
    "uwbgate_tools.testing": testing.__all__,
    "uwbgate_tools.testing.strategies": ("clocks", "power_cuts", "radars"),
}


def parameters(function):
    """Names, order and defaults. Annotations may change freely."""
    listed = list(inspect.signature(function).parameters.values())[1:]
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in listed]))


def describe(name, thing):
    if not inspect.isclass(thing):
        yield name
        return
    bases = [
        base.__name__
        for base in thing.__mro__[1:-1]
        if issubclass(base, Exception) or base.__name__ in PUBLIC.get(base.__module__, ())
    ]
    yield f"class {name}" + (f"({bases[0]})" if bases else "")
    for member, function in inspect.getmembers(thing, inspect.isfunction):
        inherited = bases and function is getattr(thing.__base__, member, None)
        if not inherited and (not member.startswith("_") or member.endswith("__")):
            yield f"    {member}{parameters(function)}"


def library():
    for module, names in PUBLIC.items():
        for name in names:
            yield from describe(f"{module}.{name}", getattr(import_module(module), name))
    gate = uwbgate.Gate("generic", channel=5, clock=VirtualClock())
    settings = {name: value for name, value in vars(Settings).items() if name[0] != "_"}
    for title, names in {
        "Gate's attributes": (name for name in vars(gate) if name[0] != "_"),
        "Gate's settings": (f"{name}={value}" for name, value in settings.items()),
        "Gate's status": gate.status(),
        "profiles": profiles.NAMES,
        "words": WORDS,
        "reasons": REASONS,
    }.items():
        yield f"{title}:"
        yield from (f"    {name}" for name in sorted(names))


def command_line():
    for command in sorted(COMMANDS):
        parser = argparse.ArgumentParser(add_help=False)
        import_module(f"uwbgate_tools.commands.{command}").add_arguments(parser)
        yield f"uwbgate {command}"
        yield from sorted(map(describe_argument, parser._actions))


def describe_argument(action):
    choices = f" {{{','.join(map(str, action.choices))}}}" if action.choices else ""
    value = choices or (" VALUE" if action.option_strings and action.nargs != 0 else "")
    name = "|".join(action.option_strings) or action.dest.upper()
    return f"    {name}{value}" if action.required else f"    [{name}{value}]"


def surface():
    return "".join(f"{line}\n" for line in (*library(), *command_line()))


def test_the_public_surface_is_as_pinned():
    pinned = (ROOT / "host_tests/fixtures/public_api.txt").read_text(encoding="utf-8")
    assert surface().splitlines() == pinned.splitlines(), __doc__


def test_the_manual_and_the_examples_import_only_public_names():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("boards/**/*.py")]
    imported = {
        (module, name)
        for page in pages
        for module, names in re.findall(
            r"from (uwbgate(?:\.\w+)*) import ([\w, ]+)", page.read_text(encoding="utf-8")
        )
        if module != "uwbgate.interfaces"  # Only type checkers read it.
        for name in names.replace(",", " ").split()
    }
    assert ("uwbgate", "Gate") in imported
    assert {
        (module, name) for module, name in imported if name not in PUBLIC.get(module, ())
    } == set()


if __name__ == "__main__":
    print(surface(), end="")
