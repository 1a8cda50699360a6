"""A gate on a board's own `time`: how far it trusts the ticks, and what a reported sleep frees."""

import sys
import time

import pytest

from host_tests.firmware.sender import HOUR_US, SECOND_US, Sender
from host_tests.proofs.test_stored_formats import store_of
from uwbgate import Gate
from uwbgate.testing import MemoryStore, VirtualClock


@pytest.fixture
def on_port(monkeypatch):
    """Gives `time` the ticks of `clock`, and `sys` that platform."""

    def pose(platform, clock):
        monkeypatch.setattr(sys, "platform", platform)
        for name in ("ticks_us", "ticks_ms", "ticks_add", "ticks_diff"):
            monkeypatch.setattr(time, name, getattr(clock, name), raising=False)

    return pose


def ldc_gate(**options):
    return Gate("generic", channel=2, use=("ldc",), **options)


@pytest.mark.parametrize(
    ("platforms", "ppm"),
    [("rp2 linux darwin win32", 100), ("esp32 esp8266 pyboard nrf samd zephyr mimxrt new", 20_000)],
)
def test_the_tolerance_follows_the_platform_only_on_its_own_time(on_port, platforms, ppm):
    for platform in platforms.split():
        on_port(platform, VirtualClock())
        options = {}, {"clock": time}, {"clock": VirtualClock()}, {"clock_ppm": 30}
        assert [ldc_gate(**each).status()["clock_ppm"] for each in options] == [ppm, ppm, 100, 30]


@pytest.mark.parametrize("ppm", [3_333, 20_000])
def test_an_esp32_whose_ticks_run_fast_keeps_the_second(on_port, ppm):
    sender = Sender(ledger=True, ppm=ppm)
    on_port("esp32", sender.clock)
    sender.gate = ldc_gate(store=sender.store)
    while sender.now_us < 3 * SECOND_US:
        sender.offer(4_000)
        sender.wait(100)
    assert sender.audit()["second"].worst_us >= 48_000


@pytest.mark.parametrize("platform", [None, "rp2", "esp32", "pyboard"])
def test_a_sleep_through_which_the_ticks_ran_frees_nothing_more(on_port, platform):
    sender = Sender(hour_us=1_000_000)
    if platform:
        on_port(platform, sender.clock)
        sender.gate = ldc_gate(hour_us=1_000_000)
    while sender.now_us < 1.1 * HOUR_US:
        while sender.offer(4_000):
            sender.wait(10)
        sender.wait(5 * SECOND_US)
        sender.gate.report_sleep(5_000)
    assert sender.audit()["hour"].worst_us > 850_000


@pytest.mark.parametrize(("platform", "credited"), [("rp2", 0), ("esp32", 0), ("pyboard", 1)])
def test_only_where_ticks_can_stand_still_is_a_reported_sleep_credited(on_port, platform, credited):
    on_port(platform, VirtualClock())
    gate = ldc_gate(clock_ppm=100)
    gate.report_sleep(10_000)
    assert gate.hour_left_us() == credited * 9_499 * 636 // 128


def test_where_the_ticks_run_a_sleep_ages_tpcs_evidence_only_once(on_port):
    clock = VirtualClock()
    on_port("rp2", clock)
    gate = Gate("generic", channel=5, use=("tpc",), min_psd=-60)
    gate.report_margin(-500)
    clock.advance(50 * SECOND_US)
    gate.report_sleep(50_000)
    assert (gate.acquire(200), gate.psd_tenths) == (True, -413)


def test_but_a_deep_sleep_there_ages_it_in_full(on_port):
    on_port("rp2", VirtualClock())
    options = {"channel": 5, "use": ("tpc",), "min_psd": -60, "snapshot": MemoryStore()}
    gate = Gate("generic", **options)
    gate.report_margin(-500)
    gate.suspend()
    gate = Gate("generic", slept_ms=60_000, **options)
    assert (gate.acquire(200), gate.psd_tenths) == (True, -533)


def test_a_sleep_is_credited_less_the_longest_gap_since_the_last_report():
    sender = Sender()
    sender.wait(2 * SECOND_US)
    for credited_ms in (9_499, 9_499 + 4_749):
        sender.gate.report_sleep(10_000 if credited_ms == 9_499 else 5_000)
        assert sender.gate.hour_left_us() == credited_ms * 636 // 128


@pytest.mark.parametrize("platform", ["rp2", "esp32"])
def test_a_snapshot_stored_under_100_ppm_opens_and_its_sleep_counts(on_port, platform):
    on_port(platform, VirtualClock())
    gate = ldc_gate(snapshot=store_of("snapshot-v1-paced"))
    assert (gate.second_left_us(), gate.hour_left_us()) == (49_999 - 2_300, 100_000 - 2_000)
    ledger = store_of("ledger-v1.0", "ledger-v1.1")
    gate = ldc_gate(store=ledger, snapshot=store_of("snapshot-v1-ledger"), slept_ms=2_000)
    assert (gate.status()["snapshot"], gate.second_left_us()) == ("resumed", 49_999)
