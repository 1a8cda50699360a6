"""What there is to deploy: the library's sources, the boards and the examples."""

import json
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


def _folder() -> Path:
    return Path(str(files("uwbgate_boards")))


def _read_board(path: Path) -> Board:
    facts = json.loads(path.read_text(encoding="utf-8"))
    return Board(
        name=path.parent.name,
        title=facts["title"],
        chip=facts["chip"],
        platform=facts["platform"],
        sources={Path(name).name: _folder() / name for name in facts["files"]},
        default_example=Path(facts["main"]).stem,
    )
