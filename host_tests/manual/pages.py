"""The README and docs/, and the blocks of code in them."""

import re
import textwrap
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^(?: *<!-- (.*) -->\n)?( *)```(\w*)\n((?s:.*?))^\2```", re.MULTILINE)


class Block(NamedTuple):
    place: str
    mark: str | None  # The comment above it.
    text: str


def read(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(language, pages=PAGES):
    for page in pages:
        text = page.read_text(encoding="utf-8")
        for fence in FENCE.finditer(text):
            if fence[3] == language:
                line = text.count("\n", 0, fence.start(4)) + 1
                yield Block(f"{page.name}:{line}", fence[1], textwrap.dedent(fence[4]))


def only(language, name):
    (block,) = blocks(language, [ROOT / "docs" / name])
    return block.text


# The programs whose first line names their file.
FILES = {
    named[1]: block.text
    for block in blocks("python")
    if (named := re.match(r"# (\w+\.py)\n", block.text))
}
