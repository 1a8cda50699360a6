"""Two models on one air, and the bench that times them."""

import pytest

from host_tests.tools.chips.bare import RXFCG, TICKS_PER_US, Bare1000, Bare3000
from uwbgate_tools.chips import Air, Bench
from uwbgate_tools.chips.phy import with_fcs

RXSTO = 1 << 26


def pair(kind, distance_m=0.0, ppm=0.0):
    bench = Bench()
    air = Air(bench)
    radios = kind(bench, air), kind(bench, air, position_m=distance_m, ppm=ppm)
    for radio in radios:
        radio.write(*radio.TX_ANTD, radio.chip.antenna_delay_ticks, 2)
        radio.write(*radio.RX_ANTD, radio.chip.antenna_delay_ticks, 2)
        if kind is Bare1000:
            radio.write(0x1F, 0, 0x2104_0055)
    return radios


def stamps(sender, receiver):
    receiver.listen()
    sender.send()
    return sender.read(*sender.TX_STAMP, 5), receiver.read(*receiver.RX_STAMP, 5)


def test_the_fcs_is_that_of_the_standard():
    assert with_fcs(b"123456789")[-2:] == b"\x89\x21"


@pytest.mark.parametrize("distance_m", [0.0, 3.0, 120.0])
@pytest.mark.parametrize("start_us", [0, 17_195_000])  # The second run crosses the clocks' wrap.
def test_timestamps_give_the_distance(kind, distance_m, start_us):
    here, there = pair(kind, distance_m)
    here.bench.run_for(start_us)
    poll_sent, poll_heard = stamps(here, there)
    reply_sent, reply_heard = stamps(there, here)
    flight_ticks = ((reply_heard - poll_sent) % 2**40 - (reply_sent - poll_heard) % 2**40) / 2
    assert flight_ticks / TICKS_PER_US * 299.7025 == pytest.approx(distance_m, abs=0.01)
    assert here.read_bytes(here.RX_BUFFER, 0, 5) == b"hello"
    assert here.chip.complaints == there.chip.complaints == []


def test_the_receiver_measures_the_senders_crystal():
    here, there = pair(Bare3000, ppm=10)
    stamps(there, here)
    assert here.read(0x0C, 0x20, 2) / 2**26 == pytest.approx(10e-6, rel=0.01)
    here, there = pair(Bare1000, ppm=10)
    stamps(there, here)
    assert here.read(0x14, 0) / here.read(0x13, 0) == pytest.approx(10e-6, rel=0.01)


def test_a_receiver_that_starts_late_hears_nothing(kind):
    here, there = pair(kind)
    here.load(bytes(100))
    here.start()
    here.bench.run_for(140)
    there.listen()
    here.bench.run_for(1000)
    assert there.chip.state == "rx"


def test_another_channel_is_not_heard():
    here, there = pair(Bare3000)
    here.set_bits(1, 0x14, 1)
    stamps(here, there)
    assert there.chip.state == "rx"
    assert here.chip.complaints == ["RF_TX_CTRL_2 or PLL_CFG is wrong for channel 9"]


@pytest.mark.parametrize("mishap", ["cut", "collision"])
def test_a_damaged_frame_is_an_error(kind, mishap):
    here, there = pair(kind)
    there.listen()
    here.load(bytes(100))
    here.start()
    here.bench.run_for(160)
    if mishap == "cut":
        here.off()
    else:
        there.chip.hear(b"other")
    here.bench.run_for(1000)
    assert there.status() & (RXFCG | 3 << 15) == (1 << 16 if mishap == "cut" else 1 << 15)


def test_the_receiver_times_out(dw1000, dw3000):
    for radio, timeout, enable in (
        (dw1000, (0x0C, 0), (4, 0, 1 << 28)),
        (dw3000, (0, 0x34), (0, 0x10, 1 << 9)),
    ):
        radio.write(*timeout, 1000, 2)
        radio.set_bits(*enable)
        radio.listen()
        radio.bench.run_for(1000)
        assert radio.chip.state == "rx"
        radio.bench.run_for(50)
        assert radio.status() & 1 << 17


def test_programs_run_side_by_side_in_one_time():
    bench, log = Bench(), []

    def program(name, period_ms):
        for _ in range(2):
            bench.sleep_ms(period_ms)
            log.append((name, bench.now_us))
        return name

    assert bench.run_together(lambda: program("a", 2), lambda: program("b", 3)) == ["a", "b"]
    assert log == [("a", 2000), ("b", 3000), ("a", 4000), ("b", 6000)]


def test_an_interrupt_can_break_a_transfer(radio):
    radio.bench.after(8 * 4 + 1, lambda: radio.wires.cs(1))
    radio.transfer([*radio.header(0x80, radio.TX_BUFFER, 0), *b"\xff" * 20])
    assert 0 < radio.read_bytes(radio.TX_BUFFER, 0, 20).count(0xFF) < 20


def test_another_sfd_pattern_is_not_heard(kind):
    here, there = pair(kind)
    if kind is Bare1000:
        here.set_bits(0x1F, 0, 1 << 17)
    else:
        here.write(1, 0x14, 0x094A, 2)
    stamps(here, there)
    assert there.status() & (RXFCG | RXSTO) == RXSTO


def test_a_preamble_that_outlasts_the_sfd_timeout_is_not_heard():
    here, there = pair(Bare3000)
    here.write(0, 0x25, 0x5C, 1)  # 128 symbols, where the timeout is for 64.
    stamps(here, there)
    assert there.status() & (RXFCG | RXSTO) == RXSTO
    there.write(6, 2, 129, 2)
    stamps(here, there)
    assert there.status() & RXFCG


def test_another_length_of_sts_is_not_heard():
    here, there = pair(Bare3000)
    for radio in (here, there):
        radio.set_bits(0, 0x10, 1 << 12)
    here.write(2, 0, 15, 1)
    stamps(here, there)
    assert not there.status() & RXFCG


@pytest.mark.parametrize(("lead_us", "forced", "sent"), [(0.2, 0, 0), (0.2, 1, 1), (3, 0, 1)])
def test_erratum_tx1_drops_a_send_that_is_armed_just_in_time(dw1000, lead_us, forced, sent):
    chip = dw1000.chip
    chip.poke(0x36, 0, 0x20 * forced, 1)
    marker_us = (128 + 8) * 496 / 499.2
    chip.poke(0x0A, 0, chip.peek(0x06, 0, 5) + round((marker_us + lead_us) * TICKS_PER_US), 5)
    chip.poke(0x0D, 0, 0x06, 1)
    assert chip.peek(0x0F, 0, 5) >> 27 == (1 << 7) * sent  # TXPUTE, and no HPDWARN.
    dw1000.bench.run_for(1000)
    assert (len(chip.emissions), chip.state) == (sent, "idle")
