"""Judges one device's frames by every rule that applies to its set-up."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from uwbgate_tools.audit import events
from uwbgate_tools.audit.bursts import Bursts
from uwbgate_tools.audit.duty import judge_ldc, judge_share
from uwbgate_tools.audit.findings import Finding
from uwbgate_tools.audit.level import judge_level
from uwbgate_tools.audit.readings import Reading
from uwbgate_tools.logs.frames import HOUR, US, Events, Frames
from uwbgate_tools.setups import Setup


@dataclass(frozen=True)
class Verdict:
    frames: int
    bursts: Bursts
    rules: dict[str, Finding]
    spread: "Verdict | None" = None  # With a coarse clock, the verdict on its frames spread out.
    watched_ns: int = 0  # How long a capture lasted, with its quiet time.

    @property
    def compliant(self) -> bool:
        return all(finding.ok for finding in self.rules.values())

    @property
    def saw_hour(self) -> bool:
        return max(self.bursts.span_ns, self.watched_ns) >= HOUR

    @property
    def duty(self) -> Fraction | None:
        """The share of time in the air. The last burst is left out, unless its pause was seen."""
        bursts = (self.spread or self).bursts
        if len(bursts) < 2:
            return None
        on_ns = bursts.on_ns - int(bursts.lengths_ns[-1])
        duty = Fraction(on_ns, int(bursts.starts_ns[-1] - bursts.starts_ns[0]))
        if self.watched_ns > bursts.span_ns:
            return min(duty, Fraction(bursts.on_ns, self.watched_ns))
        return duty

    @property
    def hour_runs_out_ns(self) -> int | None:
        """When the hour's budget would be spent at this rate; None if it never would."""
        if "hour" not in self.rules or not self.duty:
            return None
        after_ns = self.rules["hour"].limit // self.duty
        return after_ns if after_ns <= HOUR else None


def judge(frames: Frames, setup: Setup, reading: Reading | None = None) -> Verdict:
    reading = reading or Reading()
    # The disregard time belongs to LDC. Every other rule sees only what is really in the air.
    bursts = in_air = Bursts.of(frames)
    rules: dict[str, Finding] = {}
    if "ldc" in setup.use:
        if reading.disregard_us:
            bursts = Bursts.of(frames, reading.disregard_us * US)
        rules = judge_ldc(bursts, reading.mean_off_window_us)
    if share_us := setup.mask.share_us(*setup.band_khz):
        share = judge_share(in_air, setup, share_us)
        rules["second"] = min(rules.get("second", share), share, key=lambda found: found.merit)
    if frames.levels_millidb is not None and len(frames):
        rules["mask"] = judge_level(
            frames.starts_ns, frames.levels_millidb, setup, reading.height_m
        )
    rules |= _judge_events(in_air, frames.events, setup, reading)
    return Verdict(len(frames), bursts, rules, watched_ns=frames.watched_ns)


def _judge_events(
    bursts: Bursts, log: Events, setup: Setup, reading: Reading
) -> dict[str, Finding]:
    rules = {}
    boots_ns = events.NEVER if log.boots_ns is None else log.boots_ns
    if "trigger" in setup.use and log.triggers_ns is not None:
        window_ms, opens_ns, closes_ns = reading.trigger_window_ms, log.triggers_ns, boots_ns
        if log.restarts_ns is not None:
            closes_ns = np.append(closes_ns, log.restarts_ns)
        if log.acks_ns is not None:
            acks_ns = events.restarting_acks(log.acks_ns, opens_ns, closes_ns, window_ms)
            opens_ns = np.append(opens_ns, acks_ns)
        rules["trigger"] = events.judge_trigger(bursts, opens_ns, closes_ns, window_ms)
    if "lbt" in setup.use and events.protects_radar(*setup.band_khz) and log.radar_ns is not None:
        rules["shut_down"] = events.judge_shut_down(bursts, log.radar_ns[0])
        rules["silence"] = events.judge_silence(bursts, log.radar_ns, boots_ns)
    return rules
