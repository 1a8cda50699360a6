"""Refuses a reading that cannot be true, or one that is in doubt where the verdict depends on it.

Each check raises InputError with the cause and the cure, or returns what the verdict should say.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from uwbgate.law.bands import band_khz
from uwbgate.law.settings import Settings
from uwbgate_tools.audit.coarse import CoarseClock
from uwbgate_tools.audit.level import allowed_millidb
from uwbgate_tools.audit.readings import Reading
from uwbgate_tools.audit.verdict import Verdict, judge
from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.frames import US, Doubt, Flags, Frames, Log
from uwbgate_tools.logs.messages import counted
from uwbgate_tools.setups import Setup

_FEW_OVERLAPS = 3
_PILE = 10  # So many overlaps in a row are a clock that stood still.


def settle(log: Log, setup: Setup, reading: Reading, verdicts: dict[str, Verdict]) -> list[str]:
    """`verdicts` are those of the log as it was read."""
    try:
        notes = [_compare(doubt, log, setup, reading, verdicts) for doubt in log.doubts]
        if why := _impossible(log.devices, verdicts):
            raise InputError(
                f"{why}, which one radio cannot do. Check the units of --time and --airtime, and "
                "that the clock ran; or add --device COLUMN if several radios sent them"
            )
        _check_lengths(log, verdicts)
        return [*notes, *_check_losses(log, verdicts), *_check_channels(log, setup, reading)]
    except InputError as error:
        raise InputError(f"{log.path}: {error}") from error


def judge_each(devices: dict[str, Frames], setup: Setup, reading: Reading) -> dict[str, Verdict]:
    return {name: judge(frames, setup, reading) for name, frames in devices.items()}


def overlapping(frames: Frames) -> Flags:
    """For each frame but the first, whether it starts before the one before it has ended."""
    return np.diff(frames.starts_ns) < frames.airtimes_ns[:-1]


def broken_rules(verdicts: dict[str, Verdict]) -> list[str]:
    found = (item for verdict in verdicts.values() for item in verdict.rules.items())
    return list(dict.fromkeys(rule for rule, finding in found if not finding.ok))


def _compare(
    doubt: Doubt, log: Log, setup: Setup, reading: Reading, verdicts: dict[str, Verdict]
) -> str:
    other = judge_each(doubt.devices, setup, reading)
    first, second = _outcome(log.devices, verdicts), _outcome(doubt.devices, other)
    if first.split()[0] != second.split()[0]:
        raise InputError(
            f"{doubt.cause}. The log {first} if read one way, and {second} if read the other; "
            f"{doubt.cure}"
        )
    return f"The verdict is the same either way, though {doubt.cause}."


def _outcome(devices: dict[str, Frames], verdicts: dict[str, Verdict]) -> str:
    """Its first word tells one kind of outcome from another."""
    if not devices:
        return "gives no frames"
    if _impossible(devices, verdicts):
        return "has frames that overlap"
    broken = broken_rules(verdicts)
    return f"breaks {', '.join(broken)}" if broken else "passes"


def _impossible(devices: dict[str, Frames], verdicts: dict[str, Verdict]) -> str | None:
    overlaps = pile = 0
    for name, frames in devices.items():
        if len(verdicts[name].bursts) == len(frames):
            continue
        # A coarse clock that ticks explains why frames share a time.
        if frames.starts_ns[0] < frames.starts_ns[-1] and (clock := CoarseClock.seen_in(frames)):
            fits = clock.spread.starts_ns[-1] < frames.starts_ns[-1] + 2 * clock.step_ns
            frames = clock.spread if fits else frames
        found = overlapping(frames)
        overlaps += int(np.count_nonzero(found))
        pile = max(pile, int(np.diff(np.flatnonzero(np.r_[True, ~found, True])).max()))
    total = sum(map(len, devices.values()))
    if overlaps > _FEW_OVERLAPS and 2 * overlaps > total:
        return f"{overlaps:,} of its {total:,} frames overlap the one before"
    if pile > _PILE and not broken_rules(verdicts):
        return f"{pile:,} frames in a row overlap"
    return None


def _check_lengths(log: Log, verdicts: dict[str, Verdict]) -> None:
    """Seconds or milliseconds that were read as microseconds would pass almost any log."""
    longest_ns = max(int(frames.airtimes_ns.max(initial=0)) for frames in log.devices.values())
    if 0 < longest_ns < US and not broken_rules(verdicts):
        raise InputError(
            f"its longest frame lasts {longest_ns} ns, which is too short to be true. "
            "Check the units of --time and --airtime; "
            "or add --airtime MICROSECONDS if the log marks only each frame's start"
        )


def _check_losses(log: Log, verdicts: dict[str, Verdict]) -> Iterator[str]:
    if not log.lost:
        return
    said = f"the file says that it lost {counted(log.lost, 'frame')}"
    if not broken_rules(verdicts):
        longest_ns = max(int(frames.airtimes_ns.max()) for frames in log.devices.values())
        for verdict in verdicts.values():
            for rule, finding in verdict.rules.items():
                cost_ns = longest_ns + Settings.mean_off_us * US * (rule == "mean_off")
                is_budget = rule in ("second", "hour", "mean_off")
                if is_budget and log.lost * cost_ns >= (finding.margin or 0):
                    kept = sum(map(len, log.devices.values()))
                    raise InputError(
                        f"{said} and kept {kept:,}. Those lost could break {rule}, "
                        "so capture again without losses"
                    )
    yield f"Although {said}, that changes no verdict if none was longer than those kept."


def _check_channels(log: Log, setup: Setup, reading: Reading) -> Iterator[str]:
    def is_judged(channel: int) -> bool:
        if setup.channel is not None:
            return channel == setup.channel
        return setup.band_khz[0] <= sum(band_khz(channel, None)) // 2 <= setup.band_khz[1]

    def limits(place: Setup) -> tuple[int, int]:
        return allowed_millidb(place, reading.height_m), place.mask.share_us(*place.band_khz)

    others = [channel for channel in log.channels if not is_judged(channel)]
    if not others:
        return
    said = f"the file says that its frames are on channel {' and '.join(map(str, log.channels))}"
    if len(others) == len(log.channels):
        raise InputError(f"{said}, not in {setup.band_text} MHz; give --channel {others[0]}")
    if any(limits(replace(setup, channel=n, band_mhz=None)) != limits(setup) for n in others):
        raise InputError(f"{said}, whose limits differ; save each channel's packets on their own")
    yield f"All frames were counted together: {said}, whose limits are the same."
