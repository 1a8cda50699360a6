# Freezes the library into a MicroPython build: see docs/boards.md.
# ruff: noqa: F821  (MicroPython's manifest tool supplies these names.)
import json
from pathlib import Path

# Only the packaging tools need this. In a build, it would clash with any other library's.
if "freeze" not in globals():
    metadata(
        description="Keeps an ultra-wideband radio within Decision (EU) 2019/785",
        version="0.1.0",
        license="MIT",
    )

package("uwbgate", base_path="firmware", opt=3)

# include("path/to/uwbgate", board="pico-dw1000") freezes that board's modules too.
if options.board:
    for name in json.loads(Path("boards", options.board, "board.json").read_bytes())["files"]:
        path = Path("boards", name)
        module(path.name, base_path=str(path.parent), opt=3)
