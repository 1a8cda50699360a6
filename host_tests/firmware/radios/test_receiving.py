import pytest

from host_tests.firmware.radios.rig import Rig
from uwbgate.radios.airtime import Phy


def test_a_frame_arrives_without_its_fcs(rig):
    radio, buffer = rig.boot(), bytearray(16)
    rig.chip.hear(b"hello", after_us=500)
    assert radio.receive(buffer, 5) == 5
    assert buffer[:5] == b"hello"


@pytest.mark.parametrize("room", [0, 4])
def test_a_frame_too_long_for_the_buffer_shows_its_length(rig, room):
    radio, buffer = rig.boot(long_frames=True), bytearray(room)
    rig.chip.hear(b"ab" * 200, after_us=500)
    assert radio.receive(buffer, 5) == 400
    assert buffer == b"abab"[:room]


def test_a_timeout_leaves_the_receiver_on(rig):
    radio, began_us = rig.boot(), rig.bench.now_us
    assert radio.receive(bytearray(8), 3) is None
    assert 3_000 <= rig.bench.now_us - began_us < 5_000
    rig.chip.hear(b"later")
    rig.bench.sleep_ms(10)
    assert radio.receive(bytearray(8), 0) == 5
    assert radio.receive(bytearray(8), 0) is None
    assert radio.send(b"x")
    assert rig.chip.complaints == []


def test_listening_goes_on_after_a_collision(rig):
    radio, buffer = rig.boot(), bytearray(4)
    for payload, after_us in ((b"aaaa", 500), (b"bbbb", 520), (b"good", 2_000)):
        rig.chip.hear(payload, after_us)
    assert (radio.receive(buffer, 5), buffer) == (4, b"good")


def test_listen_catches_an_answer_that_comes_at_once(rig):
    radio = rig.boot()
    assert radio.send(b"x", listen=True)
    rig.chip.hear(b"quick")
    rig.bench.sleep_ms(1)
    assert radio.receive(bytearray(8), 0) == 5


@pytest.mark.parametrize("delay_us", [700, 1_900, 16_000, 100_000])
def test_a_reply_knows_its_own_timestamp(rig, delay_us):
    radio = rig.boot()
    rig.hear()
    promised = radio.turnaround(delay_us)
    assert radio.reply(b"x", delay_us)
    assert (radio.tx_time() - radio.rx_time()) % 2**40 == promised
    assert promised / (128 * 499.2) == pytest.approx(delay_us, abs=2.1)


def test_a_frame_with_no_data_is_received():
    rig = Rig("dw3000")
    radio = rig.boot(phy=Phy("dw3000", sts="sp3"))
    rig.chip.hear(b"", after_us=500)
    assert radio.receive(bytearray(), 5) == 0


def test_with_listen_the_next_frame_arrives_while_the_last_is_dealt_with(rig):
    radio, buffer = rig.boot(), bytearray(3)
    rig.chip.hear(b"one", 500, level_dbm=-70)
    rig.chip.hear(b"two", 1_500, level_dbm=-85)
    assert radio.receive(buffer, 5, listen=True) == 3
    rig.bench.sleep_ms(3)
    first_time = radio.rx_time()
    assert (buffer, radio.rx_margin_tenths()) == (b"one", pytest.approx(230, abs=5))
    assert radio.receive(buffer, 0) == 3
    assert (buffer, radio.rx_margin_tenths()) == (b"two", pytest.approx(80, abs=5))
    assert (radio.rx_time() - first_time) / 63_897.6 == pytest.approx(1_000, abs=0.01)
