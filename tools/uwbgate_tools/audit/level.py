"""The mask: no frame's mean level is above what the set-up allows in its band."""

from uwbgate.mitigations.height import gain_tenths
from uwbgate_tools.audit.findings import Finding
from uwbgate_tools.logs.frames import Ints
from uwbgate_tools.provenance import SOURCES, Source
from uwbgate_tools.setups import Setup


def allowed_millidb(setup: Setup, height_m: int | None, without: tuple[str, ...] = ()) -> int:
    return 100 * setup.mask.limits(*setup.band_khz, without, gain_tenths(height_m or 0))[0]


def mask_source(setup: Setup) -> Source:
    text = setup.mask.profile.SOURCE
    return Source("decision" if "2019/785" in text else SOURCES["amendment"].grade, text)


def judge_level(starts_ns: Ints, levels: Ints, setup: Setup, height_m: int | None) -> Finding:
    hottest = levels.argmax()
    return Finding(
        "highest mean level",
        int(levels[hottest]),
        "at most",
        allowed_millidb(setup, height_m),
        int(starts_ns[hottest]),
        {"mask": mask_source(setup)},
        is_level=True,
    )
