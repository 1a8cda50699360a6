"""What there is to deploy: the library's sources, the boards and the examples."""

import json
import re
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import uwbgate
from uwbgate_tools.errors import InputError

_LIBRARY = Path(uwbgate.__file__).parent


@dataclass(frozen=True)
class Board:
    name: str
    title: str
    chip: str
    platform: str  # Its `sys.platform`.
    processors: tuple[str, ...]  # The families whose pins and SPI ports its modules fit.
    sources: dict[str, Path]  # By their paths below /lib.
    default_example: str


def library_sources() -> dict[str, Path]:
    """Every module of `uwbgate`, by its path below /lib."""
    paths = sorted(_LIBRARY.rglob("*.py"))
    return {path.relative_to(_LIBRARY.parent).as_posix(): path for path in paths}


def boards() -> dict[str, Board]:
    return {path.parent.name: _read_board(path) for path in sorted(_folder().glob("*/board.json"))}


def examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_folder().glob("examples/[!_]*.py"))}


def find_board(name: str) -> Board:
    known = boards()
    if name not in known:
        raise InputError(f"unknown board {name!r}; choose from {', '.join(known)}")
    return known[name]


def find_example(name: str) -> Path:
    known = examples()
    if name not in known:
        raise InputError(f"unknown example {name!r}; choose from {', '.join(known)}")
    return known[name]


def processor_family(machine: str) -> str | None:
    """From `os.uname().machine`, in which each build spells its processor in its own way."""
    _, named, processor = machine.rpartition(" with ")
    if not named:
        return None
    processor = processor.upper()
    if later_esp32 := re.match(r"ESP32[- _]?([CHPS][1-9]\d*)", processor):
        return f"ESP32-{later_esp32[1]}"
    return family[0] if (family := re.match(r"ESP32|RP\d{4}", processor)) else processor


def _folder() -> Path:
    return Path(str(files("uwbgate_boards")))


def _read_board(path: Path) -> Board:
    facts = json.loads(path.read_text(encoding="utf-8"))
    return Board(
        name=path.parent.name,
        title=facts["title"],
        chip=facts["chip"],
        platform=facts["platform"],
        processors=tuple(facts["processors"]),
        sources={Path(name).name: _folder() / name for name in facts["files"]},
        default_example=Path(facts["main"]).stem,
    )
