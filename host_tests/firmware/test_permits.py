"""The permits behind a gate: how long each yes lasts, and what an alarm does."""

import pytest

from host_tests.firmware.bench import (
    EVERYWHERE_KHZ,
    QUIET_TENTHS,
    SECOND_US,
    at_least_us,
    at_most_us,
    grant_tenths,
    listen,
    new_gate,
)
from uwbgate import Gate
from uwbgate.mitigations.watch import Watch

LBT = {"band": (2700, 3400), "use": ("lbt",), "psd": -90}
# A set-up, how long its reports last, and the answer for a frame that outlasts them.
LAPSES = {
    "trigger": ({"channel": 5, "use": ("trigger",)}, 10 * SECOND_US, "blocked trigger"),
    "lbt": (LBT, 10_000, "blocked lbt"),
    "daa": ({"channel": 3, "use": ("daa",), "min_psd": -80}, 2 * SECOND_US, -700),
    "height": ({"profile": "aircraft", "channel": 8, "min_psd": -80}, 60 * SECOND_US, -713),
    "tpc": ({"channel": 5, "use": ("tpc",), "min_psd": -60}, 60 * SECOND_US, -533),
}


def opened(profile="generic", **options):
    gate, clock = new_gate(profile, **options)
    if {"lbt", "daa"} & set(options.get("use", ())):
        listen(gate, clock, 15 * SECOND_US)
    gate.trigger()
    gate.report_contact(True)
    gate.report_height(40_000)
    gate.report_margin(-500)
    return gate, clock


@pytest.mark.parametrize("machine", LAPSES)
@pytest.mark.parametrize("asked_again", [False, True])
def test_a_yes_lasts_until_the_very_end_of_its_report(asked_again, machine):
    options, life_us, stale = LAPSES[machine]
    gate, clock = opened(**options)
    top = gate.psd_tenths if machine == "lbt" else -413
    clock.advance(at_most_us(life_us) - 200)
    if asked_again:
        assert gate.begin_exchange((200,))
    assert grant_tenths(gate, 200) == top
    assert grant_tenths(gate, 201) == stale


def test_a_level_that_was_low_for_want_of_a_report_rises_with_the_next():
    gate, clock = opened(**LAPSES["daa"][0])
    clock.advance(3 * SECOND_US)
    assert grant_tenths(gate) == -700
    gate.report_listening(*EVERYWHERE_KHZ, QUIET_TENTHS, 3 * SECOND_US)
    assert grant_tenths(gate) == -413


def test_the_first_lapse_of_several_refuses():
    options = {"use": ("trigger", "tpc"), "min_psd": -80, "height_life_ms": 20_000}
    gate, clock = opened(profile="aircraft", channel=8, **options)
    clock.advance(11 * SECOND_US)
    assert grant_tenths(gate) == "blocked trigger"


@pytest.mark.parametrize(
    "report",
    [
        (*EVERYWHERE_KHZ, QUIET_TENTHS, 100),
        (2_700_000, 3_400_000, -71, 100),
        (0, 0x3FFF_FFFF, -9_999, 0x3FFF_FFFF),
    ],
)
def test_a_quiet_report_only_moves_a_stamp(report, monkeypatch):
    gate, clock = opened(**LBT)
    monkeypatch.setattr(Watch, "hear", None)
    for _ in range(2):
        clock.advance(100)
        gate.report_listening(*report)
    assert grant_tenths(gate, at_most_us(10_000)) == -900


def test_and_does_so_from_the_microsecond_that_the_band_opens(monkeypatch):
    gate, clock = new_gate("generic", **LBT)
    listen(gate, clock, at_least_us(12 * SECOND_US))
    monkeypatch.setattr(Watch, "hear", None)
    listen(gate, clock, 100)
    assert grant_tenths(gate, at_most_us(10_000)) == -900


def test_every_listed_channel_hears_a_quiet_report():
    gate, clock = opened(channels=(1, 3), use=("daa",))
    for _ in range(3):
        listen(gate, clock, SECOND_US)
    gate.tune(3)
    assert grant_tenths(gate) == -413


@pytest.mark.parametrize("machine", LAPSES)
@pytest.mark.parametrize("late_us", [0, 1])
def test_a_delay_counts_towards_the_end_of_a_frame(late_us, machine):
    options, life_us, stale = LAPSES[machine]
    gate, clock = opened(**options)
    clock.advance(at_most_us(life_us) - 500)
    granted = gate.acquire_delayed(200, 300 + late_us)
    assert ((gate.psd_tenths if granted else f"blocked {gate.reason}") == stale) == bool(late_us)


def test_the_first_frame_of_an_exchange_must_have_its_permit():
    gate, clock = opened(**LBT)
    clock.advance(at_most_us(10_000) - 200)
    assert not gate.begin_exchange((201, 100))
    assert gate.begin_exchange((200, 300))


