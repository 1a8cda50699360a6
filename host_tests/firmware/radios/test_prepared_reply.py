"""`listen_and_reply`. Its speed is tested on the emulated Pico."""

import struct

import pytest

from host_tests.firmware.radios.rig import Rig
from host_tests.firmware.radios.test_ways_round import (
    REWRITTEN,
    WAYS,
    meddle,
    only_the_booked_frame,
)
from uwbgate.radios.airtime import Phy
from uwbgate.radios.errors import LateError, RadioError
from uwbgate.testing import MemoryStore
from uwbgate_tools.setups import Setup


def answer(rig, delay_for=lambda _: 1000, payload=b"x", **keywords):
    rig.chip.hear(b"poll", after_us=1000)
    return rig.radio.listen_and_reply(bytearray(8), 5, payload, delay_for, **keywords)


def test_the_reply_carries_its_stamps_and_the_applications_edits(rig):
    radio, poll, reply = rig.boot(), bytearray(4), bytearray(10)

    def delay_for(length):
        reply[0] = poll[3]
        return 900 if poll[:3] == b"you" else None

    polled_us = rig.bench.now_us + 2000
    rig.chip.hear(b"her1", 1000)
    rig.chip.hear(b"you2", 2000)
    assert radio.listen_and_reply(poll, 5, reply, delay_for, stamps_at=1)
    (emission,) = rig.chip.emissions
    stamps = radio.rx_time() % 2**32, radio.tx_time() % 2**32
    assert struct.unpack("<cIIx", emission.payload) == (b"2", *stamps)
    assert emission.start_us - polled_us == pytest.approx(900, abs=2.1)
    assert radio.rx_level_tenths() == pytest.approx(-800, abs=2)


def test_with_listen_the_next_frame_is_caught_and_the_poll_is_not_repeated(rig):
    radio = rig.boot()
    assert answer(rig, listen=True)
    rig.chip.hear(b"the final", after_us=100)
    assert radio.receive(bytearray(16), 2) == 9


def test_frames_that_are_passed_over_do_not_prolong_the_wait(rig):
    radio, began_us = rig.boot(), rig.bench.now_us
    for after_us in range(500, 20_000, 500):
        rig.chip.hear(b"x", after_us)
    assert answer(rig, lambda _: None) is None
    assert rig.bench.now_us - began_us < 7000
    assert (rig.chip.emissions, radio.gate.status()["grants"]) == ([], 0)
    assert radio.send(bytes(20))


def test_a_flood_of_polls_gets_only_legal_replies(rig):
    radio = rig.boot(use=("ldc",), store=MemoryStore(), phy=Phy(rig.name, preamble=2048))
    rig.bench.sleep_ms(1100)
    while answer(rig, lambda _: 3000):
        pass
    assert (radio.gate.reason, len(rig.chip.emissions)) == ("second", 23)
    assert rig.stays_silent()
    assert rig.audit(Setup("generic", ("ldc",), channel=5)).compliant


def test_the_poll_itself_may_trigger_the_gate_and_set_the_level(rig):
    radio = rig.boot("vehicle-access", use=("trigger", "tpc"), phy=Phy(rig.name, prf_mhz=16))
    assert (answer(rig), radio.gate.reason) == (False, "trigger")
    radio.gate.trigger()
    for report in (radio.gate.report_miss, lambda: radio.gate.report_margin(300)):
        assert answer(rig, lambda _, report=report: (radio.gate.trigger(), report(), 1000)[2])
        assert 0 <= radio.gate.psd_tenths / 10 - rig.chip.emissions[-1].psd_dbm_mhz + 1e-6 < 3


def test_a_listen_only_radio_does_not_reply(rig):
    radio = rig.boot(listen_only=True, calibration=None)
    assert (answer(rig), radio.gate.reason, rig.chip.emissions) == (False, "closed", [])


