"""From a channel number or a pair of megahertz to a band `(lo_khz, hi_khz]`."""

from uwbgate.errors import SetupError

# IEEE 802.15.4 HRP channels 0 to 15, centred on multiples of 499.2 MHz. Those that neither the
# DW1000 nor the DW3000 has are UNCONFIRMED against the standard; give `band` to be sure.
_CENTRES = (1, 7, 8, 9, 8, 13, 14, 13, 15, 16, 17, 16, 18, 19, 20, 19)
_WIDE_KHZ = {4: 1_331_200, 7: 1_081_600, 11: 1_331_200, 15: 1_354_970}


def band_khz(channel: int | None, band_mhz: tuple[float, float] | None) -> tuple[int, int]:
    if band_mhz is None:
        if type(channel) is not int or not 0 <= channel < len(_CENTRES):
            raise SetupError("give a band, or a channel from 0 to 15; not {!r}".format(channel))
        centre_khz = _CENTRES[channel] * 499_200
        half_khz = _WIDE_KHZ.get(channel, 499_200) // 2
        return centre_khz - half_khz, centre_khz + half_khz
    if channel is not None:
        raise SetupError("give a channel or a band, not both")
    try:
        lo_mhz, hi_mhz = band_mhz
        if 0 <= lo_mhz < hi_mhz <= 300_000 and round(lo_mhz * 1000) < round(hi_mhz * 1000):
            return round(lo_mhz * 1000), round(hi_mhz * 1000)
    except (TypeError, ValueError):
        pass
    raise SetupError(
        "a band is (low, high) in MHz, rising, within 0-300000; not {!r}".format(band_mhz)
    )