def test_a_delay_or_a_sum_of_frames_may_be_too_long_for_any_trigger():
    gate, _ = opened(channel=5, use=("trigger",), trigger_window_ms=1)
    assert (gate.acquire_delayed(200, 799), gate.verdict) == (False, "never")
    assert (gate.begin_exchange((500, 499)), gate.verdict) == (False, "never")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"profile": "aircraft", "channel": 8, "min_psd": -71.2}, "height"),
        ({"profile": "aircraft", "channel": 8, "min_psd": -71.3}, None),
        ({"channel": 3, "use": ("daa",), "min_psd": -69.9}, "daa"),
        ({"channel": 3, "use": ("daa",), "min_psd": -70}, None),
        ({"channel": 3, "use": ("daa", "lbt"), "min_psd": -70}, None),
    ],
)
def test_a_frame_may_outlast_a_report_only_if_the_radio_can_do_without_it(options, reason):
    gate, _ = opened(height_life_ms=2_000, **options)
    assert gate.begin_exchange((at_most_us(2 * SECOND_US),))
    assert gate.begin_exchange((2 * SECOND_US,)) == (reason is None)
    assert (gate.verdict, gate.reason) == (reason and "never", reason)


# Alarms.


def check_listening_starts_at_the_next_report(gate, clock):
    listen(gate, clock, 100)
    listen(gate, clock, at_least_us(12 * SECOND_US) - 1)
    assert grant_tenths(gate) == "blocked lbt"
    listen(gate, clock, 1)
    assert grant_tenths(gate) == -900


@pytest.mark.parametrize("then", [Gate.poll, Gate.trigger, grant_tenths, Gate.usable_channel])
def test_each_alarm_stays_pending_until_a_report_dates_it(then):
    gate, clock = opened(**LBT | {"use": ("lbt", "trigger"), "trigger_window_ms": 60_000})
    for grants in range(3):
        gate.alarm()
        then(gate)
        assert gate.status()["grants"] == grants
        check_listening_starts_at_the_next_report(gate, clock)


def test_a_refusal_leaves_an_alarm_to_be_dated_by_the_very_next_report():
    gate, clock = opened(**LBT)
    gate.alarm()
    assert (gate.usable_channel(), grant_tenths(gate)) == (None, "blocked lbt")
    assert gate.status()["grants"] == 0
    check_listening_starts_at_the_next_report(gate, clock)


@pytest.mark.parametrize("alarms", [0, 1, 2])
@pytest.mark.parametrize("event", ["sleep", "exception"])
def test_a_sleep_or_a_report_cut_short_is_an_alarm_too(event, alarms, monkeypatch):
    gate, clock = opened(**LBT)
    for _ in range(alarms):
        gate.alarm()
        check_listening_starts_at_the_next_report(gate, clock)
    if event == "sleep":
        gate.report_sleep(0)
        clock.advance(20 * SECOND_US)
        gate.report_listening(*EVERYWHERE_KHZ, QUIET_TENTHS, 20 * SECOND_US)
    else:
        with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
            patch.setattr(Watch, "hear", lambda *_: 1 / 0)
            listen(gate, clock, 100, 0)
    assert grant_tenths(gate) == "blocked lbt"


def test_an_alarm_stops_no_frame_in_a_band_with_nothing_to_protect():
    gate, _ = opened(channel=5, use=("lbt", "daa"))
    assert gate.acquire(200)
    gate.alarm()
    assert not gate.aborted


@pytest.mark.parametrize(
    ("method", "arguments", "name", "bounds"),
    [
        ("report_listening", (-1, 9_000_000, -900, 0), "lo_khz", "0 to 1073741822"),
        ("report_listening", (7, 7, -900, 0), "hi_khz", "8 to 1073741823"),
        ("report_listening", (0, 9_000_000, -10_000, 0), "level_tenths", "-9999 to 9999"),
        ("report_listening", (0, 9_000_000, -900, -1), "span_us", "0 to 1073741823"),
        ("report_height", (-1,), "height_m", "0 to 100000"),
        ("report_margin", (2_001,), "margin_tenths", "-2000 to 2000"),
        ("report_margin", (0, 0, 501), "sent_tenths", "-2000 to 500"),
        ("report_miss", (-1,), "peer", "0 to 1073741823"),
        ("report_deaf", (-1,), "deaf_us", "0 to 1000000"),
        ("report_listening", (-1, EVERYWHERE_KHZ[1], -900, 0), "lo_khz", "0 to 1073741822"),
    ],
)
def test_an_error_names_the_argument_and_its_range(method, arguments, name, bounds):
    with pytest.raises(ValueError, match=f"^{name} must be a whole number from {bounds}, not "):
        getattr(opened(**LBT)[0], method)(*arguments)
