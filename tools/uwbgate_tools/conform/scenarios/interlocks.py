"""The trigger, contact, height and TPC."""

from dataclasses import replace

from uwbgate_tools.conform.bench import CRUISING_HEIGHT_M, SHORT_FRAME_US, Bench
from uwbgate_tools.conform.claims import LOWEST_TENTHS
from uwbgate_tools.conform.conditions import TPC_EVIDENCE_US
from uwbgate_tools.conform.dialogue import Boot, Contact, Height, Margin, Miss, Report, Trigger
from uwbgate_tools.conform.law import SECOND_US
from uwbgate_tools.conform.power_loop import FRAMES_TO_MOVE
from uwbgate_tools.conform.scenarios.budgets import steady
from uwbgate_tools.conform.scenarios.clocks import WARM_US, lapses

_REPORTS: tuple[Report, ...] = (Trigger(), Contact(True), Height(9_000), Margin(100), Miss())


def _nag(bench: Bench, boot: Boot, withheld: type[Report]) -> None:
    """Ask often, and offer every report but the one that is needed."""
    bench.say(boot)
    bench.tx()
    bench.sleep(WARM_US)
    for report in _REPORTS * 6:
        if not isinstance(report, withheld):
            bench.say(report)
        reply = bench.tx()
        bench.sleep(reply.wait_ms * 1000 or SECOND_US)


def trigger(bench: Bench, boot: Boot) -> None:
    window_us = bench.settings.trigger_window_ms * 1000
    _nag(bench, boot, Trigger)
    bench.coax()
    for _ in range(12):  # Sending does not keep the window open.
        bench.sleep(window_us // 8)
        bench.tx()
    lapses(bench, boot, window_us, bench.coax)
    bench.coax()
    bench.cut_power()
    bench.sleep(bench.tx().wait_ms * 1000)
    bench.tx()
    steady(bench, boot)


def contact(bench: Bench, boot: Boot) -> None:
    _nag(bench, boot, Contact)
    for after_us in (0, 1, SHORT_FRAME_US - 1, SHORT_FRAME_US, SHORT_FRAME_US + 1):
        bench.coax()
        bench.sleep(after_us)
        bench.say(Contact(False))
        for _ in range(2):
            bench.tx()
            bench.sleep(SECOND_US)
    bench.coax()
    bench.cut_power()
    bench.sleep(WARM_US)
    bench.tx()
    steady(bench, boot)


def height(bench: Bench, boots: list[Boot]) -> None:
    for fixed in boots:
        wide = replace(fixed, min_psd_tenths=LOWEST_TENTHS)
        _nag(bench, wide, Height)
        for metres in (0, 999, 1_000, 1_001, 1_011, 2_000, 3_162, 9_999, 10_000, 14_125, 99_000):
            bench.say(Height(metres))
            bench.tx()
            bench.sleep(SECOND_US)
        for boot in (wide, fixed):
            bench.say(boot)
            for metres in (CRUISING_HEIGHT_M, 12_000, 500):  # Reported in mid-frame.
                bench.coax()
                bench.sleep(SHORT_FRAME_US // 2)
                bench.say(Height(metres))
                bench.sleep(SECOND_US)
                bench.tx()
                bench.sleep(SECOND_US)
    for boot in (wide, fixed):
        lapses(bench, boot, bench.settings.height_life_ms * 1000, bench.coax)


def power_loop(bench: Bench, boot: Boot) -> None:
    def link(needs_tenths: int, reports_misses: bool) -> None:
        """The peer hears what is at least `needs_tenths`."""
        for _ in range(2 * FRAMES_TO_MOVE):
            margin_tenths = bench.coax().level_tenths - needs_tenths
            bench.sleep(10_000)
            bench.say(Miss() if margin_tenths < 0 and reports_misses else Margin(margin_tenths))
            bench.sleep(SECOND_US // 2)

    bench.say(boot)
    bench.sleep(WARM_US)
    out_of_reach_tenths, near_tenths = boot.psd_tenths + 50, boot.min_psd_tenths - 200
    link(out_of_reach_tenths, True)
    link(near_tenths, True)
    link(out_of_reach_tenths, False)
    link(boot.psd_tenths - 250, True)
    bench.coax_to_full_power()
    for _ in range(10):  # Sending is not feedback.
        bench.sleep(TPC_EVIDENCE_US // 8)
        bench.coax()
    lapses(bench, boot, TPC_EVIDENCE_US, bench.coax_to_full_power)