@pytest.mark.parametrize(
    ("delay_us", "dawdle_us"), [(100, 0), (200, 0), (1000, 2000), (1000, 9e6), (1000, 17e6)]
)
def test_a_late_reply_is_cancelled(rig, delay_us, dawdle_us):
    rig.boot()
    with pytest.raises(LateError) as caught:
        answer(rig, lambda _: (rig.bench.run_for(dawdle_us), delay_us)[1])
    assert rig.stays_silent()
    assert rig.chip.emissions == []
    if dawdle_us < 500_000:
        assert answer(rig, lambda _: (rig.bench.run_for(dawdle_us), caught.value.needed_us)[1])


@pytest.mark.parametrize("when_us", [-1, 400], ids=["before", "while listening"])
@pytest.mark.parametrize("way", WAYS | REWRITTEN, ids=" ".join)
def test_every_way_round_stays_closed(way, when_us):
    rig = Rig(way[0])
    rig.boot()
    rig.bench.after(when_us, lambda: meddle(rig, (WAYS | REWRITTEN)[way]))
    if way in REWRITTEN and when_us < 0:
        assert answer(rig)
        assert only_the_booked_frame(rig)
    else:
        with pytest.raises(RadioError, match="has changed"):
            answer(rig)
        assert rig.stays_silent()
        assert all(each.kind == "carrier" for each in rig.chip.emissions)


@pytest.mark.parametrize("way", WAYS | REWRITTEN, ids=" ".join)
def test_a_way_opened_after_the_poll_is_found_while_the_reply_waits(way):
    rig = Rig(way[0])
    rig.boot()
    with pytest.raises(RadioError, match="has changed"):
        answer(rig, lambda _: (meddle(rig, (WAYS | REWRITTEN)[way]), 900)[1])
    assert rig.stays_silent()
    assert all(each.kind == "carrier" for each in rig.chip.emissions)


def test_a_supply_that_dips_while_the_gate_decides_sends_nothing(rig):
    radio, acquire = rig.boot(), rig.radio.gate.acquire_delayed

    def write_the_ledger(*arguments):
        rig.chip.power_cycle()
        rig.bench.sleep_ms(45)
        return acquire(*arguments)

    radio.gate.acquire_delayed = write_the_ledger
    with pytest.raises(RadioError, match="has changed"):
        answer(rig, lambda _: 100_000)
    assert rig.stays_silent()
    assert rig.chip.emissions == []


@pytest.mark.parametrize("has_on_abort", [True, False])
def test_an_abort_at_any_moment_stops_the_reply(rig, has_on_abort):
    radio, outcomes = rig.boot("material-contact"), set()
    if not has_on_abort:
        radio.gate.on_abort = None
    for after_us in range(1150, 1900, 11):
        radio.wake()
        radio.gate.report_contact(True)
        lifted_us = rig.bench.now_us + after_us
        rig.bench.after(after_us, lambda: radio.gate.report_contact(False))
        outcomes.add(answer(rig, lambda _: 500) or radio.gate.reason)
        rig.bench.run_for(1000)
        assert all(
            each.end_us <= lifted_us + 50 * (not has_on_abort) for each in rig.chip.emissions
        )
    assert outcomes == {"contact", "aborted", True}


def test_a_grant_for_one_channel_is_not_spent_on_another(rig):
    other = {"dw1000": 3, "dw3000": 9}[rig.name]
    radio = rig.boot(use=("ldc",), channels=(other,), store=MemoryStore())
    rig.bench.sleep_ms(1100)
    assert answer(rig, lambda _: (radio.gate.tune(other), 1000)[1]) is False
    assert rig.stays_silent()
    assert rig.chip.emissions == []


def test_bad_arguments_send_nothing(rig):
    rig.boot()
    grown = bytearray(8)
    for keywords in (
        {"stamps_at": 0, "payload": bytes(8)},
        {"stamps_at": 1, "payload": bytearray(8)},
        {"payload": bytes(126)},
        {"payload": memoryview(bytearray(8))},  # It would be copied, and then lose its edits.
        {"payload": grown, "delay_for": lambda _: (grown.append(0), 1000)[1]},
        *({"delay_for": lambda _, bad=bad: bad} for bad in (-1, 500_001, 1e3, True, False)),
    ):
        rig.radio.wake()
        with pytest.raises(ValueError):
            answer(rig, **keywords)
        rig.bench.sleep_ms(2)
    assert rig.chip.emissions == []
