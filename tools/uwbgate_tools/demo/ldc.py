"""What the two demos of the low duty cycle share."""

from uwbgate_tools.audit.verdict import Verdict
from uwbgate_tools.provenance import SOURCES
from uwbgate_tools.setups import Setup

SETUP = Setup("generic", ("ldc",), channel=2)
UNCONFIRMED = f"Off-time is averaged over one second ({SOURCES['mean_off_window']})."


def figures(verdict: Verdict) -> dict[str, object]:
    """The verdict on the rules about time, for JSON."""
    rules = {
        name: {key: getattr(finding, key) for key in ("ok", "worst_us", "limit_us", "at_us")}
        for name, finding in verdict.rules.items()
        if not finding.is_level
    }
    return {"compliant": verdict.compliant, "frames": verdict.frames, "rules": rules}
