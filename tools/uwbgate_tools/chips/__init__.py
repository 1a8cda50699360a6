"""Register-level models of the DW1000 and the DW3000, to run drivers against without hardware.

They are written from the user manuals and import nothing from the drivers, so that the two cannot
share a mistake by sharing code. They have not been compared with silicon.
"""

from uwbgate_tools.chips.air import Air
from uwbgate_tools.chips.bench import Bench
from uwbgate_tools.chips.chip import Chip
from uwbgate_tools.chips.dw1000 import DW1000Model
from uwbgate_tools.chips.dw3000 import DW3000Model
from uwbgate_tools.chips.emission import Emission
from uwbgate_tools.chips.faults import Fault
from uwbgate_tools.chips.wiring import Wiring

__all__ = ["Air", "Bench", "Chip", "DW1000Model", "DW3000Model", "Emission", "Fault", "Wiring"]
