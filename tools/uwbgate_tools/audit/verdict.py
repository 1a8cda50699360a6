"""Judges one device's frames by every rule that applies to its set-up."""

from dataclasses import dataclass

from uwbgate_tools.audit.bursts import Bursts
from uwbgate_tools.audit.duty import Reading, judge_ldc, judge_share
from uwbgate_tools.audit.findings import Finding
from uwbgate_tools.logs.frames import US, Frames
from uwbgate_tools.setups import Setup


@dataclass(frozen=True)
class Verdict:
    frames: int
    bursts: Bursts
    rules: dict[str, Finding]

    @property
    def compliant(self) -> bool:
        return all(finding.ok for finding in self.rules.values())


def judge(frames: Frames, setup: Setup, reading: Reading | None = None) -> Verdict:
    reading = reading or Reading()
    has_ldc = "ldc" in setup.use
    # The disregard time belongs to LDC. A share counts only the time that is really in the air.
    bursts = Bursts.of(frames, reading.disregard_us * US if has_ldc else 0)
    rules = judge_ldc(bursts, reading) if has_ldc else {}
    if share_us := setup.mask.share_us(*setup.band_khz):
        in_air = Bursts.of(frames) if has_ldc and reading.disregard_us else bursts
        shares = [judge_share(in_air, setup, share_us), *filter(None, [rules.get("second")])]
        rules["second"] = min(shares, key=lambda finding: (finding.ok, finding.margin))
    return Verdict(len(frames), bursts, rules)
