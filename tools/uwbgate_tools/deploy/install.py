"""One deployment, from first contact to the self-test."""

import posixpath
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from tqdm import tqdm

from uwbgate_tools.deploy import catalogue
from uwbgate_tools.deploy.build import NoCompilerError, library_files
from uwbgate_tools.deploy.catalogue import Board
from uwbgate_tools.deploy.link import BoardRaisedError, Link, connect
from uwbgate_tools.deploy.remote import DamagedCopyError, Remote, device_source
from uwbgate_tools.deploy.update import (
    BACKUP,
    LIB,
    MAIN,
    STAGE,
    Survey,
    Update,
    digest,
    plan_update,
    staged_files,
)
from uwbgate_tools.errors import InputError

_PACKAGE = f"{LIB}/uwbgate"
_SIMULATED = ("linux", "darwin")  # The unix port stands in for any board, without its radio.
_OLDEST = (1, 23)  # The oldest that the library has been run on.
_OLDEST_FOR_SOURCE = (1, 24)  # Before it, adjacent f-strings do not compile.
_SPARE_BLOCKS = 8  # For new folders, and for the ledger's two files and their rewriting.

# What a Ctrl-C leaves behind, from each stage of a deployment on.
_UNTOUCHED = (
    "nothing on the board was changed, but its program may have been stopped. Reset the board to "
    "start it"
)
_AS_IT_WAS = (
    "the board's library is as it was, and its program is stopped. Run this again to carry on, or "
    "reset the board to start the old program"
)
_HALF_UPDATED = (
    "the board may be half updated. If so, importing uwbgate raises ImportError, so nothing is "
    "sent. Run this again to finish"
)
_UNTESTED = (
    "the new library is in place but has not passed its self-test, and the board's program is "
    "stopped. Run this again before you transmit"
)


@dataclass
class Report:
    port: str
    micropython: str
    platform: str
    processor: str | None = None
    compiled: bool = False
    copied: int = 0
    copied_bytes: int = 0
    unchanged: int = 0
    removed: int = 0
    set_aside: dict[str, str] = field(default_factory=dict)
    checks: list[str] = field(default_factory=list)
    radio: bool | None = None  # Whether it passed; None on the unix port.
    power_estimated: bool = False  # The level rests on `calibration="estimate"`.
    warnings: list[str] = field(default_factory=list)


def deploy(
    board: str,
    port: str | None = None,
    *,
    example: str | None = None,
    replace_main: bool = False,
    source: bool = False,
    slowness: float = 1,
    wait_s: float | None = None,
) -> Report:
    """Bring the board up to date, and leave it at its prompt. InputError carries any advice.

    `slowness` stretches every timeout, for an emulated board. `wait_s` is how long the board may
    sleep. A KeyboardInterrupt carries the state in which it left the board.
    """
    chosen = catalogue.find_board(board)
    main = {} if example is None else {MAIN: catalogue.find_example(example).read_bytes()}
    state = _UNTOUCHED
    try:
        with connect(port, slowness, wait_s) as link:
            remote = Remote(link)
            processor = catalogue.processor_family(remote.machine())
            report = Report(link.port, _dotted(remote.version), remote.platform, processor)
            _check_fit(report, chosen)
            _check_suitable(remote)
            wanted = _build(remote, chosen, source, report) | main
            update = _plan(remote, wanted, replace_main)
            state = _AS_IT_WAS
            _stage(remote, update)
            state = _HALF_UPDATED
            _switch(remote, update)
            state = _UNTESTED
            _count(remote, wanted, update, report)
            _self_test(link, report)
            report.power_estimated = _power_is_estimated(link, chosen)
    except BoardRaisedError as error:
        raise InputError(
            f"the board on {link.port} failed with {error}. Reset it, and run this again; if "
            "that fails too, flash a current MicroPython"
        ) from error
    except KeyboardInterrupt:
        raise KeyboardInterrupt(state) from None
    if link.stopped_boot_py:
        report.warnings.append("boot.py did not end by itself, so it was interrupted")
    return report


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))


def _check_version(remote: Remote, oldest: tuple[int, int], needer: str) -> None:
    if remote.version < oldest:
        raise InputError(
            f"the board has MicroPython {_dotted(remote.version)}, and {needer} needs "
            f"{_dotted(oldest)} or later. Flash a current one, and run this again"
        )


def _check_fit(found: Report, board: Board) -> None:
    def fits(board: Board) -> bool:
        return found.platform == board.platform and found.processor in (None, *board.processors)

    if found.platform in _SIMULATED or fits(board):
        return
    fitting = [other.name for other in catalogue.boards().values() if fits(other)]
    raise InputError(
        f"this board is {found.processor or found.platform}, but the pins of {board.name} are for "
        f"{' or '.join(board.processors)}, so nothing was changed. "
        + (
            f"Give --board {' or '.join(fitting)}"
            if fitting
            else "Install the library alone, with `mpremote mip install package.json`"
        )
    )


def _check_suitable(remote: Remote) -> None:
    _check_version(remote, _OLDEST, "uwbgate")
    if LIB not in remote.import_path:
        raise InputError(f"the board does not import from {LIB}. Add it to sys.path in boot.py")
    for folder in remote.import_path[: remote.import_path.index(LIB)]:
        if folder == ".frozen":
            if remote.is_frozen("uwbgate"):
                raise InputError(
                    f"this MicroPython has uwbgate frozen in, which would hide a copy in {LIB}. "
                    "Rebuild it from manifest.py, or flash a stock MicroPython"
                )
            continue
        for name in ("uwbgate", "uwbgate.py", "uwbgate.mpy"):
            if remote.exists(path := posixpath.join("/", folder, name)):
                raise InputError(
                    f"{path} on the board would hide the library in {LIB}. Rename or delete it, "
                    "and run this again"
                )


