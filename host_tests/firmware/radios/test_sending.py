import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.firmware.radios.rig import CHIPS, Rig
from uwbgate import SetupError
from uwbgate.radios.airtime import Phy
from uwbgate.radios.errors import LateError
from uwbgate.testing import MemoryStore
from uwbgate_tools.audit import Reading
from uwbgate_tools.chips import Bench
from uwbgate_tools.setups import Setup

LDC = Setup("generic", ("ldc",), channel=5)
LONG = {"rate_kbps": 850, "preamble": 2048}  # 100 bytes take 3.1 ms.


def boot_ldc(rig, store=None, **phy):
    return rig.boot(use=("ldc",), store=store or MemoryStore(), phy=Phy(rig.name, **phy))


def flood(rig, until_us, send):
    while rig.bench.now_us < until_us:
        if not send():
            rig.bench.sleep_ms(rig.radio.gate.wait_ms)


def test_a_flood_is_legal_and_uses_its_budget(rig):
    radio = boot_ldc(rig, **LONG)
    flood(rig, 4_000_000, lambda: radio.send(bytes(100)))
    verdict = rig.audit(LDC)
    assert verdict.compliant
    assert verdict.rules["second"].worst_us > 50_000 - radio.airtime_us(100)
    assert rig.chip.complaints == []


def test_the_same_flood_without_ldc_fails_the_audit(rig):
    radio = rig.boot(phy=Phy(rig.name, **LONG))
    flood(rig, 100_000, lambda: radio.send(bytes(100)))
    assert not rig.audit(LDC).compliant


@pytest.mark.slow
def test_a_flood_through_power_cuts_keeps_the_hour(rig):
    store = MemoryStore()
    for until_s in range(100, 600, 100):
        radio = boot_ldc(rig, store, **LONG)
        flood(rig, until_s * 1e6, lambda radio=radio: radio.send(bytes(100)))
    verdict = rig.audit(LDC)
    assert verdict.compliant
    assert verdict.rules["hour"].worst_us > 15_000_000


STEPS = st.one_of(
    st.tuples(st.just("send"), st.integers(1, 12)),
    st.tuples(st.just("delayed"), st.integers(0, 5_000) | st.integers(0, 100_000)),
    st.tuples(st.just("wait"), st.integers(0, 1_100_000)),
    st.tuples(st.just("interrupt"), st.integers(0, 30_000)),
    st.tuples(st.sampled_from(("sleep", "reset", "boot", "listen")), st.just(0)),
)


@given(st.sampled_from(CHIPS), st.integers(0, 2**30 - 1), st.lists(STEPS, min_size=5, max_size=14))
def test_any_use_of_the_radio_is_legal(name, ticks, steps):
    rig, store = Rig(name, Bench(ticks)), MemoryStore()
    boot_ldc(rig, store, preamble=4096)
    rig.bench.sleep_ms(1100)
    for step, amount in steps:
        radio = rig.radio
        if step == "send":
            for _ in range(amount):
                radio.send(b"x")
        elif step == "delayed":
            try:
                radio.send_delayed(b"x", amount)
            except LateError:
                assert not rig.chip.armed
        elif step == "wait":
            rig.bench.run_for(amount)
        elif step == "interrupt":
            rig.bench.after(amount, radio.force_off)
        elif step == "boot":
            rig.bench.run_for(30_000)  # The old program's interrupts end with it.
            boot_ldc(rig, store, preamble=4096)
        elif step == "listen":
            radio.receive(bytearray(4), 0)
        else:
            getattr(radio, step)()
    assert rig.stays_silent()
    assert rig.audit(LDC).compliant


def test_a_frame_that_can_never_fit_is_not_sent(rig):
    radio = boot_ldc(rig, rate_kbps=850, preamble=4096)
    assert not radio.send(bytes(125))
    assert (radio.gate.verdict, radio.gate.reason, rig.chip.emissions) == ("never", "burst", [])


def test_no_frame_outlasts_its_trigger(rig):
    radio = rig.boot("vehicle-access", use=("trigger", "tpc"), trigger_window_ms=2, **tpc_phy(rig))
    for wait_us in range(0, 2000, 13):
        closes_us = rig.bench.now_us + 2000
        radio.gate.trigger()
        rig.bench.run_for(wait_us)
        if radio.send(b""):
            assert rig.chip.emissions[-1].end_us <= closes_us
        else:
            assert radio.gate.reason == "trigger"
    assert rig.chip.emissions


def test_a_frame_that_begins_before_its_booked_start_still_joins_its_burst(rig):
    """Every gap is under the disregard time. The driver is held up on every other frame."""
    use, phy = ("trigger", "ldc"), Phy(rig.name, preamble=1024)
    radio = rig.boot("vehicle-access", use=use, store=MemoryStore(), disregard_us=2000, phy=phy)
    acquire = radio.gate.acquire_delayed

    def held_up(*arguments):
        granted = acquire(*arguments)
        rig.bench.run_for(pause_us)
        return granted

    radio.gate.acquire_delayed = held_up
    rig.bench.sleep_ms(1100)
    radio.gate.trigger()
    for pause_us in (900, 0) * 4:
        rig.bench.run_for(1500 - pause_us)
        radio.send(b"x")
    assert len(rig.chip.emissions) > 1
    assert rig.audit(Setup("vehicle-access", use, channel=5), Reading(disregard_us=2000)).compliant


def tpc_phy(rig):
    return {"phy": Phy(rig.name, prf_mhz=16)}


