"""A chip model's record, in the form that the audit judges."""

from collections.abc import Sequence

import numpy as np

from uwbgate_tools.chips.emission import Emission
from uwbgate_tools.logs.frames import US, Frames


def as_frames(emissions: Sequence[Emission]) -> Frames:
    """With their levels. ValueError if one is still in the air."""
    starts_ns = [round(each.start_us * US) for each in emissions]
    airtimes_ns = [round(each.airtime_us * US) for each in emissions]
    levels_millidb = [round(each.psd_dbm_mhz * 1000) for each in emissions]
    return Frames(
        np.array(starts_ns, np.int64),
        np.array(airtimes_ns, np.int64),
        np.array(levels_millidb, np.int64),
    )
