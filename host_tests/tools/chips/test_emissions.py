"""Every way that the manuals give for a chip to transmit really does, and is recorded."""

import pytest

from host_tests.tools.chips.bare import HPDWARN, TICKS_PER_US, TXFRS

WRAP_US = 17_207_401


def test_a_frame_is_recorded_and_flagged(radio):
    emission = radio.send(b"hello")
    assert (emission.kind, emission.payload, emission.channel) == ("frame", b"hello", 5)
    assert not emission.cut_short
    assert radio.status() & TXFRS
    radio.write(*radio.STATUS, TXFRS)
    assert not radio.status() & TXFRS
    assert radio.chip.complaints == []


@pytest.mark.parametrize("stop", ["off", "pulse_reset", "sleep"])
def test_a_frame_can_be_cut_short(radio, stop):
    radio.load(bytes(125))
    radio.start()
    radio.bench.run_for(50)
    assert radio.chip.transmitting
    with pytest.raises(ValueError, match="still in the air"):
        _ = radio.chip.emissions[0].airtime_us
    getattr(radio, stop)()
    radio.bench.run_for(5000)
    (emission,) = radio.chip.emissions
    assert emission.cut_short
    assert 40 <= emission.airtime_us < 120
    assert not radio.status() & TXFRS


@pytest.mark.parametrize(
    ("tx_fctrl", "sfd_length", "airtime_us"),
    [
        (0x0016_400C, 0, 177.95),  # 6.8 Mb/s, PRF 64, preamble 128, 12 bytes.
        (0x0016_400C, 16, 186.09),
        (0x002A_005C, 0, 9542.05),  # 110 kb/s, PRF 64, preamble 2048, 92 bytes.
    ],
)
def test_dw1000_length_comes_from_its_registers(dw1000, tx_fctrl, sfd_length, airtime_us):
    dw1000.write(0x08, 0, tx_fctrl)
    if sfd_length:
        dw1000.write(0x21, 0, sfd_length, 1)
        dw1000.set_bits(0x1F, 0, 1 << 20)
    dw1000.start()
    dw1000.bench.run_for(20_000)
    assert dw1000.chip.emissions[0].airtime_us == pytest.approx(airtime_us, abs=1)


@pytest.mark.parametrize(
    ("leftover", "longer_us"),
    [
        ((0, 0x29, 0xFF, 1), (2048 - 64) * 508 / 499.2),  # FINE_PLEN.
        ((0, 0x11, 0x11, 1), (64 + 2) * 512 / 499.2),  # An STS.
        ((1, 0x14, 0x4C, 1), 8 * 508 / 499.2),  # The long SFD.
    ],
)
def test_dw3000_leftovers_lengthen_a_frame(dw3000, leftover, longer_us):
    plain = dw3000.send()
    dw3000.write(*leftover)
    assert dw3000.send().airtime_us - plain.airtime_us == pytest.approx(longer_us)


def test_a_delayed_frame_has_its_marker_at_the_given_time(radio):
    radio.write(*radio.TX_ANTD, 100, 2)
    at_ticks = radio.now() + 0x4000_0000
    asked_us = radio.bench.now_us
    radio.start_at(at_ticks + 0xFF)  # The low bits are ignored.
    assert radio.chip.armed
    assert not radio.status() & HPDWARN
    radio.bench.run_for(20_000)
    assert radio.read(*radio.TX_STAMP, 5) == at_ticks + 100
    lead_us = asked_us + 0x4000_0000 / TICKS_PER_US - radio.chip.emissions[0].start_us
    assert 70 < lead_us < 160  # The preamble and the SFD come first.


@pytest.mark.parametrize("cancelled", [False, True])
def test_a_late_frame_goes_out_a_whole_period_later(radio, cancelled):
    radio.start_at(radio.now())
    assert radio.status() & HPDWARN
    if cancelled:
        radio.off()
    radio.bench.run_for(WRAP_US - 1000)
    assert not radio.status() & HPDWARN
    assert radio.chip.emissions == []
    radio.bench.run_for(2000)
    assert len(radio.chip.emissions) == (not cancelled)


def test_dw3000_stalls_silently_on_a_nearly_late_frame(dw3000):
    now_ticks = dw3000.chip.peek(0, 0x1C) << 8
    dw3000.chip.poke(0, 0x2C, now_ticks + round((73.3 + 10) * TICKS_PER_US) >> 8)
    dw3000.chip.command(0x03)
    dw3000.bench.run_for(2 * WRAP_US)
    assert dw3000.chip.emissions == []
    assert not dw3000.status() & (HPDWARN | TXFRS)
    assert dw3000.read(0x0F, 0x30) == 0x000D0000


@pytest.mark.parametrize("command", [0x05, 0x07, 0x09, 0x0E, 0x0F, 0x10])
def test_dw3000_sends_delayed_from_a_reference(dw3000, command):
    dw3000.write(0, 0x2C, 249_600)
    dw3000.command(command)
    dw3000.bench.run_for(2000)
    assert dw3000.chip.emissions[0].start_us == pytest.approx(1000 - 73.3, abs=0.1)
    assert dw3000.chip.state == ("rx" if command >= 0x0E else "idle")


