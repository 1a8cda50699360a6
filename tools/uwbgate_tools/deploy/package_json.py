"""Rewrites a checkout's `package.json`: `python -m uwbgate_tools.deploy.package_json`."""

import configparser
import json
import sys
from pathlib import Path


def render(checkout: Path) -> str:
    """The paths are relative, so the file works from a folder and from wherever it is hosted."""
    setup = configparser.ConfigParser()
    setup.read(checkout / "setup.cfg", encoding="utf-8")
    firmware = checkout / "firmware"
    names = sorted(
        path.relative_to(firmware).as_posix() for path in firmware.glob("uwbgate/**/*.py")
    )
    # mip copies in order. With this one last, a first install that is cut short offers no `Gate`.
    names.sort(key=lambda name: name == "uwbgate/__init__.py")
    urls = ",\n".join(f"    {json.dumps([name, f'firmware/{name}'])}" for name in names)
    version = json.dumps(setup["metadata"]["version"])
    return f'{{\n  "version": {version},\n  "urls": [\n{urls}\n  ]\n}}\n'


if __name__ == "__main__":
    if not Path("firmware/uwbgate").is_dir():
        sys.exit("run this in the top folder of a checkout of uwbgate")
    Path("package.json").write_text(render(Path()), encoding="utf-8", newline="\n")
