"""Loads a program and all that it imports, afresh for each boot.

They get built-ins and a table of modules of their own, so the test's interpreter is not changed.
"""

import __future__

import ast
import builtins
import importlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, lru_cache
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import uwbgate
from uwbgate_tools.testing.flash import Files
from uwbgate_tools.testing.processor import Processor

__tracebackhide__ = True
_LIBRARY = Path(uwbgate.__file__).parent
# CPython's own serve for these. They touch no clock and no hardware.
_LENT = {"__future__", "array", "binascii", "cmath", "collections", "errno", "hashlib", "heapq"}
_LENT |= {"io", "json", "math", "re", "struct"}
# So that a test can catch the library's errors by their usual names.
_SHARED = {"uwbgate.errors", "uwbgate.radios.errors"}


class Importer:
    def __init__(
        self,
        processor: Processor,
        built_in: dict[str, ModuleType],
        files: Files,
        program: Path,
        board_sources: Mapping[str, Path],
        on_load: Callable[[ModuleType], None],
    ) -> None:
        self._built_in, self._files, self._program = built_in, files, program
        self._board_sources, self._on_load = board_sources, on_load
        self._sys = built_in["sys"]
        self._modules: dict[str, ModuleType] = self._sys.modules
        self._builtins = vars(builtins) | {
            "__import__": self._import,
            "__lap__": processor.count_lap,
            "__enter_while__": processor.enter_while,
            "__lap_while__": processor.lap_while,
            "open": files.open,
            "print": self._sys.stdout.print,
            # MicroPython's compiler knows these two without an import.
            "const": built_in["micropython"].const,
            "micropython": built_in["micropython"],
        }
        del self._builtins["input"]  # It would wait on the test's own terminal.

    def run_main(self) -> None:
        self._execute("__main__", self._program)

    def _import(
        self,
        name: str,
        scope: Mapping[str, Any] | None = None,
        _: object = None,
        wanted: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        if level:
            name = resolve_name("." * level + name, (scope or {}).get("__package__"))
        found = self._load(name)
        if not wanted:
            return self._load(name.partition(".")[0])
        for part in wanted:
            if part != "*" and "__path__" in vars(found) and not hasattr(found, part):
                self._load(f"{name}.{part}")
        return found

    def _load(self, name: str) -> ModuleType:
        if name in self._modules:
            return self._modules[name]
        for plain in (name, name.removeprefix("u")):
            if plain in self._built_in:
                return self._built_in[plain]
            if plain in _LENT:
                return importlib.import_module(plain)
        package, _, last = name.rpartition(".")
        parent = self._load(package) if package else None
        if name in self._modules:  # Its package imported it.
            return self._modules[name]
        if name in _SHARED:
            found = self._modules[name] = importlib.import_module(name)
        else:
            found = self._execute(name, self._find(name, last, parent))
        if parent:
            setattr(parent, last, found)
        return found

    def _find(self, name: str, last: str, parent: ModuleType | None) -> Path:
        if name.partition(".")[0] == "uwbgate":
            path = _library_path(name)
        elif parent:
            path = _search(last, map(Path, vars(parent).get("__path__", ())))
        else:
            roots = self._files.on_host("/"), self._program.parent
            entries = [self._files.absolute(entry)[1:] for entry in self._sys.path]
            path = _search(name, (root / entry for entry in entries for root in roots))
            path = path or self._board_sources.get(f"{name}.py")
        if path is None:
            raise ModuleNotFoundError(
                f"no module named {name!r}: it is not beside the program, and is not modelled by "
                "the virtual board",
                name=name,
            )
        return path

    def _execute(self, name: str, path: Path) -> ModuleType:
        made = self._modules[name] = ModuleType(name)
        scope = vars(made)
        scope.update(__builtins__=self._builtins, __package__=name.rpartition(".")[0])
        if path.suffix != ".py" and name != "__main__":
            scope.update(__path__=[str(path)], __package__=name)
            if not (path := path / "__init__.py").is_file():
                return made
        scope["__file__"] = str(path)
        try:
            exec(_library_code(path) if name.partition(".")[0] == "uwbgate" else _code(path), scope)
        except BaseException:
            self._modules.pop(name, None)
            raise
        self._on_load(made)
        return made


def _search(name: str, folders: Iterable[Path]) -> Path | None:
    """A module's file, or a package's folder."""
    for folder in folders:
        if (folder / name / "__init__.py").is_file():
            return folder / name
        if (folder / f"{name}.py").is_file():
            return folder / f"{name}.py"
        if (folder / name).is_dir():
            return folder / name
    return None


@cache
def _library_path(name: str) -> Path | None:
    *packages, last = name.split(".")
    return _search(last, [_LIBRARY.parent.joinpath(*packages)])


@cache
def _library_code(path: Path) -> CodeType:
    return _compile(path.read_bytes(), str(path), watch_for_loops=False)


def _code(path: Path) -> CodeType:
    source = path.read_bytes()
    if b"\0" in source:
        raise SyntaxError(
            f"{path} has null bytes: it must be source code in UTF-8, not UTF-16 or .mpy"
        )
    return _compile(source, str(path), watch_for_loops=True)


@lru_cache(maxsize=256)
def _compile(source: bytes, filename: str, watch_for_loops: bool) -> CodeType:
    """Each loop tells the processor of its laps. As on a board, annotations are not evaluated."""
    tree = _Laps(filename, watch_for_loops).visit(ast.parse(source, filename))
    flags = __future__.annotations.compiler_flag
    code: CodeType = compile(ast.fix_missing_locations(tree), filename, "exec", flags, True)
    return code


class _Laps(ast.NodeTransformer):
    def __init__(self, filename: str, watch_for_loops: bool) -> None:
        self._filename, self._watch_for_loops = filename, watch_for_loops

    def visit_While(self, loop: ast.While) -> list[ast.stmt]:
        self.generic_visit(loop)
        loop.body.insert(0, self._call("__lap_while__", loop))
        return [self._call("__enter_while__", loop), loop]

    def visit_For(self, loop: ast.For) -> ast.For:
        self.generic_visit(loop)
        if self._watch_for_loops:
            loop.body.insert(0, self._call("__lap__", loop))
        return loop

    def _call(self, function: str, loop: ast.stmt) -> ast.stmt:
        place = ast.Tuple([ast.Constant(self._filename), ast.Constant(loop.lineno)], ast.Load())
        call = ast.Expr(ast.Call(ast.Name(function, ast.Load()), [place], []))
        call.lineno = call.end_lineno = loop.lineno
        call.col_offset = call.end_col_offset = loop.col_offset
        return call
