"""The firmware's gate behind the line protocol of `docs/porting.md`. Runs on MicroPython too."""

from uwbgate import Gate, SetupError, profiles
from uwbgate.law.mask import Mask
from uwbgate.testing import MemoryStore, VirtualClock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from uwbgate.interfaces import Store

LONGEST_LINE = 1000
_LONGEST_US = 10_000_000
_MOST_FRAMES = 100
_BOOT_KEYS = ("profile", "band", "channel", "use", "psd", "min_psd", "store", "ticks", "ppm")
_ARGUMENTS = {
    "tx": "AIRTIME_US",
    "acquire": "AIRTIME_US",
    "release": "",
    "delayed": "AIRTIME_US DELAY_US",
    "exchange": "AIRTIME_US,AIRTIME_US SPAN_US",
    "sleep": "SPAN_US REPORTED_MS",
    "tear": "BYTES",
    "sense": "LO-HI LEVEL SPAN_US",
    "trigger": "",
    "ack": "",
    "contact": "0|1",
    "height": "METRES",
    "margin": "DB",
    "miss": "",
}


def _scaled(name: str, text: str, digits: int, round_up: bool = False) -> int:
    """A decimal number times 10**digits. No float is used, so every port reads the same."""
    whole, _, fraction = (text[1:] if text[:1] in ("-", "+") else text).partition(".")
    figures = whole + fraction
    if not figures or len(figures) > 40 or any(char not in "0123456789" for char in figures):
        raise ValueError(f"{name} must be a plain decimal number")
    value = int(figures) * int(10**digits) * (-1 if text[0] == "-" else 1)
    divisor = int(10 ** len(fraction))
    return -(-value // divisor) if round_up else value // divisor


def _within(name: str, value: int, lowest: int, highest: int) -> int:
    if not lowest <= value <= highest:
        raise ValueError(f"{name} must be from {lowest} to {highest}")
    return value


def _tenths(name: str, text: str, lowest: int, highest: int) -> int:
    value = _scaled(name, text, 1)
    if not lowest <= value <= highest:
        raise ValueError(f"{name} must be from {lowest / 10:.1f} to {highest / 10:.1f}")
    return value


def _whole(name: str, text: str, lowest: int, highest: int) -> int:
    if "." in text:
        raise ValueError(f"{name} must be a whole number")
    return _within(name, _scaled(name, text, 0), lowest, highest)


def _range_khz(text: str) -> tuple[int, int]:
    low, _, high = text.partition("-")
    lo_khz, hi_khz = _scaled("LO", low, 3), _scaled("HI", high, 3)
    if not 0 <= lo_khz < hi_khz <= 300_000_000:
        raise ValueError("a range must be LO-HI in MHz, with LO below HI and HI at most 300000")
    return lo_khz, hi_khz


def _airtime_us(text: str) -> int:
    return _whole("AIRTIME_US", text, 1, _LONGEST_US)


def _refusal(gate: Gate) -> str:
    if gate.verdict == "wait":
        return f"wait {gate.wait_ms} {gate.reason}"
    return f"{gate.verdict} {gate.reason}"


class _Flash:
    """A store that can fail: one write is cut short, and those after it change nothing."""

    def __init__(self, store: "Store") -> None:
        self._store = store
        self.mend()

    def mend(self) -> None:
        self.tears_after: int | None = None
        self._is_torn = False

    def read(self, slot: int) -> bytes:
        return self._store.read(slot)

    def write(self, slot: int, data: bytes) -> None:
        if not self._is_torn:
            kept = data[: self.tears_after]
            # A torn record ends in zeros, so only its checksum shows the damage.
            self._store.write(slot, kept + bytes(len(data) - len(kept)) if kept else b"")
        if self.tears_after is not None:
            self._is_torn = True
            raise OSError("the write was torn")


class Device:
    """One device through its power cuts. `reply` takes a request's line and gives the answer's."""

    def __init__(self, store: "Store | None" = None) -> None:
        self.gate: Gate | None = None
        self._store = _Flash(store or MemoryStore())
        self._clock = VirtualClock()
        self._true_us = 0
        self._booted_us = 0  # Each sleep moves it on, since the clock stands still in one.
        self._is_sending = False
        self._burst_end_us: int | None = None  # When to release, unless a request has to.
        self._never: str | None = None  # Why the last boot gave no gate.

    def reply(self, line: str) -> str | None:
        words = line.split("#")[0].split()
        if not words:
            return None
        try:
            if len(line) > LONGEST_LINE:
                raise ValueError(f"a line may have up to {LONGEST_LINE} characters")
            true_us = _whole("T", words[0], 0, 1 << 63)
            if true_us < self._true_us:
                raise ValueError("T must never decrease")
            # Everything is checked before time moves, so that a malformed line changes nothing.
            action = self._parse(true_us, words[1] if len(words) > 1 else "", words[2:])
        except ValueError as error:
            return f"error {error}"
        if words[1] != "sleep":  # That moves the time itself, in two steps.
            self._advance(true_us)
        return action()

    def _advance(self, true_us: int) -> None:
        if self._burst_end_us is not None and self._burst_end_us < true_us:
            self._clock.true_us = self._burst_end_us - self._booted_us
            self._release()
        self._true_us = true_us
        self._clock.true_us = true_us - self._booted_us

    def _parse(self, true_us: int, verb: str, words: list[str]) -> "Callable[[], str]":
        if verb == "boot":
            return self._parse_boot(words)
        if verb not in _ARGUMENTS:
            raise ValueError(f"a request is T and one of boot, {', '.join(sorted(_ARGUMENTS))}")
        if len(words) != len(_ARGUMENTS[verb].split()):
            raise ValueError(f"expected T {verb} {_ARGUMENTS[verb]}".rstrip())
        if self.gate is None and self._never is None:
            raise ValueError("the first request must be a boot")
        if verb in ("tx", "acquire", "delayed"):
            airtime_us = _airtime_us(words[0])
            delay_us = _whole("DELAY_US", words[1], 0, 500_000) if verb == "delayed" else 0
            return lambda: self._send(airtime_us, delay_us, verb != "acquire")
        if verb == "release":
            return self._release
        if verb == "exchange":
            airtimes_us = [_airtime_us(text) for text in words[0].split(",")]
            _within("the number of frames", len(airtimes_us), 1, _MOST_FRAMES)
            span_us = _whole("SPAN_US", words[1], 0, _LONGEST_US)
            return lambda: self._begin_exchange(airtimes_us, span_us)
        if verb == "sleep":
            span_us = _whole("SPAN_US", words[0], 0, true_us - self._true_us)
            reported_ms = _whole("REPORTED_MS", words[1], 0, 1_000_000_000)
            return lambda: self._sleep(true_us, span_us, reported_ms)
        if verb == "tear":
            kept_bytes = _whole("BYTES", words[0], 0, 1_000_000)
            return lambda: self._tear(kept_bytes)
        report = self._parse_report(verb, words)
        return lambda: self._report(report)

    def _parse_report(self, verb: str, words: list[str]) -> "Callable[[Gate], None]":
        if verb == "sense":
            lo_khz, hi_khz = _range_khz(words[0])
            # Down is exact here: a threshold is a whole number of tenths.
            level = _tenths("LEVEL", words[1], -9999, 9999)
            span_us = _whole("SPAN_US", words[2], 0, 1 << 63)
            if hi_khz < 100_000:  # Far from every protected range; the gate would take it for MHz.
                return lambda gate: None
            return lambda gate: gate.report_listening(lo_khz, hi_khz, level, self._ticks(span_us))
        if verb == "contact":
            touching = _whole("contact", words[0], 0, 1) == 1
            return lambda gate: gate.report_contact(touching)
        if verb == "height":
            height_m = _within("METRES", _scaled("METRES", words[0], 0), 0, 100_000)
            return lambda gate: gate.report_height(height_m)
        if verb == "margin":
            margin = _tenths("DB", words[0], -2000, 2000)
            return lambda gate: gate.report_margin(margin)
        return {"trigger": Gate.trigger, "ack": Gate.report_ack, "miss": Gate.report_miss}[verb]

    def _parse_boot(self, words: list[str]) -> "Callable[[], str]":
        keys: dict[str, str] = {}
        for word in words:
            key, equals, value = word.partition("=")
            if key not in _BOOT_KEYS or not equals or key in keys:
                raise ValueError(f"boot takes KEY=VALUE, once each, from {', '.join(_BOOT_KEYS)}")
            keys[key] = value
        if keys.get("profile") not in profiles.NAMES:
            raise ValueError(f"profile must be one of {', '.join(profiles.NAMES)}")
        if ("band" in keys) == ("channel" in keys):
            raise ValueError("boot needs band=LO-HI or channel=N, and not both")
        if keys.get("store", "no") not in ("yes", "no"):
            raise ValueError("store must be yes or no")
        ppm = _whole("ppm", keys.get("ppm", "0"), -50_000, 50_000)
        clock = VirtualClock(_whole("ticks", keys.get("ticks", "0"), 0, 1 << 63), ppm)
        psd_text = keys.get("psd", "-41.3")
        psd = _tenths("psd", psd_text, -2000, 500)
        lowest_text = keys.get("min_psd", psd_text)
        _tenths("min_psd", lowest_text, -2000, psd)
        min_psd = _scaled("min_psd", lowest_text, 1, round_up=True)
        # A radio that is fixed between two tenths stays there, to be legal only at the higher.
        levels = (min_psd / 10, psd / 10) if min_psd <= psd else ((psd + min_psd) / 20,) * 2
        options: dict[str, Any] = {
            "use": tuple(keys["use"].split(",")) if keys.get("use") else (),
            "psd": levels[1],
            "min_psd": levels[0],
            "store": self._store if keys.get("store") == "yes" else None,
            "clock": clock,
        }
        if abs(ppm) > 100:
            options["clock_ppm"] = abs(ppm)  # Whoever builds such a device must say so.
        if "band" in keys:
            options["band"] = tuple(khz / 1000 for khz in _range_khz(keys["band"]))
        else:
            options["channel"] = _whole("channel", keys["channel"], 0, 15)
        Mask(keys["profile"], options["use"])
        return lambda: self._boot(keys["profile"], options)

    def _boot(self, profile: str, options: "dict[str, Any]") -> str:
        self._booted_us, self._clock = self._true_us, options["clock"]
        self.gate = self._burst_end_us = self._never = None
        self._is_sending = False
        self._store.mend()
        try:
            self.gate = Gate(profile, **options)
        except SetupError as error:
            self._never = f"never mask {error}"
            return self._never
        return "ok"

    def _ticks(self, span_us: int) -> int:
        """A span that ends now, as the device's own clock would measure it."""
        now_us = self._clock.true_us
        ticks = self._clock.device_us(now_us) - self._clock.device_us(now_us - span_us)
        return min(ticks, (1 << 30) - 1)

    def _send(self, airtime_us: int, delay_us: int, releases: bool) -> str:
        gate = self.gate
        if gate is None:
            return "never mask"
        if not (
            gate.acquire_delayed(airtime_us, delay_us) if delay_us else gate.acquire(airtime_us)
        ):
            return _refusal(gate)
        self._is_sending = True
        self._burst_end_us = self._true_us + delay_us + airtime_us if releases else None
        return f"ok {gate.psd_tenths / 10:.1f}"

    def _release(self) -> str:
        self._is_sending, self._burst_end_us = False, None
        if self.gate is not None:
            self.gate.release()
        return "ok"

    def _begin_exchange(self, airtimes_us: list[int], span_us: int) -> str:
        if self.gate is None:
            return "never mask"
        return "ok" if self.gate.begin_exchange(airtimes_us, span_us) else _refusal(self.gate)

    def _sleep(self, true_us: int, span_us: int, reported_ms: int) -> str:
        self._advance(true_us - span_us)
        self._true_us = true_us
        self._booted_us += span_us
        if self._burst_end_us is not None:  # A sleeping processor releases nothing.
            self._burst_end_us = max(self._burst_end_us, true_us)
        if self.gate is not None:
            self.gate.report_sleep(reported_ms)
        return "ok"

    def _tear(self, kept_bytes: int) -> str:
        self._store.tears_after = kept_bytes
        return "ok"

    def _report(self, report: "Callable[[Gate], None]") -> str:
        gate = self.gate
        if gate is None:
            return "ok"
        report(gate)
        if not (self._is_sending and gate.aborted):
            return "ok"
        self._release()
        return "abort"
