"""What a device must do, besides keeping to the levels, and where each duty comes from."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from uwbgate.law.advice import decimal
from uwbgate.law.mask import Mask
from uwbgate.law.settings import Settings
from uwbgate.mitigations import daa, lbt
from uwbgate_tools.provenance import SOURCES, Source

Band = tuple[int, int]

_RADAR_QUIET_US = 12_000_000
_WIDENED_FROM_KHZ = (1_400_000, 2_700_000)
_NOTCH_KHZ = (6_650_000, 6_675_200)

_PURPOSE = "for radiodetermination, tracking, tracing or data acquisition"
_INSTALLATIONS = {
    "fixed-outdoor": (
        f"Only {_PURPOSE}, with the antenna at most 10 m high. Above 2.5 m the total radiated PSD "
        "is at most -46.3 dBm/MHz, and the antenna is directive and tilted down; an access-control "
        "antenna need not be directive."
    ),
    "indoor-enhanced": (
        f"Only indoors, {_PURPOSE}. A portable device may pass -41.3 dBm/MHz or 0 dBm only in an "
        "identifiable network that indoor infrastructure controls."
    ),
    "vehicle-other": "On a road or rail vehicle, with the antenna at most 4 m high.",
    "vehicle-station": "The antenna is at most 10 m high, directive and tilted down.",
}
AMENDED_PROFILES = tuple(_INSTALLATIONS)


@dataclass(frozen=True)
class Condition:
    name: str
    text: str
    source: Source
    # Firmware cannot measure an antenna or see where it is mounted.
    kept_by: Literal["gate", "integrator"] = "gate"


def conditions(mask: Mask, band: Band) -> list[Condition]:
    """Everything that applies somewhere in the band. A named technique applies in any band."""
    kinds = (_timing, _listening, _interlocks, _declarations, _total_radiated, _installation)
    return [condition for kind in kinds for condition in kind(mask, band)]


def _range_text(lo_khz: int, hi_khz: int) -> str:
    return f"{decimal(lo_khz, 1000)}-{decimal(hi_khz, 1000)} MHz"


def _overlaps(band: Band, lo_khz: int, hi_khz: int) -> bool:
    return band[0] < hi_khz and lo_khz < band[1]


def _time(duration_us: int) -> str:
    if duration_us < 1_000_000:
        return f"{decimal(duration_us, 1000)} ms"
    return f"{decimal(duration_us, 1_000_000)} s"


def _timing(mask: Mask, band: Band) -> Iterator[Condition]:
    if "ldc" in mask.use:
        for rule, text in (
            ("burst", f"No burst is longer than {_time(Settings.burst_us)}."),
            ("second", f"On-time in any second is below {_time(Settings.second_us)}."),
            ("hour", f"On-time in any hour is below {_time(Settings.hour_us)}."),
            ("mean_off", f"The mean off-time is at least {_time(Settings.mean_off_us)}."),
            ("mean_off_window", f"That mean is taken over {_time(Settings.mean_off_window_us)}."),
        ):
            yield Condition(rule, text, SOURCES[rule])
    if share_us := mask.share_us(*band):
        text = f"On-time in any second is at most {_time(share_us)} ({share_us // 10_000} %)."
        if mask.profile.SHARE_US:
            yield Condition("share", text, SOURCES["amendment"])
        else:
            where = "This is for a band that overlaps 2690-2700, 3400-3800 or 4800-5000 MHz."
            yield Condition("share", f"{text} {where}", SOURCES["note_4"])
    if "trigger" in mask.use:
        text = "Nothing is sent until the user or the vehicle triggers."
        yield Condition("trigger", text, SOURCES["trigger"])
        text = f"A trigger lasts {_time(Settings.trigger_window_ms * 1000)}."
        yield Condition("trigger_window", text, SOURCES["trigger_window"])
    if "tpc" in mask.use:
        text = "Power follows the link's need. TPC unlocks a level only if the radio can go 12 dB"
        yield Condition("tpc", f"{text} below it.", SOURCES["tpc_range"])


def _listening(mask: Mask, band: Band) -> Iterator[Condition]:
    if "lbt" in mask.use:
        yield from _lbt(band)
    if "daa" in mask.use:
        for lo_khz, hi_khz, check_ms, lapse_ms, steps in daa.TABLE:
            if _overlaps(band, lo_khz, hi_khz):
                earned = ", and ".join(
                    f"below {decimal(threshold, 10)} dBm earns {decimal(level, 10)} dBm/MHz"
                    for threshold, level in steps
                )
                text = (
                    f"In {_range_text(lo_khz, hi_khz)}, {_time(check_ms * 1000)} of listening "
                    f"{earned}. It lapses after {_time(lapse_ms * 1000)} with no report."
                )
                yield Condition("daa", text, SOURCES["daa"])


def _lbt(band: Band) -> Iterator[Condition]:
    ranges = [row for row in lbt.RANGES if _overlaps(band, row[0], row[1])]
    for lo_khz, hi_khz, threshold, quiet_us in ranges:
        text = (
            f"In {_range_text(lo_khz, hi_khz)}, send only while all that is heard is below "
            f"{decimal(threshold, 10)} dBm/MHz."
        )
        if quiet_us == _RADAR_QUIET_US:
            text += (
                f" Listen for {_time(quiet_us)} first, without a break, and stop within "
                f"{_time(lbt.SHUT_DOWN_US)} of a radar."
            )
        yield Condition("lbt", text, SOURCES["lbt"])
    for *_, quiet_us in ranges:
        if quiet_us != _RADAR_QUIET_US:
            text = f"In a mobile service's range, listen for {_time(quiet_us)} first."
            yield Condition("lbt_mobile", text, SOURCES["lbt_mobile"])
    if any(row[0] in _WIDENED_FROM_KHZ for row in ranges):
        text = "The thresholds of 1610-1660 and 2900-3400 MHz hold in 1400-1730 and 2700-3400 MHz."
        yield Condition("lbt_ranges", text, Source("our reading", "nothing is raised unheard"))


def _interlocks(mask: Mask, band: Band) -> Iterator[Condition]:
    if "contact" in mask.profile.IMPOSES:
        state = "touching" if mask.name == "material-contact" else "near and aimed at"
        yield Condition("contact", f"Send only while {state} the material.", SOURCES["contact"])
    if mask.has_note(*band, "height"):
        text = (
            "In 7250-7900 MHz the mean limit rises by 20 log10(height / 1000 m) above 1000 m, "
            "up to -41.3 dBm/MHz."
        )
        yield Condition("height", text, SOURCES["height"])
        text = f"A height counts for {_time(Settings.height_life_ms * 1000)} after its report."
        yield Condition("height_life", text, SOURCES["height_life"])


def _declarations(mask: Mask, band: Band) -> Iterator[Condition]:
    if "exterior" in mask.use:
        text = "Outside the vehicle the mean PSD is at most -53.3 dBm/MHz."
        yield Condition("exterior", text, SOURCES["exterior"], "integrator")
    if "notch" in mask.use and mask.name == "aircraft" and _overlaps(band, *_NOTCH_KHZ):
        text = (
            f"A 21 dB filter keeps what is radiated in {_range_text(*_NOTCH_KHZ)} at or below "
            "-62.3 dBm/MHz and -21 dBm. The level shown there is that before the filter."
        )
        yield Condition("notch", text, SOURCES["notch"], "integrator")


def _total_radiated(mask: Mask, band: Band) -> Iterator[Condition]:
    for note, where, limit, source in (
        ("total-10", "2500-2690 and 4800-5000", "10 dB below the mean limit", "note_2"),
        ("total-5", "3400-3800", "5 dB below the mean limit", "note_2"),
        ("total-65", "2690-2700 and 4800-5000", "below -65 dBm/MHz", "note_3"),
    ):
        exempt = (
            source == "note_2" and "fixed-outdoor" in mask.use
        )  # It spares fixed installations.
        if mask.has_note(*band, note) and not exempt:
            text = f"In {where} MHz the total radiated PSD is {limit}."
            yield Condition(note, text, SOURCES[source], "integrator")


def _installation(mask: Mask, band: Band) -> Iterator[Condition]:
    if "fixed-outdoor" not in mask.profile.IMPOSES:
        text = "No fixed outdoor installation or antenna."
        yield Condition("not_fixed_outdoors", text, SOURCES["article_3"], "integrator")
    elif "contact" in mask.profile.IMPOSES and (
        mask.has_note(*band, "no-fixed-outdoor") or {"ldc", "daa"} & set(mask.use)
    ):
        text = "No fixed outdoor installation in 6000-8500 MHz, nor anywhere with LDC or DAA."
        yield Condition("not_fixed_outdoors", text, SOURCES["note_5"], "integrator")
    if mask.name in _INSTALLATIONS:
        text = _INSTALLATIONS[mask.name]
        yield Condition("installation", text, SOURCES["amendment"], "integrator")
