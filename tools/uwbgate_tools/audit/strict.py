"""What keeps a pass from being in vain: every rule that the set-up leans on was really checked.

It knows no file and no flag. Each caller has its own words for what the user is to give.
"""

from dataclasses import dataclass
from typing import Literal

from uwbgate_tools.audit.level import allowed_millidb
from uwbgate_tools.audit.readings import Reading
from uwbgate_tools.audit.wording import level
from uwbgate_tools.logs.frames import Frames
from uwbgate_tools.setups import Setup

USUAL_MILLIDB = -41_300  # What a UWB module sends unless it is turned down.
Need = Literal["triggers", "radars", "level"]


@dataclass(frozen=True)
class Failure:
    need: Need  # What would have to be given, or changed.
    problem: str


def failures(
    frames: Frames, setup: Setup, reading: Reading, psd_millidb: int = USUAL_MILLIDB
) -> list[Failure]:
    """An empty array of events says that there were none. None says that nobody knows.

    `psd_millidb` is the level of frames that have none of their own for `judge` to check.
    """
    found = []
    if "trigger" in setup.use and frames.events.triggers_ns is None:
        found.append(Failure("triggers", "trigger is in use, but went unchecked"))
    if "lbt" in setup.use and frames.events.radar_ns is None:
        found.append(Failure("radars", "lbt is in use, but went unchecked"))
    allowed = allowed_millidb(setup, reading.height_m)
    if frames.levels_millidb is None and psd_millidb > allowed:
        problem = f"the band allows {level(allowed)}, not {level(psd_millidb)}"
        found.append(Failure("level", problem))
    return found


def warnings(setup: Setup) -> list[str]:
    return [
        f"{word.upper()} cannot be judged from times alone"
        for word in ("daa", "tpc")
        if word in setup.use
    ]
