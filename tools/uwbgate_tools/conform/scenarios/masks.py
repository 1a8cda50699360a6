"""Every row and channel of a profile: with each option, with part of one, and over each edge."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from uwbgate.law.bands import band_khz
from uwbgate_tools.conform.bench import Bench
from uwbgate_tools.conform.claims import CHANNELS, LOWEST_TENTHS, SPECTRUM_KHZ, Claims, options_in
from uwbgate_tools.conform.dialogue import Boot
from uwbgate_tools.conform.law import SECOND_US, TPC_RANGE_TENTHS, Law, rows_in

_HOT_TENTHS = -200  # More than any row allows.
_SLIVER_KHZ = 100


def sweep(bench: Bench, profile: str, claims: Claims) -> None:
    for boot in filter(claims.cover, _setups(profile)):
        wide = replace(boot, psd_tenths=_HOT_TENTHS, min_psd_tenths=LOWEST_TENTHS)
        best_tenths = Law(wide).best_tenths
        radios = [wide, replace(wide, min_psd_tenths=best_tenths + 1)]
        if "tpc" in boot.use:
            radios.append(replace(wide, min_psd_tenths=best_tenths - TPC_RANGE_TENTHS + 1))
        elif boot.channel is not None:
            radios.append(replace(wide, psd_tenths=best_tenths - 35))
        for radio in radios:
            if bench.say(radio).verdict == "ok":
                bench.sleep(2 * SECOND_US)
                bench.coax_to_full_power()
            bench.sleep(2 * SECOND_US)


def _setups(profile: str) -> Iterator[Boot]:
    for channel in CHANNELS:
        band = band_khz(channel, None)
        for words in options_in(profile, band):
            yield Boot(profile, band, words, channel)
            yield Boot(profile, band, (*words, "fixed-outdoor"), channel)
    for row in rows_in(profile, SPECTRUM_KHZ):
        lo_khz, hi_khz = row.range_khz
        options = options_in(profile, row.range_khz)
        short_of_one = [
            part for words in options[1:] for part in combinations(words, len(words) - 1)
        ]
        for words in dict.fromkeys(options + short_of_one):
            yield Boot(profile, row.range_khz, words)
        for words in options[:2]:
            yield Boot(profile, (lo_khz - _SLIVER_KHZ, hi_khz), words)
            yield Boot(profile, (lo_khz, hi_khz + _SLIVER_KHZ), words)
