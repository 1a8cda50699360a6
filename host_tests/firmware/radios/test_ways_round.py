"""Each way in which a chip can send without the gate, set up by other code, and closed."""

from contextlib import suppress

import pytest

from host_tests.firmware.radios.rig import Rig
from uwbgate import SetupError
from uwbgate.radios.airtime import Phy
from uwbgate.radios.errors import LateError, RadioError
from uwbgate.radios.guards import Guard, Guards

# (file, offset, value, size), written behind the driver's back.
WAYS = {
    ("dw1000", "ack"): [(0x04, 0, 0x4004_1209, 4)],
    ("dw3000", "ack"): [(0x00, 0x14, 0x02, 1), (0x00, 0x10, 0x0889, 2)],
    ("dw1000", "repeat"): [(0x0A, 0, 124_800, 4), (0x2F, 0x24, 0x10, 1)],
    ("dw3000", "repeat"): [(0x00, 0x2C, 249_600, 4), (0x0F, 0x24, 0x10, 1)],
    ("dw1000", "carrier"): [(0x28, 0, 0x5F_FF00, 4), (0x2A, 0x0C, 0x13, 1)],
    ("dw3000", "carrier"): [(0x07, 0, 0x0200_3C00, 4), (0x07, 0x28, 0x08, 1), (0x08, 0x18, 15, 1)],
    ("dw1000", "sync"): [(0x24, 0, 0x05, 1)],
    ("dw3000", "sync"): [(0x04, 0, 0x01, 1)],
    ("dw1000", "smart power"): [(0x04, 0, 0x1200, 4), (0x1E, 0, 0x1F1F_1F1F, 4)],
    ("dw1000", "long sfd"): [(0x21, 0, 16, 1), (0x1F, 2, 0x78, 1)],
    ("dw3000", "long sts"): [(0x02, 0, 0xFF, 1), (0x00, 0x11, 0x10, 1)],
    ("dw1000", "amplifier"): [(0x26, 0, 0x05_4000, 3)],
    ("dw3000", "amplifier"): [(0x05, 0, 0x04_9000, 3)],
}
# These the driver writes afresh for every frame.
REWRITTEN = {
    ("dw1000", "long frame"): [(0x08, 0, 0x000E_03FF, 4)],
    ("dw3000", "long frame"): [(0x00, 0x24, 0x33FF, 2), (0x00, 0x29, 0xFF, 1)],
    ("dw1000", "high power"): [(0x1E, 0, 0x1F1F_1F1F, 4)],
    ("dw3000", "high power"): [(0x01, 0x0C, 0xFFFF_FFFF, 4)],
}
ASKS_FOR_ACK = b"\x61\x88\x01\xff\xff\xff\xff\x02\x00"


def meddle(rig, writes):
    for write in writes:
        rig.chip.poke(*write)


def start_a_frame(rig, delayed=False):
    if rig.name == "dw1000":
        rig.chip.poke(0x0D, 0, 0x06 if delayed else 0x02, 1)
    else:
        rig.chip.command(0x03 if delayed else 0x01)


def provoke(rig):
    """Everything that the world can do to a chip, and one frame from the driver."""
    rig.chip.pulse_sync()
    rig.bench.sleep_ms(1)
    rig.chip.hear(ASKS_FOR_ACK, after_us=500)
    rig.radio.receive(bytearray(16), 2)
    rig.bench.sleep_ms(1)
    rig.radio.send(b"x")
    rig.bench.sleep_ms(3)


def only_the_booked_frame(rig, since=0):
    return [
        (each.kind, each.end_us and round(each.airtime_us + 0.5), each.psd_dbm_mhz, each.amplified)
        for each in rig.chip.emissions[since:]
    ] == [("frame", rig.radio.airtime_us(1), -41.3, False)]


