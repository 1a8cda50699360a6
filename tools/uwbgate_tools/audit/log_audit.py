"""The audit of a whole log: a verdict for each device, and all that the verdicts rest on."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from uwbgate_tools.audit import strict
from uwbgate_tools.audit.aliases import Alias, worst_alias
from uwbgate_tools.audit.coarse import CoarseClock
from uwbgate_tools.audit.doubts import judge_each, overlapping, settle
from uwbgate_tools.audit.events import protects_radar
from uwbgate_tools.audit.findings import Finding
from uwbgate_tools.audit.level import allowed_millidb
from uwbgate_tools.audit.readings import Reading
from uwbgate_tools.audit.verdict import Verdict, judge
from uwbgate_tools.audit.wording import duration, is_unix_time, level, moment
from uwbgate_tools.conditions import AMENDED_PROFILES
from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.frames import MS, US, Ints, Log
from uwbgate_tools.logs.messages import counted, quoted, roughly
from uwbgate_tools.setups import Setup

_ALL_CLEAR = "COMPLIANT: the log breaks no rule."
_TO_GIVE: dict[strict.Need, str] = {
    "triggers": "give the triggers with --event COLUMN or --trigger COLUMN",
    "radars": "give the detections with --event COLUMN or --radar COLUMN",
    "level": "give the radio's level with --psd or --level COLUMN, or its techniques with --use",
}


@dataclass(frozen=True)
class LogAudit:
    log: Log
    setup: Setup
    reading: Reading
    verdicts: dict[str, Verdict]
    settled: list[str] = field(default_factory=list)  # Doubts that the verdict does not rest on.
    strict_psd_millidb: int | None = None  # For a strict audit, the radio's level.

    @classmethod
    def of(
        cls, log: Log, setup: Setup, reading: Reading, strict_psd_millidb: int | None = None
    ) -> Self:
        """Refuses a log whose verdict would rest on times too coarse, or on a doubtful reading."""
        verdicts = judge_each(log.devices, setup, reading)
        passes = all(verdict.compliant for verdict in verdicts.values())
        for name, frames in log.devices.items():
            if clock := CoarseClock.seen_in(frames):
                spread = judge(clock.spread, setup, reading)
                if passes and not spread.compliant:
                    cures = "".join(f". Or {doubt.cause}: {doubt.cure}" for doubt in log.doubts)
                    raise InputError(f"{log.path}: {_too_coarse(name, clock, spread)}{cures}")
                verdicts[name] = replace(verdicts[name], spread=spread)
        settled = settle(log, setup, reading, verdicts)
        return cls(log, setup, reading, verdicts, settled, strict_psd_millidb)

    @property
    def compliant(self) -> bool:
        return all(v.compliant for v in self.verdicts.values()) and not self.strict_failures()

    def strict_failures(self) -> list[str]:
        if self.strict_psd_millidb is None:
            return []
        frames = next(iter(self.log.devices.values()))
        found = strict.failures(frames, self.setup, self.reading, self.strict_psd_millidb)
        return [f"{failure.problem}; {_TO_GIVE[failure.need]}" for failure in found]

    def strict_warnings(self) -> list[str]:
        return [] if self.strict_psd_millidb is None else strict.warnings(self.setup)

    @cached_property
    def alias(self) -> Alias | None:
        """Only where every device passes on its own, and there is a rule to break."""
        passes = self.worst() and all(verdict.compliant for verdict in self.verdicts.values())
        return worst_alias(self.log.devices, self.setup, self.reading) if passes else None

    @property
    def frames(self) -> int:
        return sum(verdict.frames for verdict in self.verdicts.values())

    @property
    def first_ns(self) -> int:
        return min(int(frames.starts_ns[0]) for frames in self.log.devices.values())

    @property
    def allowed_millidb(self) -> int:
        return allowed_millidb(self.setup, self.reading.height_m)

    @property
    def leaves_doubt(self) -> bool:
        """Whether a log that breaks nothing still gives cause for concern."""
        too_strong = "mask" not in self.worst() and self.allowed_millidb < strict.USUAL_MILLIDB
        return too_strong or self.headline() != _ALL_CLEAR

    @cached_property
    def overlaps(self) -> int:
        """How many frames start before the one before them has ended."""
        return sum(
            int(np.count_nonzero(overlapping(frames))) for frames in self.log.devices.values()
        )

    def worst(self) -> dict[str, tuple[str, Finding]]:
        """For each rule, the device that did worst and what was found for it."""
        return {
            rule: min(
                ((name, verdict.rules[rule]) for name, verdict in self.verdicts.items()),
                key=lambda found: found[1].merit,
            )
            for rule in next(iter(self.verdicts.values())).rules
        }

    def headline(self) -> str:
        if self.log.step_ns is None:
            return self._outcome()
        return f"{self._outcome()} Each edge is uncertain by {roughly(self.log.step_ns)}."

    def _outcome(self) -> str:
        rules = self.worst()
        if broken := [rule for rule, (_, finding) in rules.items() if not finding.ok]:
            how_many = counted(len(broken), "rule")
            return f"NOT COMPLIANT: the log breaks {how_many} ({', '.join(broken)})."
        if failures := self.strict_failures():
            return f"NOT SHOWN TO COMPLY: {'. And '.join(failures)}."
        if self.alias and self.alias.broken:
            return f"COMPLIANT only as separate radios: {self.alias}."
        if not rules:
            return "NOTHING TO BREAK: no rule that this log can show applies to this set-up."
        short = [verdict for verdict in self.verdicts.values() if not verdict.saw_hour]
        if "hour" in rules and any(verdict.hour_runs_out_ns for verdict in short):
            return "COMPLIANT so far, but at this rate the hourly limit would be broken."
        if self.overlaps:
            return (
                "COMPLIANT as logged, but frames overlap, so the times may be too coarse to tell."
            )
        if "hour" in rules and short:
            return "COMPLIANT so far: the log breaks no rule, but does not show a whole hour."
        return _ALL_CLEAR

    def band_note(self) -> str:
        allowed = f"The band allows a mean level of {level(self.allowed_millidb)}"
        if "second" not in self.worst():
            allowed = f"No duty rule applies without ldc. {allowed}"
        if self.allowed_millidb >= strict.USUAL_MILLIDB or "mask" in self.worst():
            return allowed + "."
        with_ldc = replace(self.setup, use=(*self.setup.use, "ldc"))
        unlocked = allowed_millidb(with_ldc, self.reading.height_m)
        cure = f" With --use ldc it allows {level(unlocked)}." * (unlocked > self.allowed_millidb)
        return f"{allowed}, so a radio at the usual -41.3 is too strong.{cure}"

    def assumptions(self) -> list[str]:
        said, rules, reading = [*self.log.assumptions, *self.settled], self.worst(), self.reading
        if self.alias:
            said.append(f"Each name is a radio of its own. But {self.alias}; see --device none.")
        if list(self.verdicts) == [""]:
            said.append("All frames come from one device.")
        if is_unix_time(self.first_ns):
            said.append("Times are shown in UTC. One written with no zone is shown as it stands.")
        if self.overlaps:
            frames = counted(self.overlaps, "frame")
            said.append(
                f"Where frames overlap, the time counts once ({frames}). One "
                "radio cannot do that: if the times are too coarse, the verdict is too lenient."
            )
        if "hour" in rules and any(verdict.spread for verdict in self.verdicts.values()):
            said.append("The rate counts each of the frames that share a time.")
        if "second" in rules:
            said.append("Nothing was sent before or after the log, and its clock is right.")
        if "burst" in rules and reading.disregard_us:
            gap = duration(reading.disregard_us * US)
            said.append(f"Frames closer than {gap} are one burst, gaps included.")
        if "mean_off" in rules:
            window = duration(reading.mean_off_window_us * US)
            said.append(f"The mean off-time is taken over {window}, which is UNCONFIRMED.")
        if "trigger" in rules:
            window = duration(reading.trigger_window_ms * MS)
            said.append(f"A trigger opens a window of {window}, which is UNCONFIRMED.")
        if self.setup.mask.has_note(*self.setup.band_khz, "height"):
            height = (
                "1,000 m or below"
                if reading.height_m is None
                else f"{reading.height_m:,} m or above"
            )
            said.append(f"The aircraft flew at {height}.")
        if self.setup.profile in AMENDED_PROFILES:
            said.append(
                "The 2024 amendment is as national texts give it; its annex is UNCONFIRMED."
            )
        return said

    def not_checked(self) -> list[str]:
        rules, use = self.worst(), self.setup.use
        events = next(iter(self.log.devices.values())).events
        listens = "lbt" in use and protects_radar(*self.setup.band_khz)
        gaps = {
            "The mean level: the log gives none (see --level).": "mask" not in rules,
            "The trigger: the log records none (see --event and --trigger).": (
                "trigger" in use and "trigger" not in rules
            ),
            "LBT's 10 ms and 12 s: the log records no detections (see --event and --radar).": (
                listens and "silence" not in rules
            ),
            "The log's triggers: the set-up does not use trigger.": (
                _any(events.triggers_ns) and "trigger" not in use
            ),
            "The log's radar detections: the set-up does not use lbt in a radar range.": (
                _any(events.radar_ns and events.radar_ns[0]) and not listens
            ),
            "That the receiver listened without a break.": "lbt" in use,
            "DAA, whose figures are UNCONFIRMED. The level that it unlocks is taken as earned.": (
                "daa" in use
            ),
            "TPC. The level that it unlocks is taken as earned.": "tpc" in use,
            "Contact with the material.": "contact" in self.setup.mask.profile.IMPOSES,
            "Peak power, the spectrum's skirts and the installation, which need a lab.": True,
        }
        return [gap for gap, is_open in gaps.items() if is_open]


def _too_coarse(device: str, clock: CoarseClock, spread: Verdict) -> str:
    whose = f" of {quoted(device)}" if device else ""
    broken = ", ".join(rule for rule, finding in spread.rules.items() if not finding.ok)
    return (
        f"its times, in steps of {duration(clock.step_ns)}, are too coarse to judge: "
        f"{clock.most:,} frames{whose} start at {moment(clock.at_ns)}. Sent one after another, "
        f"frames that share a time would break {broken}. Log finer times, remove repeated rows, "
        "or add --device COLUMN if several radios sent them"
    )


def _any(times_ns: Ints | None) -> bool:
    return times_ns is not None and len(times_ns) > 0
