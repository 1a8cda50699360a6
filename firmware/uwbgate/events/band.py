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
    ) -> None:
        """`shared` are the permits that hold in every band: contact and the trigger."""
        self.channel = channel
        self.band_khz = band_khz
        self.lowest_tenths, self.top_tenths = power_tenths
        self.height = height
        self.listeners = listeners
        self.own: list[Permit] = [height] if height else []
        self.own += listeners
        self.permits = shared + self.own
        self.reason = ""  # The permit that last allowed nothing.

    def ceiling_tenths(self, end_us: int) -> int | None:
        """The highest legal level until `end_us`; None if the radio cannot go that low."""
        ceiling = self.top_tenths
        for permit in self.permits:
            # This is `allows_tenths`, less the cost of a call.
            tenths = permit.tenths if end_us <= permit.until_us else permit.tenths_after(end_us)
            if tenths <= ceiling:
                if tenths < self.lowest_tenths:
                    self.reason = permit.reason
                    return None
                ceiling = tenths
        return ceiling

    def is_usable(self, now_us: int) -> bool:
        """Does the band itself allow sending? Contact and the trigger play no part."""
        for permit in self.own:  # noqa: SIM110 (a generator would allocate)
            if permit.allows_tenths(now_us) < self.lowest_tenths:
                return False
        return True
