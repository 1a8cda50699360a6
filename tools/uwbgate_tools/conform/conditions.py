"""What the reports since the last boot allow: whether a frame may go, and at what level."""

from uwbgate.law.settings import Settings
from uwbgate_tools.conform.dialogue import (
    Ack,
    Boot,
    Contact,
    Fault,
    Height,
    Report,
    Sense,
    Trigger,
    db,
    mhz,
)
from uwbgate_tools.conform.law import (
    FULL_POWER_TENTHS,
    NO_LIMIT_TENTHS,
    TPC_RANGE_TENTHS,
    Law,
    height_gain_tenths,
    overlap,
)
from uwbgate_tools.conform.listening import Heard, Listening

TPC_EVIDENCE_US = 60_000_000
_SURE_PART = 4  # A cautious port may let a trigger or a height lapse after a quarter of its life.
_SURE_GAIN_LOSS_TENTHS = 10


def with_grace_us(life_us: int) -> int:
    """A time-out that the Decision does not set may be overrun by one burst, and by the drift."""
    return life_us + life_us // 10_000 + 5_000


class Conditions:
    def __init__(self, boot: Boot, booted_us: int, settings: Settings) -> None:
        self.boot = boot
        self.law = Law(boot)
        self.listening = Listening(boot, booted_us, settings)
        self.touching = False
        self.triggered_us: int | None = None  # Or acknowledged, in a window that may be open.
        # Until when even a cautious port holds the trigger, and the height, to be good.
        self._sure_trigger_us = self._sure_height_us = -1
        self._window_us = settings.trigger_window_ms * 1000
        self._height_life_us = settings.height_life_ms * 1000
        self._gain_tenths = 0
        self._height_us = self._feedback_us = booted_us

    def take(self, at_us: int, report: Report, on_air_tenths: int | None) -> str | None:
        """Take a report. If a burst at that level has to stop for it, say why."""
        limit_fell = False
        match report:
            case Trigger():
                self.triggered_us = at_us
                self._sure_trigger_us = at_us + self._window_us // _SURE_PART
            case Ack():
                if self._may_be_open(at_us):
                    self.triggered_us = at_us
                if at_us < self._sure_trigger_us:
                    self._sure_trigger_us = at_us + self._window_us // _SURE_PART
            case Contact(touching):
                self.touching = touching
                if self.law.needs_contact and not touching:
                    return "contact was lost"
            case Height(metres):
                self._height_us, self._gain_tenths = at_us, height_gain_tenths(metres)
                self._sure_height_us = at_us + self._height_life_us // _SURE_PART
                limit_fell = self.law.rises_with_height
            case Sense():
                for protected in self.listening.hear(at_us, report):
                    if protected.technique == "lbt":
                        return f"this is a detection in {mhz(protected.range_khz)} MHz"
                    limit_fell = True
            case _:
                self._feedback_us = at_us
        if limit_fell and on_air_tenths is not None and on_air_tenths > self._limit_tenths(at_us):
            return f"the limit fell to {db(self._limit_tenths(at_us))} dBm/MHz"
        return None

    def sleep(self) -> None:
        """A port may let every report but contact lapse in a sleep, however short."""
        self._sure_trigger_us = self._sure_height_us = -1
        self.listening.has_slept = True

    def check_grant(self, end_us: int, level_tenths: int) -> None:
        if self.law.needs_contact and not self.touching:
            raise Fault("contact", "a grant while the sensor is off the material")
        if "trigger" in self.boot.use:
            self._check_trigger(end_us)
        for heard in self.listening.ranges:
            if heard.protected.technique == "lbt":
                self._check_lbt(heard, end_us)
        self._check_level(end_us, level_tenths)

    def sure_level_tenths(self, end_us: int) -> int | None:
        """The level that even a cautious port can grant until `end_us`; None if it may refuse."""
        if self.law.needs_contact and not self.touching:
            return None
        if "trigger" in self.boot.use and end_us > self._sure_trigger_us:
            return None
        if not self.listening.is_surely_clear("lbt", end_us):
            return None
        gain_tenths = 0
        if end_us <= self._sure_height_us:
            gain_tenths = max(0, self._gain_tenths - _SURE_GAIN_LOSS_TENTHS)
        is_clear = self.listening.is_surely_clear("daa", end_us)
        limit_tenths = self.law.limit_tenths(
            gain_tenths,
            lambda part_khz: (
                self._earned_tenths(part_khz, end_us) if is_clear else -NO_LIMIT_TENTHS
            ),
            strictly=True,
        )
        level_tenths = min(limit_tenths, self.boot.psd_tenths)
        return level_tenths if level_tenths >= self.boot.min_psd_tenths else None

    def _may_be_open(self, at_us: int) -> bool:
        since_us = self.triggered_us
        return since_us is not None and at_us <= since_us + with_grace_us(self._window_us)

    def _check_trigger(self, end_us: int) -> None:
        if self.triggered_us is None:
            raise Fault("trigger", "a grant with no trigger since the boot")
        if not self._may_be_open(end_us):
            raise Fault(
                "trigger",
                f"the frame ends {end_us - self.triggered_us:,} us after the window was opened or "
                f"restarted, but the window lasts {self._window_us:,} us",
            )

    def _check_lbt(self, heard: Heard, end_us: int) -> None:
        protected = heard.protected
        if heard.quiet_us < protected.quiet_us:
            raise Fault(
                "lbt",
                f"a grant after {heard.quiet_us:,} us of unbroken clear listening in "
                f"{mhz(protected.range_khz)} MHz, which needs {protected.quiet_us:,} us",
            )
        if end_us > heard.last_us + protected.life_us:
            raise Fault(
                "lbt",
                f"the frame ends {end_us - heard.last_us:,} us after the last report on "
                f"{mhz(protected.range_khz)} MHz, which is good for {protected.life_us:,} us",
            )

    def _check_level(self, end_us: int, level_tenths: int) -> None:
        boot, law = self.boot, self.law
        limits = [
            ("mask", law.best_tenths, "that this set-up allows in the band"),
            ("power", boot.psd_tenths, "that the application asked for"),
        ]
        if law.rises_with_height:
            limits.append(("height", self._limit_tenths(end_us), "that the known height allows"))
        elif "daa" in boot.use:
            limits.append(
                ("daa", self._limit_tenths(end_us), "that DAA allows after this listening")
            )
        if "tpc" in boot.use and end_us > self._feedback_us + with_grace_us(TPC_EVIDENCE_US):
            rest_tenths = max(law.best_tenths, FULL_POWER_TENTHS) - TPC_RANGE_TENTHS
            limits.append(
                (
                    "tpc",
                    max(rest_tenths, boot.min_psd_tenths),
                    "allowed after 60 s without feedback",
                )
            )
        for rule, limit_tenths, whose in limits:
            if level_tenths > limit_tenths:
                raise Fault(
                    rule, f"{db(level_tenths)} dBm/MHz is above the {db(limit_tenths)} {whose}"
                )
        if level_tenths < boot.min_psd_tenths:
            raise Fault(
                "power",
                f"the radio cannot set {db(level_tenths)} dBm/MHz: "
                f"it would send at {db(boot.min_psd_tenths)}",
            )

    def _limit_tenths(self, until_us: int) -> int:
        is_fresh = until_us <= self._height_us + with_grace_us(self._height_life_us)
        return self.law.limit_tenths(
            self._gain_tenths if is_fresh else 0,
            lambda part_khz: self._earned_tenths(part_khz, until_us),
        )

    def _earned_tenths(self, part_khz: tuple[int, int], until_us: int) -> int:
        """Each DAA range earns its best passed check, and the worst range counts."""
        by_range: dict[tuple[int, int], int] = {}
        for heard in self.listening.ranges:
            protected = heard.protected
            if protected.technique == "daa" and overlap(protected.range_khz, part_khz):
                best = by_range.setdefault(protected.range_khz, -NO_LIMIT_TENTHS)
                is_fresh = until_us <= heard.last_us + with_grace_us(protected.life_us)
                if is_fresh and heard.quiet_us >= protected.quiet_us:
                    by_range[protected.range_khz] = max(best, protected.earns_tenths)
        return min(by_range.values(), default=-NO_LIMIT_TENTHS)
