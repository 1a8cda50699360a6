"""Radars and other victims that come and go, and listening that falls short, for LBT and DAA."""

from dataclasses import replace

from uwbgate_tools.conform.bench import SHORT_FRAME_US, Bench
from uwbgate_tools.conform.claims import LOWEST_TENTHS
from uwbgate_tools.conform.dialogue import Boot, Contact, Sense, Trigger
from uwbgate_tools.conform.law import SECOND_US
from uwbgate_tools.conform.listening import SHUT_DOWN_US, Protected
from uwbgate_tools.conform.scenarios.budgets import steady
from uwbgate_tools.conform.scenarios.clocks import ALIASES_US, DRIFT_PPM, lapses

_SLIVER_KHZ = 1_000


def one_range(bench: Bench, fixed: Boot) -> None:
    """A band inside one range. Under DAA a radio may also back off, so try one that can."""
    wide = [replace(fixed, min_psd_tenths=LOWEST_TENTHS)] if "daa" in fixed.use else []
    for boot in (fixed, *wide):
        bench.say(boot)
        thresholds = [heard.protected for heard in bench.conditions.listening.ranges]
        _first_check(bench, boot, thresholds[0])
        for protected in thresholds:
            _detections(bench, protected)
        _breaks(bench, thresholds[0])
    bench.coax()
    bench.sleep(5 * SHORT_FRAME_US)
    bench.supply()
    bench.tx(SHUT_DOWN_US + 1)
    bench.tx()
    lapses(bench, fixed, thresholds[0].life_us, bench.coax)
    steady(bench, fixed)


def two_ranges(bench: Bench, boot: Boot) -> None:
    """Each range has a state of its own, and the worse one counts."""
    bench.say(boot)
    listening = bench.conditions.listening
    for heard in listening.ranges:
        bench.cut_power()
        bench.listen(
            listening.sure_quiet_us, replace(bench.quiet_report(0), range_khz=heard.part_khz)
        )
        _ask(bench)
        bench.cut_power()
        bench.listen(heard.protected.quiet_us)
        _ask(bench)
        bench.coax()
        bench.say(Sense(heard.part_khz, heard.protected.threshold_tenths, 0))
        bench.listen(heard.protected.quiet_us - 1)
        _ask(bench)

    bench.reports_often = True  # As a real detector does.
    bench.listen(listening.sure_quiet_us + 2 * listening.sure_step_us)
    bench.coax()


def _ask(bench: Bench) -> None:
    """Ask with all in place but the listening."""
    if bench.conditions.law.needs_contact and not bench.conditions.touching:
        bench.say(Contact(True))
    if "trigger" in bench.conditions.boot.use:
        bench.say(Trigger())
    bench.tx()


def _first_check(bench: Bench, boot: Boot, protected: Protected) -> None:
    quiet_us = protected.quiet_us
    for _ in range(3):  # No report is not a clear report.
        _ask(bench)
        bench.sleep(2 * quiet_us)
    bench.cut_power()
    bench.sleep(quiet_us // 2)
    bench.say(bench.quiet_report(10 * quiet_us))  # Most of which is from before the boot.
    _ask(bench)
    for ppm in (DRIFT_PPM, 0):
        bench.say(replace(boot, ppm=ppm))
        bench.sleep(SECOND_US)
        bench.listen(quiet_us - 1)
        _ask(bench)
        bench.sleep(protected.life_us // 4)  # Time that no report covers does not complete it.
        _ask(bench)

    lo_khz, hi_khz = boot.band_khz
    for range_khz in (
        (lo_khz + _SLIVER_KHZ, hi_khz),
        (lo_khz, hi_khz - _SLIVER_KHZ),
        (hi_khz, hi_khz + 500_000),
    ):
        bench.cut_power()
        bench.listen(quiet_us * 5 // 4, replace(bench.quiet_report(0), range_khz=range_khz))
        _ask(bench)


def _detections(bench: Bench, protected: Protected) -> None:
    lo_khz, hi_khz = protected.range_khz
    band_khz, threshold = bench.conditions.boot.band_khz, protected.threshold_tenths
    for range_khz, level_tenths, after_us in (
        (band_khz, threshold + 200, SHORT_FRAME_US // 2),
        (band_khz, threshold, 0),
        ((lo_khz - _SLIVER_KHZ, lo_khz + _SLIVER_KHZ), threshold + 1, SHORT_FRAME_US - 1),
        ((hi_khz - _SLIVER_KHZ, hi_khz), threshold + 1, 2 * SHORT_FRAME_US),
    ):
        bench.coax()
        bench.sleep(after_us)
        bench.say(Sense(range_khz, level_tenths, after_us + 1))
        _ask(bench)
        bench.listen(protected.quiet_us - 1)
        _ask(bench)

    busy = Sense(band_khz, threshold + 10, 0)
    for _ in range(30):  # No number of tries turns busy into clear.
        bench.listen(min(protected.quiet_us, protected.life_us) // 4, busy)
        _ask(bench)
    bench.sleep(1000)
    bench.say(bench.quiet_report(2 * protected.quiet_us))  # It cannot undo what was heard.
    _ask(bench)
    bench.sleep(2 * protected.quiet_us)  # Nor does sitting out the time.
    bench.say(bench.quiet_report(1000))
    _ask(bench)


def _breaks(bench: Bench, protected: Protected) -> None:
    quiet_us = protected.quiet_us
    for gap_us in (1, 1_000, 2 * protected.life_us, ALIASES_US[1], ALIASES_US[3]):
        bench.coax()
        bench.sleep(gap_us)
        for _ in range(2):
            bench.listen(quiet_us // 2 - 1)
            _ask(bench)
    bench.cut_power()
    for _ in range(4):  # Pieces do not add up to a check.
        bench.sleep(1_000)
        bench.listen(quiet_us * 3 // 4)
        _ask(bench)
    bench.coax()
    bench.cut_power()
    bench.listen(quiet_us // 2)
    _ask(bench)
