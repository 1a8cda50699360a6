"""An update that is cut after any step: never a mix that imports, and the next run finishes it."""

from pathlib import PurePosixPath

from hypothesis import given
from hypothesis import strategies as st

from host_tests.micropython import run_micropython
from host_tests.tools.deploy.boards import put
from uwbgate_tools.deploy.update import GUARD, GUARD_TEXT, digest, plan_update

MODULES = ("uwbgate/gate", "uwbgate/radios/dw", "uwbgate/radios/deep/er", "uwb_board")
USERS = {"/main.py": b"my main", "/lib/uwbgate/mine.py": b"my module"}
UNTOUCHED = {"/uwb-ledger.0": b"spent", "/lib/uwbgate/radios/ledger.1": b"also spent"}


class Disk:
    """Files, and folders as None. As strict as a real file system."""

    def __init__(self, files):
        self.entries = dict(files)
        for path in files:
            self.entries.update(dict.fromkeys(map(str, PurePosixPath(path).parents)))

    def files(self):
        return {path: content for path, content in self.entries.items() if content is not None}

    def survey(self):
        found = {f"{path}/": None for path in self.entries.keys() - self.files().keys() - {"/"}}
        for path, content in self.files().items():
            found[path] = digest(content) if path.endswith("py") else None
        return found

    def write(self, path, content):
        assert self.entries[str(PurePosixPath(path).parent)] is None
        self.entries[path] = content

    def mkdir(self, path):
        assert path not in self.entries
        self.write(path, None)

    def rmdir(self, path):
        assert not any(other.startswith(f"{path}/") for other in self.entries)
        assert self.entries.pop(path) is None

    def remove(self, path):
        assert self.entries.pop(path) is not None

    def rename(self, old, new):
        self.write(new, self.entries.pop(old))


def steps_for(disk, wanted):
    update = plan_update(
        disk.survey(), wanted, lambda path: disk.entries[path] not in USERS.values()
    )
    writes = [
        ("write", path, part)
        for path, content in update.uploads.items()
        for part in (content[:1], content)
    ]
    return update.prepare + writes + update.switch


def library(files):
    return {
        path: content
        for path, content in files.items()
        if path.startswith(("/lib/uwbgate/", "/lib/uwb_")) and path.endswith("py")
    }


@st.composite
def releases(draw):
    suffix = draw(st.sampled_from((".py", ".mpy")))
    names = ["uwbgate/__init__", *draw(st.lists(st.sampled_from(MODULES), unique=True))]
    files = {f"/lib/{name}{suffix}": draw(st.sampled_from((b"v1", b"v2"))) for name in names}
    return files | draw(st.sampled_from(({}, {"/main.py": b"an example"})))


@given(st.just({}) | releases(), releases(), releases(), st.booleans())
def test_a_cut_after_any_step_is_safe_and_any_release_mends_it(old, new, newer, with_users):
    start = old | (USERS | UNTOUCHED if with_users else {"/boot.py": b"pass"})
    steps = steps_for(Disk(start), new)
    for done in range(len(steps) + 1):
        disk = Disk(start)
        for name, *arguments in steps[:done]:
            getattr(disk, name)(*arguments)
        now = library(disk.files())
        assert now in (library(start), library(new)) or now.get(GUARD) == GUARD_TEXT

        for name, *arguments in steps_for(disk, newer):
            getattr(disk, name)(*arguments)
        assert library(disk.files()) == library(newer)
        assert newer.items() <= disk.files().items()
        assert not any("staged" in path for path in disk.entries)
        assert steps_for(disk, newer) == []
        if with_users:
            assert UNTOUCHED.items() <= disk.files().items()
            assert set(USERS.values()) <= set(disk.files().values())


def test_the_guard_stops_every_way_of_importing_even_at_a_second_try(tmp_path):
    put(tmp_path, {"uwbgate/__init__.py": GUARD_TEXT, "uwbgate/radios/dw.py": b""})
    printed = run_micropython(
        """
        for statement in 2 * ("import uwbgate.radios.dw", "from uwbgate import Gate"):
            try:
                exec(statement)
            except ImportError as error:
                print(error)
        """,
        path=[tmp_path],
    )
    assert printed.count("half updated") == 4
