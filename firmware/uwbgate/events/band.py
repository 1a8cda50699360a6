"""One band that the gate may use, with the permits that decide the level there."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from uwbgate.mitigations.height import Height
    from uwbgate.mitigations.listener import Listener
    from uwbgate.mitigations.permit import Permit


class Band:
    def __init__(
        self,
        channel: int | None,
        band_khz: tuple[int, int],
        power_tenths: tuple[int, int],
        shared: list["Permit"],
        height: "Height | None",
        listeners: list["Listener"],
        tpc: "Permit | None",
    ) -> None:
        """`shared` are the permits that hold in every band: contact and the trigger."""
        self.channel = channel
        self.band_khz = band_khz
        self.lowest_tenths, self.top_tenths = power_tenths
        self.height = height
        self.listeners = listeners
        self.own: list[Permit] = [height] if height else []
        self.own += listeners
        self._limits = shared + self.own  # These set the legal ceiling, and TPC chooses below it.
        has_range = self.lowest_tenths < self.top_tenths
        self.permits = self._limits + [tpc] if tpc and has_range else self._limits
        # What `allows` last found: the level, or else the permit that said no.
        self.tenths, self.reason = self.top_tenths, ""

    def allows(self, end_us: int) -> bool:
        """May the radio be on until then? Each permit is asked, and the lowest level wins."""
        least_tenths = self.top_tenths
        for permit in self.permits:
            # This is `allows_tenths`, less the cost of a call.
            tenths = permit.tenths if end_us <= permit.until_us else permit.tenths_after(end_us)
            if tenths <= least_tenths:
                if tenths < self.lowest_tenths:
                    self.reason = permit.reason
                    return False
                least_tenths = tenths
        self.tenths = least_tenths
        return True

    def is_legal(self, now_us: int, tenths: int) -> bool:
        """May a frame at this level go on? TPC plays no part."""
        return _all_allow(self._limits, now_us, max(tenths, self.lowest_tenths))

    def is_usable(self, now_us: int) -> bool:
        """Does the band itself allow sending? Contact and the trigger play no part."""
        return _all_allow(self.own, now_us, self.lowest_tenths)


def _all_allow(permits: list["Permit"], now_us: int, tenths: int) -> bool:
    for permit in permits:  # noqa: SIM110 (a generator would allocate)
        if permit.allows_tenths(now_us) < tenths:
            return False
    return True
