"""Other vehicle applications: the fixed outdoor station that vehicles talk to.

The amendment's own annex is UNCONFIRMED: the figures come from national texts that apply it.
"""

from uwbgate.profiles import vehicle_other

SOURCE = vehicle_other.SOURCE
IMPOSES = ("fixed-outdoor",)
SHARE_US = 50_000
ROWS = vehicle_other.ROWS
