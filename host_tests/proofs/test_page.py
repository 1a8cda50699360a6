"""`docs/proofs.md` names only tests and worlds that exist, and leaves no invariant without one."""

import re
from pathlib import Path

from host_tests.proofs.test_every_state import BOUNDED, CLOSED

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/proofs.md").read_text(encoding="utf-8")


def test_each_test_that_is_named_exists():
    sources = [path.read_text(encoding="utf-8") for path in ROOT.glob("host_tests/**/test_*.py")]
    defined = set(re.findall(r"^def (test_\w+)", "\n".join(sources), re.MULTILINE))
    assert set(re.findall(r"`(test_\w+)`", PAGE)) - defined == set()


def test_the_worlds_are_those_that_are_explored():
    named = set(re.findall(r"`([A-Z]\w+(?:World|Gate))`", PAGE))
    assert named == {world.__name__ for world in CLOSED + BOUNDED}


def test_each_invariant_has_an_argument_and_a_test():
    rows = re.findall(r"^\| \d+ \|(.*)\|$", PAGE, re.MULTILINE)
    assert len(rows) > 20
    for row in rows:
        *prose, checks = row.split("|")
        assert len(prose) == 2 and all(map(str.strip, prose)) and "`test_" in checks, row
