"""The exact audit. It reads the law's data, and shares no accounting code with the gate."""

from uwbgate_tools.audit.findings import Finding
from uwbgate_tools.audit.readings import Reading
from uwbgate_tools.audit.verdict import Verdict, judge
from uwbgate_tools.logs.frames import Frames

__all__ = ["Finding", "Frames", "Reading", "Verdict", "judge"]
