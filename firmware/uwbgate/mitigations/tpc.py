"""Transmit power control (TPC): the lowest level that keeps the margin of the neediest peer.

    RESTING --a margin or a miss--> TRACKING --no evidence for a while, or a new band--> RESTING

For each peer, up is at once: by the shortfall on a poor margin, and by 3 dB on a miss. Down is
careful: after four margins with a dead band or more to spare, to the most that any of them needed.
So the level rests on the worst of a fading link, and ignores any ripple within the dead band.
A miss may only be a lost answer, so the next margin takes back what the misses added.

High power needs evidence. At rest the level is 12 dB below the top, or lower. A miss at the top is
no evidence, since the peer may have gone. No text that we found sets a step or a speed; these are
engineering choices.
"""

import struct
from array import array

from uwbgate.mitigations.permit import ANY_LEVEL, Permit
from uwbgate.units import LONG_AGO, aged

_REST_TENTHS = 120
_MISS_TENTHS = 30
_MARGINS_TO_LOWER = 4
_PEERS = 8
_HORIZON_MS = 300_000  # A moment lies no further ahead. Longer evidence keeps the rest apart.
_PEER = "<BihhhBii"  # As `Tpc.save` lists it.
_PEER_BYTES = 20


class _Peer:
    def __init__(self) -> None:
        self.until_us = LONG_AGO  # Its evidence lasts until then, and `beyond_ms` more.
        self.beyond_ms = 0
        self.start(None, 0)

    def start(self, name: int | None, tenths: int) -> None:
        self.name = name
        self.tenths = tenths  # What it needs.
        self.measured_tenths = tenths  # The same, less what misses have added.
        self.spare_margins = 0
        self.most_tenths = 0  # The most that any of those margins needed.

    def rank(self) -> int:
        """How much it is worth keeping. One that is being missed may need more than it shows."""
        return self.tenths + (ANY_LEVEL if self.tenths > self.measured_tenths else 0)

    def follow(self, needed_tenths: int, deadband_tenths: int) -> int:
        """The level that a margin leads to, given what it shows to be needed."""
        if needed_tenths > self.measured_tenths - deadband_tenths:
            self.spare_margins = 0
            return max(self.measured_tenths, needed_tenths)
        if not self.spare_margins or needed_tenths > self.most_tenths:
            self.most_tenths = needed_tenths
        self.spare_margins = (self.spare_margins + 1) % _MARGINS_TO_LOWER
        return self.measured_tenths if self.spare_margins else self.most_tenths


