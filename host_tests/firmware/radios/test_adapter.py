import pytest

from uwbgate import Gate, SetupError
from uwbgate.radios.adapter import GatedDriver
from uwbgate.radios.errors import RadioError
from uwbgate.testing import MemoryStore
from uwbgate_tools.audit import Frames, judge
from uwbgate_tools.chips import Bench
from uwbgate_tools.setups import Setup


class OwnDriver:
    """A microsecond a byte. Each call takes 100 us, so that an interrupt can fall inside it."""

    def __init__(self, bench):
        self.bench, self.frames, self.levels = bench, [], []

    def airtime_us(self, payload):
        return len(payload)

    def set_power(self, psd_tenths):
        self.bench.run_for(100)
        self.levels.append(psd_tenths)

    def start(self, payload):
        self.bench.run_for(100)
        self.frames.append([int(self.bench.now_us), int(self.bench.now_us) + len(payload)])

    def is_sent(self):
        self.bench.run_for(100)
        return self.bench.now_us >= self.frames[-1][1]

    def force_off(self):
        if self.frames:
            self.frames[-1][1] = min(self.frames[-1][1], int(self.bench.now_us))


def gated(profile="generic", **keywords):
    bench = Bench()
    driver = OwnDriver(bench)
    gate = Gate(profile, channel=5, clock=bench, **keywords)
    bench.sleep_ms(1100)
    return bench, driver, GatedDriver(gate, driver, bench)


def test_a_flood_is_legal_and_at_the_granted_level():
    bench, driver, radio = gated(use=("ldc",), store=MemoryStore(), psd=-45)
    while bench.now_us < 4_000_000:
        if not radio.send(bytes(4000)):
            bench.sleep_ms(radio.gate.wait_ms)
    starts_us = [start for start, _ in driver.frames]
    frames = Frames.from_us(starts_us, [4000] * len(starts_us))
    assert judge(frames, Setup("generic", ("ldc",), channel=5)).compliant
    assert driver.levels == [-450] * 36


@pytest.mark.parametrize("after_us", [50, 150, 1000], ids=["set_power", "start", "in the air"])
def test_an_abort_leaves_the_radio_off(after_us):
    bench, driver, radio = gated("material-contact")
    radio.gate.report_contact(True)
    lifted_us = bench.now_us + after_us
    bench.after(after_us, lambda: radio.gate.report_contact(False))
    assert not radio.send(bytes(4000))
    assert radio.gate.reason == "aborted"
    assert all(end <= max(start + 2, lifted_us) for start, end in driver.frames)


def test_a_lost_sent_flag_is_an_error_and_stays_charged():
    _, driver, radio = gated(use=("ldc",), store=MemoryStore())
    driver.is_sent = lambda: False
    with pytest.raises(RadioError, match="never reported"):
        radio.send(bytes(100))
    assert radio.gate.second_left_us() <= 49_900


def test_a_driver_that_raises_is_turned_off_and_charged():
    bench, driver, radio = gated(use=("ldc",), store=MemoryStore())
    driver.is_sent = lambda: 1 / 0
    with pytest.raises(ZeroDivisionError):
        radio.send(bytes(4000))
    assert driver.frames[0][1] <= bench.now_us
    assert radio.gate.second_left_us() <= 46_000


def test_a_missing_method_is_named():
    with pytest.raises(SetupError, match="airtime_us"):
        GatedDriver(Gate("generic", channel=5), object())


def test_a_callback_cannot_send_between_a_grant_and_its_frame():
    bench, driver, radio = gated()
    bench.after(50, lambda: radio.send(b"x"))
    with pytest.raises(RuntimeError, match="another call"):
        radio.send(bytes(10))
    assert driver.frames == []
    assert radio.send(b"x")
