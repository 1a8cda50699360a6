"""The audit as an assertion, which fails rather than pass with a rule unchecked."""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from uwbgate.law.overrides import override
from uwbgate.law.settings import Settings
from uwbgate_tools.audit import Finding, Frames, Reading, judge, strict, wording
from uwbgate_tools.audit.events import protects_radar
from uwbgate_tools.logs.frames import LATEST_NS, US, Events, Ints
from uwbgate_tools.setups import Setup
from uwbgate_tools.testing.errors import UncheckedWarning

__tracebackhide__ = True
_NO_PART_IN_A_VERDICT = ("min_psd", "store", "snapshot", "slept_ms", "clock")
_TO_GIVE: dict[strict.Need, str] = {
    "triggers": "give the triggers' times as triggers_us, or [] if there were none",
    "radars": "give the radars' times as radars_us, or [] if there were none",
    "level": "give the radio's level as psd=, or name its mitigations in use=",
}
NO_AIRTIME = (
    "every frame is 0 us long. Python takes no virtual time, so keep the transmit pin high for the "
    "frame's airtime, with time.sleep_us()"
)


def assert_legal(
    frames: Iterable[Sequence[float]],
    profile: str,
    *,
    channel: int | None = None,
    band: tuple[float, float] | None = None,
    channels: Sequence[int] = (),
    use: Sequence[str] = (),
    psd: float = -41.3,
    radars_us: Iterable[float] | None = None,
    triggers_us: Iterable[float] | None = None,
    acks_us: Iterable[float] | None = None,
    boots_us: Iterable[float] = (0,),
    height_m: float | None = None,
    **settings: Any,
) -> None:
    """Raise AssertionError unless these `(start_us, airtime_us)` keep every rule of the set-up.

    `psd` is the radio's transmit level in dBm/MHz, and `height_m` the lowest that an aircraft flew.
    `radars_us`, `triggers_us`, `acks_us` and `boots_us` are the times of those events. The other
    keywords are those of `Gate`. The legal limits apply, even if the keywords set lower ones.
    With `channels`, the frames must be legal on each.
    """
    if isinstance(use, str):
        raise TypeError(f"use must be a tuple of words, such as ({use!r},)")
    if not -200 <= psd <= 100:
        raise ValueError(f"psd must be from -200 to 100 dBm/MHz, not {psd!r}")
    reading = _reading(settings, height_m)
    radars_ns = None if radars_us is None else _nanoseconds("radars_us", radars_us)
    events = Events(
        triggers_ns=None if triggers_us is None else _nanoseconds("triggers_us", triggers_us),
        acks_ns=None if acks_us is None else _nanoseconds("acks_us", acks_us),
        boots_ns=_nanoseconds("boots_us", boots_us),
        radar_ns=None if radars_ns is None else (radars_ns, radars_ns),
    )
    sent = _frames(list(frames), events)
    if len(sent) and not sent.airtimes_ns.any():
        raise AssertionError(f"not shown to be legal: {NO_AIRTIME}")
    setups = [Setup(profile, tuple(use), each) for each in channels if each != channel]
    if channel is not None or band is not None or not setups:
        setups.insert(0, Setup(profile, tuple(use), channel, band))

    for setup in setups:
        setup.mask.check_installation(*setup.band_khz)
        rules = judge(sent, setup, reading).rules
        problems = [_breach(rule, found) for rule, found in rules.items() if not found.ok]
        doubts = strict.failures(sent, setup, reading, math.ceil(round(psd * 1000, 6)))
        problems += [f"{doubt.problem}; {_TO_GIVE[doubt.need]}" for doubt in doubts]
        if problems:
            raise AssertionError("\n  ".join([f"not shown to be legal ({setup}):", *problems]))
    for warning in _left_open(sent, setups):
        warnings.warn(warning, UncheckedWarning, stacklevel=2)


def _reading(keywords: dict[str, Any], height_m: float | None) -> Reading:
    settings = Settings()
    override(settings, {k: v for k, v in keywords.items() if k not in _NO_PART_IN_A_VERDICT})
    return Reading(
        settings.disregard_us,
        settings.mean_off_window_us,
        settings.trigger_window_ms,
        None if height_m is None else math.floor(height_m),
    )


def _frames(pairs: list[Sequence[float]], events: Events) -> Frames:
    if not all(hasattr(pair, "__len__") and len(pair) == 2 for pair in pairs):
        raise ValueError("each frame must be a pair: (start_us, airtime_us)")
    airtimes_ns = _nanoseconds("the airtimes", (pair[1] for pair in pairs), in_order=False)
    if (airtimes_ns < 0).any():
        raise ValueError("an airtime is negative")
    starts_ns = _nanoseconds("the starts", (pair[0] for pair in pairs), in_order=False)
    return Frames(starts_ns, airtimes_ns, events=events)


def _nanoseconds(name: str, times_us: Iterable[float], in_order: bool = True) -> Ints:
    times = list(times_us)
    if not all(abs(time_us) < LATEST_NS // US for time_us in times):
        raise ValueError(f"{name} must be finite numbers of microseconds")
    times_ns = np.array([round(time_us * US) for time_us in times], np.int64)
    return np.sort(times_ns) if in_order else times_ns


def _breach(rule: str, finding: Finding) -> str:
    row = wording.row(rule, finding)
    return f"{rule} is broken at {row.at}: {row.what} is {row.worst}, and must be {row.limit}"


def _left_open(sent: Frames, setups: list[Setup]) -> list[str]:
    said = strict.warnings(setups[0])
    if "lbt" in setups[0].use and not any(protects_radar(*each.band_khz) for each in setups):
        said.append("LBT was not checked, because this band lies outside the radars' ranges")
    if not len(sent):
        said.append("no frame was sent, so no rule was checked")
    return said