@pytest.mark.parametrize("busy", [False, True])
def test_dw3000_sends_after_sensing_only_if_clear(dw3000, busy):
    dw3000.write(0x06, 0x04, 10, 2)
    dw3000.command(0x0B)
    assert dw3000.chip.armed
    if busy:
        dw3000.chip.hear(b"other")
    dw3000.bench.run_for(1000)
    assert len(dw3000.chip.emissions) == (not busy)
    assert bool(dw3000.read(0, 0x48, 2) & 1 << 12) == busy


@pytest.mark.parametrize(("enabled", "control"), [(True, 0x61), (True, 0x41), (False, 0x61)])
def test_automatic_ack(radio, enabled, control):
    if enabled:
        radio.set_bits(*radio.AUTO_ACK)
    radio.listen()
    radio.chip.hear(bytes([control, 0x88, 7, 0, 0]), after_us=100)
    radio.bench.run_for(2000)
    acks = [("ack", b"\x02\x00\x07")] if enabled and control & 0x20 else []
    assert [(each.kind, each.payload) for each in radio.chip.emissions] == acks


def test_repeated_frames_outlive_force_off_on_the_dw3000_alone(radio):
    radio.repeat_every_ms()
    radio.start()
    radio.bench.run_for(4500)
    emissions = radio.chip.emissions
    assert [each.kind for each in emissions] == ["repeat"] * 5
    assert emissions[4].start_us - emissions[0].start_us == pytest.approx(4000)
    radio.off()
    radio.bench.run_for(3000)
    assert len(emissions) == (8 if radio.ID == 0xDECA0302 else 5)
    radio.pulse_reset()
    radio.bench.run_for(3000)
    assert not radio.chip.transmitting
    assert not radio.chip.armed


def test_a_carrier_ignores_force_off_and_the_frame_counter(radio):
    radio.write(radio.COUNTERS, 0, 1, 2)
    radio.carrier(True)
    radio.off()
    radio.bench.run_for(50_000)
    assert radio.chip.transmitting
    radio.carrier(False)
    (emission,) = radio.chip.emissions
    assert emission.kind == "carrier"
    assert emission.airtime_us > 50_000
    assert radio.read(radio.COUNTERS, 0x16, 2) == 0


def test_reset_ends_a_carrier(radio):
    radio.carrier(True)
    radio.wires.reset(0)
    assert radio.chip.emissions[0].end_us == radio.bench.now_us


def test_the_sync_pin_sends_only_when_enabled(radio):
    for setting in (0, 1):
        radio.write(*radio.SYNC, setting)
        radio.wires.sync(1)
        radio.bench.run_for(1000)
    assert [each.kind for each in radio.chip.emissions] == ["sync"]


def test_an_amplifier_shows_in_no_power_register(radio):
    plain = radio.send()
    radio.set_bits(*radio.GPIO_MODE, radio.EXTPA)
    loud = radio.send()
    assert (loud.power, loud.amplified) == (plain.power, True)
    assert loud.psd_dbm_mhz == pytest.approx(plain.psd_dbm_mhz + 15)


@pytest.mark.parametrize(
    ("tx_fctrl", "boost_db"),
    [(0x0006_400C, 9), (0x0016_400C, 6), (0x0026_400C, 3), (0x0036_400C, 0), (0x0006_2005, 0)],
)
def test_dw1000_smart_power_boosts_short_fast_frames(dw1000, tx_fctrl, boost_db):
    dw1000.write(0x1E, 0, 0x25456585)
    dw1000.write(0x08, 0, tx_fctrl)
    assert dw1000.send(bytes(10)).psd_dbm_mhz == pytest.approx(-41.3 + boost_db)


@pytest.mark.parametrize(
    ("power", "psd"), [(0x1F85851F, -41.3), (0x00C0C000, -49.8), (0x00C08600, -40.8)]
)
def test_dw1000_manual_power_uses_the_middle_octets(dw1000, power, psd):
    dw1000.set_bits(0x04, 0, 1 << 18)
    dw1000.write(0x08, 0, 0x0016_400C)
    dw1000.write(0x1E, 0, power)
    assert dw1000.send().psd_dbm_mhz == pytest.approx(psd)


@pytest.mark.parametrize(
    ("channel_bit", "coarse", "down_db"),
    [(0, 1, (0, 1.5, 3.7, 8.8, 14.2, 30.4)), (1, 2, (0, 1.5, 4.3, 9.8, 15.1, 25.5))],
)
def test_dw3000_fine_gain(dw3000, channel_bit, coarse, down_db):
    dw3000.set_bits(1, 0x14, channel_bit)
    for fine, down in zip((63, 48, 32, 16, 8, 0), down_db, strict=True):
        dw3000.write(1, 0x0C, (fine << 2 | coarse) * 0x01010101)
        assert dw3000.send().psd_dbm_mhz == pytest.approx((-32.7, -31.0)[channel_bit] - down)


def test_the_frame_counter_is_off_until_enabled_and_misses_aborted_frames(radio):
    radio.send()
    radio.write(radio.COUNTERS, 0, 1, 2)
    radio.send()
    radio.start()
    radio.bench.run_for(20)
    radio.off()
    assert len(radio.chip.emissions) == 3
    assert radio.read(radio.COUNTERS, 0x16, 2) == 1
    radio.write(radio.COUNTERS, 0, 2, 2)
    assert radio.read(radio.COUNTERS, 0x16, 2) == 0


def test_dw1000_counters_ignore_a_write_of_one_byte(dw1000):
    dw1000.write(0x2F, 0, 1, 1)
    dw1000.send()
    assert dw1000.read(0x2F, 0x16, 2) == 0