@pytest.mark.parametrize("delay_us", [1_000, 20_000, 500_000])
def test_a_delayed_send_goes_on_time(rig, delay_us):
    radio = rig.boot()
    asked_us = rig.bench.now_us
    assert radio.send_delayed(b"x", delay_us)
    marker_us = rig.chip.emissions[0].start_us + Phy(rig.name).lead_us
    assert asked_us + delay_us <= marker_us <= asked_us + delay_us + 20


def test_a_delayed_send_is_booked_where_it_is_in_the_air(rig):
    radio = boot_ldc(rig, **LONG)
    rig.bench.sleep_ms(1100)
    full_us = radio.gate.second_left_us()
    assert radio.send_delayed(bytes(100), 400_000)
    (emission,) = rig.chip.emissions
    rig.bench.run_for(emission.start_us + 999_000 - rig.bench.now_us)
    assert radio.gate.second_left_us() <= full_us - emission.airtime_us
    rig.bench.run_for(emission.end_us + 1_002_000 - rig.bench.now_us)
    assert radio.gate.second_left_us() == full_us


def test_a_delayed_send_works_across_the_wrap_of_the_chips_clock(rig):
    radio = rig.boot()
    rig.bench.run_for(17_000_000)
    asked_us = rig.bench.now_us
    assert radio.send_delayed(b"x", 400_000)
    assert rig.chip.emissions[0].start_us == pytest.approx(asked_us + 400_000, abs=200)


@pytest.mark.parametrize("dawdle_us", [3_000, 700_000, 9_000_000])
def test_a_late_reply_says_how_late_and_costs_nothing(rig, dawdle_us):
    radio = rig.boot()
    rig.hear()
    rig.bench.run_for(dawdle_us)
    with pytest.raises(LateError, match="us late") as caught:
        radio.reply(b"x", 2_000)
    assert 0 < caught.value.late_us - (dawdle_us - 2_000) < 400
    assert radio.gate.status()["grants"] == 0
    assert rig.stays_silent()


@pytest.mark.parametrize(
    "keywords",
    [
        {"channel": 6},
        {"channel": "5"},
        {"channels": (5, 8)},
        {"code": 1},
        {"sfd_pattern": "mine"},
        {"phy": "fast"},
        {"min_psd": -90},
        {"band": (6000, 6500)},
        {"psd": -90},
        {"psd": "high"},
        {"antenna_gain_db": float("nan")},
        {"calibration": {}},
        {"calibration": "estimated"},
        {"calibration": {(5, 64): 0x85}},
        {"calibration": {(5, 64): (0x185, -41.3)}},
        {"calibration": {(5, 64): (0x85, None)}},
        {"use": ("ldcc",)},
        {"no_such_setting": 1},
    ],
)
def test_a_bad_set_up_is_refused_with_the_chip_held_off(rig, keywords):
    with pytest.raises(SetupError):
        rig.boot(**keywords)
    assert rig.chip.state == "reset"


def test_an_sfd_that_the_driver_cannot_make_is_refused():
    with pytest.raises(SetupError, match="SFD of 12"):
        Rig("dw1000").boot(phy=Phy("dw1000", rate_kbps=850, sfd=12))


def test_bad_arguments_send_nothing(rig):
    radio = rig.boot()
    for call in (
        lambda: radio.send(bytes(126)),
        lambda: radio.send_delayed(b"x", 500_001),
        lambda: radio.send_delayed(b"x", -1),
        lambda: radio.send_delayed(b"x", 2000.0),
        lambda: radio.reply(b"x", 2000),
        lambda: radio.receive(bytearray(4), -1),
        radio.rx_time,
        radio.tx_time,
    ):
        with pytest.raises(ValueError):
            call()
    assert rig.chip.emissions == []
    assert radio.send(bytes(125))


def test_the_radio_follows_its_gate_to_another_channel(rig):
    other = {"dw1000": 3, "dw3000": 9}[rig.name]
    radio = rig.boot(use=("ldc",), channels=(5, other), store=MemoryStore())
    rig.bench.sleep_ms(1100)
    for channel in (other, 5):
        radio.gate.tune(channel)
        assert radio.send(b"x")
    assert [(each.channel, each.psd_dbm_mhz) for each in rig.chip.emissions] == [
        (other, -41.3),
        (5, -41.3),
    ]
    radio.gate.tune(band=(6500, 7000))
    with pytest.raises(SetupError, match="tuned off"):
        radio.send(b"x")
    assert rig.chip.complaints == []


def test_a_listen_only_radio_needs_no_calibration_and_cannot_send(rig):
    radio = rig.boot(listen_only=True, calibration=None)
    rig.hear()
    assert not radio.send(b"x")
    assert not radio.reply(b"x", 2000)
    assert (radio.gate.reason, rig.chip.emissions) == ("closed", [])


def test_after_sleep_the_frame_is_as_before(rig):
    radio = rig.boot(phy=Phy(rig.name, **LONG), psd=-45)
    assert radio.send(b"x")
    radio.sleep()
    radio.sleep()
    radio.poll()
    rig.bench.sleep_ms(100)
    assert rig.chip.state == "sleep"
    assert radio.send(b"x")
    before, after = rig.chip.emissions
    assert after.airtime_us == pytest.approx(before.airtime_us)
    assert (after.power, rig.chip.complaints) == (before.power, [])


def test_a_new_program_finds_a_sleeping_chip(rig):
    rig.boot().sleep()
    rig.bench.sleep_ms(100)
    assert rig.boot().send(b"x")
