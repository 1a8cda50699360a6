"""What each event-driven rule allows, worked out from a complete history in true time.

Every question is asked twice. `Judge.EXACT` is the rule itself, which the gate must never pass.
`Judge.WARY` moves each deadline by more than a clock's error could, and the gate must reach it.
"""

from enum import Enum

from host_tests import law

SILENCE = -10_000  # Lower than any radio's level.


class Judge(Enum):
    EXACT = 0
    WARY = 1

    def slack_us(self, duration_us):
        # The gate allows for 100 ppm, and its clock may be 100 ppm wrong the other way.
        return self.value * (duration_us * 210 // 1_000_000 + 5)

    def lasts(self, since_us, life_us, until_us):
        return since_us is not None and until_us <= since_us + life_us - self.slack_us(life_us)


class History:
    """All that a device has been told since it booted."""

    def __init__(self, booted_us):
        self.booted_us = booted_us
        self.slept_us = -1
        self.triggered_us = self.height_us = self.feedback_us = None
        self.height_m = 0
        self.touching = False
        self.reports = []  # (time, low, high, level, span)
        self.alarms_us = []  # A sleep is among them: nothing heard before it counts.

    def recent(self, judge, moment_us):
        """The gate may forget everything in a sleep, however short."""
        forgotten = judge is Judge.WARY and moment_us is not None and moment_us <= self.slept_us
        return None if forgotten else moment_us


def triggered(judge, history, end_us):
    return judge.lasts(history.recent(judge, history.triggered_us), 10_000_000, end_us)


def height_m(judge, history, end_us):
    known = judge.lasts(history.recent(judge, history.height_us), 60_000_000, end_us)
    return history.height_m if known else 0


def heard_quiet(judge, history, band, protected, threshold, quiet_us, fresh_us, end_us):
    """Has the range been heard below the threshold for long enough, and recently enough?"""
    floor_us = history.booted_us
    if history.alarms_us:
        floor_us = history.alarms_us[-1]
        if judge is Judge.WARY:  # An alarm has no date until the next report.
            floor_us = next((at for at, *_ in history.reports if at > floor_us), end_us)
    newest_us = start_us = None
    for at_us, low, high, level, span_us in reversed(history.reports):
        if level >= threshold:
            if low < protected[1] and protected[0] < high:
                floor_us = max(floor_us, at_us)
                break
        elif low <= max(band[0], protected[0]) and min(band[1], protected[1]) <= high:
            # A slow clock gives two microseconds one tick now and then.
            if start_us is not None and start_us > at_us + (judge is Judge.EXACT):
                break
            newest_us, start_us = newest_us or at_us, at_us - span_us
    return judge.lasts(newest_us, fresh_us, end_us) and (
        newest_us - max(start_us, floor_us) >= quiet_us + judge.slack_us(quiet_us)
    )


def lbt_is_clear(judge, history, band, end_us):
    return all(
        heard_quiet(
            judge,
            history,
            band,
            law.khz((low, high)),
            threshold * 10,
            quiet_s * 1e6,
            10_000,
            end_us,
        )
        for low, high, threshold, quiet_s in law.LBT
        if band[0] < high * 1000 and low * 1000 < band[1]
    )


def daa_earned_tenths(judge, history, band, at_khz, end_us):
    """The level that listening has earned at one frequency."""
    earned = [
        round(level * 10)
        for low, high, check_s, lapse_s, steps in law.DAA
        if low * 1000 < at_khz <= high * 1000
        for threshold, level in steps.items()
        if heard_quiet(
            judge, history, band, law.khz((low, high)), threshold * 10,
            check_s * 1e6, lapse_s * 1e6, end_us,
        )
    ]  # fmt: skip
    return max(earned, default=SILENCE)


def ceiling_tenths(judge, history, profile, band, words, power, end_us):
    """The highest level at which the radio may be on until `end_us`, and the rules that hold it
    below the lowest that the radio has."""
    top, counted = law.best_tenths(profile, band, words, *power)
    height = height_m(judge, history, end_us)
    without_daa = tuple(word for word in counted if word != "daa")
    ceilings = {"height": min(top, law.limits(profile, band, counted, height)[0])}
    if "daa" in words:
        ceilings["daa"] = min(
            max(
                law.limits_at(profile, at_khz, without_daa, 100_000)[0],
                daa_earned_tenths(judge, history, band, at_khz, end_us),
            )
            for at_khz in law.samples_khz(profile, *band)
        )
    if profile.startswith("material") and not history.touching:
        ceilings["contact"] = SILENCE
    if "trigger" in words and not triggered(judge, history, end_us):
        ceilings["trigger"] = SILENCE
    if "lbt" in words and not lbt_is_clear(judge, history, band, end_us):
        ceilings["lbt"] = SILENCE
    return min(ceilings.values()), {rule for rule, level in ceilings.items() if level < power[0]}


def on_time_us(bursts, start_us, end_us):
    return sum(max(0, min(end, end_us) - max(start, start_us)) for start, end in bursts)


def check_budgets(bursts, has_ldc, share_us):
    """On-time in a window is greatest when the window ends with a burst."""
    for start_us, end_us in bursts:
        on_us = on_time_us(bursts, end_us - 1_000_000, end_us)
        assert not share_us or on_us <= share_us
        if has_ldc:
            assert end_us - start_us <= 5_000
            assert on_us < 50_000
            assert on_time_us(bursts, end_us - 3_600_000_000, end_us) < 18_000_000
            for from_us in (start_us, end_us - 1_000_000):
                begun = sum(from_us <= start < from_us + 1_000_000 for start, _ in bursts)
                on_us = on_time_us(bursts, from_us, from_us + 1_000_000)
                assert 38_000 * begun + on_us <= 1_000_000
