"""The steps that turn the files on a board into the wanted ones. Nothing here touches a board.

New files wait in STAGE, while the old library stays whole. The switch then begins by putting
GUARD in place, and ends by taking it away. A `.py` comes before an `.mpy`, and a package's
`__init__` before its modules, so in between every import of the library fails with advice.
"""

import hashlib
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count
from pathlib import PurePosixPath

LIB = "/lib"
MAIN = "/main.py"
STAGE = "/lib/uwbgate-staged"
BACKUP = "/uwbgate-backup"
GUARD = "/lib/uwbgate/__init__.py"
GUARD_TEXT = b'raise ImportError("uwbgate is half updated: run uwbgate deploy again")\n'
_STAGED_GUARD = f"{STAGE}/guard.py"

# Each file's digest by its path; None unless it is a module. A folder's path ends in a slash.
Survey = Mapping[str, bytes | None]
# The name of a function in `os`, and its arguments.
Step = tuple[str, *tuple[str, ...]]


def digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


@dataclass
class Update:
    """In order: do `prepare`, send `uploads`, do `switch`. A cut anywhere is safe."""

    prepare: list[Step] = field(default_factory=list)
    uploads: dict[str, bytes] = field(default_factory=dict)
    switch: list[Step] = field(default_factory=list)
    changed: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    set_aside: dict[str, str] = field(default_factory=dict)


def plan_update(
    found: Survey, wanted: Mapping[str, bytes], is_ours: Callable[[str], bool]
) -> Update:
    """Afterwards the library's modules are exactly the wanted ones. No other file is touched.

    A module in the way is deleted only if it `is_ours`. Any other moves to BACKUP.
    """
    update = Update()
    update.changed = [path for path in wanted if found.get(path) != digest(wanted[path])]
    unwanted = [
        path
        for path in found
        if found[path] and path not in wanted and _in_library(path) and path != GUARD
    ]
    in_the_way = unwanted + [path for path in update.changed if path in found]
    update.removed = list(filter(is_ours, unwanted))
    update.set_aside = {path: _backup_of(path, found) for path in in_the_way if not is_ours(path)}

    stray_guard = GUARD in found and GUARD not in wanted
    guarded = stray_guard or any(map(_in_library, update.changed + unwanted))
    staged = {_staged(path): wanted[path] for path in update.changed}
    if guarded:
        staged[_STAGED_GUARD] = GUARD_TEXT
        if GUARD in wanted:
            staged[_staged(GUARD)] = wanted[GUARD]
    update.uploads = {
        path: content for path, content in staged.items() if found.get(path) != digest(content)
    }
    update.prepare = [("remove", path) for path in staged_files(found) if path not in staged]
    folders = {path.removesuffix("/") or "/" for path in ("/", *found) if path.endswith("/")}
    update.prepare += _make_folders(staged, folders)

    switch = update.switch
    if guarded:
        switch += _make_folders([GUARD], folders)
        switch.append(("rename", _STAGED_GUARD, GUARD))
    moves = {**update.set_aside}
    moves |= {_staged(path): path for path in update.changed if path != GUARD}
    switch += _make_folders(moves.values(), folders)
    switch += [("remove", path) for path in update.removed]
    switch += [("rename", old, new) for old, new in moves.items()]
    # An empty folder would hide a module of the same name.
    switch += [("rmdir", folder) for folder in _emptied_folders(found, wanted)]
    if guarded:
        switch.append(("rename", _staged(GUARD), GUARD) if GUARD in wanted else ("remove", GUARD))
    if staged or f"{STAGE}/" in found:
        switch.append(("rmdir", STAGE))
    return update


def staged_files(found: Survey) -> list[str]:
    return [path for path in found if path.startswith(f"{STAGE}/") and not path.endswith("/")]


def _in_library(path: str) -> bool:
    return path.startswith(f"{LIB}/") and not path.startswith(f"{STAGE}/")


def _flat(path: str) -> str:
    return path.removeprefix("/").replace("/", "+")


def _staged(path: str) -> str:
    return f"{STAGE}/{_flat(path)}"


def _backup_of(path: str, found: Survey) -> str:
    first = f"{BACKUP}/{_flat(path)}"
    names = (f"{first}.{number}" if number else first for number in count())
    return next(name for name in names if name not in found)


def _make_folders(paths: Collection[str], existing: set[str]) -> list[Step]:
    """Steps that make the folders of `paths`, which are then added to `existing`."""
    missing = {str(folder) for path in paths for folder in PurePosixPath(path).parents} - existing
    existing |= missing
    return [("mkdir", folder) for folder in sorted(missing)]


def _emptied_folders(found: Survey, wanted: Collection[str]) -> Iterator[str]:
    staying = [*wanted, *(path for path in found if not found[path] and not path.endswith("/"))]
    for folder in sorted((path for path in found if path.endswith("/")), reverse=True):
        if _in_library(folder) and not any(path.startswith(folder) for path in staying):
            yield folder.removesuffix("/")