def _build(remote: Remote, board: Board, source: bool, report: Report) -> dict[str, bytes]:
    try:
        files = library_files(board.name, None if source else remote.target)
        report.compiled = not source
    except NoCompilerError as error:
        files = library_files(board.name, None)
        report.warnings.append(f"copied source, which needs more RAM to import: {error}")
    if not report.compiled:
        _check_version(remote, _OLDEST_FOR_SOURCE, "the uncompiled library")
    return {f"{LIB}/{name}": content for name, content in files.items()}


def _plan(remote: Remote, wanted: Mapping[str, bytes], replace_main: bool) -> Update:
    found = _survey(remote, MAIN in wanted)
    ours = _our_files(found)
    if MAIN in found and MAIN not in ours and not replace_main:
        raise InputError(
            "the board has a main.py of your own, so nothing was changed. Leave out --example, "
            f"or add --replace-main to move yours into {BACKUP}"
        )
    return plan_update(found, wanted, ours.__contains__)


def _switch(remote: Remote, update: Update) -> None:
    try:
        remote.do(update.switch)
    except BoardRaisedError as error:
        if remote.ran_out_of_space(error):
            raise InputError(_full_flash("a little more room")) from error
        raise


def _count(remote: Remote, wanted: Mapping[str, bytes], update: Update, report: Report) -> None:
    report.copied, report.unchanged = len(update.changed), len(wanted) - len(update.changed)
    report.copied_bytes = sum(len(wanted[path]) for path in update.changed)
    report.removed, report.set_aside = len(update.removed), update.set_aside
    free_bytes, block_bytes = remote.space()
    if free_bytes < _SPARE_BLOCKS * block_bytes:
        report.warnings.append(
            f"only {free_bytes // 1024} KB of flash is left; a gate that cannot write its ledger "
            "refuses every frame"
        )


def _survey(remote: Remote, with_main: bool) -> Survey:
    paths = {_PACKAGE, STAGE, BACKUP} | ({MAIN} if with_main else set())
    for board in catalogue.boards().values():
        paths.update(*map(_both_forms, board.sources))
    return remote.survey(paths) | ({f"{LIB}/": None} if remote.exists(LIB) else {})


def _both_forms(source_name: str) -> tuple[str, str]:
    stem = f"{LIB}/{source_name.removesuffix('.py')}"
    return f"{stem}.py", f"{stem}.mpy"


def _our_files(found: Survey) -> set[str]:
    """The library's own modules, of any version. Beside them, source only as it was shipped."""
    shipped = [*catalogue.examples().values()]
    ours = {path for name in catalogue.library_sources() for path in _both_forms(name)}
    for board in catalogue.boards().values():
        shipped += board.sources.values()
        ours.update(_both_forms(name)[1] for name in board.sources)
    digests = {digest(path.read_bytes()) for path in shipped}
    return ours | {path for path in found if found[path] in digests}


def _stage(remote: Remote, update: Update) -> None:
    total_bytes = sum(map(len, update.uploads.values()))
    hidden = None if total_bytes else True  # To tqdm, None means: unless on a terminal.
    try:
        remote.do(update.prepare)
        with tqdm(
            desc="copying",
            total=total_bytes,
            unit="B",
            unit_scale=True,
            leave=False,
            disable=hidden,
        ) as bar:
            for path, content in update.uploads.items():
                remote.upload(path, content, bar.update)
    except DamagedCopyError as error:
        raise InputError(
            f"{error} was damaged on its way to the board, whose library is as it was. Try "
            "another cable or USB socket, and run this again"
        ) from error
    except BoardRaisedError as error:
        if not remote.ran_out_of_space(error):
            raise
        staged = remote.survey([STAGE])
        sizes = [len(content) for content in update.uploads.values()]
        # Give the room back: the old library still runs, and its ledger needs it.
        with suppress(BoardRaisedError):
            remote.do([*(("remove", path) for path in staged_files(staged)), ("rmdir", STAGE)])
        free_bytes, block_bytes = remote.space()
        blocks = sum(-(-size // block_bytes) for size in sizes) + _SPARE_BLOCKS
        need = f"up to {blocks * block_bytes // 1024} KB, and {free_bytes // 1024} KB is free"
        raise InputError(_full_flash(need)) from error


def _full_flash(need: str) -> str:
    return (
        f"the board's flash is full: this needs {need}. Delete what you can spare (see `mpremote "
        "tree -h`), but never the ledger, and run this again"
    )


def _self_test(link: Link, report: Report) -> None:
    link.restart()  # `boot.py` may have imported the old library.
    try:
        link.run(device_source("self_test.py"))
        report.checks = link.run("check_gate()").splitlines()
    except BoardRaisedError as error:
        raise InputError(
            f"the files are in place, but the self-test failed on MicroPython "
            f"{report.micropython}: {error}. Do not transmit with this board; flash a current "
            "MicroPython, and run this again"
        ) from error
    if report.platform not in _SIMULATED:
        try:
            link.run("check_radio()")
            report.radio = True
        except BoardRaisedError as error:
            report.radio = False
            report.warnings.append(f"the radio failed its check: {error}")


def _power_is_estimated(link: Link, board: Board) -> bool:
    try:
        calibration = link.run("print_calibration()").strip()
    except BoardRaisedError:
        return False  # The file is broken, so no radio starts, and the radio's check says why.
    return calibration == "estimate" or (calibration == "none" and board.chip == "dw3000")
