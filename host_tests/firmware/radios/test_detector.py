import pytest

from host_tests.firmware.radios.rig import Rig
from host_tests.firmware.radios.scene import AD8317
from uwbgate import Gate, SetupError
from uwbgate.radios.airtime import Phy
from uwbgate.radios.detector import Detector
from uwbgate_tools.chips import Bench
from uwbgate_tools.chips.wiring import Pin


class Sensor:
    def __init__(self, gate, bench, **changes):
        self.gate, self.bench, self.mv = gate, bench, 1600
        self.comparator = Pin(lambda level: None, Pin.IN)
        self.detector = Detector(
            gate, lambda: self.mv, self.comparator, clock=bench, **AD8317 | changes
        )

    def listen(self, duration_ms, period_ms=50):
        for _ in range(duration_ms // period_ms):
            self.bench.sleep_ms(period_ms)
            self.detector.poll()
        return self.gate.status()["closed_by"] is None

    def pulse(self):
        self.comparator.receive(True)
        self.comparator.receive(False)


def lbt_sensor(bench=None, **changes):
    bench = bench or Bench()
    gate = Gate("material-contact", channel=1, use=("lbt",), psd=-50, clock=bench)
    gate.report_contact(True)
    return Sensor(gate, bench, **changes)


@pytest.mark.parametrize("ticks", [0, 2**30 - 6_000_000])
def test_twelve_quiet_seconds_open_the_gate(ticks):
    sensor = lbt_sensor(Bench(ticks))
    assert not sensor.listen(11_950)
    assert sensor.listen(100)


def test_a_pulse_between_two_polls_starts_the_wait_again():
    sensor = lbt_sensor()
    assert sensor.listen(12_100)
    sensor.pulse()
    assert not sensor.listen(12_000)
    assert sensor.listen(100)


@pytest.mark.parametrize("fault", ["a long signal", "no supply"])
def test_the_wait_counts_from_the_first_poll_that_finds_the_trouble_gone(fault):
    sensor = lbt_sensor()
    sensor.comparator.receive(fault == "a long signal")
    sensor.mv = 0 if fault == "no supply" else sensor.mv
    sensor.listen(200)
    sensor.bench.sleep_ms(80)  # It ends just before a poll, and with no rising edge.
    sensor.comparator.receive(False)
    sensor.mv = 1600
    assert not sensor.listen(11_990, period_ms=10)
    assert sensor.listen(30, period_ms=10)


def test_a_pause_in_polling_is_a_break_only_if_long():
    sensor = lbt_sensor()
    assert sensor.listen(12_100)
    assert sensor.listen(90, period_ms=90)
    assert not sensor.listen(150, period_ms=150)


def test_a_pause_between_the_clock_and_the_report_is_no_break():
    sensor = lbt_sensor()
    assert sensor.listen(12_100)
    report = sensor.gate.report_listening
    sensor.gate.report_listening = lambda *facts: (sensor.bench.sleep_ms(11), report(*facts))
    assert sensor.listen(50)


@pytest.mark.parametrize(
    ("mv", "level_tenths"),
    [
        (1600, -91),  # Below the floor, only the comparator vouches.
        (770, -80),  # -19 dBm, with 10 dB of loss and 1 dB of doubt.
        (769, -79),
        (440, 9999),  # Saturated.
        (0, 9999),
        (3300, 9999),  # At the rail: a fault, not a quiet band.
    ],
)
def test_a_reading_is_reported_as_the_most_that_it_could_be(mv, level_tenths):
    sensor = lbt_sensor()
    sensor.mv = mv
    assert sensor.detector.poll() == level_tenths
    assert sensor.listen(12_100) == (level_tenths < -70)


def test_a_rising_slope_reads_the_same_way():
    sensor = lbt_sensor(slope_mv_per_db=20, intercept_dbm=-88, floor_dbm=-70)
    sensor.mv = 1401
    assert sensor.detector.poll() == -69
    sensor.mv = 0
    assert sensor.detector.poll() == 9999


def test_a_comparator_that_is_high_from_the_start_is_a_detection():
    sensor = lbt_sensor()
    sensor.comparator.irq(None)
    sensor.comparator.receive(True)
    assert not sensor.listen(12_100)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"gain_db": 10, "trip_dbm": -5}, "attenuator"),
        ({"ceiling_dbm": -17.1}, "attenuator"),
        ({"gain_db": -50}, "amplifier"),
        ({"trip_dbm": -17.9}, "comparator trips at -6.9"),
        ({"trip_dbm": -54}, "comparator"),
        ({"band_mhz": (3300, 4000)}, "does not cover 3244.8-3400"),
        ({"slope_mv_per_db": 0}, "slope"),
        ({"error_db": -3}, "negative"),
        ({"floor_dbm": None}, "floor_dbm"),
    ],
)
def test_a_detector_that_cannot_judge_the_threshold_is_refused(changes, cause):
    with pytest.raises(SetupError, match=cause):
        lbt_sensor(**changes)


def test_daa_needs_more_than_a_bare_ad8317():
    bench = Bench()
    gate = Gate("generic", channel=2, use=("daa",), clock=bench)
    with pytest.raises(SetupError, match=r"threshold of -61 dBm.*amplifier"):
        Sensor(gate, bench, band_mhz=(3100, 4800), gain_db=0, trip_dbm=-45)
    sensor = Sensor(gate, bench, band_mhz=(3100, 4800), gain_db=20, trip_dbm=-45)
    assert not sensor.listen(5_000)
    assert sensor.listen(200)


def test_a_gate_that_does_not_listen_is_refused():
    bench = Bench()
    with pytest.raises(SetupError, match="listens for nothing"):
        Sensor(Gate("generic", channel=5, clock=bench), bench)


def test_a_radar_stops_a_frame_in_the_air():
    rig = Rig("dw1000")
    radio = rig.boot("material-contact", channel=1, use=("lbt",), phy=Phy("dw1000", preamble=4096))
    radio.gate.report_contact(True)
    sensor = Sensor(radio.gate, rig.bench)
    assert sensor.listen(12_100)
    radar_us = rig.bench.now_us + 2000
    rig.bench.after(2000, sensor.pulse)
    assert not radio.send(b"x")
    (emission,) = rig.chip.emissions
    assert (emission.end_us, emission.psd_dbm_mhz <= -50) == (radar_us, True)
    sensor.listen(50)
    assert not radio.send(b"x")
    assert radio.gate.reason == "lbt"
