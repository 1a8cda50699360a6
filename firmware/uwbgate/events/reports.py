"""Checks the application's reports, and hands each to the permits that it is for.

A report is its kind and up to four arguments, so that the inbox can hold any of them:

    listening  low kHz, high kHz, level, span        margin  margin, peer, level sent
    deaf       duration                              miss    -, peer, level sent
    height     metres                                trigger, ack, end_trigger
"""

from uwbgate.errors import check_range
from uwbgate.events.inbox import Inbox
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from uwbgate.events.band import Band
    from uwbgate.mitigations.contact import Contact
    from uwbgate.mitigations.tpc import Tpc
    from uwbgate.mitigations.trigger import Trigger
    from uwbgate.timeline import Timeline

_LARGEST = const(0x3FFF_FFFF)
_LONGEST_KEPT_MS = const(250_000)  # Well short of where a difference of `ticks_us` wraps.
_LOWEST_KHZ = const(100_000)  # No protected range is near this, but every one in MHz is below it.


class Reports:
    def __init__(self, timeline: "Timeline") -> None:
        self.contact: Contact | None = None
        self.trigger: Trigger | None = None
        self.tpc: Tpc | None = None
        self.alarmed = False  # An interrupt has reported a detection in every range.
        self._lost = False  # A report that could have taken permission away was lost.
        self._timeline = timeline
        self._inbox = Inbox(timeline)
        self._lo_khz, self._hi_khz = 0, _LARGEST  # The range that was last found to be sound.

    def listen_for(self, bands: list["Band"]) -> None:
        """The first is the band in use."""
        self.band, self._listed = bands[0], bands
        self._follow(bands)

    def tune(self, now_us: int, fresh: "Band", granted: "Band | None") -> None:
        """A listed band keeps what it has heard. That of a grant that stands is still followed."""
        band = fresh
        for listed in self._listed:
            if listed.channel is not None and listed.band_khz == fresh.band_khz:
                band = listed
        for listener in fresh.listeners:
            for watch in listener.watches:
                watch.restart(now_us, "tune")
        if band.height and self.band.height:
            band.height.take_over(self.band.height)
        followed = [each for each in self._listed if each.channel is not None]
        self._follow(followed + [each for each in (band, granted) if each and each not in followed])
        self.band = band
        if self.tpc:
            self.tpc.restart(band.lowest_tenths, band.top_tenths)

    def level_tenths(self, now_us: int) -> int:
        """The level as things stand, to show before the first grant in a band."""
        band = self.band
        permits = band.own + [self.tpc] if self.tpc else band.own
        levels = [max(band.lowest_tenths, permit.allows_tenths(now_us)) for permit in permits]
        return min(levels + [band.top_tenths])

    def usable_channel(self, now_us: int, in_use: int | None) -> int | None:
        if self.band.is_usable(now_us):
            return in_use
        for band in self._listed:
            if band.channel is not None and band.is_usable(now_us):
                return band.channel
        return None

    def check(self, kind: str, a: "Any", b: "Any", c: "Any", d: "Any") -> None:
        """Raise ValueError if the report makes no sense."""
        if kind == "listening":
            if a is not self._lo_khz or b is not self._hi_khz:
                self._check_range(a, b)
            check_range("level_tenths", c, -9999, 9999)
            if d is not None:
                check_range("span_us", d, 0, _LARGEST)
        elif kind == "deaf":
            check_range("deaf_us", a, 0, 1_000_000)
        elif kind == "height":
            check_range("height_m", a, 0, 100_000)
        elif kind in ("margin", "miss"):
            check_range("margin_tenths", a, -2000, 2000)
            if b is not None:
                check_range("peer", b, 0, _LARGEST)
            check_range("sent_tenths", c, -2000, 500)

    def take(self, now_us: int, kind: str, a: "Any", b: "Any", c: "Any", d: "Any") -> None:
        """One that the set-up has no use for is passed over."""
        if kind == "listening":
            for listener in self._listeners:
                listener.hear(now_us, a, b, c, d)
        elif kind == "deaf" and a:
            for listener in self._listeners:
                listener.on_deaf(now_us, a)
        elif kind == "height":
            for band in self._followed:
                if band.height:
                    band.height.on_report(now_us, a)
        elif kind == "margin" and self.tpc:
            self.tpc.on_margin(now_us, c, a, b)
        elif kind == "miss" and self.tpc:
            self.tpc.on_miss(now_us, c, b)
        elif kind == "trigger" and self.trigger:
            self.trigger.on_trigger(now_us)
        elif kind == "ack" and self.trigger:
            self.trigger.on_ack(now_us)
        elif kind == "end_trigger" and self.trigger:
            self.trigger.lapse(now_us, "end")

    def postpone(
        self, granted: "Band | None", kind: str, a: "Any", b: "Any", c: "Any", d: "Any"
    ) -> bool:
        """Keep a report that has come in the middle of a call. True if it must stop the frame."""
        try:
            self.check(kind, a, b, c, d)
        except Exception:  # With the heap locked, even that is a MemoryError.
            self._lost = True
            return True
        if not self._inbox.post(kind, a, b, c, d):
            for band in self._followed:
                if self._may_forbid(band, kind, a, b, c):
                    self._lost = True
            if kind == "height":  # It may be lower than one that is waiting.
                self._lost = True
            if kind == "deaf":
                self.alarmed = True
        return granted is not None and self._may_forbid(granted, kind, a, b, c)

    def catch_up(self) -> None:
        """Take what interrupts have left, each report at the time when it came."""
        timeline = self._timeline
        for _ in range(self._inbox.count()):
            ticks_us, kind, a, b, c, d = self._inbox.take()
            timeline.now()
            self.take(timeline.moment_us(ticks_us), kind, a, b, c, d)
        if self.alarmed:
            self.alarmed = False
            now_us = timeline.now()
            for listener in self._listeners:
                listener.lapse(now_us, "detection")
        if self._lost:
            self._lost = False
            self.lapse(timeline.now(), "break", None)

    def lapse(self, now_us: int, cause: str, most_ms: int | None) -> None:
        """No trigger, listening or height holds any more. TPC's evidence outlives a known time."""
        for permit in self._timed:
            permit.lapse(now_us, cause)
        if most_ms is None:
            self._doubt_the_inbox()
        if self.tpc and most_ms is None:
            self.tpc.lapse(now_us, cause)
        elif self.tpc and most_ms:
            self.tpc.age(most_ms)

    def age(self, by_ms: int) -> None:
        for permit in self._timed:
            permit.age(by_ms)
        if self.tpc:
            self.tpc.age(by_ms)
        if by_ms >= _LONGEST_KEPT_MS:
            self._doubt_the_inbox()

    def _doubt_the_inbox(self) -> None:
        """Its ticks no longer tell how old its reports are."""
        if self._inbox.count():
            self._lost = True

    def _check_range(self, lo_khz: int, hi_khz: int) -> None:
        check_range("lo_khz", lo_khz, 0, _LARGEST - 1)
        check_range("hi_khz", hi_khz, lo_khz + 1, _LARGEST)
        if hi_khz < _LOWEST_KHZ:
            raise ValueError(
                "a report's range is in kHz, and {}-{} can only be in MHz".format(lo_khz, hi_khz)
            )
        self._lo_khz, self._hi_khz = lo_khz, hi_khz

    def _follow(self, bands: list["Band"]) -> None:
        own = [permit for band in bands for permit in band.own]
        self._timed = own + [self.trigger] if self.trigger else own
        self._listeners = [listener for band in bands for listener in band.listeners]
        self._followed = bands

    def _may_forbid(self, band: "Band", kind: str, a: "Any", b: "Any", c: "Any") -> bool:
        if kind == "listening":
            for listener in band.listeners:
                for watch in listener.watches:
                    if watch.detects(a, b, c):
                        return True
        if kind == "height":
            return band.height is not None and bool(a < band.height.height_m)
        return kind == "end_trigger" and self.trigger is not None