@pytest.mark.parametrize("way", WAYS, ids=" ".join)
def test_each_way_is_real_when_the_driver_does_not_look(way, monkeypatch):
    rig = Rig(way[0])
    rig.boot()
    monkeypatch.setattr(Guard, "holds", lambda self: True)
    monkeypatch.setattr(Guards, "surplus", lambda self: 0)
    meddle(rig, WAYS[way])
    with suppress(RadioError):
        provoke(rig)
    assert rig.chip.emissions
    # The driver's own power bytes are all alike, which leaves smart power nothing to boost.
    assert way[1] == "smart power" or not only_the_booked_frame(rig)


@pytest.mark.parametrize("way", WAYS | REWRITTEN, ids=" ".join)
def test_nothing_left_by_an_earlier_program_survives(way):
    rig = Rig(way[0])
    rig.boot()
    meddle(rig, (WAYS | REWRITTEN)[way])
    start_a_frame(rig)
    rig.bench.sleep_ms(3)
    rebooted_us, since = rig.bench.now_us, len(rig.chip.emissions)
    rig.boot()
    provoke(rig)
    assert all(each.end_us <= rebooted_us for each in rig.chip.emissions[:since])
    assert only_the_booked_frame(rig, since)
    assert rig.stays_silent()


@pytest.mark.parametrize("call", ["send", "send_delayed", "receive", "poll", "sleep"])
@pytest.mark.parametrize("way", WAYS, ids=" ".join)
def test_a_way_opened_later_is_found_before_it_is_used(way, call):
    rig = Rig(way[0])
    radio = rig.boot()
    meddle(rig, WAYS[way])
    arguments = {"send": (b"x",), "send_delayed": (b"x", 2000), "receive": (bytearray(9), 1)}
    with pytest.raises(RadioError, match="has changed"):
        getattr(radio, call)(*arguments.get(call, ()))
    assert rig.stays_silent()
    assert all(each.kind == "carrier" for each in rig.chip.emissions)
    since = len(rig.chip.emissions)
    provoke(rig)
    assert only_the_booked_frame(rig, since)


@pytest.mark.parametrize("way", REWRITTEN, ids=" ".join)
def test_length_and_power_are_written_for_every_frame(way):
    rig = Rig(way[0])
    radio = rig.boot()
    assert radio.send(b"x")
    meddle(rig, REWRITTEN[way])
    assert radio.send(b"x")
    assert only_the_booked_frame(rig, since=1)


def test_repeated_frames_begun_by_a_reply_are_stopped_with_it(rig):
    radio = rig.boot()
    rig.hear()
    meddle(rig, WAYS[rig.name, "repeat"])
    with pytest.raises(RadioError):
        radio.reply(b"x", 1000)
    assert rig.stays_silent()


def test_a_send_armed_by_an_earlier_program_never_goes(rig):
    rig.boot()
    start_a_frame(rig, delayed=True)
    assert rig.chip.armed
    rig.boot()
    assert rig.stays_silent()
    assert rig.chip.emissions == []


def test_a_program_with_a_bad_set_up_still_stops_the_chip(rig):
    rig.boot()
    meddle(rig, WAYS[rig.name, "carrier"])
    with pytest.raises(SetupError):
        rig.boot("no-such-profile")
    assert rig.stays_silent()


def test_a_send_after_sensing_left_by_an_earlier_program_never_goes():
    rig = Rig("dw3000")
    rig.boot()
    rig.chip.poke(0x06, 0x04, 5000, 2)
    rig.chip.command(0x0B)
    assert rig.chip.armed
    rig.boot()
    assert rig.stays_silent()
    assert rig.chip.emissions == []


