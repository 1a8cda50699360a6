"""Builds a mutant, and plays `conform`'s scenarios to it until one fails.

A scenario depends only on the replies that it gets. So each is first fed to the mutant whole, as it
was played to the true port, and is played line by line only if a reply differs.
"""

import shutil
import subprocess
from pathlib import Path

from host_tests.c.build import PORT, compile_c, sources
from host_tests.c.mutation.mutants import Mutant
from uwbgate.law.settings import Settings
from uwbgate_tools.conform.claims import Claims
from uwbgate_tools.conform.port import ProcessPort
from uwbgate_tools.conform.scenarios import choose
from uwbgate_tools.conform.session import Session

SCENARIOS = {scenario.name: scenario for scenario in choose(Claims(), Settings(), seed=0)}
Recordings = dict[str, tuple[str, str]]  # By scenario: all of its requests, and all of the replies.
_TIMEOUT_S = 3
# An index out of range stops the mutant, so that its fate does not rest on what lies next to it.
_BOUNDS = ("-fsanitize=bounds", "-fsanitize-undefined-trap-on-error")


class Judge:
    def __init__(self, folder: Path) -> None:
        self._root = shutil.copytree(PORT, folder / "c")
        self._objects = {file: self._compile(file, ".o", "-O1") for file in sources(self._root)}
        self._main = self._root / "harness/main.c"
        # With no flush after each reply, a whole dialogue takes a few milliseconds.
        self._unflushed_main = self._compile(self._main, ".unflushed.o", "-O1", "-Dfflush=ferror")
        self._port = self._link("port", self._objects)

    def record(self) -> Recordings:
        """The true port's dialogues, the shortest first."""
        recordings = {}
        for name, scenario in SCENARIOS.items():
            failure, bench = self._session().play(scenario.play)
            assert failure is None, f"the port itself fails {name}"
            requests = "".join(f"{request}\n" for request, _ in bench.dialogue)
            replies = "".join(f"{reply}\n" for _, reply in bench.dialogue if reply)
            recordings[name] = requests, replies
        return dict(sorted(recordings.items(), key=lambda item: len(item[1][0])))

    def catch(self, mutant: Mutant, recordings: Recordings) -> tuple[str, str] | None:
        """The first scenario that fails it, and the rule."""
        objects = self._objects | self._compile_mutant(mutant)
        unflushed = self._link("unflushed", objects | {self._main: self._unflushed_main})
        self._link("port", objects)
        for name, (requests, replies) in recordings.items():
            if _replies_of(unflushed, requests) == replies:
                continue
            if failure := self._session().play(SCENARIOS[name].play)[0]:
                return name, failure.fault.rule
        return None

    def _compile_mutant(self, mutant: Mutant) -> dict[Path, Path]:
        changed = self._root / "uwbgate" / mutant.file
        true_text = changed.read_text()
        changed.write_text(mutant.text)
        try:
            files = [changed] if changed in self._objects else self._objects
            return {file: self._compile(file, ".mutant.o", *_BOUNDS) for file in files}
        finally:
            changed.write_text(true_text)

    def _compile(self, file: Path, suffix: str, *flags: str) -> Path:
        return compile_c(file.with_suffix(suffix), [file], "-c", "-w", *flags, root=self._root)

    def _link(self, name: str, objects: dict[Path, Path]) -> Path:
        return compile_c(self._root / name, objects.values(), root=self._root)

    def _session(self) -> Session:
        return Session(lambda: ProcessPort([str(self._port)], _TIMEOUT_S), Settings())


def _replies_of(port: Path, requests: str) -> str | None:
    try:
        done = subprocess.run(port, input=requests.encode(), capture_output=True, timeout=1)
    except subprocess.TimeoutExpired:
        return None
    return done.stdout.decode(errors="replace")
