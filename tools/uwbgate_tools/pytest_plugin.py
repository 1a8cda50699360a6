"""The fixture `virtual_board`. pytest always loads this file, so the kit is imported late."""

from collections.abc import Callable, Generator
from typing import Any

import pytest

_LATEST = pytest.StashKey[Any]()
_LINES_SHOWN = 20


@pytest.fixture(scope="session")  # A narrower scope would not do for hypothesis.
def virtual_board(
    request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory
) -> Callable[..., Any]:
    """Makes a `VirtualBoard`. If the test fails, pytest shows its last lines and its folder."""
    from uwbgate_tools.testing import VirtualBoard

    def make(name: str, **keywords: Any) -> VirtualBoard:
        keywords.setdefault("folder", tmp_path_factory.mktemp("flash"))
        board = request.config.stash[_LATEST] = VirtualBoard(name, **keywords)
        return board

    return make


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    report = (yield).get_result()
    board = item.config.stash.get(_LATEST, None)
    if board and report.failed:
        lines = [f"{at_us / 1e6:12.6f} s  {line}" for at_us, line in board.printed[-_LINES_SHOWN:]]
        lines.append(f"Its files are in {board.folder}")
        report.sections.append((f"the virtual {board.name}", "\n".join(lines)))
    if report.when == "teardown":
        item.config.stash[_LATEST] = None