class Tpc(Permit):
    reason = "tpc"

    def __init__(
        self,
        lowest_tenths: int,
        top_tenths: int,
        margin_tenths: int,
        deadband_tenths: int,
        evidence_us: int,
    ) -> None:
        super().__init__()
        self._margin_tenths = margin_tenths
        self._deadband_tenths = deadband_tenths
        beyond_ms = max(0, evidence_us // 1000 - _HORIZON_MS)
        # MicroPython 1.23 would keep these as long integers, on which every report would allocate.
        self._evidence_us, self._beyond_ms = array("i", [evidence_us - beyond_ms * 1000, beyond_ms])
        self._peers = [_Peer() for _ in range(_PEERS)]
        self.restart(lowest_tenths, top_tenths)

    def restart(self, lowest_tenths: int, top_tenths: int) -> None:
        """Start afresh, as on a new band."""
        self._lowest_tenths = min(lowest_tenths, top_tenths)
        self._top_tenths = top_tenths
        self._rest_tenths = max(self._lowest_tenths, top_tenths - _REST_TENTHS)
        self.tenths = self._lapsed_tenths = self._rest_tenths
        self.lapse(0, "tune")

    def on_margin(
        self, now_us: int, sent_tenths: int, margin_tenths: int, name: int | None = None
    ) -> None:
        needed = sent_tenths + self._margin_tenths - margin_tenths
        # A newcomer among others need not hold up a level that is theirs.
        alone = self.state(now_us) == "resting"
        peer = self._find(now_us, name, self.tenths_after(now_us) if alone else self._lowest_tenths)
        level = peer.follow(needed, self._deadband_tenths)
        peer.tenths = peer.measured_tenths = max(self._lowest_tenths, min(self._top_tenths, level))
        self._renew(now_us, peer)
        self._settle(now_us)

    def on_miss(self, now_us: int, sent_tenths: int, name: int | None = None) -> None:
        level, holder = self.allows_tenths(now_us), self._neediest(now_us)
        if sent_tenths > level:
            return  # The level has fallen since that frame, and the lower one is yet to be tried.
        peer = self._find(now_us, name, min(level, self._rest_tenths))
        if peer.tenths < self._top_tenths:
            peer.tenths = min(self._top_tenths, peer.tenths + _MISS_TENTHS)
            self._renew(now_us, peer)
            if holder is not None and holder.tenths == peer.tenths == self._top_tenths:
                # Peers that have all gone give up together, or by turns they would keep the top.
                peer.until_us, peer.beyond_ms = holder.until_us, holder.beyond_ms
        self._settle(now_us)

    def tenths_after(self, end_us: int) -> int:
        neediest = self._neediest(end_us)
        return self._lapsed_tenths if neediest is None else neediest.tenths

    def state(self, now_us: int) -> str:
        return "resting" if self._neediest(now_us) is None else "tracking"

    def lapse(self, now_us: int, cause: str) -> None:
        self.until_us = LONG_AGO
        for peer in self._peers:
            peer.until_us, peer.beyond_ms = LONG_AGO, 0

    def age(self, by_ms: int) -> None:
        for peer in self._peers:
            beyond_ms = min(by_ms, peer.beyond_ms)
            peer.beyond_ms -= beyond_ms
            peer.until_us = aged(peer.until_us, by_ms - beyond_ms)
        self._sum_up(0)

    def save(self, now_us: int) -> bytes:
        data = struct.pack("<hh", self._lowest_tenths, self._top_tenths)
        for peer in self._peers:
            if now_us <= peer.until_us:
                data += struct.pack(
                    _PEER, peer.name is not None, peer.name or 0, peer.tenths, peer.measured_tenths,
                    peer.most_tenths, peer.spare_margins, peer.until_us - now_us, peer.beyond_ms,
                )  # fmt: skip
        return data

    def load(self, now_us: int, data: bytes) -> None:
        """Undo `save`, if it is for this range of power. No field can lead out of that range."""
        if data[:4] != struct.pack("<hh", self._lowest_tenths, self._top_tenths):
            return
        for peer, start in zip(self._peers, range(4, len(data) - _PEER_BYTES + 1, _PEER_BYTES)):
            named, name, tenths, measured, most, spare, left_us, beyond_ms = struct.unpack(
                _PEER, data[start : start + _PEER_BYTES]
            )
            if self._lowest_tenths <= measured <= tenths <= self._top_tenths and left_us >= 0:
                peer.start(name if named else None, measured)
                peer.tenths, peer.most_tenths = tenths, most
                peer.spare_margins = spare % _MARGINS_TO_LOWER
                peer.until_us = now_us + min(left_us, self._evidence_us)
                peer.beyond_ms = max(0, min(beyond_ms, self._beyond_ms))
        self._settle(now_us)

    def _find(self, now_us: int, name: int | None, first_tenths: int) -> _Peer:
        """The peer's entry. A newcomer takes one that has lapsed, or else the lowest in rank."""
        spare = None
        for peer in self._peers:
            if now_us > peer.until_us:
                spare = peer
            elif peer.name == name:
                return peer
        if spare is None:
            spare = self._lowest_in_rank(self._neediest(now_us))
        spare.start(name, first_tenths)
        return spare

    def _lowest_in_rank(self, keep: _Peer | None) -> _Peer:
        lowest = self._peers[1 if keep is self._peers[0] else 0]
        for peer in self._peers:
            if peer is not keep and peer.rank() < lowest.rank():
                lowest = peer
        return lowest

    def _renew(self, now_us: int, peer: _Peer) -> None:
        peer.until_us, peer.beyond_ms = now_us + self._evidence_us, self._beyond_ms

    def _neediest(self, end_us: int) -> _Peer | None:
        neediest = None
        for peer in self._peers:
            if end_us <= peer.until_us and (neediest is None or peer.tenths > neediest.tenths):
                neediest = peer
        return neediest

    def _settle(self, now_us: int) -> None:
        """After a report. When all evidence lapses, a level below the resting one stays."""
        self._sum_up(now_us)
        self._lapsed_tenths = min(self.tenths, self._rest_tenths)

    def _sum_up(self, now_us: int) -> None:
        neediest = self._neediest(now_us)
        if neediest is None:
            self.until_us = LONG_AGO
        else:
            self.tenths, self.until_us = neediest.tenths, neediest.until_us