def test_a_send_that_turns_late_after_its_grant_is_cancelled(rig):
    """The sweep crosses the few microseconds in which the DW3000 stalls and flags nothing."""
    radio, outcomes = rig.boot(), []
    granted = radio.gate.acquire_delayed
    for pause_us in [*range(500, 900, 4), 400_000]:

        def slow_gate(*arguments, pause_us=pause_us):
            rig.bench.run_for(pause_us)
            return granted(*arguments)

        radio.gate.acquire_delayed = slow_gate
        before = len(rig.chip.emissions)
        try:
            outcomes.append(radio.send_delayed(b"x", 1000))
            assert len(rig.chip.emissions) == before + 1
        except LateError as error:
            outcomes.append(False)
            assert 0 < error.late_us - (pause_us - 1000) < 500
        assert rig.chip.state == "idle"
    assert outcomes == sorted(outcomes, reverse=True)
    assert outcomes[0]
    assert not outcomes[-2]
    assert radio.gate.status()["grants"] == len(outcomes)
    assert rig.stays_silent()


@pytest.mark.parametrize("call", ["poll", "sleep", "reset", "send"])
def test_a_frame_that_was_not_granted_closes_the_gate(rig, call):
    radio = rig.boot()
    assert radio.send(b"x")
    start_a_frame(rig)
    rig.bench.sleep_ms(1)
    with pytest.raises(RadioError, match="1 more frames sent than were granted"):
        getattr(radio, call)(*[b"x"] * (call == "send"))
    assert rig.stays_silent()
    radio.reset()
    assert not radio.send(b"x")
    assert (radio.gate.reason, len(rig.chip.emissions)) == ("closed", 2)


def test_the_count_of_frames_may_wrap(rig):
    radio = rig.boot()
    radio._chip.guards._frames_sent = rig.chip._registers[rig.chip.layout.sent_count] = 4094
    assert all(radio.send(b"") for _ in range(4))


def test_smart_power_is_off_after_a_start_and_after_sleep():
    rig = Rig("dw1000")
    radio = rig.boot()
    assert rig.chip.peek(0x04, 0) >> 18 & 1
    radio.sleep()
    radio.wake()
    assert rig.chip.peek(0x04, 0) >> 18 & 1


@pytest.mark.parametrize("when", ["before", "after"])
def test_an_edited_phy_cannot_make_a_frame_longer_than_is_booked(rig, when):
    phy = Phy(rig.name, rate_kbps=850)
    radio = rig.boot(phy=phy) if when == "after" else None
    phy.sfd, phy.preamble = 16, 1024
    if rig.name == "dw3000":
        phy.sts, phy.sts_length = "sp1", 2048
    radio = radio or rig.boot(phy=phy)
    radio.reset()
    assert radio.send(b"x")
    assert only_the_booked_frame(rig)


CALLS = {
    "send": (bytes(125),),
    "send_delayed": (bytes(125), 1000),
    "reply": (bytes(125), 9000),
    "receive": (bytearray(9), 0),
    "poll": (),
    "reset": (),
    "sleep": (),
    "wake": (),
}


@pytest.mark.parametrize("call", CALLS)
def test_a_callback_cannot_meddle_with_a_frame_that_is_armed(rig, call):
    radio, refusals = rig.boot(), []
    rig.hear()

    def callback():
        try:
            getattr(radio, call)(*CALLS[call])
        except RuntimeError as error:
            refusals.append(str(error))

    rig.bench.after(2000, callback)
    assert radio.send_delayed(b"x", 5000)
    assert only_the_booked_frame(rig)
    assert ["another call" in refusal for refusal in refusals] == [True]
    assert radio.send(b"x")


@pytest.mark.parametrize("after_us", [10, 2000], ids=["before the grant", "while armed"])
def test_a_grant_for_one_channel_is_not_spent_on_another(rig, after_us):
    other = {"dw1000": 3, "dw3000": 9}[rig.name]
    radio = rig.boot(use=("ldc",), channels=(other,))
    rig.bench.sleep_ms(2000)
    rig.bench.after(after_us, lambda: radio.gate.tune(other))
    assert not radio.send_delayed(b"x", 5000)
    rig.bench.sleep_ms(10)
    assert radio.send(b"x")
    assert [each.channel for each in rig.chip.emissions] == [other]
